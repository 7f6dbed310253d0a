"""The range of one variable: its exact ends, and the doubles around them."""

import math
from collections.abc import Mapping, Set
from typing import Any

from hig_sym.errors import InputError, shown
from hig_sym.exact.doubles import enclose
from hig_sym.formula.graph import Graph
from hig_sym.formula.model import Bound
from hig_sym.reading.arrays import Array
from hig_sym.reading.given_arrays import is_array, spread
from hig_sym.reading.reader import Reader

_WHOLE_DOUBLES = 2**53  # Every integer of a smaller size is a double, which prints as that integer.


def read_ranges(reader: Reader, key: object, pair: Any, names: list[str]) -> list[tuple[Bound, Bound]]:
    """The range of each of the `names` of a key. Either end may be an array."""
    ends = ends_of(key, pair)
    if not any(isinstance(end, str) or is_array(end) for end in ends):
        return [read_range(reader, key, ends)] * len(names)
    try:
        low, high = map(reader.array, ends)
        if type(low) is not Array and type(high) is not Array:
            lows = highs = None
        else:
            lows, highs = spread(key, low, len(names)), spread(key, high, len(names))
    except InputError as error:
        raise InputError(f"In the bounds of {key}: {error}") from None
    if lows is None or highs is None:
        return [read_range(reader, key, ends)] * len(names)
    return [read_range(reader, name, each) for name, *each in zip(names, lows, highs, strict=True)]


def ends_of(name: object, pair: Any) -> tuple[Any, Any]:
    try:
        if type(pair) is not tuple and isinstance(pair, str | bytes | Mapping | Set):
            raise TypeError
        low, high = pair
    except (TypeError, ValueError):
        raise InputError(f"The bounds of {name} must be a pair (lower, upper), not {shown(pair)}.") from None
    if type(pair) is not tuple and (
        getattr(pair, "shape", None) == (2, 2) or (type(low) is type(high) is tuple and len(low) == 2)
    ):
        raise InputError(
            f"The bounds of {name} look like two pairs. Give the tuple (lower ends, upper ends)."
        )
    return low, high


def read_range(reader: Reader, name: object, pair: Any) -> tuple[Bound, Bound]:
    """The two ends that `pair` gives, proven to be in order."""
    low, high = ends_of(name, pair)
    try:
        lower, upper = _read_end(reader, low, -math.inf), _read_end(reader, high, math.inf)
    except InputError as error:
        raise InputError(f"In the bounds of {name}: {error}") from None
    if lower.above < upper.below:
        return lower, upper
    if lower.node is None and lower == upper:
        raise InputError(f"Both bounds of {name} are {lower.below}, so no real number lies between them.")
    in_order = _at_most(reader.graph, lower, upper)
    if in_order is None:
        raise InputError(f"The bounds of {name} are too close to put in order. If equal, write them alike.")
    if not in_order:
        raise InputError(f"The bounds of {name} are reversed: {low!s:.40} is above {high!s:.40}. Swap them.")
    return lower, upper


def rounded_inward(graph: Graph, lower: Bound, upper: Bound) -> tuple[Bound, Bound]:
    """The range of an integer variable. If it holds no integer it stays, and the search proves that."""
    first, last = _rounded(graph, lower, "ceil"), _rounded(graph, upper, "floor")
    return (first, last) if _at_most(graph, first, last) else (lower, upper)


def _read_end(reader: Reader, value: Any, if_absent: float) -> Bound:
    if type(value) in (int, float) and abs(value) < _WHOLE_DOUBLES and value % 1 == 0:
        whole = int(value)
        return Bound(reader.graph.number(whole), float(whole), float(whole))
    constant = if_absent if value is None else reader.constant(value)
    return Bound(None, constant, constant) if isinstance(constant, float) else enclose(reader.graph, constant)


def _at_most(graph: Graph, a: Bound, b: Bound) -> bool | None:
    """Whether a <= b, exactly; or None if that cannot be decided."""
    if a.node is None or b.node is None:
        return (a.node is None and a.below < 0) or (b.node is None and b.below > 0)
    if a.node == b.node or a.above <= b.below:
        return True
    if a.below > b.above:
        return False
    if a.node in graph.numbers and b.node in graph.numbers:
        return graph.numbers[a.node] <= graph.numbers[b.node]
    from hig_sym.exact.constants import compare_constants

    order = compare_constants(graph, a.node, b.node, {})
    return None if order is None else order <= 0


def _rounded(graph: Graph, end: Bound, op: str) -> Bound:
    """The floor or the ceiling of an end. It admits the same integers, so an unsure end can stay as it is."""
    if end.node is None:
        return end
    rounded = graph.apply(op, end.node)
    if rounded in graph.numbers:
        return enclose(graph, rounded)
    if not end.above - end.below < 1:
        return end
    # The answer is the first integer, coming from outside the range, that does not lie beyond the end.
    if op == "ceil":
        candidates = math.ceil(end.below), math.ceil(end.above)
    else:
        candidates = math.floor(end.above), math.floor(end.below)
    outer, inner = (enclose(graph, graph.number(candidate)) for candidate in candidates)
    inside = _at_most(graph, end, outer) if op == "ceil" else _at_most(graph, outer, end)
    return end if inside is None else outer if inside else inner
