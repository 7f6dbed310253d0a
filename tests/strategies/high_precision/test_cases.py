"""Whole solves of the problems that doubles get wrong or cannot decide."""

import math
import re
from decimal import Decimal

import pytest

import hig_sym
from tests.strategies.high_precision.known import encloses, read_bounds, read_table

CASES = read_table("../../cases.toml")["case"]
HARD_CASES = [
    pytest.param(row, id=f"{kind}: {row[1]}")
    for kind, rows in read_table("hard_cases.toml").items()
    for row in rows
]


def expecting(*outcomes):
    chosen = [case for case in CASES if case["expect"] in outcomes]
    return pytest.mark.parametrize("case", chosen, ids=lambda case: case["name"])


@pytest.fixture(params=["tape", "generated"])
def engine(request):
    return request.param


def solve(case, **options):
    sense = "minimize" if "minimize" in case else "maximize"
    extras = {"subject_to": case.get("subject_to", ()), "atol": 1e-6}
    return getattr(hig_sym, sense)(case[sense], case["bounds"], **extras, **options)


@expecting("optimum", "honest")
def test_the_optimum_is_enclosed(case, engine):
    result = solve(case, engine=engine)
    assert encloses(result, case["optimum"])
    if math.isfinite(float(Decimal(case["optimum"]))):
        assert result.status == "optimal"
        assert result.upper - result.lower <= 1e-6 * max(1, abs(float(case["optimum"])))
    else:
        assert result.status == "precision"


@expecting("infeasible", "unbounded")
def test_the_status_is_proven(case, engine):
    result = solve(case, engine=engine)
    end = math.inf if case["expect"] == "infeasible" else -math.inf
    assert (result.status, result.lower, result.upper) == (case["expect"], end, end)


@expecting("error")
def test_the_refusal_names_its_cause(case):
    with pytest.raises(hig_sym.InputError) as refusal:
        solve(case)
    assert all(word in str(refusal.value) for word in case["message"])


@pytest.mark.parametrize("row", HARD_CASES)
def test_hard_cases_are_settled(row):
    sense, formula, bounds, optimum, *conditions = row
    result = getattr(hig_sym, f"{sense}imize")(
        formula,
        read_bounds(bounds),
        subject_to=[text for text in conditions if not text.startswith("integer ")],
        integers=[text.split()[1] for text in conditions if text.startswith("integer ")],
        atol=1e-6,
        engine="tape",
    )
    if optimum in ("infeasible", "unbounded"):
        assert result.status == optimum
    else:
        assert result.status == "optimal" and encloses(result, optimum)


@pytest.mark.parametrize(
    ("formula", "bounds", "optimum", "words"),
    [
        ("-cosh(x)", "x=0..800", "-cosh(800)", "Near x = 800, the formula's values are beyond"),
        ("exp(x)", "x=800..900", "exp(800)", "Near x = 800, the formula's values are beyond"),
        ("x*sin(x)", "x=0..inf", "-10^999", "as x goes to inf"),
        ("-log(-log(x))", "x=0..0.5", "-10^999", "Near x = 0, log has a pole"),
    ],
)
def test_a_dead_end_stops_early_and_says_where(formula, bounds, optimum, words):
    result = hig_sym.minimize(formula, read_bounds(bounds), time_limit=None, engine="tape")
    assert result.status == "precision" and words in result.message
    assert encloses(result, optimum)


@pytest.mark.parametrize(
    ("error", "bounds", "worst"),
    [
        ("exp(x) - ({exp})", "x=-0.35..0.35", "0.35"),
        ("({exp})/exp(x) - 1", "x=-0.35..0.35", "-0.35"),
        ("(x - x^3/6 + x^5/120)/sin(x) - 1", "x=-0.01..0.01", "0.01"),
    ],
)
def test_an_approximation_error_has_six_digits(error, bounds, worst):
    error = error.format(exp=" + ".join(f"x^{k}/{math.factorial(k)}" for k in range(13)))
    result = hig_sym.maximize(f"abs({error})", read_bounds(bounds), atol=0, engine="tape")
    assert result.status == "optimal" and result.upper - result.lower <= 1e-6 * result.lower
    assert encloses(result, "Abs({})".format(re.sub(r"\bx\b", f"({worst})", error)))
