"""The cases that stand for a claim must keep each of its counterexamples."""

import pytest

from hig_sym import Problem
from hig_sym.reading.modelling import build_model
from hig_sym.reductions.elimination import eliminated_cases
from hig_sym.reductions.homogeneity import normalized_cases
from hig_sym.reductions.radicals import without_radicals
from hig_sym.strategies.high_precision.claims import Claim
from hig_sym.strategies.high_precision.contacts import away_from_contact
from tests.strategies.high_precision.known import read_bounds


def model(text, bounds, *given):
    return build_model(Problem(text, read_bounds(bounds), subject_to=given))


def fails(case, is_strict=False):
    claim = Claim(case, is_strict)
    while not (claim.is_decided or claim.search.finished):
        claim.advance()
    return claim.search.point is not None


@pytest.mark.parametrize(
    "problem",
    [
        ("x + 9y + 9z - 2sqrt(x^2 + y*z)", "x=0..inf y=0..inf z=0..inf"),
        ("9x + 9y + z - 2sqrt(z^2 + x*y)", "x=0..inf y=0..inf z=0..inf"),
        ("9x + y + 9z - 2sqrt(y^2 + x*z)", "x=0..inf y=0..inf z=0..inf"),
        ("x + 2abs(y)", "x=-1..1 y=-1..1"),
        ("x + y", "x=0..9 y=-1e-9..0"),
        ("x/y - 0.11", "x=1..2 y=1..10"),
        ("x - y", "x=0..1 y=0..1", "x + y <= 1", "y <= 2x"),
    ],
    ids=str,
)
def test_normalizing_keeps_a_failure(problem):
    assert any(map(fails, normalized_cases(model(*problem))))


def test_the_origin_is_a_case_if_it_is_within_the_bounds():
    assert any(fails(case, True) for case in normalized_cases(model("x + y", "x=0..1 y=0..1")))
    assert not any(fails(case, True) for case in normalized_cases(model("x + y", "x=1..2 y=0..1")))


@pytest.mark.parametrize("text", ["x^2 + y", "x*y - 1", "sin(x)*y", "x^pi + y^3", "max(x, 1) + y", "x/y + x"])
def test_other_formulas_are_not_normalized(text):
    assert not list(normalized_cases(model(text, "x=0..1 y=0..1")))


def test_cases_that_a_symmetry_makes_equal_come_once():
    cyclic = "x/hypot(y, 2z) + z/hypot(x, 2y) + y/hypot(z, 2x)"
    assert len(list(normalized_cases(model(cyclic, "x=1..2 y=1..2 z=1..2")))) == 1
    assert len(list(normalized_cases(model(cyclic, "x=1..2 y=1..2 z=1.5..2")))) == 3


@pytest.mark.parametrize(
    ("problem", "is_false"),
    [
        (("1/2 - y", "x=0..1 y=0..1", "x*y == 0"), True),  # only where the slope is zero
        (("y - 0.6", "x=1..2 y=0..9", "(x*y - 3)/2 == -1"), True),
        (("y - 0.4", "x=1..2 y=0..9", "(x*y - 3)/2 == -1"), False),
        (("x - 0.9", "x=0..9 y=0..1", "x + y == 2"), False),
        (("x - 1.1", "x=0..9 y=0..1", "x + y == 2"), True),
    ],
    ids=str,
)
def test_eliminating_keeps_the_verdict(problem, is_false):
    cases = eliminated_cases(model(*problem))
    assert cases and any(map(fails, cases)) == is_false


def test_an_equality_that_is_not_linear_is_not_solved():
    assert not eliminated_cases(model("x", "x=0..1 y=0..1", "x*(x + 1) + 1/y == 2"))


def test_fractional_powers_become_whole_within_the_same_range():
    assert fails(without_radicals(model("x^1.5 + cbrt(x) - 2.01", "x=1..64")))
    assert fails(without_radicals(model("515.9 - x^1.5 - cbrt(x)", "x=1..64")))
    assert not fails(without_radicals(model("516.1 - x^1.5 - cbrt(x)", "x=1..64")))
    assert without_radicals(model("cbrt(x)", "x=-1..1")) is None


def test_the_box_round_a_contact_hides_no_failure():
    dented = model("x^2 + y^2 - 10x^3", "x=-0.4..0.4 y=-0.4..0.4")  # negative from x = 0.1
    assert fails(away_from_contact(dented, False, [1e-9, 0.0]))
    assert away_from_contact(model("x^2 - 1e-30*y^2", "x=-1..1 y=-1..1"), False, [0.0, 0.0]) is None
    assert away_from_contact(model("x^2 + y^2", "x=-1..1 y=-1..1"), True, [0.0, 0.0]) is None
