"""Tell which formulas are alike: the same but for their leaves, so that one program can serve them all."""

from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

from hig_sym import deadline
from hig_sym.formula.graph import Graph, Node

LEAF = 0  # the shape of a place in which formulas of one shape may differ

# How to see a node: as a leaf, as a label with operands, or None for not at all. Operands come first.
Outline = Callable[[Node], Node | tuple[Hashable, tuple[Node, ...]] | None]


class Alike(NamedTuple):
    shapes: list[tuple]  # each is a label, such as an operation, and the shapes of its operands
    roots: list[tuple[int, tuple[Node, ...]]]  # each one's shape, and its leaves from left to right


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
