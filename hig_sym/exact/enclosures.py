"""The values that any node takes within a model's bounds, worked out as they are asked for."""

from fractions import Fraction

from flint import fmpq

from hig_sym.exact.numbers import from_double
from hig_sym.exact.ranges import Ranges, constant_ranges
from hig_sym.exact.spans import WHOLE, Span
from hig_sym.formula.folding import Rational
from hig_sym.formula.graph import Node
from hig_sym.formula.model import Model
from hig_sym.formula.walks import between


class Enclosures:
    """A parameter without a value may be any real. The constraints play no part."""

    def __init__(self, model: Model) -> None:
        self._model, self._graph = model, model.graph
        self._ranges = Ranges({}, set())

    def span(self, root: Node) -> Span | None:
        """Encloses the node's value wherever it has one. None if it has none."""
        spans = self._ranges.spans
        nodes = between(self._graph, root, spans)
        for node in nodes:
            if self._graph.ops[node] in ("variable", "parameter"):
                spans[node] = self._input(node)
        return constant_ranges(self._graph, nodes, self._ranges).spans[root]

    def is_defined(self, node: Node) -> bool:
        """Whether it is proven to have a value at every point."""
        return self.span(node) is not None and node not in self._ranges.doubtful

    def value(self, node: Node) -> Rational | None:
        """The rational number that the node is proven to be at every point, if any."""
        span = self.span(node)
        if span and span.is_point and isinstance(span.lo, fmpq) and self.is_defined(node):
            return Fraction(int(span.lo.p), int(span.lo.q))
        return None

    def _input(self, node: Node) -> Span | None:
        model = self._model
        if self._graph.ops[node] == "parameter":
            return self.span(model.parameters[node]) if node in model.parameters else WHOLE
        lower, upper = model.lower[node], model.upper[node]
        low, high = (None if end.node is None else self.span(end.node) for end in (lower, upper))
        return Span(
            low.lo if low else from_double(lower.below), high.hi if high else from_double(upper.above)
        )
