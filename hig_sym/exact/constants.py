"""Formulas without variables: doubles that enclose them, and their order."""

import math
from collections.abc import Mapping

from hig_sym.exact.numbers import double_above, double_below, precision
from hig_sym.exact.ranges import Ranges, constant_ranges
from hig_sym.exact.spans import Span
from hig_sym.formula.graph import Graph, Node

_PRECISIONS = (128, 512, 4096)


def enclose_constant(graph: Graph, node: Node, parameters: Mapping[Node, Node]) -> tuple[float, float] | None:
    """The tightest doubles round a constant, or None if it is not provably defined."""
    found = None
    for bits in _PRECISIONS:
        with precision(bits):
            if span := _value(graph, node, parameters):
                found = double_below(span.lo), double_above(span.hi)
                if found[1] <= math.nextafter(found[0], math.inf):
                    break
    return found


def compare_constants(graph: Graph, a: Node, b: Node, parameters: Mapping[Node, Node]) -> int | None:
    """The sign of a - b, or None if it cannot be told."""
    for bits in _PRECISIONS:
        with precision(bits):
            x, y = _value(graph, a, parameters), _value(graph, b, parameters)
            if x and y:
                gap = x - y
                if a == b or gap.is_zero:
                    return 0
                if gap.is_nonzero:
                    return 1 if gap.is_positive else -1
    return None


def _value(graph: Graph, root: Node, parameters: Mapping[Node, Node]) -> Span | None:
    nodes = graph.reachable([root])
    given = Ranges({}, set())
    for node in nodes:
        if node in parameters:
            given.spans[node] = _value(graph, parameters[node], parameters)
            if given.spans[node] is None:
                return None
    return constant_ranges(graph, nodes, given).proven(root)
