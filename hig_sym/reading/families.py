"""The names x[1], x[2], ... as one array x, and the parts of it that indices select."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from hig_sym.errors import InputError
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.names import indexed_name, split_name
from hig_sym.reading.arrays import Array

# One value; a range, as in x[2..5]; or a slice, as in x[1:].
Index = int | range | slice


class Family(NamedTuple):
    name: str
    axes: list[range]  # the values of each index
    array: Array

    def __str__(self) -> str:
        return indexed_name(self.name, (f"{axis[0]}..{axis[-1]}" for axis in self.axes))

    def select(self, indices: Sequence[Index]) -> Any:
        """Indices that are left out at the end take all their values."""
        if len(indices) > len(self.axes):
            raise InputError(f"There are too many indices for {self}.")
        places = tuple(map(self._places, indices, self.axes))
        entries, shape, offsets = self.array.entries, [], [0]
        for place, axis in zip(places + (slice(None),) * len(self.axes), self.axes, strict=False):
            chosen = range(len(axis))[place] if isinstance(place, slice) else [place]
            shape += [len(chosen)] * isinstance(place, slice)
            offsets = [offset * len(axis) + each for offset in offsets for each in chosen]
        return Array(tuple(shape), [entries[offset] for offset in offsets]) if shape else entries[offsets[0]]

    def _places(self, index: Index, axis: range) -> int | slice:
        if isinstance(index, slice):
            if axis.start != 0 and index != slice(None):
                raise InputError(f"{self} does not count from 0, so write a range such as 2..5, not a slice.")
            return index
        if isinstance(index, range) and index.start == index.stop:
            return slice(0)
        first, last = (index.start, index.stop - 1) if isinstance(index, range) else (index, index)
        if first > last:
            raise InputError("This range is reversed. Put the smaller end first.")
        for end in (first, last):
            if end not in axis:
                raise InputError(f"The index {end} is outside {self}.")
        return (
            slice(first - axis.start, last - axis.start + 1)
            if isinstance(index, range)
            else first - axis.start
        )


def members_by_base(names: Iterable[str]) -> dict[str, dict[tuple[int, ...], str]]:
    members: dict[str, dict[tuple[int, ...], str]] = defaultdict(dict)
    for name in names:
        if name.endswith("]"):
            base, indices = split_name(name)
            if indices:
                members[base][indices] = name
    return dict(members)


class Families:
    """The arrays among a graph's present names. A parameter whose value is known stands in them as that."""

    def __init__(self, graph: Graph, values: Mapping[Node, Node], names: Iterable[str] | None = None) -> None:
        self._nodes = {name: node for node, name in enumerate(graph.variables)} | graph.parameters
        self._members = members_by_base(self._nodes if names is None else names)
        self._values = values
        self._found: dict[str, Family] = {}

    def __contains__(self, base: str) -> bool:
        return base in self._members

    def dimensions(self, base: str) -> int:
        return len(next(iter(self._members[base])))

    def select(self, base: str, indices: Sequence[Index]) -> Any:
        return self[base].select(indices)

    def __getitem__(self, base: str) -> Family:
        if base not in self._found:
            members = self._members[base]
            axes = [range(min(values), max(values) + 1) for values in zip(*members, strict=False)]
            shape = tuple(axis.stop - axis.start for axis in axes)
            if math.prod(shape) != len(members) or len(set(map(len, members))) > 1:
                raise InputError(f"{base} is no whole array, since its indices have gaps. Index its entries.")
            nodes = [self._nodes[members[indices]] for indices in sorted(members)]
            entries = [self._values.get(node, node) for node in nodes]
            self._found[base] = Family(base, axes, Array(shape, entries))
        return self._found[base]
