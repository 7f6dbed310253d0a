"""The doubles that stand for a graph's exact constants."""

import math
from collections.abc import Mapping
from decimal import Decimal

from hig_sym.errors import InputError
from hig_sym.formula.folding import Rational
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.literals import FloatMeaning, doubles_around, exact_value
from hig_sym.formula.model import Bound

# A double below the value or equal to it, one above it or equal, and one near it.
Doubles = tuple[float, float, float]

PI: Doubles = (math.pi, math.nextafter(math.pi, 4.0), math.pi)


def number_doubles(value: Rational) -> Doubles:
    if type(value) is int and -(2**53) <= value <= 2**53:
        return (float(value),) * 3
    below, above = doubles_around(value)
    is_between = below != above and math.isfinite(above - below)
    return below, above, value.numerator / value.denominator if is_between else below


def given_doubles(number: object, floats: FloatMeaning) -> Doubles | None:
    """The same for a user's number, or None if it is no finite number."""
    if isinstance(number, float) and math.isfinite(number):  # Decimals are quicker than fractions.
        nearest = float(number) + 0.0
        side = 0 if floats == "exact" else Decimal(repr(nearest)).compare(Decimal.from_float(nearest))
        if not side:
            return nearest, nearest, nearest
        # The shortest decimal rounds to this double, so it lies short of the next.
        if side < 0:
            return math.nextafter(nearest, -math.inf), nearest, nearest
        return nearest, math.nextafter(nearest, math.inf), nearest
    value = exact_value(number, floats)
    return None if value is None or isinstance(value, float) else number_doubles(value)


def enclose(graph: Graph, node: Node) -> Bound:
    """A constant without parameters, with the doubles around it."""
    if node in graph.numbers:
        return Bound(node, *doubles_around(graph.numbers[node]))
    from hig_sym.exact.constants import enclose_constant

    doubles = enclose_constant(graph, node, {})
    if doubles is None:
        raise InputError(
            "This constant has no real value that can be proven. Check its divisions, roots and logs."
        )
    return Bound(node, *doubles)


def parameter_doubles(graph: Graph, values: Mapping[Node, Node]) -> dict[Node, Doubles]:
    result = {}
    for parameter, value in values.items():
        if value in graph.numbers:
            result[parameter] = number_doubles(graph.numbers[value])
        else:
            _, below, above = enclose(graph, value)
            result[parameter] = below, above, below
    return result
