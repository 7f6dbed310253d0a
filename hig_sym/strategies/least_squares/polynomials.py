"""Read a formula as a polynomial in the data of a row, whose coefficients all rows share."""

import itertools

from hig_sym.formula.graph import Graph, Node
from hig_sym.strategies.least_squares.separation import times

Polynomial = dict[tuple[Node, ...], Node]  # for each product of data, its coefficient

_MOST_TERMS = 6


def polynomial(graph: Graph, cells: list[Node], node: Node) -> Polynomial | None:
    op, operands = graph.ops[node], graph.operands[node]
    if is_shared(graph, cells, node):
        return {(): node}
    if not graph.varies[node]:
        return {(node,): graph.one}
    if op == "div" and (is_shared(graph, cells, operands[1]) or not graph.varies[operands[1]]):
        op, operands = "mul", (operands[0], graph.apply("div", graph.one, operands[1]))
    if op not in ("add", "sub", "neg", "mul", "square"):
        return None
    parts = [polynomial(graph, cells, each) for each in operands]
    if not (first := parts[0]) or not (last := parts[-1]):
        return None
    if op in ("sub", "neg"):
        last = {data: graph.apply("neg", each) for data, each in last.items()}
    if op in ("mul", "square"):
        pairs = itertools.product(first.items(), last.items())
        terms = [(tuple(sorted(x + y)), times(graph, a, b)) for (x, a), (y, b) in pairs]
    else:
        terms = [*(first.items() if op != "neg" else ()), *last.items()]
    found: Polynomial = {}
    for data, each in terms:
        found[data] = graph.apply("add", found[data], each) if data in found else each
    return found if len(found) <= _MOST_TERMS else None


def is_shared(graph: Graph, cells: list[Node], node: Node) -> bool:
    return set(cells).isdisjoint(graph.reachable([node]))
