"""`check_inclusion` passes sound kernels, and catches unsound ones."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
import sympy
from hypothesis import find, given, seed, settings
from hypothesis import strategies as st

import hig_sym
from hig_sym import InputError, Kernels
from hig_sym.cli import main
from hig_sym.reading.reader import read_formula
from hig_sym.testing import boxes, check_inclusion, formulas, points

STANDARD = sorted((Path(__file__).parents[1] / "problems" / "standard").glob("*.toml"))
SEEDED = settings(max_examples=60, derandomize=True, deadline=None, database=None)
BOUNDS = {"x": (-2, 3), "y": (0.5, "pi")}


def on_the_tape(formula, variables):
    return Kernels(*read_formula(formula, list(variables), ()), generated=False)


class Altered:
    """A user's wrapper, with only the public members, which changes the enclosures of one method."""

    def __init__(self, kernels, method, change):
        self.variables, self.expression = kernels.variables, kernels.expression
        self.interval, self.gradient = kernels.interval, kernels.gradient
        setattr(self, method, lambda lo, hi: change(*getattr(kernels, method)(lo, hi), hi - lo))


@pytest.mark.parametrize("path", STANDARD, ids=lambda path: path.stem)
def test_standard_problems_pass(path, pytestconfig):
    problem, is_long_run = hig_sym.load(path), pytestconfig.getoption("effort") > 1
    build = hig_sym.compile if is_long_run else on_the_tape
    kernels = build(problem.objective, list(problem.bounds))
    assert check_inclusion(kernels, problem.bounds, examples=200 if is_long_run else 15) >= 15


def test_random_formulas_pass(round_seed, record_property):
    drawn = []

    @seed(round_seed)
    @settings(SEEDED, derandomize=False)
    @given(formulas(), st.sampled_from([BOUNDS, dict.fromkeys("xy", (-math.inf, math.inf))]))
    def collect(formula, bounds):
        drawn.append((formula, bounds))

    collect()
    count = sum(check_inclusion(*each, examples=8, seed=round_seed) for each in drawn)
    record_property("points of random formulas", count)
    assert count > 200


@pytest.mark.parametrize("method", ["interval", "gradient"])
@pytest.mark.parametrize(
    "change",
    [lambda lo, hi, _: (lo + 1e-12 * abs(lo), hi), lambda lo, hi, _: (lo, hi - 1e-12 * abs(hi))],
    ids=["lower", "upper"],
)
@pytest.mark.parametrize("name", ["goldstein_price", "levy5", "hartmann3"])
def test_one_part_in_a_trillion_too_tight_is_caught(name, change, method):
    problem = hig_sym.load(STANDARD[0].with_stem(name))
    kernels = Altered(on_the_tape(problem.objective, problem.bounds), method, change)
    with pytest.raises(AssertionError, match="value" if method == "interval" else "derivative by"):
        check_inclusion(kernels, problem.bounds)


def test_a_fault_on_wide_boxes_alone_is_caught():
    def change(lo, hi, widths):
        return lo + np.where(widths.max(axis=-1) > 1, 1e-12 * abs(lo), 0.0), hi

    with pytest.raises(AssertionError, match="misses the value"):
        check_inclusion(Altered(on_the_tape("exp(x) + y", "xy"), "interval", change), BOUNDS)


def test_a_false_claim_of_no_value_is_caught():
    kernels = Altered(on_the_tape("x*y", "xy"), "interval", lambda lo, hi, _: (lo * np.nan, hi * np.nan))
    with pytest.raises(AssertionError, match=r"\[nan, nan\]"):
        check_inclusion(kernels, BOUNDS)


def test_the_counterexample_is_shrunk():
    kernels = Altered(on_the_tape("x + y", "xy"), "interval", lambda lo, hi, _: (lo + 1, hi + 1))
    with pytest.raises(AssertionError, match=re.escape("point      x = 0.0, y = 0.5")):
        check_inclusion(kernels, BOUNDS)


def test_sympy_parameters_and_bounds_as_a_list():
    a, x = sympy.symbols("a x")
    assert check_inclusion(a * sympy.sqrt(x), [(0, "a")], parameters={"a": 0.1}, examples=20) >= 20


def test_points_where_the_formula_is_undefined_do_not_count():
    assert check_inclusion("sqrt(x)", {"x": (-2, -1)}, examples=10) == 0


@pytest.mark.parametrize(
    ("bounds", "options", "message"),
    [
        ({"x": (0, 1)}, {}, "kernels have"),
        ([(0, 1)], {}, "one pair"),
        (BOUNDS, {"examples": 0}, "positive integer"),
    ],
)
def test_refusals(bounds, options, message):
    with pytest.raises(InputError, match=message):
        check_inclusion(on_the_tape("x + y", "xy"), bounds, **options)


@SEEDED
@given(boxes({"x": (0.1, "pi"), "y": (-math.inf, 0)}), st.data())
def test_boxes_and_points_stay_within_their_bounds(box, data):
    point = data.draw(points(box))
    assert (np.array([0.1, -math.inf]) <= box.lo).all() and (box.hi <= [math.pi, 0]).all()
    assert (np.isfinite(point) & (box.lo <= point) & (point <= box.hi)).all()


@pytest.mark.parametrize(
    "is_awkward",
    [lambda x: 0 < abs(x) < 2e-308, lambda x: abs(x) > 1e300, lambda x: abs(math.cos(x)) < 1e-15],
    ids=["subnormal", "huge", "beside pi/2"],
)
def test_points_include_awkward_numbers(is_awkward):
    strategy = points({"x": (-math.inf, math.inf)})
    found = find(strategy, lambda point: is_awkward(point[0]), settings=settings(SEEDED, max_examples=2000))
    assert is_awkward(found[0])


def test_the_command_passes(capsys):
    assert main(["check", str(STANDARD[1]), "--engine", "tape", "--examples", "10", "--json"]) == 0
    outcome = json.loads(capsys.readouterr().out)
    assert outcome["passed"] and outcome["points"] >= 10


def test_the_command_fails_with_a_counterexample(capsys, monkeypatch):
    sound = Kernels.interval
    monkeypatch.setattr(Kernels, "interval", lambda *arguments: np.multiply(sound(*arguments), 1 + 1e-12))
    assert main(["check", "exp(x)", "x=0..1"]) == 1
    assert "misses the value" in capsys.readouterr().out


def test_the_command_does_not_pass_what_it_could_not_check(capsys):
    assert main(["check", "log(x)", "x=-2..-1", "--engine", "tape", "--examples", "10"]) == 2
    assert "defined at none" in capsys.readouterr().err
