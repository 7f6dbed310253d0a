"""The bounds from Taylor models, against the values at sample points."""

from itertools import product
from random import Random

import numpy as np
import pytest

from hig_sym import Problem
from hig_sym.bounds.boxes import Boxes
from hig_sym.formula.operations import LANGUAGE
from hig_sym.kernels.kernels import Kernels
from hig_sym.reading.modelling import build_model
from hig_sym.strategies.taylor_models.models import SUITED
from hig_sym.strategies.taylor_models.quadratics import Quadratics, lowest
from hig_sym.strategies.taylor_models.strategy import _bounds_for
from tests.soundness import random_problems as kinds

U, V = "(x*y + x/3)", "(x - y^2)"
SPECIAL = {"neg": f"-{U}", "square": f"sin({U})^2", "power_fixed": f"{U}^3 + {V}^-2 + {U}^1.5"}
SIGNS = {"add": "+", "sub": "-", "mul": "*", "div": "/"}


def formula(op):
    if op in SIGNS:
        return f"sin({U}) {SIGNS[op]} exp({V})"
    return SPECIAL.get(op) or f"{op}({', '.join([U, V][: LANGUAGE[op].arity])})"


def random_boxes(rng, count, n, reach=2.0):
    centre, radius = rng.uniform(-reach, reach, (count, n)), 10 ** rng.uniform(-2.5, 0.3, (count, 1))
    centre[::7] = 0.0  # where many functions have a kink, a pole or a cut
    return Boxes(centre - radius, centre + radius, np.full(count, -np.inf))


def samples(rng, boxes, count):
    """The corners, and some points within."""
    n = boxes.lo.shape[1]
    for share in [*product((0.0, 1.0), repeat=n), *rng.random((count, n))]:
        yield np.clip(boxes.lo + np.array(share) * (boxes.hi - boxes.lo), boxes.lo, boxes.hi)


def from_above(model):
    """For each function, its values at points by plain intervals, rounded up. NaN where it has none."""
    kernels = [Kernels(model.graph.copy(), root, generated=False) for root in model.functions]
    return lambda points: [each.interval(points, points)[1] for each in kernels]


@pytest.mark.parametrize("sign", "+-")
@pytest.mark.parametrize("op", sorted(SUITED))
def test_no_value_is_below_the_bound(op, sign):
    # The tilt puts the minimum at all sorts of places, and the product passes the remainder on.
    text = f"{sign}({formula(op)})*(2 + y) + x - y/2"
    rng = np.random.default_rng(1)
    boxes = random_boxes(rng, 1500, 2)
    model = build_model(Problem(text, {"x": (-9, 9), "y": (-9, 9)}))
    lower = _bounds_for(model).examine(boxes, np.inf).boxes.lower
    at = from_above(model)
    least = np.fmin.reduce([at(points)[0] for points in samples(rng, boxes, 12)])
    assert not (lower > least).any()
    is_small = (boxes.hi - boxes.lo)[:, 0] < 0.02
    assert np.nanmedian((least - lower)[is_small]) < 1e-4


@pytest.mark.parametrize("number", range(12))
def test_feasible_points_below_the_cut_stay_in_their_boxes(number):
    problem, rng = kinds.fenced(Random(number)), np.random.default_rng(number)
    model = build_model(problem)
    boxes, at = random_boxes(rng, 1000, len(model.graph.variables)), from_above(model)
    cut = np.median(at(boxes.lo)[0])
    kept = _bounds_for(model).examine(boxes, cut).boxes
    assert (kept.hi - kept.lo < 0.9 * (boxes.hi - boxes.lo)).any()
    for points in samples(rng, boxes, 30):
        values, *constraints = at(points)
        counts = (values <= cut) & (np.array(constraints) <= 0).all(axis=0)
        assert ((kept.lo <= points) & (points <= kept.hi))[counts].all()
        assert (kept.lower <= values)[counts].all()


def test_a_quadratic_rises_from_its_bound_as_promised():
    rng, n, count = np.random.default_rng(2), 4, 3000
    half = rng.normal(size=(n, n, count)) * 10 ** rng.uniform(-2, 1, count)
    q = Quadratics(np.zeros(count), rng.normal(size=(n, count)), half + half.swapaxes(0, 1), np.ones(count))
    with np.errstate(all="ignore"):
        found = lowest(q)
    cube = Boxes(-np.ones((count, n)), np.ones((count, n)), q.level)
    for t in map(np.transpose, samples(rng, cube, 30)):
        values = (q.slopes * t).sum(axis=0) + np.einsum("ib,ijb,jb->b", t, q.curvature, t)
        assert (values >= found.bound + (found.rise * abs(t - found.place)).sum(axis=0) - 1e-12).all()
