"""The doubles that stand for a graph's exact constants."""

import math
import sys
from collections.abc import Mapping

from hig_sym.formula.folding import Rational
from hig_sym.formula.graph import Graph, Node

# A double below the value or equal to it, one above it or equal, and one near it.
Doubles = tuple[float, float, float]

PI: Doubles = (math.pi, math.nextafter(math.pi, 4.0), math.pi)


def doubles_around(value: Rational) -> Doubles:
    numerator, denominator = value.as_integer_ratio()
    try:
        nearest = numerator / denominator  # Python rounds this correctly
    except OverflowError:
        largest = sys.float_info.max
        return (largest, math.inf, math.inf) if numerator > 0 else (-math.inf, -largest, -math.inf)
    top, bottom = nearest.as_integer_ratio()
    excess = top * denominator - numerator * bottom
    below = math.nextafter(nearest, -math.inf) if excess > 0 else nearest
    above = math.nextafter(nearest, math.inf) if excess < 0 else nearest
    return below, above, nearest


def parameter_doubles(graph: Graph, values: Mapping[Node, Node]) -> dict[Node, Doubles]:
    """Enclose each parameter's exact value, which is known to be defined."""
    result = {}
    for parameter, value in values.items():
        if value in graph.numbers:
            result[parameter] = doubles_around(graph.numbers[value])
            continue
        from hig_sym.precise.constants import enclose_constant

        below, above = enclose_constant(graph, value, dict(values)) or (-math.inf, math.inf)
        result[parameter] = below, above, below
    return result
