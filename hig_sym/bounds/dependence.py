"""Constraints that follow from others, found by exact linear algebra on their terms."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

from hig_sym import deadline
from hig_sym.formula.graph import Graph, Node

# A sum of products of nodes, each with its coefficient.
Polynomial = dict[tuple[Node, ...], Fraction]

_MOST_PRODUCTS = 400


def independent(graph: Graph, functions: Sequence[Node]) -> list[int]:
    """The positions of some functions such that all the others, where defined, are 0 wherever these are."""
    expanded: dict[Node, Polynomial] = {}
    for node in graph.reachable(functions):
        expanded[node] = _expand(graph, node, expanded)
    kept: dict[int, Polynomial] = {}
    for position, function in enumerate(functions):
        deadline.check()
        rest = expanded[function]
        for earlier in kept.values():
            if (pivot := next(iter(earlier))) in rest:
                rest = _combine(rest, -rest[pivot] / earlier[pivot], earlier)
        if rest:
            kept[position] = rest
    return list(kept)


def _expand(graph: Graph, node: Node, expanded: dict[Node, Polynomial]) -> Polynomial:
    op, parts = graph.ops[node], [expanded[operand] for operand in graph.operands[node]]
    if op == "number":
        return _combine({}, Fraction(graph.numbers[node]), {(): Fraction(1)})
    if op in ("add", "sub") and len(parts[0]) <= _MOST_PRODUCTS:
        return _combine(parts[0], Fraction(1 if op == "add" else -1), parts[1])
    if op == "neg":
        return _combine({}, Fraction(-1), parts[0])
    if op == "div" and (divisor := graph.numbers.get(graph.operands[node][1])):
        return _combine({}, 1 / Fraction(divisor), parts[0])
    if op in ("mul", "square") and _is_small(parts[0]) and _is_small(parts[-1]):
        product: Polynomial = defaultdict(Fraction)
        for x, a in parts[0].items():
            for y, b in parts[-1].items():
                product[tuple(sorted(x + y))] += a * b
        return _combine({}, Fraction(1), product)
    return {(node,): Fraction(1)}


def _is_small(x: Polynomial) -> bool:
    return len(x) ** 2 <= _MOST_PRODUCTS and all(
        len(factors) <= 8 and abs(a.numerator) + a.denominator < 2**256 for factors, a in x.items()
    )


def _combine(x: Polynomial, factor: Fraction, y: Polynomial) -> Polynomial:
    total = dict(x)
    for key, coefficient in y.items():
        total[key] = total.get(key, 0) + factor * coefficient
        if not total[key]:
            del total[key]
    return total
