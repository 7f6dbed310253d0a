"""Find the names in a text for which nothing is declared, by reading it."""

from collections.abc import Iterable

from hig_sym.errors import InputError
from hig_sym.formula.functions import RESERVED
from hig_sym.formula.graph import Graph, Node
from hig_sym.reading.arrays import Array
from hig_sym.reading.families import Families
from hig_sym.reading.parser import Parser, Value


def free_names(text: str, known: Iterable[str] = ()) -> list[str]:
    """The names in a formula or a relation, apart from `known` ones, in order of appearance."""
    known = list(known)
    try:
        # If it can be read without arrays, a plain x beside x[1] is a name of its own.
        return _NameFinder(Graph(known), has_arrays=False).names_in(text)
    except InputError:
        return _NameFinder(Graph(known), has_arrays=True).names_in(text)


class _NameFinder(Parser):
    """Takes each unknown name as a new parameter, unless it looks like a function's."""

    def __init__(self, graph: Graph, has_arrays: bool) -> None:
        super().__init__(graph)
        self.families = Families(graph, {}, None if has_arrays else ())
        self._has_arrays = has_arrays

    def names_in(self, text: str) -> list[str]:
        self.read(text)
        return list(self.graph.parameters)

    def _stacked(self, rows: list[Value], at: int) -> Array:
        if not self._has_arrays:
            raise InputError("The formula holds an array.")
        return super()._stacked(rows, at)

    def _order(self, node: Node) -> Node:
        return self.graph.one  # Its value is not known yet, and no name depends on it.

    def _is_function(self, name: str) -> bool:
        return all(self.tokens[place + 1] == "(" for place, token in enumerate(self.tokens) if token == name)

    def _unknown(self, name: str, at: int) -> Node:
        only_called = self.tokens[at + 1] == "(" and self._is_function(name)
        if "." in name or name in RESERVED or only_called and "[" not in name:
            return super()._unknown(name, at)
        node = self.leaves[name] = self.graph.parameter(name)
        return node
