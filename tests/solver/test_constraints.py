"""Constraints hold exactly, and `infeasible` is a proof. The optima are worked out by hand."""

import math
from fractions import Fraction

import pytest
import sympy

import hig_sym

SQUARE = {"x": (-2, 2), "y": (-2, 2)}


@pytest.mark.parametrize(
    ("objective", "constraints", "optimum"),
    [
        ("x + y", ["0.1 <= x + y <= 1"], Fraction(1, 10)),
        ("x", ["x > 1/3"], Fraction(1, 3)),
        ("x^2 + y^2", ["x*y == 0.3"], Fraction(3, 5)),
        ("x + y", ["x^2 + y^2 <= 0"], 0),
        ("x", ["x + y == 1", "2x + 2y == 2"], -1),
        (
            "x",
            ["x*y == 0.1", "x*y + x == 0.1 + y", "x == y", "x^2 == 0.1"],
            -sympy.sqrt(sympy.Rational(1, 10)),
        ),
        ("x^2 + y^2", ["x + y <= 1/3", "x + y >= 1/3"], Fraction(1, 18)),
        ("-x - y", ["x <= 1/3", "y <= 1/3", "x + y <= 2/3", "x - y <= 0"], Fraction(-2, 3)),
        ("-x", ["y <= (1 - x)^3", "y >= 0"], -1),
        ("x", ["sqrt(x - 0.7) >= 0"], Fraction(7, 10)),
        ("x", ["floor(x) >= 0.5"], 1),
    ],
)
def test_the_optimum_is_that_of_the_problem_as_written(objective, constraints, optimum):
    result = hig_sym.minimize(objective, SQUARE, subject_to=constraints, time_limit=20)
    assert result.success
    assert sympy.Rational(result.lower) <= optimum <= sympy.Rational(result.upper)


@pytest.mark.parametrize(
    ("constraints", "integers"),
    [
        (["x^2 + y^2 <= 1", "x + y >= 1.41422"], []),
        (["x^2 + y^2 < 0"], []),
        (["x^2 == -1e-20"], []),
        (["x + y == 1", "x + y == 1.0001"], []),
        (["log(x - 3) <= 0"], []),
        (["2x + 4y == 1"], ["x", "y"]),
        (["0.1 <= x <= 0.9"], ["x"]),
    ],
)
def test_infeasibility_is_proven(constraints, integers):
    result = hig_sym.minimize("x", SQUARE, subject_to=constraints, integers=integers, time_limit=20)
    assert (result.status, result.lower, result.upper, result.point) == (
        "infeasible",
        math.inf,
        math.inf,
        None,
    )


@pytest.mark.parametrize("gap", ["1e-7", "1e-13", "1e-30"])
def test_a_near_miss_gives_no_upper_bound(gap):
    constraints = ["x^2 + y^2 == 1", f"x^2 + y^2 == 1 + {gap}"]
    result = hig_sym.minimize("x", SQUARE, subject_to=constraints, max_boxes=3000)
    assert (result.upper, result.point) == (math.inf, None)


def test_finding_no_point_is_not_infeasibility():
    needle = "exp(-1e8*((x - 0.123)^2 + (y + 1.456)^2)) >= 0.5"
    result = hig_sym.minimize("x", SQUARE, subject_to=needle, max_boxes=0)
    assert (result.status, result.upper) == ("limit", math.inf)
    assert "before finding a feasible point" in result.message


def test_sympy_relations_and_a_maximum():
    x, y = sympy.symbols("x y")
    result = hig_sym.maximize(
        x * y, {x: (0, 9), y: (0, 9)}, subject_to=[sympy.Eq(x + 2 * y, 7)], integers=[y]
    )
    assert result.success and result.lower <= 6 <= result.upper
