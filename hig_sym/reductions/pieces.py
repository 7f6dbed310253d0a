"""Write a formula as the greatest of some pieces with fewer kinks: |u| + v as u + v and v - u."""

from collections.abc import Callable
from itertools import product

from hig_sym.formula.graph import Graph, Node

_MOST_PIECES = 32

_Pieces = dict[tuple[Node, int], list[Node]]  # with 1, a node is their greatest, and with -1 their least


def pieces_of(graph: Graph, root: Node, sign_of: Callable[[Node], int], is_total: bool) -> list[Node]:
    """`sign_of` gives 1 or -1 for a node that never has the other sign, and else 0.

    The pieces have the formula's domain. So max and min are split only if it `is_total`, or has no gaps.
    """
    pieces: _Pieces = {}
    for node in graph.reachable([root]):
        for side in (1, -1) if graph.varies[node] else ():
            if 1 < len(found := _split(graph, node, side, pieces, sign_of, is_total)) <= _MOST_PIECES:
                pieces[node, side] = list(dict.fromkeys(found))
    return pieces.get((root, 1), [root])


def _split(
    graph: Graph, node: Node, side: int, pieces: _Pieces, sign_of: Callable[[Node], int], is_total: bool
) -> list[Node]:
    """A function that rises with an operand takes its greatest value at that operand's greatest piece."""
    op, operands = graph.ops[node], graph.operands[node]

    def of(place: int, direction: int) -> list[Node]:
        return pieces.get((operands[place], direction), [operands[place]])

    if op == "abs" and side > 0:
        return [*of(0, 1), *(graph.apply("neg", each) for each in of(0, -1))]
    if op == ("max" if side > 0 else "min") and is_total:
        return of(0, side) + of(1, side)
    if op in ("add", "sub", "neg"):
        directions = {"add": (side, side), "sub": (side, -side), "neg": (-side,)}[op]
    elif op in ("mul", "div") and ((operands[0], 1) in pieces or (operands[0], -1) in pieces):
        directions = (side * sign_of(operands[1]), 0)
    elif op == "mul" and ((operands[1], 1) in pieces or (operands[1], -1) in pieces):
        directions = (0, side * sign_of(operands[0]))
    else:
        return []
    return [graph.apply(op, *each) for each in product(*(of(*each) for each in enumerate(directions)))]
