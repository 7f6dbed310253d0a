"""The special functions, from each form of input to a proven optimum."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import special

import hig_sym
from hig_sym import InputError
from hig_sym.reading.reader import read_formula
from hig_sym.testing.oracle import Oracle
from tests.strategies.tables import alone, run

x = sp.Symbol("x")

# As text, in SymPy and in SciPy.
FORMS = [
    ("gamma(x)", sp.gamma(x), special.gamma),
    ("gamma(x + 1)", sp.factorial(x), lambda x: math.gamma(x + 1)),
    ("lgamma(x)", sp.loggamma(x), special.gammaln),
    ("gammaln(-x)", sp.log(abs(sp.gamma(-x))), lambda x: math.lgamma(-x)),
    ("digamma(x)", sp.digamma(x), special.digamma),
    ("polygamma(2, x)", sp.polygamma(2, x), lambda x: special.polygamma(2, x)),
    ("beta(x, 2.5)", sp.beta(x, 2.5), lambda x: special.beta(x, 2.5)),
    ("log(beta(x, 2.5))", sp.log(sp.beta(x, 2.5)), lambda x: special.betaln(x, 2.5)),
    ("lambertw(x)", sp.LambertW(x), lambda x: np.real(special.lambertw(x))),
    ("besselj(-3, x)", sp.besselj(-3, x), lambda x: special.jv(-3.0, x)),
    ("besselj(0, x) + 2besselj(1, x)", None, lambda x: special.j0(x) + 2 * special.j1(x)),
    ("besseli(2, x)", sp.besseli(2, x), lambda x: special.iv(2, x)),
    ("besseli(0, x) + 2besseli(1, x)", None, lambda x: special.i0(x) + 2 * special.i1(x)),
    ("gammainc(2.5, x)", sp.lowergamma(2.5, x) / sp.gamma(2.5), lambda x: special.gammainc(2.5, x)),
    ("1 - gammainc(0.3, x)", sp.uppergamma(0.3, x) / sp.gamma(0.3), lambda x: special.gammaincc(0.3, x)),
    ("expit(x)", None, special.expit),
    ("softplus(x)", None, lambda x: -special.log_expit(-x)),
    ("relu(x - 1.5)", None, lambda x: max(x - 1.5, 0)),
    ("ndtr(x)", None, special.ndtr),
    ("log(ndtr(x))", None, special.log_ndtr),
    ("logsumexp(x, 2x, 1)", None, lambda x: special.logsumexp([x, 2 * x, 1])),
    ("logsumexp([x, 1000])", None, lambda x: np.logaddexp(x, 1000)),
]


@pytest.mark.parametrize(("text", "expression", "function"), FORMS, ids=[text for text, *_ in FORMS])
def test_each_form_has_scipys_meaning(text, expression, function):
    expected = pytest.approx(float(function(1.75)), rel=1e-12)
    graph, root = read_formula(text)
    assert float(Oracle(graph, root).at([1.75]).value) == expected
    for form in (text, expression, lambda x: function(x)):
        if form is not None:
            result = hig_sym.minimize(form, {"x": (1.75, 1.75)})
            assert result.lower == expected and result.upper == expected


@pytest.mark.parametrize(
    ("text", "bounds", "least"),
    [
        ("gamma(x)", (0, math.inf), "0.885603194410888700"),
        ("gamma(x)", (-2, -1), "2.302407258339680136"),
        ("lgamma(x)", (0, 1e6), "-0.121486290535849608"),
        ("besselj(0, x)", (-1000, 1000), "-0.402759395702552972"),
        ("besselj(1, x)", (-math.inf, math.inf), "-0.581865224281596379"),
        ("lambertw(x)", (-1, 1), "-1"),
        ("digamma(x)^2", (-3.5, 4), "0"),
        ("-beta(x, 3 - x)", (1, 2), "-0.5"),
        ("logsumexp(x, -x)", (-1e4, 1e4), "0.693147180559945309"),
        ("softplus(x) - x/2", (-1e4, 1e4), "0.693147180559945309"),
        ("gammainc(2, x) - gammainc(1, x)", (-1, 50), "-0.367879441171442322"),
    ],
)
def test_known_minima(text, bounds, least):
    result = hig_sym.minimize(text, {"x": bounds}, time_limit=20)
    assert result.status == "optimal" and result.lower <= float(least) <= result.upper


def test_a_pole_is_unbounded():
    assert hig_sym.minimize("gamma(x)", {"x": (-0.5, 1)}, time_limit=20).lower == -math.inf


@pytest.mark.parametrize("word", ["gamma", "beta", "lgamma", "sigmoid", "relu", "ndtr", "expit", "besselj"])
def test_a_name_of_the_problem_stays_a_name(word):
    as_variable = hig_sym.minimize(f"{word}(x + 1)", {"x": (1, 2), word: (3, 4)})
    as_parameter = hig_sym.minimize(f"{word}(x + 1)", {"x": (1, 2)}, parameters={word: 3})
    assert as_variable.upper == pytest.approx(6) == as_parameter.upper
    fitted = hig_sym.fit(f"y ~ a*{word}(1 + 1)", {word: [1, 2], "y": [6, 12]}, {"a": (0, 9)})
    assert fitted.point["a"] == pytest.approx(3, abs=1e-3)


def test_an_order_may_be_a_parameter():
    result = hig_sym.minimize("besselj(n, x) + gammainc(a, x)", {"x": (2, 2)}, parameters={"n": 2, "a": 1.5})
    assert result.upper == pytest.approx(special.jv(2, 2) + special.gammainc(1.5, 2))


def test_kernels_give_their_formula_back():
    result = hig_sym.minimize("gamma(x)", {"x": (1, 2)})
    assert pickle.loads(pickle.dumps(result)).upper == result.upper
    assert hig_sym.compile("sigmoid(x)").expression.subs(x, 0).doit() == sp.Rational(1, 2)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("besselj(0.5, x)", "whole number"),
        ("besselj(x, 2)", "whole number"),
        ("besseli(101, x)", "to 100"),
        ("gammainc(x, 2)", "must be fixed"),
        ("gammainc(0, x)", "above 0"),
        ("gamma*x", "gamma\\(...\\)"),
        (sp.LambertW(x, -1), "principal"),
        (lambda x: special.jv(0.5, x), "whole number"),
        (lambda x: np.real(special.lambertw(x)), "complex"),
    ],
)
def test_refusals(formula, words):
    with pytest.raises(InputError, match=words):
        hig_sym.minimize(formula, {"x": (-1, 1)})


def test_a_linear_relaxation_runs_a_higher_function_beside_others():
    """gamma is least at 1.4616..., where it is 0.8856031944108887."""
    problem = hig_sym.Problem("gamma(x) + exp(y)", {"x": (0.5, 4), "y": (-1, 1)}, subject_to=["y^3 >= 0"])
    ledger = run(alone(problem, "linear tree"), 200, 500)
    assert ledger.is_closed and ledger.unclipped_lower <= 1.8856031944108887 <= ledger.upper + 1e-15
