"""No single step of the precise search may outlast a time limit by seconds."""

import itertools
import math

import numpy as np
import pytest

import hig_sym
from hig_sym import deadline
from hig_sym.bounds.precise import signs
from hig_sym.bounds.precise.model import ExactModel
from hig_sym.exact import quadratics
from hig_sym.exact.budget import Budget
from hig_sym.exact.numbers import precision
from hig_sym.exact.polynomials import Polynomials
from hig_sym.exact.spans import Span
from hig_sym.reading.modelling import build_model
from hig_sym.strategies.high_precision.search import PreciseSearch


def test_algebra_gives_up_before_its_polynomials_grow_huge(monkeypatch):
    """Clearing the roots of this problem squares a polynomial again and again."""
    terms, enclose = [], signs._Signs._term_by_term

    def counted(self, polynomial):
        terms.append(len(polynomial))
        return enclose(self, polynomial)

    monkeypatch.setattr(signs._Signs, "_term_by_term", counted)
    hig_sym.minimize(
        "atan(x + 0.5)^2 + min(1.5x - x, hypot(x, -2x)) + (-2x)^2*(0.5 + 3x)",
        {"x": (-1.7, "-2/3"), "y": (-0.7e-100, 1.3e-100), "z": (-0.7e200, 0)},
        subject_to=[
            "tanh(z/1e200) + log(x + 4) <= log(3)",
            "(0.3*y/1e-100)^2 + cosh(y/1e-100) == 0.09^2 + cosh(0.3)",
            "cbrt(x) + x^3 + 3cos(x) == -2 + 3cos(1)",
        ],
        max_boxes=16_000,
    )
    assert 0 < sum(terms) < 10_000


def test_a_step_that_is_cut_short_loses_no_box():
    """Wherever the deadline strikes, the bound ends at the known minimum, -1.89959935."""
    model = build_model(hig_sym.Problem("sin(x) + sin(10x/3)", {"x": (3, 7)}))
    for checks in range(0, 60, 3):
        search = PreciseSearch(model, 1e-9, 1e-9)
        search.add(np.array([[3.0]]), np.array([[7.0]]), np.array([-math.inf]))
        with pytest.raises(deadline.OutOfTime), deadline.enforced(late_after(checks)):
            search.advance(math.inf, 10**6)
        while not search.finished:
            search.advance(math.inf)
        assert -1.8995994 < search.lower < -1.8995993


def late_after(checks):
    counter = itertools.count()
    return lambda: next(counter) >= checks


@pytest.mark.parametrize(
    ("text", "n"),
    [
        ("sum(sin(i*x[1])/x[1]/i^3, i, 1, 300)", 1),
        ("sum(x[i]*x[i+1]/(1 + x[i]^2), i, 1, 199)", 200),
    ],
)
def test_a_step_on_a_large_formula_keeps_looking_at_the_deadline(monkeypatch, text, n):
    spans, gaps = itertools.count(), [0]
    make = Span.__init__
    monkeypatch.setattr(Span, "__init__", lambda *ends, **sides: (next(spans), make(*ends, **sides))[1])
    search = PreciseSearch(build_model(hig_sym.Problem(text, {f"x[1..{n}]": (-1, 2)})), 0.0, 0.0)
    search.add(np.full((1, n), -1.0), np.full((1, n), 2.0), np.array([-math.inf]))
    with deadline.enforced(lambda: gaps.append(next(spans))):
        search.advance(math.inf, 12_000)
    assert gaps[-1] > 10_000 and np.diff(gaps).max() < 2000


@pytest.mark.parametrize(
    ("text", "n"),
    [
        ("sum(x[i]^2 + abs(x[i] - x[i+1]), i, 1, 7) - x[1]*x[2]", 8),
        ("sum(sum((i*j + 1)/(i + j)*x[i]*x[j], j, 1, i) + 999*x[i]^2, i, 1, 60)", 60),
    ],
)
def test_algebra_pays_for_the_rationals_that_it_makes(monkeypatch, text, n):
    entries, substitute = [], quadratics._substituted

    def counted(*arguments):
        matrix = substitute(*arguments)
        entries.append(len(matrix) ** 2)
        return matrix

    monkeypatch.setattr(quadratics, "_substituted", counted)
    program, budget = (
        ExactModel(build_model(hig_sym.Problem(text, {f"x[1..{n}]": (-5, 5)}))),
        Budget(2_000_000),
    )
    with precision(128):
        signs.bound_by_algebra(program, budget)
    assert budget.left < 0 < sum(entries) < 2_000_000 / 5


def test_a_polynomial_in_many_variables_is_not_factored():
    """FLINT would take seconds over it, and Ctrl-C could not stop that."""
    model = build_model(hig_sym.Problem("sum(x[i], i, 1, 100)^2", {"x[1..100]": (0, 1)}))
    polynomials = Polynomials(model.graph, [model.objective], Budget(10**9))
    square = polynomials.of[model.objective].above
    assert polynomials.factors(square) == (1, [(square, 1)])
