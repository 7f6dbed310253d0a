"""A formula's true value and gradient at a point, as balls. No arithmetic of the kernels is used."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from flint import arb, fmpq

from hig_sym.exact.numbers import precision
from hig_sym.formula.graph import Graph, Node
from hig_sym.testing.rules import RULES, Undefined, Unsure

# The second is enough to add any two doubles exactly.
_PRECISIONS = (160, 2400)
_WANTED_BITS = 100

# In place of a ball, a node may have the reason why it has none.
Value = arb | type[Undefined] | type[Unsure]


class Truth(NamedTuple):
    value: arb | None  # None unless the formula is proven to be defined at the point
    gradient: list[arb] | None = None  # None unless it is proven to be differentiable there
    is_undefined: bool = False  # whether that is proven


class Oracle:
    """`parameters` maps each parameter to a constant node."""

    def __init__(self, graph: Graph, root: Node, parameters: Mapping[Node, Node] | None = None) -> None:
        self._graph = graph.copy()
        [self._root] = self._graph.substitute([root], parameters or {})
        self._nodes = [node for node in self._graph.reachable([self._root]) if node >= len(graph.variables)]

    def at(self, point: Iterable[float | fmpq], *, gradient: bool = True) -> Truth:
        point = list(point)
        for bits in _PRECISIONS:
            with precision(bits):
                values = self._values(point)
                value = values[self._root]
                if not isinstance(value, arb):
                    truth = Truth(None, None, value is Undefined)
                else:
                    truth = Truth(value, self._gradient(values) if gradient else None)
            if truth.is_undefined or (isinstance(value, arb) and value.rel_accuracy_bits() >= _WANTED_BITS):
                break
        return truth

    def _values(self, point: list[float | fmpq]) -> dict[Node, Value]:
        graph = self._graph
        values: dict[Node, Value] = dict(enumerate(map(arb, point)))
        for node in self._nodes:
            if node in graph.numbers:
                values[node] = arb(fmpq(*graph.numbers[node].as_integer_ratio()))
            else:
                values[node] = _apply(graph.ops[node], [values[each] for each in self._used(node, values)])
        return values

    def _used(self, node: Node, values: dict[Node, Value]) -> tuple[Node, ...]:
        """The operands that count. A branch that is not chosen need not be defined."""
        operands = self._graph.operands[node]
        if self._graph.ops[node] != "where":
            return operands
        condition, first, second = operands
        if not isinstance(values[condition], arb):
            return (condition,)
        return condition, first if values[condition] == 1 else second

    def _gradient(self, values: dict[Node, Value]) -> list[arb] | None:
        graph, weights = self._graph, {self._root: arb(1)}
        for node in reversed(self._nodes):
            if node not in weights or not graph.varies[node]:
                continue
            operands = self._used(node, values)
            try:
                slopes = RULES[graph.ops[node]].slopes(values[node], *(values[each] for each in operands))
            except Unsure:
                return None
            for operand, slope in zip(operands, slopes, strict=True):
                weights[operand] = weights.get(operand, 0) + weights[node] * slope
        gradient = [weights.get(variable, arb(0)) for variable in range(len(graph.variables))]
        return gradient if all(slope.is_finite() for slope in gradient) else None


def _apply(op: str, operands: list[Value]) -> Value:
    if not all(isinstance(operand, arb) for operand in operands):
        return Undefined if any(operand is Undefined for operand in operands) else Unsure
    try:
        if not RULES[op].is_defined(*operands):
            return Undefined
        value = RULES[op].value(*operands)
    except Unsure:
        return Unsure
    return value if value.is_finite() else Unsure


def excludes(lo: float, hi: float, ball: arb) -> bool:
    """Whether the number in `ball` is proven to lie outside [lo, hi]. NaN ends mean the empty set."""
    return not lo <= hi or bool(ball < arb(lo)) or bool(ball > arb(hi))
