"""The exact methods for polynomials, on true claims and on claims that barely fail."""

from random import Random

import pytest
from flint import fmpq, fmpq_mpoly_ctx

from hig_sym import Problem
from hig_sym.bounds.polynomial.orderings import holds_by_ordering
from hig_sym.bounds.polynomial.region import Region
from hig_sym.bounds.polynomial.squares import holds_by_squares
from hig_sym.bounds.precise.model import ExactModel
from hig_sym.bounds.precise.signs import bound_by_algebra
from hig_sym.exact.budget import Budget
from hig_sym.exact.numbers import precision
from hig_sym.reading.modelling import build_model
from tests.strategies.high_precision.known import read_bounds

RING = fmpq_mpoly_ctx.get(("x", 3), "degrevlex")
X, Y, Z = RING.gens()
TINY = fmpq(1, 10**30)
SPACE, ORTHANT = Region([], [], [], []), Region([X, Y, Z], [X, Y, Z], [], [])
METHODS = holds_by_ordering, holds_by_squares


def holds(method, polynomial, region):
    with precision(128):
        return method(polynomial, region, Budget(10**9))


@pytest.mark.parametrize("seed", range(6))
def test_planted_squares_are_found_and_a_dent_in_them_is_not_proved(seed):
    random = Random(seed)
    zero = [fmpq(random.randint(-2, 2)) for _ in "xyz"]
    total = 0 * X
    for _ in range(12):
        part = sum(random.randint(-2, 2) * a * b for a in (1, X, Y, Z) for b in (X, Y, Z))
        total += (part - part(*zero)) ** 2
    assert holds(holds_by_squares, total, SPACE)
    assert not holds(holds_by_squares, total - TINY, SPACE)


def test_gram_matrices_count_only_if_they_are_exactly_positive(monkeypatch):
    """Floats cannot tell this polynomial from a sum of squares, and here they vouch for it."""
    monkeypatch.setattr("hig_sym.bounds.polynomial.gram._CLEARLY_POSITIVE", 0)
    assert not holds(holds_by_squares, (X**2 - Y * Z) ** 2 + (X - Y) ** 4 - TINY * X**4, SPACE)


@pytest.mark.parametrize("names", [(X, Y, Z), (Y, Z, X), (Z, X, Y), (X, Z, Y), (Y, X, Z), (Z, Y, X)], ids=str)
def test_every_order_is_looked_at(names):
    a, b, c = names
    touching = (a - 2 * b) ** 2 + (b - 2 * c) ** 2
    assert not holds(holds_by_ordering, touching - a * b / 100, ORTHANT)
    assert holds(holds_by_ordering, touching + a * b, ORTHANT)


@pytest.mark.parametrize(
    ("text", "bounds", "given", "is_true"),
    [
        ("x^3 + y^3 - x^2*y - x*y^2", "x=0..1 y=0..1", [], True),
        ("x^3 + y^3 - x^2*y - x*y^2", "x=-1e-30..1 y=0..1", [], False),
        ("-(x^5 + y^5 - x^3*y^2 - x*y^4/2 - y^5/2 + x^2*y^3 - x^4*y)", "x=0..1 y=0..1", [], False),
        ("(x^4 + y^4 + 2 - 4x*y)*(x - 5)", "x=0..3 y=0..3", [], False),
        ("(x^4 + y^4 + 2 - 4x*y)/(5 - x)", "x=0..3 y=0..3", [], True),
        ("(x^4 + y^4 + 2 - 4x*y)/(x - 5)", "x=0..3 y=0..3", [], False),
        ("x^3 + x - 2y^2", "x=0..3 y=0..3", ["x >= y"], True),
        ("x^3 + x - 2y^2", "x=0..3 y=0..3", ["x <= y"], False),
        ("x^3 + x - 2y^2", "x=0..3 y=0..3", ["(x - y)/(y - 5) <= 0"], True),
        ("x^3 + x - 2y^2", "x=0..3 y=0..3", ["(x - y)/(y - 5) >= 0"], False),
        ("x^3 + x - 2y^2", "x=0..3 y=0..3", ["(x - y)/(y - 1) >= 0"], False),
        ("x^3 + y^3 + z^3 - 24", "x=0..9 y=0..9 z=0..9", ["x*y*z == 8"], True),
        ("x^3 + y^3 + z^3 - 24 - 1e-30", "x=0..9 y=0..9 z=0..9", ["x*y*z == 8"], False),
        ("1 - x*y*z", "x=0..9 y=0..9 z=0..9", ["x + y + z <= 3"], True),
        ("1 - x*y*z", "x=0..9 y=0..9 z=0..9", ["x + y + z >= 3"], False),
    ],
)
def test_signs_of_factors_assumptions_and_bounds(text, bounds, given, is_true):
    program = ExactModel(build_model(Problem(text, read_bounds(bounds), subject_to=given)))
    with precision(128):
        values, _ = bound_by_algebra(program, Budget(3_000_000), methods=METHODS)
    assert (values.lo >= 0) == is_true
