"""Easy solves end in one jitted call, whose scratch space and programs serve one solve after another."""

import dataclasses
import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from random import Random

import numpy as np
import pytest

import hig_sym
from hig_sym.exact.doubles import given_doubles
from hig_sym.reading.options import Options
from hig_sym.solver.opening import play
from tests.soundness import random_problems as kinds

# Its minimum over x in [lo, hi] follows from completing the square.
BOWL = "(x - a)^2 + (y + 0.3)^2 + b"
BOX = {"x": (-1, 2), "y": (-1, 1)}


def least_of_bowl(a, b, lo=-1, hi=2):
    a, b = Fraction(repr(a)), Fraction(repr(b))
    return (min(max(a, lo), hi) - a) ** 2 + b


def strategies(result):
    return [each.name for each in result.stats.strategies]


@pytest.mark.parametrize("kind", [kinds.wild, kinds.entangled, kinds.separable, kinds.kinked])
def test_its_bounds_are_true_wherever_it_stops(kind, round_seed):
    for number in range(8):
        problem = kind(Random(f"opening {kind.__name__} {number} {round_seed}"))
        judge = kinds.Judge(problem)
        if judge.model.constraints:
            continue
        print(problem)
        points = judge.good_points(round_seed, 2)
        for boxes in (0, 1, 8, 40, 300):
            answer, _ = play(problem, judge.model, Options(max_boxes=boxes), None)
            lower, upper, point = answer.proven
            if answer.cover is not None:
                lower = min(upper, answer.cover.lower.min(initial=math.inf))
            assert not any(judge.refutes(lower, each) for each in points)
            if point and (value := judge.value(np.array(point))) is not None:
                assert not value > upper


@pytest.mark.parametrize(("centre", "is_at_a_glance"), [(0, True), (Fraction(1, 3), False)])
def test_a_long_formula_is_tried_without_slopes(centre, is_at_a_glance):
    """Each term is least at the centre, where it is -1."""
    text = f"sum((x[i] - {centre})^2 - cos(i*(x[i] - {centre})), i, 1, 120)"
    result = hig_sym.minimize(text, {"x[1..120]": (-1, 2)})
    assert result.success and result.lower <= -120 <= result.upper
    assert (result.stats.boxes == 1) == is_at_a_glance


def test_kernels_forget_the_solve_before():
    kernels, random = hig_sym.compile(BOWL, ["x", "y"], parameters=["a", "b"]), Random(1)
    for _ in range(60):
        a, b, lo = round(random.uniform(-3, 3), 2), round(random.uniform(-9, 9), 2), random.randint(-4, 1)
        result = hig_sym.minimize(kernels, {"x": (lo, 2), "y": (-1, 1)}, parameters={"a": a, "b": b})
        assert result.success and result.lower <= least_of_bowl(a, b, lo) <= result.upper
        assert strategies(result) == ["opening"]
        # The corner that is farthest from the centre is the highest.
        most = max((end - Fraction(repr(a))) ** 2 for end in (lo, 2)) + Fraction(169, 100) + Fraction(repr(b))
        result = hig_sym.maximize(kernels, {"x": (lo, 2), "y": (-1, 1)}, parameters={"a": a, "b": b})
        assert result.success and result.lower <= most <= result.upper


def test_a_second_solve_on_kernels_is_as_the_first():
    """The second reads plain numbers by itself, and builds no model."""
    kernels = hig_sym.compile(BOWL, ["x", "y"], parameters=["b", "a"])
    given = {"bounds": {"y": [-0.7, 0.1], "x": (0.3, 10**22)}, "parameters": {"a": 0.1, "b": 0.7}}
    for bounds in given["bounds"], {"y": [-0.7, 0.1], "x": (0.3, 1e22)}:
        first = hig_sym.minimize(kernels, bounds, parameters=given["parameters"], method="auto")
        second = hig_sym.minimize(kernels, bounds, parameters=given["parameters"])
        assert first.lower <= Fraction(74, 100) <= first.upper
        assert (second.lower, second.upper, [*second.point.items()]) == (
            first.lower,
            first.upper,
            [*first.point.items()],
        )
    for record in second, second.stats, second.optimizers[0]:
        assert list(vars(record)) == [field.name for field in dataclasses.fields(record)]
    with pytest.raises(hig_sym.InputError, match="reversed"):
        hig_sym.minimize(kernels, {"y": (1, 0), "x": (0, 1)}, parameters={"a": 0, "b": 0})
    with pytest.raises(hig_sym.InputError, match="no value"):
        hig_sym.minimize(kernels, BOX, parameters={"a": 0, "c": 0})


def test_kernels_follow_numbers_that_change_their_meaning():
    kernels = hig_sym.compile("x^(a/2)", ["x"], parameters=["a"])
    for a, minimum in (3, 0), (3, 0), (6, -8), (2, -2), (1, 0):
        result = hig_sym.minimize(kernels, {"x": (-2, 1)}, parameters={"a": a})
        assert result.success and result.lower <= minimum <= result.upper
    kernels = hig_sym.compile("x^n", ["x", "n"])
    for exponents, minimum in ((2, 3), 0), ((2, 3), 0), ((3, 3), -8):
        result = hig_sym.minimize(kernels, {"x": (-2, 1), "n": exponents})
        assert result.success and result.lower <= minimum <= result.upper


def test_threads_share_kernels():
    kernels = hig_sym.compile(BOWL, ["x", "y"], parameters=["a", "b"])
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(
            lambda k: hig_sym.minimize(kernels, BOX, parameters={"a": k / 8, "b": k}), range(200)
        )
    for k, result in enumerate(results):
        assert result.success and result.lower <= least_of_bowl(k / 8, k) <= result.upper


@pytest.mark.parametrize("workers", [1, 2])
def test_each_case_of_a_sweep_gets_its_own_answer(workers):
    """A rising b makes the incumbent of the case before too low."""
    centres, heights = [k / 10 - 3 for k in range(61)], [-2.5, 0.1, 0.3, 7, 1e9]
    swept = hig_sym.sweep(BOWL, BOX, {"a": centres, "b": heights}, workers=workers)
    cases = [(a, b) for a in centres for b in heights]
    for (a, b), result in zip(cases, swept, strict=True):
        assert result.success and result.lower <= least_of_bowl(a, b) <= result.upper
        assert result.problem.parameters == {"a": a, "b": b}


@pytest.mark.parametrize(
    ("text", "bounds", "minima"),
    [
        ("x^(a/2)", (-2, 1), {2: -2, 3: 0, 4: 0, 6: -8}),  # Whole exponents take a negative base.
        ("x", ("a", 9), {1: 1, -4: -4, 5: 5}),
        ("sqrt(a - x) + x", (0, 1), {4: 2, -1: math.inf, 1: 1}),
        ("sum(x + i, i, 1, a)", (0, 1), {1: 1, 3: 6, 2: 3}),
    ],
)
def test_a_swept_value_may_change_the_problem(text, bounds, minima):
    swept = hig_sym.sweep(text, {"x": bounds}, {"a": list(minima)})
    for minimum, result in zip(minima.values(), swept, strict=True):
        assert result.status in ("optimal", "infeasible") and result.lower <= minimum <= result.upper


@pytest.mark.parametrize(
    "number", [0.1, -0.1, 0.3, 0.5, 1e23, 5e-324, 1.7976931348623157e308, -0.0, 2**53 + 1]
)
def test_the_doubles_of_a_swept_number_enclose_it(number):
    below, above, _ = given_doubles(number, "decimal")
    assert below <= Fraction(repr(number)) <= above <= math.nextafter(below, math.inf)
    below, above, _ = given_doubles(number, "exact")
    assert below <= Fraction(number) <= above and (below == above or isinstance(number, int))


def test_a_callback_does_not_change_the_search():
    text, bounds = "(4 - 2.1*x^2 + x^4/3)*x^2 + x*y + (4*y^2 - 4)*y^2", {"x": (-3, 3), "y": (-2, 2)}
    seen = []
    plain, watched = hig_sym.minimize(text, bounds), hig_sym.minimize(text, bounds, callback=seen.append)
    assert (plain.lower, plain.point, plain.stats.boxes) == (
        watched.lower,
        watched.point,
        watched.stats.boxes,
    )
    assert [each.status for each in seen] == ["limit", "optimal"]
