"""Each proof in plain floats, against rationals, on inputs that leave it no slack but its allowance."""

import math
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from hig_sym import Problem
from hig_sym.bounds import existence, uniqueness
from hig_sym.bounds.incumbent import no_incumbent
from hig_sym.interval import allowances
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.space import space_of
from hig_sym.reading.modelling import build_model
from hig_sym.search.box_search import BoxSearch
from hig_sym.strategies.decomposition.tables import Plan, new_tables
from tests.strategies.tables import BY_PARTS, alone, run

exact = np.vectorize(Fraction, otypes=[object])


def test_the_quadratic_bound_stays_below_the_minimum():
    """Intervals give the value and the slopes at the centre exactly, so only the elimination rounds."""
    random, closed = Random(0), 0
    for _ in range(40):
        a, b = random.randint(50, 99), random.randint(50, 99)
        c, p, q = (random.randint(1, 9) for _ in range(3))
        text = f"{a}*x^2 + {b}*y^2 + {c}*x*y + {p}*x + {q}*y"
        least = -Fraction(b * p * p - c * p * q + a * q * q, 4 * a * b - c * c)
        model = build_model(Problem(text, {"x": (-1, 1), "y": (-1, 1)}))
        evaluators = Evaluators(model)
        evaluators.add_hessian()
        search = BoxSearch(space_of(model), no_incumbent(2), 1e-12, 1e-12, 2**20)
        search.add_whole_space()
        search.advance(evaluators.programs, 10**9, 1)
        assert search.lower <= least, text
        closed += search.lower > least - 1e-9
    assert closed > 30


def test_krawczyks_operator_is_not_underestimated():
    generator = np.random.default_rng(0)
    for size in range(1, 9):
        jacobian = generator.normal(size=(size, size))
        inverse = np.linalg.inv(jacobian)
        departure = abs(np.eye(size, dtype=int) - exact(inverse) @ exact(jacobian))
        found = existence._departure(inverse, jacobian, jacobian)
        assert (departure <= exact(found)).all() and found.max() < 1e-8


def test_a_singular_hessian_is_not_proven_positive():
    """The matrices v v' have the eigenvalue 0 exactly."""
    vectors = np.random.default_rng(0).integers(1, 1000, (3000, 2)).astype(float)
    hessians = vectors[:, :, None] * vectors[:, None, :]
    _, _, least = uniqueness._least_curvature(hessians, hessians, np.ones(vectors.shape, bool))
    assert least.min() > -1e-10 and least.max() <= 0


def test_the_planes_of_a_sum_stay_below_it():
    """Each term is linear within the bounds, so its plane reaches its minimum exactly, at a corner."""
    random = Random(0)
    for _ in range(20):
        slopes, ends = ([Fraction(random.uniform(1, 2)) for _ in range(30)] for _ in range(2))
        line = " + ".join(f"({slope})*x{i}" for i, slope in enumerate(slopes))
        bounds = {f"x{i}": (-end, end) for i, end in enumerate(ends)} | {"y": (0, 1)}
        ledger = run(alone(Problem(f"max({line}, -1000) + y^2", bounds), *BY_PARTS), 10, most_rounds=20)
        least = -sum(slope * end for slope, end in zip(slopes, ends, strict=True))
        assert least - 1e-6 < ledger.lower <= least


def test_the_dual_bound_stays_below_the_least_squares():
    """The best constant for some numbers is their mean."""
    random = Random(0)
    for _ in range(20):
        data = [random.randint(-99, 99) for _ in range(7)]
        least = sum((y - Fraction(sum(data), len(data))) ** 2 for y in data)
        problem = Problem(" + ".join(f"(a - ({y}))^2" for y in data), {"a": (-128, 128)})
        schedule = alone(problem, "least squares")
        schedule.ledger.offer(np.array([sum(data) / len(data)]))
        assert least * (1 - 1e-6) < run(schedule, 1000, most_rounds=20).lower <= least


def test_too_many_equations_get_no_proof(monkeypatch):
    model = build_model(Problem("x", {"x": (0, 2), "y": (0, 2)}, subject_to=["x^2 == 2", "x == y"]))
    arguments = Evaluators(model).programs, space_of(model), np.full(2, math.sqrt(2))
    assert existence.proven_point(*arguments).upper < 1.5
    monkeypatch.setattr(existence, "_MOST_EQUATIONS", 1)
    assert existence.proven_point(*arguments).upper == math.inf


def test_too_large_a_bag_is_refused():
    slots = np.zeros((1, allowances.BAG.largest + 1), np.int32)
    with pytest.raises(ValueError, match="holds up to size 400"):
        new_tables(Plan(slots, slots, slots, slots[0], np.zeros(1)), 1)


@pytest.mark.parametrize(
    ("allowance", "roundings"),
    [
        (allowances.QUADRATIC, lambda n: 2 * n + 60),
        (allowances.KRAWCZYK, lambda m: 3 * m + 10),
        (allowances.EIGENVALUE, lambda n: 3 * n + 10),
        (allowances.BAG, lambda k: k + 10),
    ],
)
def test_a_share_covers_the_roundings_at_its_largest_size(allowance, roundings):
    worst = (1 + Fraction(1, 2**53)) ** roundings(allowance.largest) - 1
    assert worst < allowance.share < 3 * worst
