"""The rule "narrow": one pass forward through the formulas, and one back.

Forward, each node gets its range from its operands. Then the constraints and the cutoff say which values are
allowed. If nodes were split, or facts are known, these ranges go forward too. Backward, each operand is
narrowed to the values that can give an allowed result. All these ranges hold at every candidate in the
region, so if one that must have a value is empty, there is no candidate.
"""

from collections.abc import Callable, Iterator
from typing import Any

from flint import arb

from . import intervals as iv
from .enclosures import Ranges, live_branches
from .graph import Node
from .intervals import INF, NONNEGATIVE, NONPOSITIVE, REALS, ZERO, Ball, Interval, Rational, meet
from .operations import OPERATIONS
from .regions import Region

Narrowing = Iterator[tuple[int, Interval | None]]


def narrow(region: Region) -> Region | None:
    ranges = narrowed(region)
    return None if ranges is None else region.within((node, ranges[node]) for node in region.known)


def narrowed(region: Region) -> Ranges | None:
    """The ranges of all nodes at the candidates."""
    if region.narrowed is False:
        region.narrowed = _propagate(region)
    return region.narrowed


def _propagate(region: Region) -> Ranges | None:
    goal, graph = region.goal, region.goal.graph
    ranges = dict(goal.tape.enclose(region.on_box))
    # Only a node with a value at each candidate may narrow its operands.
    pending = goal.required & graph.partial

    def allow(node: int, values: Interval | None) -> bool:
        before = ranges[node]
        values = meet(before, values)
        if values and node in graph.whole:
            values = iv.whole_part(values)
        if values is not before:
            ranges[node] = values
            pending.add(node)
        return values is not None

    for node, relation in goal.constraints:
        if not allow(node, (ZERO, ZERO) if relation == "==" else NONPOSITIVE):
            return None
        if relation == "<" and ranges[node][0] >= ZERO:
            return None
    if not all(allow(node, values) for node, values in [*region.known.items(), *goal.facts.items()]):
        return None
    for node, evaluate in goal.tape.steps if region.split_nodes or goal.facts else ():
        if node in goal.required and not allow(node, evaluate(ranges)):
            return None
    for node, _ in reversed(goal.tape.steps):
        if node in pending:
            for operand, values in _backward(graph.nodes[node], ranges[node], ranges):
                if not allow(operand, values):
                    return None
    return ranges


def _backward(node: Node, result: Interval, ranges: Ranges) -> Narrowing:
    """Where each operand must lie, for the node to have a value in `result`."""
    op, operands, constant = node
    if op == "where":
        if len(live := live_branches(operands, ranges)) == 1:
            yield live[0], result
    elif op == "sum":
        terms = [(operand, arb(c)) for operand, c in zip(operands, constant[1:], strict=True) if c != 0]
        yield from terms_within(terms, iv.subtract(result, iv.around(constant[0])), ranges)
    elif op in _INVERSES:
        for x, y in zip(operands, reversed(operands), strict=True):
            yield x, _INVERSES[op](result, ranges[x], ranges[y] if constant is None else constant)


def terms_within(terms: list[tuple[int, Ball]], total: Interval, ranges: Ranges) -> Narrowing:
    """If the sum of c x is in `total`, each term is in the total less the terms before it and after it."""
    scaled = [iv.weighted_sum(ZERO, [(c, ranges[node])]) for node, c in terms]
    after = [(ZERO, ZERO)]
    for term in scaled[:0:-1]:
        after.append(iv.add(after[-1], term))
    for (node, c), term in zip(terms, scaled, strict=True):
        room = iv.subtract(total, after.pop())
        if room[0] > term[0] or room[1] < term[1]:
            yield node, iv.weighted_sum(ZERO, [(1 / c, room)])
        total = iv.subtract(total, term)


def _factor(product: Interval, x: Interval, y: Interval) -> Interval | None:
    """Unless y and the product can both be 0, x is their quotient, for a positive or a negative y."""
    if iv.has_zero(product) and iv.has_zero(y):
        return x
    sides = (iv.reciprocal(meet(y, side)) for side in (NONPOSITIVE, NONNEGATIVE))
    return iv.hull(*(side and meet(x, iv.multiply(product, side)) for side in sides))


def _of_size(x: Interval, sizes: Interval | None) -> Interval | None:
    return sizes and iv.hull(meet(x, sizes), meet(x, iv.negative(sizes)))


def _base(result: Interval, x: Interval, p: Rational) -> Interval | None:
    """The positive bases are roots of the positive results. A whole power is even or odd."""

    def roots(values: Interval) -> Interval | None:
        positive = meet(values, NONNEGATIVE)
        return positive and iv.power(positive, 1 / p)

    if p.q != 1:
        return roots(result)
    mirrored = roots(iv.negative(result) if p.p % 2 else result)
    return iv.hull(meet(x, roots(result)), mirrored and meet(x, iv.negative(mirrored)))


# Each takes the result, the operand to narrow, and the other operand or the constant.
_INVERSES: dict[str, Callable[[Interval, Interval, Any], Interval | None]] = {
    "product": _factor,
    "power": _base,
    "abs": lambda result, x, _: _of_size(x, meet(result, NONNEGATIVE)),
    # Neither operand is above the maximum. If the other is below it, this one is the maximum.
    "max": lambda result, x, y: result if y[1] < result[0] else (REALS[0], result[1]),
    "exp": lambda result, x, _: OPERATIONS["log"].image(result),
    "log": lambda result, x, _: OPERATIONS["exp"].image(result),
    "floor": lambda result, x, _: (result[0], iv.up(result[1] + 1) if result[1] < INF else INF),
}
