"""Columns that differ only in their own unknowns. Such terms can swap, and their columns can merge."""

from typing import NamedTuple

from hig_sym.formula.graph import Graph, Node
from hig_sym.jit import Floats
from hig_sym.strategies.least_squares.separation import Separated, unknowns_of


class Member(NamedTuple):
    column: int
    unknowns: list[int]  # those that no other column holds, in matching order


class Family(NamedTuple):
    """The columns are one function of one unknown each."""

    members: list[tuple[int, int]]  # a column and its unknown
    anchor: Node | None  # zero or another unknown: there the function is zero, or a constant column


def like_columns(graph: Graph, columns: list[Node]) -> list[list[Member]]:
    """Sort the columns that have a coefficient and unknowns of their own."""
    groups: dict[Node, list[Member]] = {}
    for k in range(1, len(columns)):
        if own := unknowns_of(graph, [columns[k]]) - unknowns_of(graph, columns[:k] + columns[k + 1 :]):
            in_order = _by_first_use(graph, columns[k], own)
            blanks = {j: graph.parameter(f"<blank {place}>") for place, j in enumerate(in_order)}
            groups.setdefault(graph.substitute([columns[k]], blanks)[0], []).append(Member(k, in_order))
    return list(groups.values())


def swaps(graph: Graph, separated: Separated, lo: Floats, hi: Floats) -> list[list[int]]:
    """Lists of unknowns that may be taken to increase, as their terms can swap within the box."""
    found: dict[tuple, list[int]] = {}
    for number, group in enumerate(like_columns(graph, separated.columns)):
        for column, own in group:
            unknowns = [separated.linear[column - 1], *own]
            found.setdefault((number, *lo[unknowns], *hi[unknowns]), []).append(own[0])
    return [each for each in found.values() if len(each) > 1]


def families(graph: Graph, columns: list[Node]) -> list[Family]:
    constants = {graph.zero, *(column for column in columns[1:] if not graph.varies[column])}

    def anchored(column: int, own: list[int]) -> Family:
        for j in own:
            for anchor in (graph.zero, *(each for each in own if each != j)):
                if _value_at(graph, columns[column], j, anchor) in constants:
                    return Family([(column, j)], anchor)
        return Family([(column, own[0])], None)

    found = []
    for group in like_columns(graph, columns):
        if len(group[0].unknowns) == 1:
            found.append(Family([(column, own[0]) for column, own in group], anchored(*group[0]).anchor))
        else:
            found += [anchored(*member) for member in group]
    return found


def _by_first_use(graph: Graph, root: Node, unknowns: set[int]) -> list[int]:
    seen, waiting = {}, [root]
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen[node] = True
            waiting += reversed(graph.operands[node])
    return [node for node in seen if node in unknowns]


def _value_at(graph: Graph, root: Node, unknown: int, value: Node) -> Node:
    """The formula with a value for one unknown, simplified by rules that hold wherever it is defined."""
    zero, one, new = graph.zero, graph.one, {unknown: value}
    for node in graph.reachable([root]):
        op, operands = graph.ops[node], [new.get(each, each) for each in graph.operands[node]]
        if new.keys().isdisjoint(graph.operands[node]):
            continue
        first, last = operands[0], operands[-1]
        if (op == "mul" and zero in operands) or (op == "sub" and first == last):
            new[node] = zero
        elif op in ("div", "expm1", "log1p", "sin", "tan", "sinh", "tanh", "atan", "erf") and first == zero:
            new[node] = zero
        elif op == "log" and first == one:
            new[node] = zero
        elif (op in ("exp", "cos", "cosh", "power") and last == zero) or (op[:5] == "power" and first == one):
            new[node] = one
        elif (op == "mul" and one in operands) or (op == "add" and zero in operands):
            new[node] = last if first == (one if op == "mul" else zero) else first
        else:
            new[node] = graph.apply(op, *operands)
    return new.get(root, root)
