"""Phase 1 against the paper's own figures."""

import pickle

import pytest
import sympy

import hig_sym
from hig_sym.paper import subdivide
from hig_sym.paper.published import GOLDSTEIN_PRICE, GRIEWANK, LEVY, STUDIES


def counts(result):
    return len(result.boxes), result.interval_evaluations, result.gradient_evaluations


@pytest.mark.parametrize(
    ("study", "eps", "published"),
    [(LEVY, 0.1, (25, 292, 178)), (GOLDSTEIN_PRICE, 1, (15, 60, 30)), (GRIEWANK, 0.001, (1, 580, 386))],
)
def test_the_published_counts(study, eps, published):
    result = subdivide(study.formula, study.bounds, eps=eps)
    assert counts(result) == published
    assert result.finished
    assert result.lower <= study.minimum <= result.upper


def test_the_published_bounds():
    levy = subdivide(LEVY.formula, LEVY.bounds, eps=0.1)
    assert (levy.lower, levy.upper) == pytest.approx((-191.8058, -175.0057), abs=1e-4)
    goldstein_price = subdivide(GOLDSTEIN_PRICE.formula, GOLDSTEIN_PRICE.bounds, eps=1)
    assert goldstein_price.lower == pytest.approx(-3.4875e6, abs=100)
    assert goldstein_price.upper == pytest.approx(32.6875)


@pytest.mark.parametrize(
    ("study", "eps", "expected"), [(LEVY, 0.1, (1, 495, 272)), (GRIEWANK, 0.001, (1, 513, 300))]
)
def test_the_printed_loop_gives_other_counts(study, eps, expected):
    """The expected counts come from a separate implementation of the pseudocode."""
    result = subdivide(study.formula, study.bounds, eps=eps, loop="printed")
    assert counts(result) == expected
    assert result.lower <= study.minimum <= result.upper <= result.lower + eps


@pytest.mark.parametrize("study", STUDIES)
def test_each_minimum_is_the_proven_one(study):
    assert hig_sym.minimize(study.formula, study.bounds, rtol=1e-9).upper == pytest.approx(
        study.minimum, abs=1e-6
    )


def test_the_levy_formula_as_printed_has_another_minimum():
    printed = LEVY.formula.replace("i - 1", "i + 1")
    result = subdivide(printed, LEVY.bounds)
    assert result.lower <= -186.730908831 <= result.upper < LEVY.minimum


@pytest.mark.parametrize("loop", ["published", "printed"])
def test_monotonicity_loses_a_minimum_on_the_boundary(loop):
    assert subdivide("x", {"x": (0, 1)}, loop=loop).boxes == []

    formula, bounds, minimum = "(x^2 - 1)^2 + x/2", {"x": (-0.9, 2)}, -0.4139  # at -0.9
    result = subdivide(formula, bounds, eps=0.001, loop=loop)
    assert result.lower > 0 > minimum
    assert "unproven" in repr(result)


def test_every_kind_of_formula_gives_the_same_boxes():
    x = sympy.Symbol("x")
    formulas = "x*sin(x)", x * sympy.sin(x), hig_sym.compile("x*sin(x)")
    first, *others = (subdivide(formula, {"x": (0, 7)}, eps=0.01) for formula in formulas)
    assert others == [first, first]
    assert any(box["x"][0] <= 4.91318 <= box["x"][1] for box in first.boxes)
    assert pickle.loads(pickle.dumps(first)) == first


@pytest.mark.parametrize("loop", ["published", "printed"])
def test_undefined_parts_are_dropped(loop):
    result = subdivide("x - sqrt(x)", {"x": (-3, 2)}, eps=0.01, loop=loop)
    assert result.lower <= -0.25 <= result.upper < -0.24
    assert all(box["x"][1] > 0 for box in result.boxes)


def test_a_spent_budget_keeps_the_waiting_boxes():
    result = subdivide(LEVY.formula, LEVY.bounds, max_evaluations=30)
    assert not result.finished
    assert result.interval_evaluations == 30
    assert result.lower <= LEVY.minimum <= result.upper
    assert "budget" in repr(result)


@pytest.mark.parametrize(
    ("bounds", "settings", "message"),
    [
        ((0, "inf"), {}, "finite bounds"),
        ((0, 1), {"eps": 0}, "eps"),
        ((0, 1), {"eps": "small"}, "eps"),
        ((0, 1), {"loop": "print"}, "'printed'"),
    ],
)
def test_bad_input(bounds, settings, message):
    with pytest.raises(hig_sym.InputError, match=message):
        subdivide("x^2", {"x": bounds}, **settings)
