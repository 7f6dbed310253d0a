"""The bounds of the search for least squares are true, and it discards no point that can matter."""

import itertools
import math
from random import Random

import numpy as np
import pytest

import hig_sym
from hig_sym.kernels.space import space_of
from hig_sym.strategies.least_squares.search import LeastSquares
from hig_sym.testing import samples
from tests.reductions.random_formulas import NAMES, model_of, random_boxes, random_point
from tests.soundness.random_problems import MODELS, bounds_for
from tests.strategies.least_squares.probing import examined, holds, residuals_of, rows_of, squares_of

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
    "(x + {t})/(1 + y*{t} + z*{t}^2)",
    "x*max({t} - y, 0) + z",
    "x*cos(y*{t} + z)",
]


def random_fit(random):
    shape = random.choice([*MODELS, *AWKWARD_MODELS, samples.formula(random, [*NAMES, "{t}"], 6) + " + x"])
    rows = [
        f"{random.choice([1, 1, 2, 0.3])}*({shape.format(t=t / 2)} - {random.randint(0, 30) / 10})^2"
        for t in range(random.randint(0, 1), random.randint(5, 8))
    ]
    text = " + ".join([*rows, random.choice(["0", "0", "-pi", "0.1"])])
    bounds = bounds_for(random, NAMES, far=0.2)
    print(text, bounds)
    return model_of(text, bounds)


def fits(random, count):
    """Models that are read as least squares, each with its residuals, and its sum of squares from Arb."""
    for model in (random_fit(random) for _ in range(count)):
        if found := rows_of(model):
            yield model, residuals_of(model), squares_of(model, found[0])


def test_a_point_as_good_as_the_incumbent_is_never_cut_off(round_seed, record_property):
    random, compared = Random(round_seed), 0
    for model, residuals, squares in fits(random, 80):
        steps = [residuals.contract, *(form.examine for form in (residuals.plain, residuals.cleared) if form)]
        for lo, hi in zip(*random_boxes(random, model, 6), strict=True):
            # The bound is closest to the truth at the relaxation's best fit.
            best = np.clip(examined(residuals.plain.examine, lo, hi, 1e40).points[0], lo, hi)
            for point in (best, np.array(random_point(random, lo, hi))):
                if np.isfinite(point).all() and (value := squares(point)) < 1e40:
                    compared += 1
                    # Without their ranges, the linear unknowns must get them from the bound.
                    free = np.where(np.isin(range(3), residuals.separated.linear), np.inf, 0)
                    for step, box in itertools.product(steps, [(lo, hi), (lo - free, hi + free)]):
                        assert holds(examined(step, *box, value), point, value), (step, point, box)
    record_property("points compared with least-squares bounds", compared)
    assert compared > 400


@np.errstate(all="ignore")
def test_the_search_keeps_every_point_that_can_matter(round_seed):
    random, compared = Random(round_seed), 0
    for model, residuals, squares in fits(random, 25):
        lo, hi = space_of(model).outer
        upper, point = min((squares(each), each) for each in (random_point(random, lo, hi) for _ in range(9)))
        search = LeastSquares(residuals, needs_cover=True)
        for _ in range(8):
            if search.lower >= upper or search.is_stuck or upper == math.inf:
                break
            search.advance(upper, upper, 64)
            compared += 1
            assert holds(search.boxes, point, upper), point
            if search.candidate is not None:
                upper, point = min((upper, point), (squares(search.candidate), search.candidate.tolist()))
    assert compared > 30


@pytest.mark.parametrize("ends", [(-100, 70), (-math.inf, math.inf)])
def test_one_box_settles_a_linear_fit(ends):
    """The line through (0, 0), (1, 1) and (2, 0) is y = 1/3, which leaves 2/3."""
    model = model_of("a^2 + (a + b - 1)^2 + (a + 2*b)^2", dict.fromkeys("ab", ends))
    box = space_of(model).outer
    found = examined(residuals_of(model).plain.examine, *box, 2 / 3 + 1e-15)
    assert 2 / 3 - 1e-8 < found.lower[0] <= 2 / 3
    assert holds(found, [1 / 3, 0], 2 / 3) and (found.hi - found.lo < 0.1).all()


def test_a_box_with_nothing_to_divide_is_kept():
    """Only a + b matters, so no bound is found. The best sum is 1, which leaves 2."""
    model = model_of("(a + b)^2 + (a + b - 1)^2 + (a + b - 2)^2", dict.fromkeys("ab", (-math.inf, math.inf)))
    search = LeastSquares(residuals_of(model), needs_cover=True)
    with np.errstate(all="ignore"):
        for _ in range(30):
            search.advance(2.0, 2.0, 64)
    assert search.is_stuck and holds(search.boxes, [-7, 8], 2)


def test_rows_of_one_shape_share_one_graph():
    text = " + ".join(f"({t + 5} - a*exp(-b*{t}))^2" for t in range(2, 200))
    _, rows = rows_of(model_of(text, dict.fromkeys("ab", (0, 1))))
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


@pytest.mark.parametrize(("options", "is_alone"), [({}, True), ({"rtol": 1e-12, "atol": 0}, False)])
def test_few_rows_go_to_the_whole_search_only_if_least_squares_cannot_finish(options, is_alone):
    t = np.repeat(np.arange(1, 7), 2)
    data = {"t": t, "y": 12 / t + np.resize([0.25, -0.25], 12)}
    result = hig_sym.fit("y ~ a*t^b", data, {"a": (0, 99), "b": (-3, 3)}, **options)
    assert result.success and result.lower - 1e-13 <= 12 / 16 <= result.upper + 1e-13
    assert ([each.name for each in result.stats.strategies] == ["least squares"]) == is_alone


def test_a_model_that_reuses_its_parts_is_not_walked_as_a_tree():
    def model(t, a, k):
        u = k * t
        for _ in range(40):
            u = u * (1 - u)
        return a * u

    t = np.repeat(np.arange(1, 7) / 10, 2)
    y = model(t, 3, 0.5) + np.resize([1e-4, -1e-4], 12)
    result = hig_sym.fit(model, {"t": t, "y": y}, {"k": (0.499, 0.501)}, time_limit=30)
    assert result.success and result.lower <= 12e-8 + 1e-15


def test_a_descent_follows_a_curved_valley():
    """Along it `a` changes by a factor of ten. Steps in all unknowns together would need a thousand."""
    rows = [f"(a*(b + {t})^(-c) - 1000*(50 + {t})^(-1.1))^2" for t in range(1, 9)]
    model = model_of(" + ".join(rows), {"a": (1, 1e6), "b": (10, 200), "c": (0.2, 4)})
    point = np.array([100.0, 30.0, 0.6])
    residuals_of(model).downhill.move(point, 1 / 8)
    assert point == pytest.approx([1000, 50, 1.1], rel=1e-4)


def test_two_remote_rates_merge_beside_a_far_one():
    """They fit two rows at most, and the rate of 13 falls much faster than the rest of the data."""
    model = "a*exp(-p*{t}) + b*exp(-q*{t}) + c*exp(-r*{t})"
    rows = [f"({model.format(t=k / 20)} - exp(-{k}/5))^2" for k in range(24)]
    [limits] = residuals_of(model_of(" + ".join(rows), dict.fromkeys("apbqcr", (None, None)))).limits

    def step(boxes, upper):
        limits.examine(boxes, upper, np.full(6, 3.0), np.zeros((1, 6)), np.ones(1, bool))

    lo, hi = np.outer([-1, 1], np.full(6, math.inf))
    lo[1::2], hi[1::2] = (12.9, 315, 1e11), (12.92, 322, math.inf)
    assert examined(step, lo, hi, 1e-8).lower[0] > 1e-8
