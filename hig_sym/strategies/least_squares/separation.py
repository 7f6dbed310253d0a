"""Write a residual as a sum of columns, each times a linear unknown. The first column stands alone."""

from functools import reduce
from typing import NamedTuple

from hig_sym.formula.graph import Graph, Node

_ALONE = -1  # the key of the part that has no linear unknown
Parts = dict[int, Node]


class Separated(NamedTuple):
    linear: list[int]
    columns: list[Node]  # each is defined wherever the residual is


def separate(graph: Graph, residual: Node) -> Separated:
    """Take in one unknown after another, as long as the residual stays affine in them all."""
    nodes = graph.reachable([residual])
    linear: list[int] = []
    # An unknown that enters late tends to scale the others, and then is the better choice.
    for node in reversed(nodes):
        for j in graph.operands[node]:
            if j < len(graph.variables) and j not in linear and is_affine(graph, nodes, {*linear, j}):
                linear.append(j)
    if residual < len(graph.variables):
        linear = [residual]
    return columns_for(graph, residual, sorted(linear))


def columns_for(graph: Graph, residual: Node, linear: list[int]) -> Separated:
    parts: dict[Node, Parts] = {j: {j: graph.one} for j in linear}
    for node in graph.reachable([residual]):
        operands = graph.operands[node]
        if not parts.keys().isdisjoint(operands):
            parts[node] = _combine(graph, node, [parts.get(each, {_ALONE: each}) for each in operands])
    found = parts.get(residual, {_ALONE: residual})
    return Separated(linear, [found.get(j, graph.zero) for j in (_ALONE, *linear)])


def is_affine(graph: Graph, nodes: list[Node], unknowns: set[int]) -> bool:
    holders = set(unknowns)
    for node in nodes:
        op, operands = graph.ops[node], graph.operands[node]
        if holders.isdisjoint(operands):
            continue
        holders.add(node)
        first, last = operands[0] in holders, operands[-1] in holders
        allowed = {"mul": not (first and last), "div": not last, "where": not first}
        if not allowed.get(op, op in ("add", "sub", "neg")):
            return False
    return True


def _combine(graph: Graph, node: Node, parts: list[Parts]) -> Parts:
    op, operands = graph.ops[node], graph.operands[node]
    first, last = parts[0], parts[-1]
    if op == "neg":
        return {j: graph.apply("neg", part) for j, part in first.items()}
    if op == "div":
        return {j: graph.apply("div", part, operands[1]) for j, part in first.items()}
    if op == "mul":
        factor, other = (operands[0], last) if list(first) == [_ALONE] else (operands[1], first)
        return {j: times(graph, factor, part) for j, part in other.items()}
    if op == "where":
        branches = {j: [each.get(j, graph.zero) for each in parts[1:]] for j in parts[1] | last}
        return {j: graph.apply("where", operands[0], *pair) for j, pair in branches.items()}
    only_last = {j: part if op == "add" else graph.apply("neg", part) for j, part in last.items()}
    return only_last | {j: graph.apply(op, part, last[j]) if j in last else part for j, part in first.items()}


def unknowns_of(graph: Graph, roots: list[Node]) -> set[int]:
    return {node for node in graph.reachable(roots) if node < len(graph.variables)}


def times(graph: Graph, x: Node, y: Node) -> Node:
    return y if x == graph.one else x if y == graph.one else graph.apply("mul", x, y)


def combination(graph: Graph, factors: list[Node], columns: list[Node]) -> Node:
    terms = [times(graph, x, y) for x, y in zip(factors, columns, strict=True) if y != graph.zero]
    return reduce(lambda x, y: graph.apply("add", x, y), terms) if terms else graph.zero


def as_fraction(graph: Graph, residual: Node) -> tuple[Node, Node]:
    """A numerator and a denominator, which is 1 unless the residual divides by something that varies."""
    found: dict[Node, tuple[Node, Node]] = {}
    for node in graph.reachable([residual]):
        op, operands = graph.ops[node], graph.operands[node]
        found[node] = node, graph.one
        if not operands or not graph.varies[node]:
            continue
        (a, b), (c, d) = found[operands[0]], found[operands[-1]]
        if op == "neg":
            found[node] = graph.apply("neg", a), b
        elif op == "mul":
            found[node] = times(graph, a, c), times(graph, b, d)
        elif op == "div" and graph.varies[operands[1]]:
            found[node] = times(graph, a, d), times(graph, b, c)
        elif op == "div":
            found[node] = graph.apply("div", a, c), b
        elif op in ("add", "sub") and b == d:
            found[node] = graph.apply(op, a, c), b
        elif op in ("add", "sub"):
            found[node] = graph.apply(op, times(graph, a, d), times(graph, c, b)), times(graph, b, d)
    return found[residual]
