"""Least squares keeps a known best fit, in every form and chart. There its bounds have no room to spare."""

import itertools
import math
import re
from random import Random

import numpy as np
import pytest

import hig_sym
from hig_sym.strategies.least_squares.natural import in_natural_parameters
from hig_sym.strategies.least_squares.search import LeastSquares
from hig_sym.testing import samples
from hig_sym.testing.oracle import Oracle
from tests.reductions.random_formulas import model_of
from tests.strategies.least_squares.probing import examined, holds, residuals_of, rows_of, squares_of

ALL = (-math.inf, math.inf)
# The coefficients are a, b and c.
MERGING = [
    "a*exp(-p*{t}) + b",
    "a*exp(-p*{t}) + b*exp(-q*{t})",
    "a*exp(-p*{t}) + b*exp(-q*{t}) + c",
    "a*exp(p*{t}) + b*exp(q*{t}) + c*exp(r*{t})",
    "a*(1 - exp(-p*{t})) + b*(1 - exp(-q*{t}))",
    "a*(exp(-p*{t}) - exp(-q*{t}))",
    "a*({t} + 1)^p + b",
    "a*p*{t}/(1 + p*{t})",
    "a/({t} - p) + b/({t} - q)",
    "a*(1 - (1 + p*{t})^(-2))",
    "a/(1 + exp(p - q*{t}))",
    "a*sin(p*{t}) + b*sin(q*{t})",
    "a*cos(p*{t}) + b",
    "a/(1 + exp(p - q*{t})) + b",
    "a + b*{t} + c*max({t} - p, 0)",
    "a + b*max({t} - p, 0)",
    "a + b*{t} + c*abs({t} - p)",
    "a*abs({t} - p) + b*abs({t} - q)",
    "a*sqrt({t} + p) + b*sqrt({t} + q)",
    "a*({t}^2 + p*{t} + q)",
    "a*2^(p*{t})/q + b*exp(-({t} - r)^2)",
]
CHARTED = [
    "(a + b*{t})/(1 + p*{t} + q*{t}^2)",
    "exp(-r*{t})/(p + q*{t})",
    "a + atan(p/({t} - q))",
    "a/(1 + exp(p - q*{t}))",
    "a*tanh(1 + p*{t} + q*{t}^2)",
]
NATURAL = [
    "a*exp(-{t}/p) + b",
    "a/q*exp(-(({t} - p)/q)^2/2)",
    "a/(1 + exp((p - {t})/q))",
    "a/(1 + (({t} - p)/q)^2)",
    "a*exp(-q*(log({t} + 1) - p)^2) + b*{t}",
]
TIMES = [0, 0.3, 0.5, 1, 1.1, 1.7, 2, 2.6, 3]


def names_in(shape):
    return sorted(set(re.findall(r"\b[abcpqr]\b", shape)))


def around(shape, truth, bounds=None):
    """A sum of squares whose rows lie in pairs, 0.01 above and below a curve. So that curve is a best fit."""
    rows = [model_of(shape.format(t=t), dict.fromkeys(truth, ALL)) for t in TIMES]
    curve = [Oracle(row.graph, row.objective).at(map(truth.get, row.graph.variables)).value for row in rows]
    if not all(y is not None and abs(y) < 1e4 for y in curve):
        return None
    pairs = itertools.product(zip(TIMES, map(float, curve), strict=True), (0.01, -0.01))
    text = " + ".join(f"({shape.format(t=t)} - ({y + error}))^2" for (t, y), error in pairs)
    model = model_of(text, bounds or dict.fromkeys(truth, ALL))
    return rows_of(model) and (model, [truth[name] for name in model.graph.variables])


def random_truth(random, shape):
    sizes = [0.01, 0.3, 1, 1, 3, 30]
    return {name: random.uniform(-1, 1) * random.choice(sizes) for name in names_in(shape)}


def reach(random):
    return random.choice([0, 1e-4, 1e-4, 0.01, 0.01, 0.5, 5, math.inf]) * random.uniform(0.5, 1)


def test_no_form_cuts_off_a_best_fit(round_seed):
    random, compared = Random(round_seed), 0
    for shape in MERGING + 3 * CHARTED + 3 * NATURAL:
        truth = {name: random.choice([-1, 1]) * random.uniform(0.3, 3) for name in names_in(shape)}
        print(shape, truth)
        if not (found := around(shape, truth)):
            continue
        residuals, value, point = residuals_of(found[0]), squares_of(found[0])(found[1]), np.array(found[1])
        for size in 6 * [0.003, 0.03, 0.1, 0.3, 1]:
            shares = np.array([random.choice([0, 1, random.random()]) for _ in point])
            lo, hi = point - size * shares, point + size * (1 - shares)
            if random.random() < 0.6:
                lo[residuals.separated.linear], hi[residuals.separated.linear] = ALL
            for form in filter(None, (residuals.plain, residuals.cleared)):
                compared += 1
                assert holds(examined(form.examine, lo, hi, value), point, value), (lo, hi)
    assert compared > 1000


@pytest.mark.parametrize("gap", [0.1, 0.001])
def test_large_coefficients_that_cancel_are_kept(gap):
    """On a box in which the columns may be dependent, or nearly so."""
    model, point = around(
        "a*exp(-p*{t}) + b*exp(-q*{t})", {"a": 9 / gap, "b": -9 / gap, "p": 1, "q": 1 + gap}
    )
    residuals, value = residuals_of(model), squares_of(model)(point)
    for width in np.geomspace(gap / 10, 3, 60):
        ranges = {"a": ALL, "b": ALL, "p": (1 - width, 1), "q": (1 + gap, 1 + gap + width)}
        lo, hi = zip(*map(ranges.get, model.graph.variables), strict=True)
        assert holds(examined(residuals.plain.examine, lo, hi, value), point, value), width


def test_no_choice_of_clusters_cuts_off_a_best_fit(round_seed):
    random, compared = Random(round_seed), 0
    wild = [f"a*({samples.formula(random, ['p', 'q', '{t}'], 7)}) + b" for _ in range(8)]
    for shape in 2 * MERGING + wild:
        truth = random_truth(random, shape)
        print(shape, truth)
        if not (found := around(shape, truth)) or (value := squares_of(found[0])(found[1])) > 1:
            continue
        point = found[1]
        for limits in residuals_of(found[0]).limits:
            pairs = limits.pairs
            for links in ([], pairs, random.sample(pairs, len(pairs) // 2))[: 1 + len(pairs)]:
                for _ in range(8 if (form := limits.form_for(links)) else 0):
                    lo, hi = [x - reach(random) for x in point], [x + reach(random) for x in point]
                    compared += 1
                    assert holds(examined(form.examine, lo, hi, value), point, value), (links, lo, hi)
    assert compared > 400


@np.errstate(all="ignore")
def search_near(model, point, is_natural=False):
    """Nothing but the bounds keeps this search from passing the best fit."""
    residuals, value = residuals_of(model), squares_of(model)(point)
    search = LeastSquares(residuals, False, in_natural_parameters(residuals) if is_natural else None)
    search.set_scales(np.array(point))
    while search.lower < value * 0.99 and search.examined < 400 and not search.is_stuck:
        search.advance(value, value, 200)
        assert search.lower <= value
    return search


@pytest.mark.parametrize("shape", CHARTED)
def test_a_chart_holds_every_best_fit(shape, round_seed):
    random = Random(round_seed)
    for signs in itertools.product((-1, 1), repeat=2):
        truth = random_truth(random, shape)
        truth |= {name: sign * random.uniform(0.5, 9) for name, sign in zip("pq", signs, strict=True)}
        print(truth)
        if found := around(shape, truth):
            assert not search_near(*found).is_cover


@pytest.mark.parametrize("shape", NATURAL)
def test_natural_parameters_give_every_curve_of_the_model(shape, round_seed):
    random, compared = Random(round_seed), 0
    for _ in range(4):
        truth = {name: random.choice([-1, 1]) * random.uniform(0.5, 3) for name in names_in(shape)}
        # Even a coefficient that keeps its sign may have to change it.
        bounds = dict.fromkeys(truth, ALL) | {"a": tuple(sorted([0, truth["a"] * math.inf]))}
        print(truth)
        if found := around(shape, truth, bounds):
            compared += not search_near(*found, is_natural=True).is_cover
    assert compared


@pytest.mark.parametrize(("second", "can_swap"), [((0, 9), True), ((-9, 0), False)])
def test_terms_are_put_in_order_only_if_they_can_swap(second, can_swap):
    truth = {"a": 2, "p": 3, "b": 1 if can_swap else -1, "q": 0.5}
    bounds = {"a": (0, 9), "p": (0, 5), "b": second, "q": (0, 5)}
    for rates in ({}, {"p": 0.5, "q": 3}):
        search = search_near(*around("a*exp(-p*{t}) + b*exp(-q*{t})", truth | rates, bounds))
        assert search.is_cover != can_swap


@pytest.mark.parametrize(
    ("model", "curve"),
    [
        ("a*exp(-k*t) + c", lambda t: 3 * np.exp(-0.7 * t) + 1),
        ("a*(1 - exp(-k*t))", lambda t: 3 * (1 - np.exp(-0.7 * t))),
        ("a*exp(-p*t) + b*exp(-q*t)", lambda t: 3 * np.exp(-2 * t) + np.exp(-0.2 * t)),
        ("a*(exp(-p*t) - exp(-q*t))", lambda t: 3 * (np.exp(-0.5 * t) - np.exp(-2 * t))),
        ("a*t^b + c", lambda t: 3 * t**1.5 - 1),
        ("a*exp(-t/p) + c", lambda t: 3 * np.exp(-0.7 * t) + 1),
        ("a/s*exp(-((t - m)/s)^2/2)", lambda t: 3 * np.exp(-((t - 2) ** 2))),
        ("a*exp(-(t - m)^2/s^2) + c", lambda t: 3 * np.exp(-((t - 2) ** 2)) + 1),
        ("a/(1 + exp((m - t)/s))", lambda t: 3 / (1 + np.exp(-2 * (t - 2)))),
        ("c + a*sigmoid(k*(t - m))", lambda t: 1 + 3 / (1 + np.exp(-2 * (t - 2)))),
        ("a/(1 + ((t - m)/s)^2)", lambda t: 3 / (1 + (t - 2) ** 2)),
        ("a + b*t + c*max(t - s, 0)", lambda t: 1 + t - 3 * np.maximum(t - 2.1, 0)),
        ("v*t/(k + t)", lambda t: 3 * t / (2 + t)),
        ("a/(1 + exp(-k*(t - m)))", lambda t: 3 / (1 + np.exp(-2 * (t - 2)))),
        ("(a + b*t)/(1 + p*t + q*t^2)", lambda t: (1 + 2 * t) / (1 - t + t * t)),
    ],
)
def test_common_models_need_no_bounds(model, curve):
    t = np.repeat(np.arange(1, 13) / 2.5, 2)
    data = {"t": t, "y": curve(t) + np.resize([0.01, -0.01], 24)}
    result = hig_sym.fit(f"y ~ {model}", data, max_boxes=100_000)
    assert result.status == "optimal"
    assert result.lower - 1e-12 <= 24 * 0.01**2 <= result.upper + 1e-12
