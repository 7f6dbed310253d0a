"""Whole solves in which a rewrite decides, and those in which none may be tried."""

import tomllib
from fractions import Fraction
from pathlib import Path

import pytest
import sympy

import hig_sym
from hig_sym.strategies.least_squares import strategy as least_squares
from hig_sym.strategies.reformulation import trial

PROBLEMS = Path(__file__).parents[2] / "problems"


@pytest.mark.parametrize(
    ("name", "boxes"),
    [
        ("trid10", 500),
        ("sine_envelope3", 5000),
        ("sine_envelope5", 10_000),
        ("nist_boxbod", 2000),
        ("kowalik", 5000),
        ("nist_mgh10", 10_000),
    ],
)
def test_hard_problems_close_within_few_boxes(name, boxes):
    path = PROBLEMS / "hard" / f"{name}.toml"
    result = hig_sym.solve(hig_sym.load(path), max_boxes=boxes)
    assert result.status == "optimal"
    assert result.lower <= Fraction(tomllib.loads(path.read_text())["reference"]["optimum"]) <= result.upper


@pytest.mark.parametrize("name", ["branin", "hartmann3", "levy5", "rastrigin10", "shekel5"])
def test_easy_problems_pay_for_no_rewrite(name, monkeypatch):
    monkeypatch.delattr(trial, "best_form")
    monkeypatch.delattr(least_squares, "read_rows")
    assert hig_sym.solve(hig_sym.load(PROBLEMS / "standard" / f"{name}.toml")).status == "optimal"


def test_a_cancelled_term_still_limits_the_domain():
    """Trid in six variables has its minimum of -50 at x1 = 6. From x1 = 8 on, the least is -50 + 7/3."""
    text = " + ".join(f"(x{i} - 1)^2" for i in range(1, 7)) + "".join(
        f" - x{i}*x{i + 1}" for i in range(1, 6)
    )
    bounds = {f"x{i}": (-36, 36) for i in range(1, 7)}
    result = hig_sym.minimize(f"{text} + sqrt(x1 - 8) - sqrt(x1 - 8)", bounds, max_boxes=20_000)
    assert result.lower <= Fraction(-143, 3) <= result.upper


@pytest.mark.parametrize("term", ["x[i]*log(x[i])", "log2(x[i])*x[i]*log(2)", "x[i]*(log(x[i]/3) + log(3))"])
def test_an_entropy_closes_though_its_bounds_reach_zero(term):
    """Entropy is greatest, for a given mean, where the weights are geometric: here 1/7, 2/7 and 4/7."""
    result = hig_sym.minimize(
        f"sum({term}, i, 1, 3)",
        {"x[1..3]": (0, 1)},
        subject_to=["x[1] + x[2] + x[3] == 1", "x[2] + 2*x[3] == 10/7"],
    )
    assert result.status == "optimal"
    assert result.lower <= sympy.Rational(10, 7) * sympy.log(2) - sympy.log(7) <= result.upper
