"""The rule "combine": a combination of valid linear rows, in which each node is a variable.

Start from 0 = 0. A row adds y z - y z for its node z. The first half stays, and the second is handed down:
a sum hands its weight to its terms, and any other node to a plane below it, if its row gives slopes. What
is not handed down stays too. That leaves an inequality

    constant + the sum of (weight that stayed) z <= 0,

which holds at every candidate, whatever numbers the rows have. It narrows the ranges as any constraint does.
With the duals of a linear relaxation as rows, it is that relaxation's bound.
"""

from collections import defaultdict
from typing import Any

from flint import arb, fmpq

from . import intervals as iv
from .enclosures import Ranges, curve
from .errors import Malformed, as_double, as_list
from .graph import Node
from .intervals import INF, ZERO, Ball, Interval, Rational
from .memory import check_memory
from .operations import OPERATIONS
from .propagation import narrowed, terms_within
from .regions import Region


def combine(region: Region, rows: Any) -> Region | None:
    """A row is [node, y], or [node, y, a, b] with the numbers that `least_above_plane` takes."""
    goal = region.goal
    if (ranges := narrowed(region)) is None:
        return None
    stayed: dict[int, Rational] = defaultdict(fmpq)
    handed: dict[int, Rational] = defaultdict(fmpq)
    planes = {}
    for row in as_list(rows, "the rows"):
        if len(as_list(row, "a row")) not in (2, 4):
            raise Malformed("a row must have 2 or 4 entries")
        node = goal.node_at(row[0])
        y, *planes[node] = (fmpq(*as_double(x).as_integer_ratio()) for x in row[1:])
        stayed[node] += y
        handed[node] -= y

    constant = ZERO
    for node in reversed(goal.tape.nodes):
        if node not in handed:
            continue
        weight, (op, operands, numbers) = handed[node], goal.form_of(node)
        if op == "sum":
            constant += arb(weight * numbers[0])
            for operand, c in zip(operands, numbers[1:], strict=True):
                check_memory()
                handed[operand] += weight * c
        elif planes.get(node) and operands and op != "where":
            constant += least_above_plane(goal.form_of(node), ranges, weight, *planes[node])
            for operand, slope in zip(operands, planes[node], strict=False):
                handed[operand] += slope
        else:
            stayed[node] += weight

    terms = [(node, arb(weight)) for node, weight in stayed.items() if weight != 0]
    if iv.weighted_sum(constant, ((c, ranges[node]) for node, c in terms))[0] > ZERO:
        return None
    found = [*ranges.items(), *terms_within(terms, (-INF, iv.up(-constant)), ranges)]
    return region.within(pair for pair in found if pair[0] in region.known)


def least_above_plane(node: Node, ranges: Ranges, weight: Rational, a: Rational, b: Rational) -> Ball:
    """A number below weight f(x, y) - a x - b y. With one operand there is no y, and b is a point of x."""
    op, operands, constant = node
    x, y, w = ranges[operands[0]], ranges[operands[-1]], arb(weight)
    if len(operands) == 1:
        return _least_of_curve(op, constant, x, w, arb(a), iv.clipped(arb(b).mid(), x))
    if op == "product" and weight != 0:
        # w x y - a x - b y = w (x - b/w) (y - a/w) - a b/w, in which x and y stand once each.
        product = iv.multiply(iv.subtract(x, iv.around(b / weight)), iv.subtract(y, iv.around(a / weight)))
        return iv.weighted_sum(arb(-a * b / weight), [(w, product)])[0]
    if op == "max" and weight > 0:
        # A maximum is at least any weighted mean.
        share = min(max(a, fmpq(0)), weight)
        return iv.weighted_sum(ZERO, [(arb(share - a), x), (arb(weight - share - b), y)])[0]
    values = OPERATIONS[op].image(x, y) or iv.REALS
    return iv.weighted_sum(ZERO, [(w, values), (arb(-a), x), (arb(-b), y)])[0]


def _least_of_curve(op: str, constant: Any, x: Interval, w: Ball, a: Ball, t: Ball) -> Ball:
    """A number below h = w f - a x on the interval x. It is the best of up to three bounds."""
    f = curve(op, constant)

    def h(part: Interval) -> Ball:
        return iv.weighted_sum(ZERO, [(w, f.value(part) or iv.REALS), (-a, part)])[0]

    bounds = [h(x)]
    if op == "abs" and iv.is_finite(x):
        # It is linear on each side of 0.
        return min(h((end, end)) for end in (*x, iv.clipped(ZERO, x)))
    if bend := f.bend(x):
        least_bend, most_bend = iv.weighted_sum(ZERO, [(w, bend)])
        if most_bend <= ZERO and iv.is_finite(x):
            # A concave function is least at an end.
            bounds.append(min(h((end, end)) for end in x))
        elif slope := f.slope(t):
            # Taylor's theorem at t.
            change = iv.weighted_sum(-a, [(w, slope)])
            bounds.append(
                iv.down(h((t, t)) + iv.least_of_parabola(change, least_bend, iv.subtract(x, (t, t))))
            )
    return max(bounds)
