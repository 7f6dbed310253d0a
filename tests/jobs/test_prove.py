"""`prove` on claims whose truth is known from the textbooks."""

import math
from fractions import Fraction

import pytest
import sympy

from hig_sym import InputError, prove
from tests.strategies.high_precision.known import read_bounds


def cube(names, ends):
    return " ".join(f"{name}={ends}" for name in names)


TRUE = [
    ("sin(x) <= x", "x=0..10"),
    ("exp(x) >= 1 + x", "x=-5..5"),
    ("exp(x) >= 1 + x", "x=-inf..inf"),
    ("cos(x) >= 1 - x^2/2", "x=-3..3"),
    ("sin(x) >= x - x^3/6", "x=0..4"),
    ("cos(x) <= 1 - x^2/2 + x^4/24", "x=-3..3"),
    ("cos(x) >= 1 - x^2/2 + x^4/24 - x^6/720 + x^8/40320 - x^10/3628800", "x=-3..3"),
    ("cosh(x) <= exp(x^2/2)", "x=-3..3"),
    ("tan(x) >= x + x^3/3", "x=0..1.5"),
    ("2sin(x) + tan(x) >= 3x", "x=0..1.5"),
    ("atan(x) <= x", "x=0..inf"),
    ("x/(1 + x) <= log(1 + x) <= x", "x=-0.9..10"),
    ("log(x) <= x - 1", "x=0.01..inf"),
    ("log(x) <= x/e", "x=1..10"),
    ("exp(x) >= e*x", "x=-3..5"),
    ("x^x >= x", "x=0.1..3"),
    ("sin(x) >= 2x/pi", "x=0..pi/2"),
    ("sin(x) <= 4x(pi - x)/pi^2", "x=0..pi"),
    ("sin(x) + cos(x) <= sqrt(2)", "x=0..7"),
    ("sin(x - 0.3) <= x - 0.3", "x=0.3..2"),
    ("abs(sin(x)) <= abs(x)", "x=-5..5"),
    ("(1 + x)^2.5 >= 1 + 2.5x", "x=-1..4"),
    ("sqrt(1 + x) <= 1 + x/2", "x=-1..9"),
    ("x(1 - x) <= 1/4", "x=-9..9"),
    ("erf(x) <= 2x/sqrt(pi)", "x=0..3"),
    ("x^6 - 2x^4 - 2x^3 + x^2 + 2x + 1 >= 0", "x=-3..3"),
    ("exp(x) + exp(y) >= 2 + x + y", cube("xy", "-2..3")),
    ("cos(x)*cos(y) >= 1 - (x^2 + y^2)/2", cube("xy", "-1..1")),
    ("x^4 + y^4 + 2 >= 4x*y", cube("xy", "-3..3")),
    ("x^4*y^2 + x^2*y^4 + 1 >= 3x^2*y^2", cube("xy", "-2..2")),
    ("x^2 + y^2 >= 2*x*y", cube("xy", "-10..10")),
    ("x^2 + y^2 + z^2 >= x*y + y*z + z*x", cube("xyz", "-inf..inf")),
    ("(a + b + c + d)^2 <= 4(a^2 + b^2 + c^2 + d^2)", cube("abcd", "-5..5")),
    ("sum(x[i], i, 1, 20)^2 <= 20*sum(x[i]^2, i, 1, 20)", {"x[1..20]": (-1, 1)}),
    ("x^2 + y^2 + x*z >= 2*x*y", cube("xyz", "0..inf")),
    ("x^2 + y^2 + 1 >= x*y + x + y", cube("xy", "-5..5")),
    ("(a^2 + b^2)(c^2 + d^2) >= (a*c + b*d)^2", cube("abcd", "-2..2")),
    ("x^3 + y^3 + z^3 >= 3x*y*z", cube("xyz", "0..5")),
    ("x/y + y/x >= 2", cube("xy", "0.1..10")),
    ("sqrt(x*y) <= (x + y)/2", cube("xy", "0..10")),
    ("abs(x + y) <= abs(x) + abs(y)", cube("xy", "-3..3")),
    ("min(x, y) <= (x + y)/2 <= max(x, y)", cube("xy", "-3..3")),
    ("max(x, y) >= x", cube("xy", "0..1")),
    ("x + y <= sqrt(2)*hypot(x, y)", cube("xy", "-3..3")),
    ("(x + y)^2 == x^2 + 2x*y + y^2", cube("xy", "-3..3")),
    ("exp(x) > 0", "x=-inf..inf"),
    ("exp(x) > 1 + x - 1e-40", "x=-1..1"),
    ("x^2 + y^2 > 2x*y", "x=0..1 y=1.0000000000000000000001..2"),
    ("pi^e < e^pi", ""),
    ("sin(x) < x", "x=0..10", "x > 0"),
    ("x^2 + y^2 > x*y", cube("xy", "-1..1"), "x > 0"),
    ("x^2 >= y^2", cube("xy", "0..3"), "x >= y"),
    ("x + y <= 1.5", cube("xy", "-2..2"), "x^2 + y^2 <= 1"),
    ("x + y <= 2", cube("xy", "-2..2"), "x^2 + y^2 <= 2"),
    ("x*y <= 1/4", cube("xy", "0..1"), "x + y == 1"),
    ("x*y <= 1", cube("xy", "0..3"), "x + y <= 2"),
    ("x^2 + y^2 >= 2", cube("xy", "-3..3"), "x*y >= 1"),
]
FALSE = [
    ("sin(x) <= x", "x=-0.001..10"),
    ("sin(x) <= x", "x=-1e-30..10"),
    ("sin(x) < x", "x=0..10"),
    ("exp(x) > 1 + x", "x=-5..5"),
    ("exp(x) >= 1 + x + 1e-40", "x=-5..4"),
    ("exp(x) >= 1 + x + x^2/2", "x=-1e-9..5"),
    ("exp(x) >= 1 + 1.0000000000001x", "x=-5..5"),
    ("cos(x) >= 1 - 0.4999999999x^2", "x=-3..3"),
    ("sin(x) < 1", "x=0..3"),
    ("x^2 + y^2 > 2*x*y", "x=1..2 y=1.5..3"),
    ("x^2 + y^2 >= 2.000000000000000000000001*x*y", cube("xy", "-10..10")),
    ("x^2 + y^2 + z^2 >= 1.00000000000000000001(x*y + y*z + z*x)", cube("xyz", "-inf..inf")),
    ("sqrt(x*y) <= (x + y)/2", cube("xy", "-1..10")),
    ("abs(x + y) >= abs(x) + abs(y)", cube("xy", "-3..3")),
    ("max(x, y) > x", cube("xy", "0..1")),
    ("min(x, y) >= x", cube("xy", "0..1")),
    ("x^2 == x", "x=0..1"),
    ("0 <= sin(x) <= 0.9", "x=0..3"),
    ("exp(-1e12*(x - 0.123456)^2 - 1e12*(y + 0.7654)^2) < 0.5", cube("xy", "-9..9")),
    ("exp(-x) <= 0", "x=1000..2000"),
    ("log(x) >= -700", "x=0..1"),
    ("x + y <= 1.414", cube("xy", "-2..2"), "x^2 + y^2 <= 1"),
    ("x < 0.7", "x=0..3", "x == cos(x)"),
    ("x*y < 1/4", cube("xy", "0..1"), "x + y == 1"),
]


def decide(case):
    claim, bounds, *given = case
    return prove(claim, read_bounds(bounds) if isinstance(bounds, str) else bounds, given, time_limit=60)


@pytest.mark.parametrize("case", TRUE, ids=str)
def test_true_claims_are_proved(case):
    proof = decide(case)
    assert (proof.verdict, proof.counterexample) == ("proved", None)
    assert "undefined" not in proof.message


@pytest.mark.parametrize("case", FALSE, ids=str)
def test_false_claims_are_refuted(case):
    proof = decide(case)
    assert proof.verdict == "refuted"
    assert list(proof.counterexample) == list(read_bounds(case[1]))


def test_a_counterexample_fails_in_exact_arithmetic():
    proof = prove("x^3 - 3x + 2 >= 1e-12*x", {"x": (-2, 2)})
    x = Fraction(repr(proof.counterexample["x"]))
    assert x**3 - 3 * x + 2 < x / 10**12
    assert "rounds" not in proof.message


def test_a_counterexample_that_is_no_double_is_called_rounded():
    proof = prove("sin(x) < 1", {"x": (0, 3)})
    assert proof.counterexample == {"x": math.pi / 2}
    assert "rounds to" in proof.message


def test_a_counterexample_at_a_pole_lies_at_the_pole():
    assert prove("tan(x) <= 1e100", {"x": (0, 2)}).counterexample == {"x": math.pi / 2}


def test_a_counterexample_is_found_however_close_to_a_pole():
    assert 0 < prove("log(x) >= -700", {"x": (0, 1)}).counterexample["x"] < math.exp(-700)


def test_a_failure_beyond_all_doubles_names_no_point():
    proof = prove("x <= 1e400", {"x": (0, "inf")})
    assert (proof.verdict, proof.counterexample) == ("undecided", None)
    assert "The claim fails" in proof.message


@pytest.mark.parametrize(
    ("claim", "bounds", "remark"),
    [
        ("log(x) <= x - 1", "x=0..5", "is undefined at x = 0"),
        ("sin(x)/x < 1", "x=-5..4", "is undefined at x = 0"),
        ("sqrt(x) >= 0", "x=-1..4", "is undefined at x = -1"),
        ("tan(x)^2 >= 0", "x=0..3", "is undefined at x = 1.570796"),
        ("1/(x - cos(x))^2 > 0", "x=0..1", "may be undefined near x = 0.739"),
    ],
)
def test_undefined_sides_are_reported(claim, bounds, remark):
    proof = prove(claim, read_bounds(bounds))
    assert proof.verdict == "proved"
    assert remark in proof.message


def test_assumptions_and_branches_keep_a_side_defined():
    assert "undefined" not in prove("log(x) < x", {"x": (-1, 5)}, given="x > 0").message
    assert "undefined" not in prove("sinc(x) <= 1", {"x": (-1, 5)}).message


def test_empty_claims_say_so():
    nowhere = prove("log(x) >= 5", {"x": (-2, -1)})
    assert nowhere.verdict == "undecided" and "every point" in nowhere.message
    assert "no point meets" in prove("x >= 5", {"x": (0, 1)}, given=["x > 2"]).message


def test_a_claim_that_is_tight_on_a_curve_stays_undecided():
    proof = prove("exp(x) >= exp(y)*(1 + x - y)", {"x": (0, 1), "y": (0, 1)}, max_boxes=2000)
    assert proof.verdict == "undecided" and not proof
    assert proof.to_dict()["counterexample"] is None


def test_integers_parameters_and_sympy():
    assert prove("n^2 >= n", {"n": (-50, 50)}, integers=["n"])
    assert not prove("n^2 >= n", {"n": (-50, 50)})
    assert prove("(1 + x)^k >= 1 + k*x", {"x": (-2, 3)}, parameters={"k": 5})
    x = sympy.Symbol("x")
    assert prove(sympy.tanh(x) <= x, {x: (0, 5)})


@pytest.mark.parametrize(
    ("claim", "given", "text"),
    [("sin(x)", (), "In the claim: A comparison"), ("x <= 1", ["z > 0"], "In assumption 1")],
)
def test_bad_input_names_its_place(claim, given, text):
    with pytest.raises(InputError, match=text):
        prove(claim, {"x": (0, 1)}, given)
