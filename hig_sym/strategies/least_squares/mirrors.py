"""Other columns with the same span, for where a column is almost a sum of the constant ones.

Left of all the data, the hinge max(t - s, 0) is a straight line, and its mirror image min(t - s, 0) is zero.
They differ by a straight line, so beside the columns 1 and t either will do. So it is with a sigmoid too.
"""

import itertools
from collections.abc import Set

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.term import Term
from hig_sym.strategies.least_squares.polynomials import polynomial
from hig_sym.strategies.least_squares.ratios import without_shared_factors
from hig_sym.strategies.least_squares.separation import Separated

_MOST_CHOICES = 8


def spans(graph: Graph, cells: list[Node], separated: Separated) -> list[Separated]:
    """Choices of columns, each of whose span holds the given ones. The first has no mirror images."""
    alone, *others = separated.columns
    others = [without_shared_factors(graph, cells, each) for each in others]
    constants = {(each,) if each != graph.one else () for each in others if not graph.varies[each]}
    choices = itertools.product(*([each, *_mirrors(graph, cells, each, constants)] for each in others))
    return [separated._replace(columns=[alone, *each]) for each in itertools.islice(choices, _MOST_CHOICES)]


def _mirrors(graph: Graph, cells: list[Node], column: Node, constants: Set[tuple[Node, ...]]) -> list[Node]:
    op, operands = graph.ops[column], graph.operands[column]
    if not graph.varies[column]:
        return []
    if op in ("max", "min", "abs"):
        terms = [polynomial(graph, cells, each) for each in operands]
        if not all(each and each.keys() <= constants for each in terms):
            return []
        if op == "abs":
            return [graph.apply(half, *operands, graph.zero) for half in ("max", "min")]
        return [graph.apply("min" if op == "max" else "max", *operands)]
    if op == "div" and () in constants and operands[0] == graph.one and graph.ops[operands[1]] == "add":
        one, power = sorted(graph.operands[operands[1]])
        if one == graph.one and graph.ops[power] == "exp":
            return [(1 / (1 + (-Term(graph, *graph.operands[power])).then("exp"))).node]
    return []
