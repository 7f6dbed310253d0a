"""What is known of each node of a formula on a set of points."""

from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpq

from hig_sym import deadline
from hig_sym.exact.images import image, is_defined
from hig_sym.exact.spans import Span, hull, point
from hig_sym.formula.graph import Graph, Node


class Step(NamedTuple):
    node: Node
    op: str
    operands: tuple[Node, ...]


class Ranges:
    """`spans[node]` holds the node's value wherever it has one; None if it has none anywhere.

    A node that is not in `doubtful` is proven to have a value at every point.
    """

    __slots__ = ("doubtful", "spans")

    def __init__(self, spans: dict[Node, Span | None], doubtful: set[Node]) -> None:
        self.spans = spans
        self.doubtful = doubtful

    def copy(self) -> "Ranges":
        return Ranges(dict(self.spans), set(self.doubtful))

    def proven(self, node: Node) -> Span | None:
        """The node's span, if it is defined at every point."""
        return None if node in self.doubtful else self.spans[node]

    def run(self, steps: Iterable[Step]) -> "Ranges":
        for count, step in enumerate(steps):
            if count % 32 == 0:
                deadline.check()
            self.spans[step.node], defined = self.deduce(step)
            if not defined:
                self.doubtful.add(step.node)
        return self

    def deduce(self, step: Step) -> tuple[Span | None, bool]:
        """A node's span, and whether it is defined throughout, from those of its operands."""
        _, op, operands = step
        if op == "where":
            branches = self.branches(operands)
            defined = self.doubtful.isdisjoint((operands[0], *branches))
            return hull(self.spans[branch] for branch in branches), defined
        spans = []
        for operand in operands:
            if (span := self.spans[operand]) is None:
                return None, False
            spans.append(span)
        span = image(op, *spans)
        return span, span is not None and self.doubtful.isdisjoint(operands) and is_defined(op, *spans)

    def branches(self, operands: tuple[Node, ...]) -> tuple[Node, ...]:
        """The branches that a `where` may choose."""
        condition = self.spans[operands[0]]
        if condition is None:
            return ()
        return operands[1:2] if condition.is_nonzero else operands[2:] if condition.is_zero else operands[1:]


def constant_ranges(graph: Graph, nodes: Iterable[Node], given: Ranges | None = None) -> Ranges:
    """Evaluate nodes without variables, which come operands first. `given` holds the parameters."""
    ranges = given or Ranges({}, set())
    for node in nodes:
        if node in graph.numbers:
            ranges.spans[node] = point(fmpq(*graph.numbers[node].as_integer_ratio()))
        elif node not in ranges.spans:
            ranges.run([Step(node, graph.ops[node], graph.operands[node])])
    return ranges
