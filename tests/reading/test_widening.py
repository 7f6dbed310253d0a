"""Whole exponents take any base, and SymPy's And and Or need only the part that decides."""

import itertools
import math
import pickle
import warnings
from fractions import Fraction

import numpy as np
import pytest
import sympy
from sympy import Piecewise, log, oo, sqrt

import hig_sym
from hig_sym.formula.to_sympy import to_sympy
from hig_sym.reading.reader import read_formula
from hig_sym.testing import check_inclusion

x, y = sympy.symbols("x y")


def finds(result, value):
    return result.success and result.lower <= value <= result.upper


EXPONENTS = {
    "n": lambda n, m: n,
    "-n": lambda n, m: -n,
    "n + 1": lambda n, m: n + 1,
    "2n": lambda n, m: 2 * n,
    "n*m": lambda n, m: n * m,
    "n^2 - m": lambda n, m: n**2 - m,
    "2^m": lambda n, m: 2**m,
    "abs(n - m)": lambda n, m: abs(n - m),
    "max(n, m)": max,
    "floor(n/2)": lambda n, m: n // 2,
    "where(n < m, n, 3)": lambda n, m: n if n < m else 3,
    "n*(n + 1)/2": lambda n, m: n * (n + 1) // 2,
    "n/half + k": lambda n, m: 2 * n + 3,
    "2*fixed + n": lambda n, m: 1 + n,
    "6*fixed": lambda n, m: 3,
    "6/(m + 1)": lambda n, m: 6 // (m + 1),
    "2^(m + 1)/2": lambda n, m: 2**m,
    "(m^2 - 9)/(m - 3)": lambda n, m: m + 3,
    "sqrt(n^2)": lambda n, m: abs(n),
    "abs(n + 0.5)/(n + 0.5)": lambda n, m: 1 if n >= 0 else -1,
}


@pytest.mark.parametrize("exponent", EXPONENTS)
def test_an_exponent_that_can_only_be_whole_takes_any_base(exponent):
    values = [
        Fraction(b) ** power + Fraction(n, 8)
        for b, n, m in itertools.product(range(-3, 2), range(-2, 4), range(3))
        if (power := EXPONENTS[exponent](n, m)) >= 0 or b
    ]
    found = hig_sym.enclose(
        f"b^({exponent}) + n/8",
        {"b": (-3, 1), "n": (-2, 3), "m": (0, 2), "fixed": (0.5, 0.5)},
        integers=["b", "n", "m"],
        parameters={"half": 0.5, "k": 3},
    )
    assert finds(found.minimum, min(values)) and finds(found.maximum, max(values))


FRACTIONAL = ["n/2", "n*(n + 1)/4", "n + y", "2^(n - 2)", "n*pi", "3/n", "where(n > 1, 2/(n - 1), 0.5)"]


@pytest.mark.parametrize("exponent", FRACTIONAL)
def test_an_exponent_that_may_have_a_fraction_takes_no_negative_base(exponent):
    result = hig_sym.minimize(f"x^({exponent})", {"x": (-2, -1), "n": (1, 3), "y": (0, 1)}, integers="n")
    assert result.status == "infeasible"


@pytest.mark.parametrize("method", ["auto", "interval", "hig"])
@pytest.mark.parametrize(
    "formula, bounds, subject_to, minimum",
    [
        ("(-1)^n*n", {"n": (1, 5)}, (), -5),
        ("x^n", {"x": (-2, 2), "n": (1, 3)}, (), -8),
        ("x^(6/n)", {"x": (-2, 2), "n": (-3, 3)}, "abs(x) >= 1", -8),
        ("-x^n", {"x": (0, 0), "n": (0, 3)}, (), -1),
        ("x^n + x", {"x": (-1, 1), "n": (2, 2)}, (), -0.25),
        ("x^(2n) + 4x", {"x": (-3, 3), "n": (1, 2)}, (), -4),
        ("log(x)^n", {"x": (-1, "1/e"), "n": (0, 0)}, (), 1),
        ("x^ceil(y) + n", {"x": (-2, 2), "y": (0.5, 2.5), "n": (0, 1)}, (), -8),
        ("n", {"n": (0, 9)}, "(-2)^n <= -10", 5),
        ("n", {"n": (0, 9)}, "(-2)^n == -8", 3),
        ("x + n", {"x": (-3, 3), "n": (2, 3)}, "x^n == 4", 0),
        ("sum(x[i]^n, i, 1, 6)", {"x[1..6]": (-2, 1), "n": (1, 4)}, (), -48),
    ],
)
def test_whole_exponents_in_objectives_and_constraints(formula, bounds, subject_to, minimum, method):
    result = hig_sym.minimize(
        formula, bounds, subject_to=subject_to, integers="n", method=method, time_limit=5
    )
    assert finds(result, minimum)


def test_whole_exponents_in_the_other_jobs():
    box = {"x": (-2, 2), "n": (1, 3)}
    assert hig_sym.prove("x^n >= 0", box, integers="n").verdict == "refuted"
    assert hig_sym.prove("x^(2n) >= 0", box, integers="n").message == "The claim holds at every point."
    assert finds(hig_sym.sweep("x^(a*n)", box, {"a": [0.5, 1]}, integers="n")[1], -8)
    data = {"t": [-2, -1, 0, 3], "y": [-16, -2, 0, 54]}
    fit = hig_sym.fit("y ~ x*t^n", data, box, integers="n")
    assert finds(fit, 0) and fit.point == pytest.approx({"x": 2, "n": 3}, rel=1e-4)
    assert np.isfinite(fit.plot().axes[1].lines[-1].get_ydata()).all()


def test_kernels_take_the_integers_of_each_solve():
    kernels, box = (
        hig_sym.Kernels(*read_formula("x^n + x^(a*floor(n))", parameters="a"), generated=False),
        {"x": (-2, 2), "n": (1, 3)},
    )
    for each in (kernels, pickle.loads(pickle.dumps(kernels))):
        assert finds(hig_sym.minimize(each, box, integers="n", parameters={"a": 1}), -16)
        assert finds(hig_sym.minimize(each, box, parameters={"a": 1}), 0)
    assert check_inclusion("x^floor(y)", {"x": (-3, 3), "y": (-2, 4)}, examples=50) > 0


@pytest.mark.parametrize(
    "condition",
    [
        (x > 0) & (log(x) < 1),
        (x <= 0) | (log(x) > 1),
        ~((x > 0) & (log(x) < 1)),
        ((x >= 1) & (sqrt(x - 1) < 1)) | (x < -0.5),
        (sympy.asin(x) > 0) & (x < 1) & (x > -1),
        sympy.Ne(x, 0) & (1 / x > 0.75),
        (x > -oo) & (x < 1),
        sympy.Contains(x, sympy.Interval(1, oo)),
    ],
    ids=str,
)
def test_a_condition_has_the_value_that_sympy_gives_it(condition):
    formula = Piecewise((1, condition), (-7, True))
    for value in (-2, -1, 0, sympy.Rational(1, 2), 1, 2, 3):
        expected = 1 if condition.subs(x, value) else -7
        assert finds(hig_sym.minimize(formula, {x: (value, value)}), expected)
    assert finds(hig_sym.minimize(formula, {x: (-2, 3)}), -7)


def test_a_condition_that_no_part_decides_is_undefined():
    formula = Piecewise((1, (x < 5) & (log(x) < 1)), (-7, True))
    assert finds(hig_sym.minimize(formula, {x: (-1, 2)}), 1)
    assert finds(hig_sym.minimize(Piecewise((x, log(x) < oo), (-7, True)) + 1, {x: (-1, 2)}), 1)
    assert finds(hig_sym.minimize("where(x > 0 and log(x) < 1, 1, -7)", {"x": (-1, 2)}), 1)


@pytest.mark.parametrize(
    "condition", ["x > 0 and log(x) < 1", "x < 1 or log(x) > 1", "not (x/x < 2 and x > 1)"]
)
def test_a_strings_condition_keeps_its_domain_in_sympy(condition):
    exported = to_sympy(*read_formula(f"where({condition}, x, 2x)"))
    assert hig_sym.minimize(exported, {x: (0, 0)}).status == "infeasible"
    assert hig_sym.minimize(exported, {x: (2, 2)}).success and str(exported) and sympy.latex(exported)


def test_sympys_conditions_in_kernels_fits_and_bounds():
    formula = Piecewise((1, (x > 0) & (log(x) < 1)), (-7, True))
    kernels = hig_sym.Kernels(*read_formula(formula), generated=False)
    assert kernels.point([[-1], [1]]).tolist() == [-7, 1]
    assert finds(hig_sym.minimize(kernels.expression, {x: (-1, 2)}), -7)
    a = sympy.Symbol("a")
    fit = hig_sym.fit(sympy.Eq(y, a * formula), {"x": [-1, 1], "y": [-14, 2]}, {a: (0, 5)})
    assert finds(fit, 0) and fit.plot().axes
    assert finds(hig_sym.minimize(y, {y: (formula, 9)}, parameters={x: -1}), -7)


def test_an_idx_is_an_index_or_a_variable():
    v, i, k = sympy.IndexedBase("v"), sympy.Idx("i", (1, 3)), sympy.Idx("k")
    formula = sympy.Sum((v[i] - i) ** 2, i) + (2 * k - 3) ** 2
    assert finds(hig_sym.minimize(formula, {"v[1..3]": (0, 2), k: (0, 5)}, integers=[k]), 2)
    assert finds(hig_sym.minimize(v[k], {"v[1..3]": (1, 2)}, parameters={k: 2}), 1)


@pytest.mark.parametrize(
    "assumption, pair, integer, remedy",
    [
        ("positive", (-1, 2), False, "may be -1.*Narrow its bounds"),
        ("positive", (0, 2), False, "may be 0"),
        ("nonnegative", (None, 2), False, "Narrow its bounds"),
        ("negative", (-1, math.inf), False, "Narrow its bounds"),
        ("nonzero", (-1, 2), False, "may be 0"),
        ("integer", (0, 2), False, "Add it to integers"),
        ("even", (0, 2), True, "may be 1.*without even=True"),
        ("positive", (0.1, "pi"), False, None),
        ("positive", (0.1, 3), True, None),
        ("nonnegative", (0, None), False, None),
        ("integer", (-1, 2), True, None),
        ("integer", (2, 2), False, None),
        ("real", (-1, 2), False, None),
    ],
)
def test_bounds_that_contradict_an_assumption_get_a_warning(assumption, pair, integer, remedy):
    t = sympy.Symbol("t", **{assumption: True})
    for formula, key in [(t**2, "t"), (sympy.S.One, t)]:
        with pytest.warns(UserWarning, match=remedy) if remedy else warnings.catch_warnings(action="error"):
            hig_sym.minimize(formula, {key: pair}, integers=[key] * integer, max_boxes=10)


def test_a_parameter_that_contradicts_an_assumption_gets_a_warning():
    a = sympy.Symbol("a", positive=True)
    with pytest.warns(UserWarning, match="another value"):
        hig_sym.sweep(sqrt(a**2) * x, {x: (0, 1)}, {"a": [1, -1]})
