import itertools
import math
import tomllib
from pathlib import Path

import numpy as np
import pytest

import hig_sym
from hig_sym.bounds.boxes import Boxes
from hig_sym.bounds.uniqueness import certify
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.space import space_of
from hig_sym.reading.modelling import build_model
from hig_sym.search.cover import hulls

STANDARD = sorted((Path(__file__).parent.parent / "problems" / "standard").glob("*.toml"))
SQUARE = {"x": (-2, 2), "y": (-2, 2)}
CIRCLE = [(math.cos(angle), math.sin(angle)) for angle in np.linspace(0, 2 * math.pi, 41)]


def every_optimizer(formula, bounds, **options):
    return hig_sym.minimize(formula, bounds, all_optimizers=True, **options)


def covers(result, points):
    """The points are rounded, hence the slack."""
    return all(
        any(
            all(lo - 1e-12 <= x <= hi + 1e-12 for x, (lo, hi) in zip(point, box.bounds.values(), strict=True))
            for box in result.optimizers
        )
        for point in points
    )


@pytest.mark.parametrize("path", STANDARD, ids=lambda path: path.stem)
def test_standard_problems_have_one_narrow_box_for_each_optimizer(path):
    reference = tomllib.loads(path.read_text())["reference"]
    result = hig_sym.solve(hig_sym.load(path), all_optimizers=True)
    assert result.success
    assert covers(result, reference["points"])
    if reference["all_points"]:
        assert len(result.optimizers) == len(reference["points"])
        sides = [side for box in result.optimizers for side in box.bounds.values()]
        assert all(hi - lo <= 1.3e-6 * max(1, lo, -hi) for lo, hi in sides)


@pytest.mark.parametrize(
    ("formula", "bounds", "extras", "points", "unique"),
    [
        ("sin(x)", {"x": (0, 1000)}, {}, [[math.pi * (1.5 + 2 * k)] for k in range(159)], True),
        (
            "sum((x[i]^2 - 1)^2, i, 1, 5)",
            {"x[1..5]": (-2, 2)},
            {},
            [*itertools.product((-1, 1), repeat=5)],
            True,
        ),
        ("(x*(x - 0.00001))^2", {"x": (-1, 1)}, {}, [[0], [1e-5]], True),
        ("-x - y^2", {"x": (0, "pi"), "y": (-0.1, 0.1)}, {}, [[math.pi, -0.1], [math.pi, 0.1]], True),
        ("x^2 + y^2", {"x": (0, 1), "y": (0.3, 0.3)}, {}, [[0, 0.3]], True),
        ("(n - 2.5)^2 + (x - n)^2", {"n": (0, 9), "x": (0, 9)}, {"integers": "n"}, [[2, 2], [3, 3]], True),
        ("(x^2 - 1)^2 + y^2", SQUARE, {"subject_to": "x + y >= 0"}, [[1, 0]], True),
        ("(x^2 - 1)^2 + y^2", SQUARE, {"workers": 2}, [[-1, 0], [1, 0]], True),
        ("abs(x^2 - 1) + y^2", SQUARE, {}, [[-1, 0], [1, 0]], False),
        ("x*y", SQUARE, {"subject_to": "x^2 + y^2 == 2"}, [[-1, 1], [1, -1]], False),
    ],
)
def test_isolated_optimizers(formula, bounds, extras, points, unique):
    result = every_optimizer(formula, bounds, **extras)
    assert result.success
    assert covers(result, points)
    assert [box.unique for box in result.optimizers] == [unique] * len(points)


@pytest.mark.parametrize(
    ("formula", "points"),
    [
        ("(x^2 + y^2 - 1)^2", CIRCLE),
        ("max(0, x^2 + y^2 - 1)", [*CIRCLE, (0, 0)]),
        ("abs(x - y) + 1", [(t, t) for t in np.linspace(-2, 2, 41)]),
        ("floor(x) + y^2", [(-2, 0), (-1.000001, 0)]),
        ("7", [(-2, -2), (0, 0), (2, 2)]),
    ],
)
def test_a_continuum_ends_soon_with_one_box_and_a_message(formula, points):
    result = every_optimizer(formula, SQUARE, max_boxes=50_000)
    assert result.success
    assert covers(result, points)
    assert [box.unique for box in result.optimizers] == [False]
    assert "curve or a plateau" in result.message


def test_an_isolated_optimizer_beside_a_curve_keeps_its_own_box():
    result = every_optimizer("(x^2 + y^2 - 1)^2 * ((x - 4)^2 + (y - 3)^2)", {"x": (-5, 5), "y": (-5, 5)})
    circle, point = result.optimizers
    assert covers(result, [*CIRCLE, (4, 3)])
    assert circle.bounds["x"] == pytest.approx((-1, 1), abs=0.1)
    assert point.unique


@pytest.mark.parametrize("max_boxes", [0, 1, 30, 300, 1000])
def test_the_cover_holds_when_a_budget_ends_the_run_and_in_every_callback(max_boxes):
    points = [(math.pi * (k + 0.5), math.pi * (j + 0.5)) for k in range(6) for j in range(6) if (k + j) % 2]
    seen = []
    bounds = {"x": (0, 19), "y": (0, 19)}
    result = every_optimizer("sin(x)*sin(y)", bounds, max_boxes=max_boxes, callback=seen.append)
    assert all(covers(each, points) for each in [*seen, result])


def test_boxes_follow_the_order_of_the_bounds():
    kernels = hig_sym.compile("(x - 1)^2 + (y + 1)^2", ["x", "y"])
    assert covers(every_optimizer(kernels, {"y": (-2, 2), "x": (-2, 2)}), [(-1, 1)])


def test_an_infeasible_problem_has_no_boxes():
    assert every_optimizer("x", {"x": (0, 1)}, subject_to="x >= 2").optimizers == []


@pytest.mark.parametrize(
    ("formula", "box", "unique"),
    [
        ("x^2 + x*y + y^2", (-0.1, 0.1), True),
        ("x^2 + x*y + y^2", (0.1, 0.2), False),  # convex, but the minimizer lies elsewhere
        ("x^2 + 3*x*y + y^2", (-0.1, 0.1), False),  # a saddle
        ("-x^2 - y^2", (-0.1, 0.1), False),
        ("(x - y)^2", (-0.1, 0.1), False),
        ("(x^2 - 0.0001)^2 + y^2", (-0.1, 0.1), False),  # two minimizers
        ("x + y", (-2, -1.9), True),
        ("x + y", (-1.9, -1.8), False),
        ("x + y", (1.9, 2), False),
    ],
)
def test_unique_needs_exactly_one_local_minimizer(formula, box, unique):
    model = build_model(hig_sym.Problem(formula, SQUARE))
    boxes = Boxes(np.full((1, 2), float(box[0])), np.full((1, 2), float(box[1])), np.zeros(1))
    assert certify(Evaluators(model), space_of(model), boxes, 1e-6)[1].tolist() == [unique]


@pytest.mark.parametrize("n", [1, 2, 4])
def test_hulls_hold_each_box_exactly_once(n):
    random = np.random.default_rng(n)
    lo = random.integers(0, 30, (60, 1)) + random.uniform(0, 0.5, (60, n))
    hi = lo + random.uniform(0, 0.4, (60, n))
    merged = hulls(Boxes(lo, hi, np.zeros(60)), 1e-9)
    holds = ((merged.lo <= lo[:, None]) & (hi[:, None] <= merged.hi)).all(axis=2)
    meets = ((merged.lo <= merged.hi[:, None]) & (merged.lo[:, None] <= merged.hi)).all(axis=2)
    assert (holds.sum(axis=1) == 1).all()
    assert meets.sum() == len(meets) >= len(set(lo[:, 0].astype(int)))
