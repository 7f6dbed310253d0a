"""Columns that differ only in their own unknowns. Such terms can swap, and their columns can merge."""

from typing import NamedTuple

from hig_sym.formula.graph import Graph, Node
from hig_sym.jit import Floats
from hig_sym.strategies.least_squares.ratios import without_shared_factors
from hig_sym.strategies.least_squares.separation import Separated, unknowns_of
from hig_sym.strategies.least_squares.table import Table

# By an operation and its first operand.
_KNOWN_VALUES: dict[tuple[str, object], int] = {
    **{
        (op, 0): 0
        for op in ("mul", "div", "square", "expm1", "log1p", "sin", "tan", "sinh", "tanh", "atan", "erf")
    },
    **{(op, 0): 1 for op in ("exp", "cos", "cosh")},
    ("log", 1): 0,
    ("power", 1): 1,
    ("power_fixed", 1): 1,
}


class Member(NamedTuple):
    column: int
    unknowns: list[int]  # those that no other column holds, in matching order


class Family(NamedTuple):
    """The columns are one function of one unknown each."""

    members: list[tuple[int, int]]  # a column and its unknown
    anchor: Node | None  # zero or another unknown: there the function is a multiple of a constant column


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
    if len(separated.linear) < 2:
        return []
    found: dict[tuple, list[int]] = {}
    for number, group in enumerate(like_columns(graph, separated.columns)):
        for column, own in group:
            unknowns = [separated.linear[column - 1], *own]
            found.setdefault((number, *lo[unknowns], *hi[unknowns]), []).append(own[0])
    return [each for each in found.values() if len(each) > 1]


def families(table: Table, columns: list[Node], may_be_zero: set[int]) -> list[Family]:
    graph = table.graph
    constants = {column for column in columns[1:] if not graph.varies[column]}

    def anchored(column: int, own: list[int]) -> Family:
        for j in own:
            for anchor in [graph.zero] * (j in may_be_zero) + [each for each in own if each != j]:
                value = _value_at(graph, columns[column], j, anchor)
                if value == graph.zero or without_shared_factors(graph, table.names, value) in constants:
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
    new = {unknown: value}
    for node in graph.reachable([root]):
        if not new.keys().isdisjoint(operands := graph.operands[node]):
            new[node] = _simplified(graph, graph.ops[node], [new.get(each, each) for each in operands])
    return new.get(root, root)


def _simplified(graph: Graph, op: str, operands: list[Node]) -> Node:
    zero, one, first, last = graph.zero, graph.one, operands[0], operands[-1]
    if (known := _KNOWN_VALUES.get((op, graph.numbers.get(first)))) is not None:
        return graph.number(known)
    if (op == "mul" and last == zero) or (op == "sub" and first == last):
        return zero
    if op == "sub" and last == zero:
        return first
    if op == "power" and last == zero:
        return one
    neutral = {"add": zero, "mul": one}.get(op)
    if neutral in operands:
        return last if first == neutral else first
    return graph.apply(op, *operands)
