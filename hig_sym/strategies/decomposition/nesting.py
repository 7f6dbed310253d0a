"""Read an objective as an outer function of inner sums, no two of which share a variable.

Examples are a power of a sum, a product of two sums, and a long product, which is the exponential of a sum.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hig_sym.formula.derivatives import partial
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.sums import Signed, terms_as_typed
from hig_sym.jit import Floats2D
from hig_sym.strategies.decomposition.forest import MOST_IN_A_BAG

# Both ends of some nodes, in two rows: on the whole space, and at a good point.
Enclose = Callable[[list[Node]], tuple[Floats2D, Floats2D]]

_DEEPEST = 16


class Inner(NamedTuple):
    terms: list[Signed]
    variables: int  # one bit for each
    total: Node  # of the terms
    stand_in: Node  # the parameter that takes its place in the outer function
    slope: Node  # of the outer function, by this sum


class Nesting:
    """With each inner sum put in for its stand-in, `outer` has the objective's values and domain."""

    def __init__(self, graph: Graph, objective: Node, enclose: Enclose) -> None:
        self._graph, self._enclose = graph, enclose
        self._narrow = min(MOST_IN_A_BAG, len(graph.variables) - 1)
        self._variables = {variable: 1 << variable for variable in range(len(graph.variables))}
        self.inner: list[Inner] = []
        self.outer = self._open_sum(objective, graph.one, 0)

    @property
    def is_promising(self) -> bool:
        """Whether there is an outer function, with a long sum in it."""
        has_outer = any(self.outer != inner.stand_in for inner in self.inner)
        return has_outer and any(
            len(inner.terms) > 1 and inner.variables.bit_count() > self._narrow for inner in self.inner
        )

    def _open_sum(self, root: Node, slope: Node, depth: int) -> Node:
        """The outer form of a node. Its terms form an inner sum, apart from those that can be opened."""
        graph, terms = self._graph, terms_as_typed(self._graph, root)
        shared = self._shared([node for _, node in terms])
        outside = [term for term in terms if not graph.varies[term[1]]]
        inside = []
        for negative, node in terms:
            variables, opened = self._variables_of(node), None
            if variables.bit_count() > self._narrow and not variables & shared and depth < _DEEPEST:
                signed = graph.apply("neg", slope) if negative else slope
                opened = self._open_product(node, signed) or self._open_operation(node, signed, depth)
            if opened:
                outside.append((negative, opened))
            elif variables:
                inside.append((negative, node))
        if inside:
            outside.append((False, self._add_inner(inside, slope)))
        return _add_up(graph, outside)

    def _open_operation(self, node: Node, slope: Node, depth: int) -> Node | None:
        graph = self._graph
        op, operands = graph.ops[node], list(graph.operands[node])
        # A `where` is defined even if the other branch is defined nowhere.
        if op == "where" or self._shared(operands):
            return None
        for position, operand in enumerate(operands):
            if graph.varies[operand]:
                chained = graph.apply("mul", slope, partial(graph, node, position))
                operands[position] = self._open_sum(operand, chained, depth + 1)
        return graph.apply(op, *operands)

    def _open_product(self, node: Node, slope: Node) -> Node | None:
        """Factors that are proven to keep their signs have a product of +-exp(sum of log |factor|)."""
        graph, factors = self._graph, _factors(self._graph, node)
        widths = [self._variables_of(factor).bit_count() for _, factor in factors]
        if np.count_nonzero(widths) < 3 or max(widths) > self._narrow:
            return None
        lo, hi = (ends[0] for ends in self._enclose([factor for _, factor in factors]))
        if not ((lo > 0) | (hi < 0)).all():
            return None
        logarithms = [
            (divides, graph.apply("log", graph.apply("neg", factor) if is_negative else factor))
            for (divides, factor), is_negative in zip(factors, hi < 0, strict=True)
        ]
        varying = [term for term in logarithms if graph.varies[term[1]]]
        constant = [term for term in logarithms if not graph.varies[term[1]]]
        stand_in = self._add_inner(varying, graph.apply("mul", slope, node))
        size = graph.apply("exp", _add_up(graph, [*constant, (False, stand_in)]))
        return graph.apply("neg", size) if np.count_nonzero(hi < 0) % 2 else size

    def _add_inner(self, terms: list[Signed], slope: Node) -> Node:
        total, stand_in = _add_up(self._graph, terms), self._graph.parameter(f"<sum {len(self.inner)}>")
        self.inner.append(Inner(terms, self._variables_of(total), total, stand_in, slope))
        return stand_in

    def _shared(self, nodes: list[Node]) -> int:
        """The variables that more than one of the nodes holds."""
        once = twice = 0
        for variables in map(self._variables_of, nodes):
            once, twice = once | variables, twice | once & variables
        return twice

    def _variables_of(self, root: Node) -> int:
        known = self._variables
        for node in range(len(known), root + 1):
            known[node] = 0
            for operand in self._graph.operands[node]:
                known[node] |= known[operand]
        return known[root]


def _factors(graph: Graph, root: Node) -> list[tuple[bool, Node]]:
    """Each factor of a product, and whether it divides. Gives nothing but the root if they are too many."""
    factors: list[tuple[bool, Node]] = []
    waiting = [(False, root)]
    for _ in range(4 * len(graph)):
        if not waiting:
            return factors
        divides, node = waiting.pop()
        if graph.varies[node] and graph.ops[node] in ("mul", "div"):
            left, right = graph.operands[node]
            waiting += (divides != (graph.ops[node] == "div"), right), (divides, left)
        else:
            factors.append((divides, node))
    return [(False, root)]


def _add_up(graph: Graph, terms: list[Signed]) -> Node:
    (negative, total), *others = terms
    total = graph.apply("neg", total) if negative else total
    for negative, node in others:
        total = graph.apply("sub" if negative else "add", total, node)
    return total
