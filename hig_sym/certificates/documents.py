"""A certificate for each kind of claim, with the best bounds that the rules reach in the time."""

import math
from collections.abc import Callable
from contextlib import suppress
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from typing import Any, NamedTuple

from hig_sym import deadline
from hig_sym.certificates.parts import attempt_on
from hig_sym.certificates.points import feasible_points
from hig_sym.certificates.search import DONE
from hig_sym.certificates.statement import Statement
from hig_sym.certificates.text import number_text
from hig_sym.checker import intervals as iv
from hig_sym.checker.claims import VERSION, Claim
from hig_sym.checker.graph import number
from hig_sym.checker.intervals import Ball
from hig_sym.checker.parser import Comparison, decimal
from hig_sym.checker.point import Point
from hig_sym.checker.propagation import narrow
from hig_sym.checker.regions import Goal

Document = dict[str, Any]
# Gives a block in which work is cut short after this share of the time left.
Budget = Callable[[float], Any]


class Found(NamedTuple):
    """What the solver says of a minimum, and the gap that it was asked for."""

    lower: float
    upper: float
    point: list[float] | None
    atol: float
    rtol: float

    def gap_at(self, upper: float) -> float:
        """A little less than is allowed, whichever end `rtol` refers to."""
        return (
            0.98 * max(self.atol, abs(upper) * self.rtol / (1 + self.rtol)) if math.isfinite(upper) else 0.0
        )

    def target(self, upper: float) -> float:
        """The least bound that is as good as the solver's, beside a certified upper bound."""
        if not self.upper - self.lower <= self.gap_at(self.upper) * 1.1:
            return self.lower
        gap = self.gap_at(self.upper)
        upper = min(upper, self.upper + gap / 2)
        return _short(upper - self.gap_at(upper), min(upper - 0.9 * gap, self.upper)) if gap else self.lower


class Reached(NamedTuple):
    tree: dict[str, Any]
    lower: Ball
    is_closed: bool


def optimum(statement: Statement, found: Found, budget: Budget) -> tuple[Document, bool]:
    """Also says if its bounds are as good as the solver's."""
    document = _document(statement, "optimum", lower="-inf", upper="inf")
    claim = Claim(document)
    [goal], proof = claim.goals(), document["proof"]
    upper: Fraction | float = math.inf
    enough = found.upper + found.gap_at(found.upper) / 20 + 2 * math.ulp(found.upper)
    with suppress(deadline.OutOfTime), budget(0.5):
        for table, point in _points(claim, found.point):
            if (value := _value_above(claim, point)) < upper:
                upper, proof["point"] = value, table
            if upper <= enough:
                break
    reached = _reach(claim, goal, found.target(_double(upper)), found.point, budget(1.0))
    proof["trees"] = [reached.tree]
    ends = [_decimal_below(reached.lower), upper]
    ends = [-ends[1], -ends[0]] if claim.problem.is_maximum else ends
    document["lower"], document["upper"] = map(_text, ends)
    has_point = upper <= enough + found.gap_at(found.upper) / 2 or found.upper == math.inf
    return document, reached.is_closed and has_point and found.upper > -math.inf


def value_range(statement: Statement, least: Found, most: Found, budget: Budget) -> tuple[Document, bool]:
    """`most` is about the minimum of the negated formula."""
    document = _document(statement, "range", lower="-inf", upper="inf")
    claim = Claim(document)
    low, high = (
        _reach(claim, goal, found.target(found.upper), found.point, budget(share))
        for goal, found, share in zip(claim.goals(), (least, most), (0.5, 1.0), strict=True)
    )
    document["proof"]["trees"] = [low.tree, high.tree]
    document["lower"], document["upper"] = (
        _text(_decimal_below(low.lower)),
        _text(-_decimal_below(high.lower)),
    )
    return document, low.is_closed and high.is_closed


def relation_holds(statement: Statement, budget: Budget) -> Document | float:
    """Or else by how much the rules cannot keep the relation from failing."""
    document = _document(statement, "holds", relation=statement.relation)
    claim = Claim(document)
    goals, shortfalls = claim.goals(), []
    for goal in goals:
        reached = _reach(claim, goal, 0.0, None, budget(1.0 if goal is goals[-1] else 0.8))
        document["proof"]["trees"].append(reached.tree)
        shortfalls += [] if reached.is_closed else [-float(reached.lower)]
    return max(shortfalls) if shortfalls else document


def relation_fails(statement: Statement, x: list[float], budget: Budget) -> Document | None:
    document = _document(statement, "fails", relation=statement.relation)
    claim = Claim(document)
    with suppress(deadline.OutOfTime), budget(1.0):
        for table, point in _points(claim, x):
            if any(all(map(point.meets, case)) for case in claim.failures()):
                document["proof"]["point"] = table
                return document
    return None


def _document(statement: Statement, kind: str, **claim: Any) -> Document:
    return {"version": VERSION, "problem": statement.table, "claim": kind, **claim, "proof": {"trees": []}}


def _padded(claim: Claim, x: list[float] | None) -> list[float] | None:
    """The checker replaces the variables that name shared parts, so any value will do for them."""
    if x is None or not all(map(math.isfinite, x)):
        return None
    return [*x, *[0.0] * (len(claim.problem.names) - len(x))]


def _points(claim: Claim, x: list[float] | None) -> Any:
    if (x := _padded(claim, x)) is None:
        return ()
    return feasible_points(claim.problem, list(claim.document["problem"]["bounds"].values()), x)


def _value_above(claim: Claim, point: Point) -> Fraction | float:
    """A short decimal that the objective is proven not to exceed at the point."""
    problem = claim.problem
    values = point.enclose(problem.objective)
    # The excess is enclosed with other roundings than the value, so the upper end may need some room.
    for end in (*values, iv.up(values[1] + 4 * (values[1] - values[0]))) if values else ():
        if math.isfinite(float(end)):
            exact = _fraction(end) if abs(end) > 1e-300 else Fraction(end > 0, 10**300)
            value = _rounded(exact, 17, ROUND_CEILING)
            excess = problem.graph.value(problem.objective).minus(number(decimal(number_text(value))))
            if point.meets(Comparison(excess, "<=")):
                return value
    return math.inf


def _reach(claim: Claim, goal: Goal, target: float, point: list[float] | None, budget: Any) -> Reached:
    """Try to prove that the goal's objective is at least the target."""
    box, tree = claim.problem.box, {"steps": [["narrow"], DONE]}
    goal.bound, goal.cutoff = iv.INF, iv.INF
    first = (root := goal.region(box)) and narrow(root)
    goal.bound = iv.around(target)[0] if target < math.inf else iv.INF
    if first is None or goal.is_reached_by(first.lower):
        return Reached(tree, first.lower if first else iv.INF, True)
    goal.cutoff, cutoff = goal.bound, {"cutoff": target} if target < math.inf else {}
    if (root := goal.region(box)) is None:
        return Reached(cutoff | {"steps": [DONE]}, goal.bound, True)
    attempt = None
    with suppress(deadline.OutOfTime), budget:
        attempt = attempt_on(root, _padded(claim, point))
        while not attempt.is_closed and attempt.advance():
            deadline.check()
    if attempt is None or not (attempt.is_closed or attempt.lower > first.lower):
        return Reached(tree, first.lower, False)
    return Reached(cutoff | {"steps": attempt.steps()}, attempt.lower, attempt.is_closed)


def _fraction(exact: Ball) -> Fraction:
    mantissa, exponent = exact.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def _double(value: Fraction | float) -> float:
    if -1e308 < value < 1e308:
        return float(value)
    return math.inf if value > 0 else -math.inf


def _rounded(value: Fraction, digits: int, direction: str) -> Fraction:
    return Fraction(Context(digits, direction).divide(value.numerator, value.denominator))


def _short(lo: float, hi: float) -> float:
    """The double just above a short decimal between two numbers, or else the lower of them."""
    for digits in range(1, 17) if math.isfinite(lo) else ():
        if (value := _rounded(Fraction(lo), digits, ROUND_CEILING)) < hi:
            return float(value) if Fraction(float(value)) >= value else math.nextafter(float(value), math.inf)
    return min(lo, hi)


def _decimal_below(bound: Ball) -> Fraction | float:
    """The shortest one within two doubles of the bound."""
    if not bound.is_finite():
        return float(bound)
    if abs(bound) >= 1e300:
        return Fraction(10**299) if bound > 0 else -math.inf
    if abs(bound) <= 1e-300:
        return Fraction(0) if bound >= 0 else Fraction(-1, 10**299)
    exact = _fraction(bound)
    shortest = (_rounded(exact, digits, ROUND_FLOOR) for digits in range(1, 19))
    return next(each for each in shortest if exact - each <= 2 * Fraction(math.ulp(float(bound))))


def _text(value: Fraction | float) -> str:
    return str(value) if isinstance(value, float) else number_text(value)
