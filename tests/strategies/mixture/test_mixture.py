"""The dual bound on boxes against the values in them, and whole searches against known optima."""

import itertools

import numpy as np
import pytest
from flint import arb
from scipy.optimize import minimize
from scipy.stats import norm

import hig_sym
from hig_sym import Kernels, Problem
from hig_sym.reading.modelling import build_model
from hig_sym.strategies.mixture.components import read_mixture
from hig_sym.strategies.mixture.corners import Component
from hig_sym.strategies.mixture.dual_bound import DualBound
from hig_sym.strategies.mixture.roles import roles_in
from tests.soundness.random_problems import DENSITIES
from tests.strategies.tables import alone, run

TERMS = [
    "log(min(z, 1 - z)*exp(-({t} - y)^2) + exp(min({t} - x, x - {t})) + where(z < 0.5, z, 0)*{t}^2)",
    *(f"log({density})" for density in DENSITIES),
    "logsumexp(log(z) - ({t} - x)^2, log(1 - z) - ({t} - y)^2) - x^2/9",
    "log(z*where({t} < x, 1, 0.1) + (1 - z)*exp(-({t} - y)^2))",
    "log(z*exp(-({t} - x)^2) + (1 - z)*(y - {t})^3 + 9)",
]
PLACES = (-2.1, -1.7, 0, 0.4, 1, 2.6)
RANGES = {"x": (-3, 3), "y": (-2, 3), "z": (0, 1)}


def negated_sum(term):
    return " ".join(f"- {1 + row % 3}*({term.format(t=f'({t})')})" for row, t in enumerate(PLACES))


def dual_bound(model):
    mixture = read_mixture(model)
    roles = roles_in(mixture)
    components = [Component(mixture, roles, number) for number in range(len(mixture.components))]
    bound = DualBound(mixture.counts, roles.shared, components, 2**24)

    def lower(lo, hi, target):
        with np.errstate(all="ignore"):
            return bound.examine(np.array(lo, float), np.array(hi, float), target, 1e-13).lower

    return lower


@pytest.mark.parametrize("term", TERMS)
def test_no_point_of_a_box_is_below_its_bound(term, round_seed):
    model = build_model(Problem(negated_sum(term), RANGES))
    lower, kernels = dual_bound(model), Kernels(model.graph, model.objective, generated=False)
    generator, (start, end) = np.random.default_rng(round_seed), np.array([*RANGES.values()], float).T
    lattice = np.array([*itertools.product(np.linspace(0, 1, 17), repeat=3)])

    def lowest(lo, hi):
        points = lo + (hi - lo) * lattice
        values = np.nan_to_num(kernels.point(points), nan=np.inf, posinf=np.inf)
        return points[values.argmin()], values.min()

    tight = 0
    for _ in range(6):
        # Each box closes in on its best point along some variables, where the bulges decide.
        lo, hi = np.sort(generator.uniform(start - 1, end + 1, (2, 3)).clip(start, end), axis=0)
        for _ in range(6):
            point, least = lowest(lo, hi)
            bound = lower(lo, hi, least if least < np.inf else 0)
            assert bound <= least + 1e-9, (lo, hi)
            tight += bound > least - 0.05
            lo, hi = (point + (side - point) * generator.choice([0.1, 0.3, 0.6], 3) for side in (lo, hi))
    assert tight >= 9


def test_rounding_does_not_lift_the_bound_of_a_point():
    """The densities are exact doubles there, so only the allowance is slack."""
    generator = np.random.default_rng(0)
    for _ in range(20):
        pairs = generator.integers(1000, 1048, (40, 2)).tolist()
        text = " ".join(f"- log(x*({a}/1024) + y*({b}/1024))" for a, b in pairs)
        lower = dual_bound(build_model(Problem(text, {"x": (0, 1), "y": (0, 1)})))([0.5] * 2, [0.5] * 2, 0)
        exact = -arb(1)
        for a, b in pairs:
            exact *= arb(a + b) / 2048
        assert -(-exact).log() - 1e-9 < lower < -(-exact).log()


def test_a_constraint_moves_the_optimum_to_its_edge():
    """Without it the optimum is at z = 6/12, since the components cannot be confused."""
    text = " ".join(f"- log(z*{k}*x + (1 - z)*0*y) - log(z*0*x + (1 - z)*{k}*y)" for k in range(1, 7))
    problem = Problem(text, {"x": (1, 1), "y": (1, 1), "z": (0, 1)}, subject_to=["z <= 0.3"])
    ledger = run(alone(problem, "mixture", atol=1e-3), 400)
    least = -2 * np.log(720) - 6 * np.log(0.3 * 0.7)
    assert least - 1e-2 < ledger.unclipped_lower <= least


@pytest.mark.parametrize(
    "text",
    [
        " + ".join(f"log(1 + (x - {t})^2)" for t in PLACES),
        " ".join(f"- log(exp(-(x - {t})^2)*y)" for t in PLACES),
        "-log(x + y) - log(x + 2*y)",
    ],
)
def test_other_sums_of_logarithms_are_no_mixtures(text):
    assert read_mixture(build_model(Problem(text, {"x": (1, 2), "y": (1, 2)}))) is None


def test_the_death_notices_give_hasselblads_estimates():
    """Hasselblad (1969) fitted two Poisson laws to the daily counts in The Times, 1910 to 1912."""
    days = [162, 267, 271, 185, 111, 61, 27, 8, 3, 1]
    density = "log(w*a^k*exp(-a) + (1 - w)*b^k*exp(-b)) - lgamma(k + 1)"
    bounds = {"w": (0, 1), "a": (0, 2), "b": (2, 10)}
    table = hig_sym.mle(f"n*({density})", {"k": range(10), "n": days}, bounds, rtol=1e-4)
    single = hig_sym.mle(density, {"k": np.repeat(range(10), days)}, bounds, rtol=1e-4)
    for result in table, single:
        assert result.success and result.lower == pytest.approx(-1989.9459, abs=1e-4)
        assert result.x == pytest.approx([0.3599, 1.2561, 2.6634], abs=2e-4)
        assert any(each.name == "mixture" and each.boxes for each in result.stats.strategies)


def test_two_normal_laws_close_in_few_boxes_and_beat_local_searches():
    generator = np.random.default_rng(1)
    x = np.r_[generator.normal(0, 1, 15), generator.normal(4, 1, 25)].round(2)
    density = "log(w*exp(-((x - a)/s)^2/2) + (1 - w)*exp(-((x - b)/s)^2/2)) - log(s*sqrt(2*pi))"
    bounds = {"w": (0, 1), "a": (None, None), "b": (3, None), "s": (0.5, 2)}
    result = hig_sym.mle(density, {"x": x}, bounds, rtol=1e-3, time_limit=None)

    def loss(v):
        return -np.log(v[0] * norm.pdf(x, v[1], v[3]) + (1 - v[0]) * norm.pdf(x, v[2], v[3])).sum()

    local = -minimize(loss, [0.4, 0, 4, 1], bounds=[(0.01, 0.99), (-5, 9), (-5, 9), (0.5, 9)]).fun
    assert result.success and local <= result.upper and result.lower == pytest.approx(local, abs=1e-5)
    assert sum(each.boxes for each in result.stats.strategies if each.name == "mixture") < 1000
