"""The bounds of the search for least squares are true, and it discards no point that can matter."""

import math
from random import Random

import numpy as np
import pytest
from flint import arb

import hig_sym
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.space import space_of
from hig_sym.strategies.least_squares.dual_bound import examine
from hig_sym.strategies.least_squares.residuals import Residuals
from hig_sym.strategies.least_squares.rows import read_rows
from hig_sym.strategies.least_squares.search import start_search
from hig_sym.testing import samples
from hig_sym.testing.oracle import Oracle
from tests.reductions.random_formulas import NAMES, model_of, random_boxes, random_point
from tests.soundness.random_problems import MODELS, bounds_for

AWKWARD_MODELS = [
    "x*{t}^y + z",
    "x^{t}*y",
    "sqrt(x*{t}) + y",
    "x/(y - {t}) + z",
    "x*log(y + {t})",
    "abs(x - {t})*y + z",
    "where({t} < x, y, z*{t})",
    "1e12*x + 1e-12*y*{t}",
    "(x + y)*{t}",
]


def rows_of(model):
    return read_rows(model, Evaluators(model).assembler)


def random_fit(random):
    shape = random.choice([*MODELS, *AWKWARD_MODELS, samples.formula(random, [*NAMES, "{t}"], 6) + " + x"])
    rows = [
        f"{random.choice([1, 1, 2, 0.3])}*({shape.format(t=t / 2)} - {random.randint(0, 30) / 10})^2"
        for t in range(random.randint(0, 1), random.randint(5, 8))
    ]
    text, bounds = " + ".join([*rows, random.choice(["0", "0", "-pi", "0.1"])]), bounds_for(random, NAMES)
    print(text, bounds)
    return model_of(text, bounds)


def fits(random, count):
    """Models that are read as least squares, each with its residuals and its oracle."""
    for model in (random_fit(random) for _ in range(count)):
        if found := rows_of(model):
            yield model, Residuals(*found), Oracle(model.graph, model.objective)


def just_above(ball):
    return math.nextafter(float(ball.upper()), math.inf)


def test_a_point_as_good_as_the_incumbent_is_never_cut_off(round_seed, record_property):
    random, compared = Random(round_seed), 0
    for model, residuals, oracle in fits(random, 60):
        for lo, hi in zip(*random_boxes(random, model, 8), strict=True):
            with np.errstate(all="ignore"):
                # The bound is closest to the truth at the best linearized fit.
                best = np.clip(examine(residuals, lo[None], hi[None], 1e40).points[0], lo, hi).tolist()
            for point in (best, random_point(random, lo, hi)):
                value = oracle.at(point, gradient=False).value
                if value is None or not value < 1e40:
                    continue
                squares = just_above(value - arb(residuals.least_constant))
                with np.errstate(all="ignore"):
                    found = examine(residuals, lo[None], hi[None], squares)
                narrowed = residuals.contract(lo[None], hi[None], just_above(arb(squares).sqrt()))
                compared += 1
                assert found.lower[0] <= squares, (point, lo, hi)
                for start, end in (found[:2], narrowed):
                    assert ((start <= point) & (point <= end)).all(), (point, lo, hi)
    record_property("points compared with least-squares bounds", compared)
    assert compared > 400


def test_the_search_keeps_every_point_that_can_matter(round_seed):
    random, compared = Random(round_seed), 0
    for model, residuals, oracle in fits(random, 25):
        lo, hi = space_of(model).outer
        points = [random_point(random, lo, hi) for _ in range(20)]
        known = [(oracle.at(point, gradient=False).value, point) for point in points]
        known = [(just_above(value), point) for value, point in known if value is not None]
        if not known or (search := start_search(residuals, lo, hi, min(known)[0])) is None:
            continue
        upper, point = min(known)
        for _ in range(8):
            if search.lower >= upper:
                break
            search.advance(upper, upper, 64)
            boxes = search.boxes
            compared += 1
            assert (((boxes.lo <= point) & (point <= boxes.hi)).all(1) & (boxes.lower <= upper)).any(), point
            candidate = np.clip(search.candidate, lo, hi).tolist()
            if (value := oracle.at(candidate, gradient=False).value) is not None:
                upper, point = min((upper, point), (just_above(value), candidate))
    assert compared > 30


def test_one_box_settles_a_linear_fit():
    """The line through (0, 0), (1, 1) and (2, 0) is y = 1/3, which leaves 2/3."""
    model = model_of("a^2 + (a + b - 1)^2 + (a + 2*b)^2", dict.fromkeys("ab", (-100, 70)))
    residuals = Residuals(*rows_of(model))
    found = examine(residuals, *(side[None] for side in space_of(model).outer), 2 / 3 + 1e-15)
    assert 2 / 3 - 1e-8 < found.lower[0] <= 2 / 3
    assert (found.lo <= [1 / 3, 0]).all() and (found.hi >= [1 / 3, 0]).all()
    assert (found.hi - found.lo < 0.1).all()


def test_rows_of_one_shape_share_one_graph():
    text = " + ".join(f"({t + 5} - a*exp(-b*{t}))^2" for t in range(2, 200))
    _, (rows,) = rows_of(model_of(text, dict.fromkeys("ab", (0, 1))))
    assert rows.cells.shape[1] == 198 and len(rows.graph) < 15


@pytest.mark.parametrize("last", ["- (a + b)^2", "+ (a + b)^4", "+ a", "+ 0*log(a)^2"])
def test_other_sums_are_not_read_as_least_squares(last):
    assert rows_of(model_of(f"(a - 1)^2 + (b - 2)^2 + (a*b)^2 {last}", dict.fromkeys("ab", (0, 1)))) is None


@pytest.mark.parametrize("rows", [100, 1000])
def test_more_rows_need_no_more_boxes(rows):
    """Rows come in pairs, 0.05 above and below the curve. So the curve itself is the best fit."""
    t = np.repeat(np.linspace(0, 10, rows // 2), 2)
    y = 2.5 * np.exp(-0.7 * t) + 0.3 + np.resize([0.05, -0.05], rows)
    bounds = {"a": (0, 10), "b": (0, 5), "c": (-5, 5)}
    result = hig_sym.fit("y ~ a*exp(-b*t) + c", {"t": t, "y": y}, bounds, max_boxes=1000)
    assert result.status == "optimal"
    assert result.lower - 1e-12 <= rows * 0.05**2 <= result.upper + 1e-12
    assert result.x == pytest.approx([2.5, 0.7, 0.3], rel=1e-3)


def test_both_orders_of_two_exponentials_are_found():
    t = np.repeat(np.linspace(0, 5, 10), 2)
    y = 2 * np.exp(-3 * t) + np.exp(-t / 2) + np.resize([0.01, -0.01], 20)
    model, bounds = "y ~ a*exp(-b*t) + c*exp(-d*t)", dict.fromkeys("abcd", (0, 10))
    result = hig_sym.fit(model, {"t": t, "y": y}, bounds, all_optimizers=True, max_boxes=50_000)
    assert result.status == "optimal"
    assert sorted(round(each.bounds["b"][0], 3) for each in result.optimizers) == [0.5, 3]
