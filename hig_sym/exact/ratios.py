"""Formulas that are linear in some variables, or ratios of such with one denominator, in Arb's balls."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import arb, arb_mat

from hig_sym.exact.ranges import Ranges, constant_ranges
from hig_sym.exact.spans import Span
from hig_sym.exact.symbolic import ball
from hig_sym.formula.graph import Graph, Node


class Form(NamedTuple):
    """A row with a factor for each variable and then a constant, which may stand over the denominator."""

    row: arb_mat
    is_ratio: bool


class Ratios:
    """`is_suited` says whether all the roots are of this kind, whatever the other leaves' values."""

    def __init__(self, graph: Graph, roots: Sequence[Node], variables: Sequence[int]) -> None:
        self._graph, self._variables = graph, variables
        self.denominator: Node | None = None
        self._kinds = dict.fromkeys(variables, "linear")
        self._constants: list[Node] = []
        self._steps: list[Node] = []
        self.is_suited = all(map(self._take, graph.reachable(roots)))

    def forms(self, leaves: Mapping[Node, Span | None]) -> dict[Node, Form] | None:
        """Each node's form. With one, the node has a value wherever the denominator is not 0."""
        graph, n = self._graph, len(self._variables)
        ranges = constant_ranges(graph, self._constants, Ranges(dict(leaves), set()))
        forms = {node: Form(_unit(n, place, arb(1)), False) for place, node in enumerate(self._variables)}
        for node in self._constants:
            if span := ranges.proven(node):
                forms[node] = Form(_unit(n, n, ball(span.enclosure())), False)
        for node in self._steps:
            if not all(operand in forms for operand in graph.operands[node]):
                return None
            forms[node] = self._applied(node, forms)
        is_finite = all(x.is_finite() for node in self._steps for x in forms[node].row.entries())
        return forms if is_finite else None

    def _take(self, node: Node) -> bool:
        op, operands = self._graph.ops[node], self._graph.operands[node]
        kinds = [self._kinds.get(operand, "constant") for operand in operands]
        if node in self._kinds:
            return True
        if set(kinds) <= {"constant"}:
            self._constants.append(node)
            return True
        self._steps.append(node)
        self._kinds[node] = "ratio" if "ratio" in kinds else "linear"
        if op == "div" and kinds[1] != "constant":
            self._kinds[node] = "ratio"
            self.denominator = operands[1] if self.denominator is None else self.denominator
            return "ratio" not in kinds and operands[1] == self.denominator
        if op in ("add", "sub"):
            return set(kinds) != {"linear", "ratio"}
        return op == "neg" or (op in ("mul", "div") and "constant" in kinds)

    def _applied(self, node: Node, forms: Mapping[Node, Form]) -> Form:
        op, operands = self._graph.ops[node], self._graph.operands[node]
        x, y, is_ratio = forms[operands[0]], forms[operands[-1]], self._kinds[node] == "ratio"
        n = len(self._variables)
        if op == "neg":
            return Form(-x.row, is_ratio)
        if op == "div":
            return Form(x.row if operands[1] in self._kinds else x.row * (1 / y.row[0, n]), is_ratio)
        if op == "mul":
            return Form(x.row * y.row[0, n] if operands[0] in self._kinds else y.row * x.row[0, n], is_ratio)
        first, second = x.row, y.row
        if x.is_ratio != y.is_ratio and self.denominator is not None:  # A constant c is c q / q.
            below = forms[self.denominator].row
            first, second = (first, below * second[0, n]) if x.is_ratio else (below * first[0, n], second)
        return Form(first + second if op == "add" else first - second, is_ratio)


def _unit(n: int, place: int, value: arb) -> arb_mat:
    row = arb_mat(1, n + 1)
    row[0, place] = value
    return row
