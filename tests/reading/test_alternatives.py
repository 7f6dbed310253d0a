"""Constraints and claims with `or`, `not` and `!=`."""

import itertools
import math
import operator
import random

import pytest
import sympy

import hig_sym

LINE = {"x": (-3, 3)}


def finds(result, value):
    return result.success and result.lower <= value <= result.upper


@pytest.mark.parametrize(
    "objective, constraint, minimum",
    [
        ("x^2", "x <= -2 or x >= 1", 1),
        ("x^2", "not -2 < x < 1", 1),
        ("x^2", "x != 0", 0),
        ("(x - 1/2)^2", "x == 0 or 2 <= x <= 3", 0.25),
        ("(x - 3/2)^2", "x == 0 or 2 <= x <= 3", 0.25),
        ("x^2", "x^2 == 2 or x^2 == 3", 2),
        ("x", "x <= 0 or log(x) >= 1", -3),
        ("x", "not log(x) > 1", 0),
        ("x", "sqrt(x) != 1", 0),
        ("x", "sqrt(x - 1) >= 0 or sqrt(x - 2) >= 0", 1),
        ("x", "x < -3 or x >= 2", 2),
        ("x", "x <= -3 or x > 2", -3),
        ("x", "x < -3 or x == 1", 1),
        ("x", "(x >= 1 and x != 1 and x <= 1) or x >= 2", 2),
        ("x", "1 > 2 or x >= 1", 1),
        ("x", "x^floor(5/2 + x/9) >= 9 or x > 2", -3),
    ],
)
def test_the_minimum_over_alternatives(objective, constraint, minimum):
    assert finds(hig_sym.minimize(objective, LINE, subject_to=constraint, time_limit=5), minimum)


@pytest.mark.parametrize("constraint", ["x < -3 or x > 3", "log(x - 5) != 1 or 1 > 2", "not x <= 3"])
def test_no_alternative_holds(constraint):
    assert hig_sym.minimize("x", LINE, subject_to=constraint).status == "infeasible"


SIDES = {
    "m": lambda m, n: m,
    "m + n": operator.add,
    "m*n": operator.mul,
    "2/n": lambda m, n: 2 / n if n else None,
    "sqrt(m)": lambda m, n: math.sqrt(m) if m >= 0 else None,
    "m^n": lambda m, n: m**n if m or n >= 0 else None,
}
RELATIONS = {"<": "lt", "<=": "le", "==": "eq", "!=": "ne", ">=": "ge", ">": "gt"}
POINTS = list(itertools.product(range(-2, 3), repeat=2))


def random_condition(generator, depth):
    """Its text, and its truth at each point in Kleene's logic: 1, -1, or 0 if it is undefined."""
    if not depth:
        side, relation = generator.choice(list(SIDES)), generator.choice(list(RELATIONS))
        limit, compare = generator.randint(-1, 2), getattr(operator, RELATIONS[relation])
        values = [SIDES[side](*point) for point in POINTS]
        return f"{side} {relation} {limit}", [0 if v is None else 2 * compare(v, limit) - 1 for v in values]
    (a, first), (b, second) = (random_condition(generator, generator.randrange(depth)) for _ in range(2))
    word, join = generator.choice([("or", max), ("or", max), ("and", min)])
    text, truths = f"({a} {word} {b})", list(map(join, first, second))
    return (f"(not {text})", [-truth for truth in truths]) if generator.random() < 0.25 else (text, truths)


@pytest.mark.parametrize("seed", range(40))
def test_random_conditions_against_trying_every_point(seed):
    text, truths = random_condition(random.Random(seed), 3)
    box, integers = dict.fromkeys("mn", (-2, 2)), ["m", "n"]
    values = [5 * m + n for (m, n), truth in zip(POINTS, truths, strict=True) if truth > 0]
    found = hig_sym.enclose("5m + n", box, subject_to=text, integers=integers, time_limit=5)
    if values:
        assert finds(found.minimum, min(values)) and finds(found.maximum, max(values)), text
    else:
        assert found.minimum.status == "infeasible", text
    verdict = hig_sym.prove(text, box, integers=integers, time_limit=5).verdict
    assert (verdict == "refuted") == (-1 in truths), text
    assert verdict != "undecided" or 0 in truths, text


@pytest.mark.parametrize(
    "claim, verdict",
    [
        ("x <= 0 or x > 0", "proved"),
        ("x <= 1 or x^2 > 1", "proved"),
        ("x == 0 or x^2 > 0", "proved"),
        ("x <= 0 or log(x) < x", "proved"),
        ("x^2 + 1 != 0", "proved"),
        ("not (x > 1 and x^2 < 1)", "proved"),
        ("x < 0 or x > 0", "refuted"),
        ("x != 1", "refuted"),
        ("x < 1 or x^2 > 2", "refuted"),
    ],
)
def test_claims_with_alternatives(claim, verdict):
    assert hig_sym.prove(claim, LINE, time_limit=5).verdict == verdict


def test_sympys_logic_in_constraints():
    x = sympy.Symbol("x")
    for constraint, minimum in [
        ((x < -3) | (sympy.log(x) >= 0), 1),
        (sympy.Implies(x < 1, x < -5), 1),
        (sympy.Xor(x < 2, x < 1), 1),
        (sympy.Ne(x, -3) & sympy.Interval(-sympy.oo, 2).as_relational(x), -3),
    ]:
        assert finds(hig_sym.minimize(x, LINE, subject_to=constraint), minimum)


@pytest.mark.parametrize(
    "constraint, minimum", [("x == 1 or x == 9", -1), ("x > 1 or x >= 9", -1), ("sqrt(x) <= 0 or x > 9", 0)]
)
def test_a_tolerance_loosens_each_alternative(constraint, minimum):
    assert finds(hig_sym.minimize("x", LINE, subject_to=constraint, constraint_tol=2), minimum)
