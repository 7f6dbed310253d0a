"""Random constrained problems, against planted feasible points and against enumeration."""

import itertools
import math
import operator
from fractions import Fraction
from random import Random

import pytest

import hig_sym

RELATIONS = {"<=": operator.le, "<": operator.lt, ">=": operator.ge, ">": operator.gt, "==": operator.eq}


class Polynomial:
    """Its exact values come from fractions, without the parser or any interval."""

    def __init__(self, random, names, terms=4, degree=3):
        self.terms = [
            (Fraction(random.randint(-30, 30), 10), random.choices(names, k=random.randint(1, degree)))
            for _ in range(terms)
        ]

    def __str__(self):
        return " + ".join(f"({factor})*{'*'.join(names)}" for factor, names in self.terms)

    def at(self, point):
        return sum(factor * math.prod(point[name] for name in names) for factor, names in self.terms)


@pytest.mark.parametrize("number", range(12))
def test_a_planted_point_is_never_below_the_lower_bound(number, round_seed, record_property):
    random = Random(f"planted {number} {round_seed}")
    names = list("xyzw"[: random.randint(2, 4)])
    planted = {name: Fraction(random.randint(-21, 21), 7) for name in names}
    integers = [name for name in names if planted[name].denominator == 1]
    objective, constraints = Polynomial(random, names), []
    for _ in range(random.randint(1, len(names) + 1)):
        side, relation = Polynomial(random, names, 3), random.choice(list(RELATIONS))
        slack = Fraction(random.choice([1, 100] if len(relation) == 1 else [0, 0, 50]), 100)
        limit = side.at(planted) + {"<": slack, ">": -slack, "=": 0}[relation[0]]
        constraints.append(f"{side} {relation} {limit}")
    # With this pull, the planted point is often the optimum, where a wrong bound shows soonest.
    pull = " + ".join(f"{random.choice([0, 50])}*({name} - ({planted[name]}))^2" for name in names)
    text = f"{objective} + {pull}"
    print(text, constraints, integers)

    result = hig_sym.minimize(
        text, dict.fromkeys(names, (-3, 3)), subject_to=constraints, integers=integers, max_boxes=20_000
    )
    record_property("random solves", 1)
    assert result.lower <= objective.at(planted)


@pytest.mark.parametrize("number", range(12))
def test_integer_problems_agree_with_enumeration(number, round_seed, record_property):
    random = Random(f"integers {number} {round_seed}")
    names = list("xyzw"[: random.randint(2, 4)])
    reach = {2: 20, 3: 6, 4: 3}[len(names)]
    grid = itertools.product(range(-reach, reach + 1), repeat=len(names))
    feasible = [dict(zip(names, point, strict=True)) for point in grid]
    objective, constraints = Polynomial(random, names), []
    for _ in range(random.randint(0, 3)):
        side, relation = Polynomial(random, names, 3, 2), random.choice(list(RELATIONS))
        limit = side.at(random.choice(feasible)) if feasible else 0
        constraints.append(f"{side} {relation} {limit}")
        feasible = [point for point in feasible if RELATIONS[relation](side.at(point), limit)]
    print(objective, constraints)

    bounds = dict.fromkeys(names, (-reach - 0.5, reach))
    result = hig_sym.minimize(str(objective), bounds, subject_to=constraints, integers=names, time_limit=20)
    record_property("random solves", 1)
    assert result.status == ("optimal" if feasible else "infeasible")
    assert result.lower <= min(map(objective.at, feasible), default=math.inf) <= result.upper
    assert not feasible or result.point in feasible


@pytest.mark.parametrize("number", range(6))
def test_a_linear_function_on_a_sphere(number, round_seed, record_property):
    """The minimum of a . x on |x - c| = r is a . c - r |a|, and its point is no double."""
    random = Random(f"sphere {number} {round_seed}")
    n, radius = random.randint(2, 5), Fraction(random.randint(1, 30), 10)
    slopes, centre = ([random.randint(1, 9) for _ in range(n)] for _ in range(2))
    sphere = " + ".join(f"(x[{i}] - {c})^2" for i, c in enumerate(centre))

    result = hig_sym.minimize(
        " + ".join(f"{a}*x[{i}]" for i, a in enumerate(slopes)),
        {f"x[0..{n - 1}]": (-5, 15)},
        subject_to=f"{sphere} {random.choice(['==', '<=', '<'])} {radius**2}",
    )
    record_property("random solves", 1)
    at_centre, square = sum(map(operator.mul, slopes, centre)), radius**2 * sum(a * a for a in slopes)
    assert result.success
    assert (at_centre - Fraction(result.upper)) ** 2 <= square <= (at_centre - Fraction(result.lower)) ** 2
