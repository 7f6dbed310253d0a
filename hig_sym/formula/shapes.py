"""Read an objective as a sum of terms, and tell which terms are alike."""

import bisect
from typing import NamedTuple

from hig_sym.formula.graph import Graph, Node

# Shared nodes are written out here, which could take exponential room.
_MOST_LEAVES = 1000

LEAF = 0
Signed = tuple[bool, Node]  # whether it is subtracted, and the node


class Summand(NamedTuple):
    negative: bool
    shape: int
    leaves: tuple[Node, ...]  # the variables and constants that fill the shape, from left to right


class Sum(NamedTuple):
    summands: list[Summand]
    shapes: list[tuple]  # each is an operation and the shapes of its operands


def may_be_narrow(graph: Graph, terms: list[Signed], most_variables: int) -> bool:
    """A glance at the first and the last term, which is enough to turn most sums without structure away."""
    varying = [node for _, node in terms if graph.varies[node]]
    return len(varying) > 1 and all(
        bisect.bisect_left(graph.reachable([node]), len(graph.variables)) <= most_variables
        for node in (varying[0], varying[-1])
    )


def terms_of(graph: Graph, root: Node) -> list[Signed]:
    """Terms that add up to `root`, and are all defined exactly where it is.

    Opens sums, differences and their constant multiples, unless that gives too many terms.
    """
    ops, operands, varies = graph.ops, graph.operands, graph.varies
    terms: list[Signed] = []
    waiting: list[tuple[bool, Node, tuple[tuple[str, Node], ...]]] = [(False, root, ())]
    for _ in range(4 * len(graph)):
        if not waiting:
            return terms
        negative, node, factors = waiting.pop()
        op = ops[node] if varies[node] else "constant"
        if op == "add" or op == "sub":
            left, right = operands[node]
            waiting += (negative != (op == "sub"), right, factors), (negative, left, factors)
        elif op == "neg":
            waiting.append((not negative, operands[node][0], factors))
        elif (op == "mul" or op == "div") and (scaling := _scaling(graph, node)) and _opens(graph, node):
            waiting.append((negative, scaling[0], ((op, scaling[1]), *factors)))
        else:
            for op, factor in factors:
                node = graph.apply(op, node, factor)
            terms.append((negative, node))
    return [(False, root)]


def _scaling(graph: Graph, node: Node) -> tuple[Node, Node] | None:
    """If the node is a formula times or over a constant, those two."""
    op = graph.ops[node]
    if op != "mul" and op != "div":
        return None
    left, right = graph.operands[node]
    if not graph.varies[right]:
        return left, right
    return (right, left) if op == "mul" and not graph.varies[left] else None


def _opens(graph: Graph, node: Node) -> bool:
    while scaling := _scaling(graph, node):
        node = scaling[0]
    return graph.ops[node] in ("add", "sub", "neg")


def with_shapes(graph: Graph, terms: list[Signed]) -> Sum | None:
    ops, operands = graph.ops, graph.operands
    known: dict[tuple, int] = {(): LEAF}
    shapes: dict[Node, int] = {}
    leaves: dict[Node, tuple[Node, ...]] = {}
    for node in graph.reachable([node for _, node in terms]):
        if not operands[node]:
            shapes[node], leaves[node] = LEAF, (node,)
            continue
        shape: tuple = (ops[node],)
        filling: tuple[Node, ...] = ()
        for operand in operands[node]:
            shape += (shapes[operand],)
            filling += leaves[operand]
        if len(filling) > _MOST_LEAVES:
            return None
        shapes[node], leaves[node] = known.setdefault(shape, len(known)), filling
    return Sum([Summand(negative, shapes[node], leaves[node]) for negative, node in terms], list(known))
