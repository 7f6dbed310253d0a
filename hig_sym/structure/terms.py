"""Read an objective as a sum of terms, and tell which terms are alike."""

import bisect
from typing import NamedTuple

from hig_sym.formula.graph import Graph, Node

# Shared nodes are written out here, which could take exponential room.
_MOST_LEAVES = 1000
_INCREASING = {"sqrt", "cbrt", "exp", "expm1", "log", "log1p", "log2", "log10"}
_INCREASING |= {"atan", "sinh", "tanh", "asinh", "erf"}

LEAF = 0
Signed = tuple[bool, Node]  # whether it is subtracted, and the node


class Summand(NamedTuple):
    negative: bool
    shape: int
    leaves: tuple[Node, ...]  # the variables and constants that fill the shape, from left to right


class Sum(NamedTuple):
    """The summands add up to `root`, or to its negative, and are all defined exactly where it is."""

    root: Signed
    summands: list[Summand]
    shapes: list[tuple]  # each is an operation and the shapes of its operands


def read_sum(graph: Graph, objective: Node, most_variables: int) -> Sum | None:
    """The sum that is the objective, or that the objective is an increasing function of.

    Gives up at once if the first or the last term has too many variables, as in most sums without structure.
    """
    root = False, objective
    while True:
        terms = _terms(graph, root)
        varying = [term for term in terms if graph.varies[term[1]]]
        if not varying:
            return None
        if len(varying) > 1:
            for _, node in varying[0], varying[-1]:
                if bisect.bisect_left(graph.reachable([node]), len(graph.variables)) > most_variables:
                    return None
            return _with_shapes(graph, root, terms)
        negative, node = varying[0]
        while scaling := _scaling(graph, node):
            node, factor = scaling
            negative ^= graph.numbers.get(factor, 1) < 0
        if graph.ops[node] not in _INCREASING:
            return None
        root = negative, graph.operands[node][0]


def _terms(graph: Graph, root: Signed) -> list[Signed]:
    """Open sums, differences and their constant multiples. Gives nothing if there would be too many terms."""
    ops, operands, varies = graph.ops, graph.operands, graph.varies
    terms: list[Signed] = []
    waiting: list[tuple[bool, Node, tuple[tuple[str, Node], ...]]] = [(*root, ())]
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
    return []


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


def _with_shapes(graph: Graph, root: Signed, terms: list[Signed]) -> Sum | None:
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
    return Sum(root, [Summand(negative, shapes[node], leaves[node]) for negative, node in terms], list(known))
