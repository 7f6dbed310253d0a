"""Vectors and matrices. They exist only while a problem is read: the graph holds their entries."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from hig_sym.errors import InputError
from hig_sym.formula.graph import Graph, Node

Shape = tuple[int, ...]
MOST_DIMENSIONS = 10


@dataclass(slots=True)
class Array:
    """Entries in NumPy's order, the last index varying fastest. It cannot be hashed, unlike a node."""

    shape: Shape
    entries: list[Any]

    def __str__(self) -> str:
        return described(self.shape)

    def rearranged(self, how: Callable[[np.ndarray], Any]) -> Any:
        """What NumPy would make of it, such as a slice. A single entry comes bare."""
        places = np.asarray(how(np.arange(len(self.entries)).reshape(self.shape)))
        return shaped(places.shape, [self.entries[place] for place in places.ravel().tolist()])


def described(shape: Shape) -> str:
    if len(shape) < 2:
        return f"a vector of {shape[0]}" if shape else "a single number"
    return f"a {' by '.join(map(str, shape))} {'matrix' if len(shape) == 2 else 'array'}"


def shaped(shape: Shape, entries: list[Any]) -> Any:
    return Array(shape, entries) if shape else entries[0]


def shape_of(value: Any) -> Shape:
    return value.shape if type(value) is Array else ()


def entries_of(value: Any) -> list[Any]:
    return value.entries if type(value) is Array else [value]


def stacked(rows: Sequence[Any]) -> Array:
    """The array whose first index runs over `rows`."""
    shape = shape_of(rows[0]) if rows else ()
    for row in rows:
        if shape_of(row) != shape:
            raise InputError(f"The rows differ: one is {described(shape)}, one {described(shape_of(row))}.")
    if len(shape) >= MOST_DIMENSIONS:
        raise InputError(f"An array has more dimensions than the limit of {MOST_DIMENSIONS}.")
    return Array((len(rows), *shape), [entry for row in rows for entry in entries_of(row)])


def transposed(value: Any) -> Any:
    return value.rearranged(np.transpose) if type(value) is Array else value


def broadcast(value: Any, shape: Shape) -> list[Any]:
    """The entries of `value`, repeated to fill `shape` as in NumPy. Raises ValueError if they cannot."""
    if type(value) is not Array:
        return [value] * math.prod(shape)
    if value.shape == shape:
        return value.entries
    return entries_of(value.rearranged(lambda places: np.broadcast_to(places, shape)))


class Algebra:
    """Operations on arrays of nodes. `spend` is told the size of each before it is done, and may refuse."""

    def __init__(self, graph: Graph, spend: Callable[[int], None]) -> None:
        self._graph, self._spend = graph, spend

    def each(self, function: Callable[..., Any], *operands: Any) -> Any:
        """Apply a function entry by entry."""
        shapes = [shape_of(operand) for operand in operands]
        try:
            shape = np.broadcast_shapes(*shapes)
        except ValueError:
            kinds = " and ".join(described(shape) for shape in dict.fromkeys(shapes) if shape)
            raise InputError(f"The sizes do not match: {kinds}.") from None
        self._spend(math.prod(shape) * max(len(operands) - 1, 1))
        return shaped(shape, list(map(function, *(broadcast(operand, shape) for operand in operands))))

    def apply(self, op: str, *operands: Any) -> Any:
        if op == "matmul":
            return self.matmul(*operands)
        return self.each(partial(self._graph.apply, op), *operands)

    def matmul(self, left: Any, right: Any) -> Any:
        """NumPy's @, for vectors and matrices."""
        a, b = shape_of(left), shape_of(right)
        if not (0 < len(a) <= 2 and 0 < len(b) <= 2) or a[-1] != b[0]:
            hint = "" if a and b else " Write * for that."
            raise InputError(f"@ cannot multiply {described(a)} by {described(b)}.{hint}")
        height, inner, width = math.prod(a[:-1]), b[0], math.prod(b[1:])
        self._spend(2 * height * max(inner, 1) * width)
        rows = [left.entries[i * inner : (i + 1) * inner] for i in range(height)]
        columns = [right.entries[j::width] for j in range(width)]
        return shaped(a[:-1] + b[1:], [self._dot(row, column) for row in rows for column in columns])

    def reduced(self, name: str, array: Array) -> Node:
        """The sum, prod, norm, min or max of all entries."""
        graph, entries = self._graph, array.entries
        self._spend(len(entries))
        if name == "norm":
            return graph.apply("sqrt", self._total([graph.apply("square", entry) for entry in entries]))
        if name == "sum":
            return self._total(entries)
        if not entries and name != "prod":
            raise InputError(f"An empty vector has no {name}.")
        return reduce(partial(graph.apply, "mul" if name == "prod" else name), entries or [graph.one])

    def _dot(self, row: list[Node], column: list[Node]) -> Node:
        graph, terms = self._graph, []
        for x, y in zip(row, column, strict=True):
            if y in graph.numbers:
                x, y = y, x
            # A zero drops a plain name, so that a sparse matrix stays sparse. A formula may be undefined.
            if x != graph.zero or graph.operands[y]:
                terms.append(y if x == graph.one else graph.apply("mul", x, y))
        return self._total(terms)

    def _total(self, terms: list[Node]) -> Node:
        return reduce(partial(self._graph.apply, "add"), terms) if terms else self._graph.zero
