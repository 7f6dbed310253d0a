"""Where, within the bounds, an operation fails. Python raises there, and NumPy gives NaN or infinity."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.literals import exact_value
from hig_sym.formula.term import Term
from hig_sym.formula.walks import between
from hig_sym.reading.tracing.choices import choose_truth

if TYPE_CHECKING:
    from hig_sym.exact.ranges import Ranges

Limits = tuple[float, float]
_WHOLE_LINE = float("-inf"), float("inf")


def _negative(x: Term) -> Term:
    return x.then("less", 0)


def _beyond_one(x: Term) -> Term:
    return x.constant(1).then("less", x.then("abs"))


def _zero(x: Term) -> Term:
    return x.then("equal", 0)


def _fractional_power_of_negative(x: Term, y: Term) -> Term:
    is_fraction = y.then("floor").then("less", y)
    return Term(x.graph, choose_truth(x.graph, is_fraction.node, _negative(x).node, x.graph.zero))


def _negative_power_of_zero(x: Term, y: Term) -> Term:
    return Term(x.graph, choose_truth(x.graph, _negative(y).node, _zero(x).node, x.graph.zero))


_LOGARITHMS, _POWERS = ("log", "log2", "log10"), ("power", "power_fixed")
_NAN: dict[str, Callable[..., Term]] = {
    **dict.fromkeys(("sqrt", *_LOGARITHMS), _negative),
    **dict.fromkeys(("asin", "acos", "atanh"), _beyond_one),
    **dict.fromkeys(_POWERS, _fractional_power_of_negative),
    "log1p": lambda x: x.then("less", -1),
    "acosh": lambda x: x.then("less", 1),
    "div": lambda x, y: _zero(x).then("both", _zero(y)),
}
_POLES: dict[str, Callable[..., Term]] = {
    **dict.fromkeys(_LOGARITHMS, _zero),
    **dict.fromkeys(_POWERS, _negative_power_of_zero),
    "log1p": lambda x: x.then("equal", -1),
    "atanh": lambda x: x.then("abs").then("equal", 1),
    "div": lambda x, y: _zero(y),
}


class Box:
    """What the ranges of the variables settle. A leaf without `limits` may be any real.

    `ends` overrides limits with numbers as the user gave them, so that x >= 0.1 is settled by a bound of 0.1.
    """

    def __init__(
        self, graph: Graph, limits: dict[Node, Limits], ends: Mapping[Node, Any] | None = None
    ) -> None:
        self.graph, self.limits, self._ends = graph, limits, ends or {}

    def range_of(self, node: Node) -> Limits:
        """Doubles around every value that the node has within the limits."""
        from hig_sym.exact.numbers import double_above, double_below, precision

        with precision(64):
            span = self._enclosed(node).spans[node]
            return _WHOLE_LINE if span is None else (double_below(span.lo), double_above(span.hi))

    def is_total(self, node: Node) -> bool:
        """Whether the node is proven to be defined at every point within the limits."""
        self.range_of(node)
        return node not in self._ranges.doubtful

    def settled(self, condition: Node) -> Node:
        """1 or 0 if the condition is proven to be that wherever it is defined, and otherwise itself."""
        if condition in self.graph.numbers:
            return condition
        low, high = self.range_of(condition)
        return self.graph.number(int(low)) if low == high else condition

    def gives_nan(self, node: Node) -> Node:
        """Where the node's own operation makes NaN of real operands."""
        return self._condition(_NAN, node)

    def fails(self, node: Node) -> Node:
        """Where the node's own operation makes NaN or infinity of real operands."""
        pole = self._condition(_POLES, node)
        if self.graph.ops[node] == "div":
            return pole
        return choose_truth(self.graph, self.gives_nan(node), self.graph.one, pole)

    def spread(self, root: Node, own: Callable[[Node], Node], known: dict[Node, Node]) -> Node:
        """Where `own` holds for an operation that the root's value comes from. `known` caches answers."""
        graph = self.graph
        for node in between(graph, root, known):
            operands = graph.operands[node]
            if graph.ops[node] == "where":
                known[node] = choose_truth(graph, operands[0], known[operands[1]], known[operands[2]])
                continue
            condition = own(node)
            for operand in reversed(operands):
                condition = choose_truth(graph, known[operand], graph.one, condition)
            known[node] = condition
        return known[root]

    def _condition(self, table: dict[str, Callable[..., Term]], node: Node) -> Node:
        graph = self.graph
        if rule := table.get(graph.ops[node]):
            return self.settled(rule(*(Term(graph, operand) for operand in graph.operands[node])).node)
        return graph.zero

    @cached_property
    def _ranges(self) -> "Ranges":
        from hig_sym.exact.ranges import Ranges

        return Ranges({}, set())

    def _enclosed(self, root: Node) -> "Ranges":
        from flint import fmpq

        from hig_sym.exact.numbers import from_double
        from hig_sym.exact.ranges import constant_ranges
        from hig_sym.exact.spans import Span

        nodes = between(self.graph, root, self._ranges.spans)
        for node in nodes:
            if self.graph.ops[node] in ("variable", "parameter"):
                low, high = self.limits.get(node, _WHOLE_LINE)
                ends: Any = from_double(low), from_double(high)
                if node in self._ends:
                    exact: Any = (exact_value(end, self.graph.floats) for end in self._ends[node])
                    ends = tuple(fmpq(*end.as_integer_ratio()) for end in exact)
                self._ranges.spans[node] = Span(
                    ends[0], ends[1], low == _WHOLE_LINE[0], high == _WHOLE_LINE[1]
                )
        return constant_ranges(self.graph, nodes, self._ranges)
