"""Read an objective as a sum of terms, and tell which terms are alike."""

import bisect
from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

from hig_sym import deadline
from hig_sym.formula.graph import Graph, Node

LEAF = 0  # the shape of a place in which formulas of one shape may differ
Signed = tuple[bool, Node]  # whether it is subtracted, and the node

# How to see a node: as a leaf, as a label with operands, or None for not at all. Operands come first.
Outline = Callable[[Node], Node | tuple[Hashable, tuple[Node, ...]] | None]


class Alike(NamedTuple):
    shapes: list[tuple]  # each is a label, such as an operation, and the shapes of its operands
    roots: list[tuple[int, tuple[Node, ...]]]  # each one's shape, and its leaves from left to right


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


def find_shapes(
    graph: Graph, roots: list[Node], most_nodes: int, outline: Outline | None = None
) -> Alike | None:
    """Each root as a shape and its leaves. None if `outline` refuses a node, or a shape is too large.

    Shared nodes are written out, which could take exponential room, so each use counts towards `most_nodes`.
    """
    known: dict[tuple, int] = {(): LEAF}
    sizes = [1]
    found: dict[Node, tuple[int, tuple[Node, ...]]] = {}
    for node in deadline.watched(graph.reachable(roots)):
        operands = graph.operands[node]
        seen = outline(node) if outline else (graph.ops[node], operands) if operands else node
        if seen is None:
            return None
        if isinstance(seen, int):
            found[node] = LEAF, (seen,)
            continue
        shape: tuple = (seen[0],)
        leaves: tuple[Node, ...] = ()
        for operand in seen[1]:
            part, more = found[operand]
            shape, leaves = (*shape, part), leaves + more
        found[node] = known.setdefault(shape, len(known)), leaves
        if len(known) > len(sizes):
            sizes.append(1 + sum(sizes[part] for part in shape[1:]))
            if sizes[-1] > most_nodes:
                return None
    return Alike(list(known), [found[root] for root in roots])


def fill(shapes: list[tuple], shape: int, leaves: Iterator[Node], build: Callable[..., Node]) -> Node:
    """Write a shape out with the next of `leaves`. `build` takes a label and operands."""
    built: list[Node] = []
    waiting = [(shape, False)]
    while waiting:
        shape, has_operands = waiting.pop()
        if shape == LEAF:
            built.append(next(leaves))
            continue
        label, *operands = shapes[shape]
        if has_operands:
            start = len(built) - len(operands)
            built[start:] = [build(label, *built[start:])]
        else:
            waiting += [(shape, True), *[(operand, False) for operand in reversed(operands)]]
    return built[0]
