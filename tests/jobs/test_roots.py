import json
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy

import hig_sym
from hig_sym import InputError, roots
from hig_sym.cli import main
from hig_sym.search.root_search import RootSearch

LINE, SQUARE = {"x": (-3, 3)}, {"x": (-3, 3), "y": (-3, 3)}


def holding(found, *point):
    def holds(box):
        return all(lo <= x <= hi for (lo, hi), x in zip(box.bounds.values(), point, strict=True))

    return list(filter(holds, found.boxes))


def points(found):
    return np.array([list(box.point.values()) for box in found.boxes])


@pytest.mark.parametrize(
    ("equations", "bounds", "more", "expected"),
    [
        ("x^2 == 2", {"x": (-math.inf, math.inf)}, {}, [-(2**0.5), 2**0.5]),
        ("sin(x)", {"x": (0, "2*pi")}, {}, [0, math.pi, 2 * math.pi]),
        ("tan(x) == x", {"x": (1, 8)}, {}, [4.493409457909064, 7.725251836937707]),
        ("(x - 1)*(x - 1 - 1e-9)", LINE, {}, [1, 1 + 1e-9]),
        ("x^2 == 1e-40", LINE, {}, [-1e-20, 1e-20]),
        ("x^2 + 1e-40", LINE, {}, []),
        ("1/x", LINE, {}, []),
        ("sqrt(x)", LINE, {}, [0]),
        ("x*log(x)", LINE, {}, [1]),
        ("abs(x) == 1", LINE, {}, [-1, 1]),
        ("where(x < 1, x - 1, x + 1)", LINE, {}, []),
        ("floor(x) == x/2 + 1/3", LINE, {}, [4 / 3]),
        ("x == 0.1", {"x": (0.1, 1)}, {}, [0.1]),
        ("x^2 == 1", LINE, {"subject_to": ["x >= 1"]}, [1]),
        ("x^2 == 1", LINE, {"subject_to": ["x > 1"]}, []),
        ("x^2 == 1", LINE, {"subject_to": ["x != 1"]}, [-1]),
        ("x^2 == 1", LINE, {"subject_to": ["x >= 1.01"], "constraint_tol": 0.1}, [1]),
        ("x^2 == a", {"x": (0, 9)}, {"parameters": {"a": 9}}, [3]),
        (["x^2 == 2", "x^4 == 4"], {"x": (0, 3)}, {}, [2**0.5]),
        (["x + y == 1", "x == y", "x*y == 1/4"], SQUARE, {}, [0.5, 0.5]),
        ("x^2 + y^2 == 25", {"x": (1, 9), "y": (1, 9)}, {"integers": ["x", "y"]}, [3, 4, 4, 3]),
        ("y == x", {"x": ("pi", "pi"), "y": (0, 9)}, {}, [math.pi, math.pi]),
        (lambda x: [x[0] ** 2 - x[1], x[1] - 4], [(0, 9), (0, 9)], {}, [2, 4]),
        (sympy.Symbol("x") ** 3 - 8, LINE, {}, [2]),
    ],
)
def test_each_root_is_proven(equations, bounds, more, expected):
    found = roots(equations, bounds, **more)
    assert found.success and all(box.unique for box in found.boxes)
    assert points(found).ravel() == pytest.approx(expected, rel=1e-13, abs=1e-30)


@pytest.mark.parametrize(
    ("equations", "bounds", "subject_to"),
    [
        ("x == 0.1", {"x": ("0.1 + 1e-30", 1)}, []),
        ("x^2 == 2", {"x": (0, "sqrt(2) - 1e-30")}, []),
        ("x^2 == 2", {"x": (0, 2)}, ["x^3 >= sqrt(8) + 1e-30"]),
        (["x^2 == 2", "x^4 == 4 + 1e-30"], LINE, []),
        ("x^2 - 0.2*x + 0.01 + 1e-30", LINE, []),
        ("y == x", {"x": ("pi", "pi"), "y": (0, 9)}, ["x <= 0x1.921fb54442d18p+1"]),
        ("x - 1/3 + 0*log(x - 1/3 - 1e-30)", LINE, []),
    ],
)
def test_a_near_miss_is_no_root(equations, bounds, subject_to):
    assert not any(box.unique for box in roots(equations, bounds, subject_to).boxes)


@pytest.mark.parametrize(("value", "count"), [("1", 1), ("1 + 1e-30", 0), ("1 - 1e-30", 0)])
def test_a_fixed_integer_must_be_whole(value, count):
    found = roots("y == n", {"n": (value, value), "y": (0, 9)}, integers=["n"])
    assert found.success and len(found.boxes) == count


@pytest.mark.parametrize(
    ("equations", "bounds", "root", "width"),
    [
        ("x^2 - 2*x + 1", LINE, [1], 1e-7),
        ("x^3 - 3*x^2 + 3*x - 1", LINE, [1], 1e-4),
        ("tan(x) == x", {"x": (-1, 1)}, [0], 1e-6),
        (["x^2 + y^2 == 1", "y == 1"], SQUARE, [0, 1], 1e-7),
    ],
)
def test_a_multiple_root_gets_one_small_box(equations, bounds, root, width):
    found = roots(equations, bounds)
    [box] = found.boxes
    assert found.status == "precision" and "double root" in found.message
    assert holding(found, *root) and not box.unique
    assert all(hi - lo < width for lo, hi in box.bounds.values())


@pytest.mark.parametrize(
    ("equations", "words"),
    [("x^2 + y^2 == 1", "not square"), (["x^2 + y^2 == 1", "x^2 == 1 - y^2"], "curve")],
)
def test_a_curve_is_covered(equations, words):
    found = roots(equations, SQUARE)
    assert words in found.message and not any(box.unique for box in found.boxes)
    for t in (Fraction(k, 7) for k in range(-40, 40)):
        assert holding(found, (1 - t * t) / (1 + t * t), 2 * t / (1 + t * t))
    assert not holding(found, 0.5, 0.5)
    assert not found.plot().axes[0].lines  # No piece of it is drawn as a lone root.


def test_a_box_beyond_the_doubles_has_a_finite_point():
    [box] = roots("log(x) == 1000", {"x": (0, math.inf)}).boxes
    assert not box.unique and box.bounds["x"] == (box.point["x"], math.inf)


def test_a_chain_needs_few_boxes():
    chain = [f"(3 - 2*x[{i}])*x[{i}] - x[{i - 1}] - 2*x[{i + 1}] + 1" for i in range(1, 21)]
    found = roots(chain, {"x[0]": (0, 0), "x[1..20]": (-100, 100), "x[21]": (0, 0)}, max_boxes=500)
    assert found.success and len(found.boxes) == 2  # Broyden's tridiagonal system


def test_minimize_closes_a_chain_too():
    """All ones is a root, since every sine is then 0."""
    links = [
        f"3*x[{i}]^3 - 4*x[{i}] + 2*x[{i + 1}] + sin(x[{i}] - x[{i + 1}])*sin(x[{i}] + x[{i + 1}])"
        f" - x[{i - 1}]*exp(x[{i - 1}] - x[{i}]) == 0"
        for i in range(1, 21)
    ]
    links = [link.replace("x[0]", "1").replace("x[21]", "1") for link in links]
    bounds = {"x[1..20]": (-100, 100)}
    result = hig_sym.minimize("sum(x[i], i, 1, 20)", bounds, subject_to=links, max_boxes=50_000)
    assert result.success and result.lower <= 20


GRID = ["sin(pi*(x + y))", "sin(pi*(x - y))*(x - 0.25)^2"], {"x": (-2.2, 2.2), "y": (-2.2, 2.2)}


def holds_the_grid(found):
    crossings = [(i / 2, j / 2) for i in range(-4, 5) for j in range(-4, 5) if (i + j) % 2 == 0]
    return all(holding(found, *root) for root in [*crossings, (0.25, 0.75), (0.25, -1.25)])


@pytest.mark.parametrize("budget", [{"time_limit": 0}, *({"max_boxes": n} for n in (0, 1, 30, 200))], ids=str)
def test_a_budget_loses_no_root(budget):
    found = roots(*GRID, **budget)
    assert found.status == "limit" and next(iter(budget)) in found.message and holds_the_grid(found)


@pytest.mark.parametrize("method", ["start", "advance", "tighten"])
@pytest.mark.parametrize("calls", [1, 2, 4])
def test_ctrl_c_loses_no_root(method, calls, monkeypatch):
    original, counter = getattr(RootSearch, method), iter(range(1, 10**6))

    def interrupted(*arguments):
        original(*arguments)
        if next(counter) == calls:
            raise KeyboardInterrupt

    monkeypatch.setattr(RootSearch, method, interrupted)
    found = roots(*GRID)
    assert found.status == "interrupted" and holds_the_grid(found)


@pytest.mark.parametrize(
    ("equations", "options", "words"),
    [
        ([], {}, "no equations"),
        ("x < 1", {}, "not an equation"),
        (["x", "x + z"], {}, "In equation 2"),
        ("x", {"subject_to": ["z > 0"]}, "In constraint 1"),
        ("x", {"workers": 2}, "cannot honour the option workers"),
    ],
)
def test_bad_input_is_named(equations, options, words):
    with pytest.raises(InputError, match=words):
        roots(equations, LINE, **options)


def test_the_answer_prints_pickles_and_plots():
    found = roots("(x - 1)^2*(x + 1)", LINE)
    assert "x = -1\n" in str(found) and "x in [1, 1]" in str(found)
    assert pickle.loads(pickle.dumps(found)) == found
    marks = {line.get_label(): list(line.get_xdata()) for line in found.plot().axes[0].lines}
    assert marks["exactly one root"] == pytest.approx([-1]) and marks["not proven unique"] == [1]
    crossings = roots(["x^2 + y^2 == 2", "x == y"], SQUARE).plot().axes[0].lines[-1]
    assert crossings.get_xydata().ravel() == pytest.approx([-1, -1, 1, 1])


def test_the_command_and_a_file_agree(capsys, tmp_path):
    file = tmp_path / "system.toml"
    file.write_text(
        'equations = ["x^2 == y", "y == 4"]\nsubject_to = ["x > 0"]\n[bounds]\nx = [-9, 9]\ny = [0, inf]'
    )
    for words in (
        ["roots", "x^2 == y", "y=4", "x=-9..9", "y=0..inf", "--subject-to", "x > 0"],
        ["solve", str(file)],
    ):
        assert main([*words, "--json"]) == 0
        [box] = json.loads(capsys.readouterr().out)["boxes"]
        assert box["unique"] and box["point"] == {"x": 2, "y": 4}
    assert hig_sym.solve(hig_sym.load(file)).success
    assert main(["roots", "x^2", "x=-1..1"]) == 3
