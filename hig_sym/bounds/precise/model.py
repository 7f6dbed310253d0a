"""A model, laid out for exact evaluation."""

from collections.abc import Iterable, Sequence

from flint import ctx

from hig_sym import deadline
from hig_sym.bounds.precise.edges import find_edges
from hig_sym.exact.numbers import from_double
from hig_sym.exact.ranges import Ranges, Step, constant_ranges
from hig_sym.exact.reals import INFINITY, ZERO
from hig_sym.exact.spans import Span, meet, point
from hig_sym.formula.graph import Node
from hig_sym.formula.model import Bound, Constraint, Model

Box = Sequence[Span]  # one span for each variable


class ExactModel:
    """The steps that evaluate a model's objective, constraints and edges.

    `work` counts what has been done with it, in units of about one operation on spans.
    """

    def __init__(self, model: Model) -> None:
        self.graph = graph = model.graph.copy()
        self.integers = model.integers
        self.work = 0
        self._lower, self._upper = model.lower, model.upper
        ends = {bound.node for bound in model.lower + model.upper if bound.node is not None}
        typed = [*model.functions, *ends]
        self._plain = plain = dict(zip(typed, graph.substitute(typed, model.parameters), strict=True))
        self.objective = plain[model.objective]
        self.constraints = [Constraint(plain[node], relation) for node, relation in model.constraints]
        self.roots = (self.objective, *(constraint.node for constraint in self.constraints))
        self.edges = find_edges(graph, self.objective, self.constraints)
        needed = [*self.roots, *(edge.node for edge in self.edges)]
        self._constant_nodes = [
            node for node in graph.reachable(needed + [plain[end] for end in ends]) if not graph.varies[node]
        ]
        self._constants: dict[int, Ranges] = {}
        self._steps: dict[tuple[Node, ...], list[Step]] = {}
        self.steps = self.steps_to(*needed)
        self.used = self.variables_of(*self.roots)
        # Sums and products pass a form on without needing its span.
        looking = (step for step in self.steps if step.op not in ("add", "sub", "neg", "mul"))
        self.watched = {operand for step in looking for operand in step.operands}.union(needed)

    def steps_to(self, *roots: Node) -> list[Step]:
        if roots not in self._steps:
            deadline.check()
            graph = self.graph
            nodes = [node for node in graph.reachable(roots) if graph.varies[node] and graph.operands[node]]
            self._steps[roots] = [Step(node, graph.ops[node], graph.operands[node]) for node in nodes]
        return self._steps[roots]

    def variables_of(self, *roots: Node) -> list[int]:
        nodes = {operand for step in self.steps_to(*roots) for operand in step.operands}.union(roots)
        return sorted(node for node in nodes if node < len(self.graph.variables))

    def constants(self) -> Ranges:
        bits = ctx.prec
        if bits not in self._constants:
            self.work += len(self._constant_nodes)
            self._constants[bits] = constant_ranges(self.graph, self._constant_nodes)
        return self._constants[bits]

    def evaluate(self, inputs: Iterable[tuple[Node, Span]], steps: list[Step]) -> Ranges:
        ranges = self.constants().copy()
        ranges.spans.update(inputs)
        self.work += 2 + len(steps) * (1 + ctx.prec // 1024)
        return ranges.run(steps)

    def on(self, box: Box) -> Ranges:
        return self.evaluate(enumerate(box), self.steps)

    def ends(self, variable: int) -> tuple[Span | None, Span | None]:
        """Enclose a variable's two bounds. None stands for an infinite one."""
        deadline.check()
        return self._enclose(self._lower[variable]), self._enclose(self._upper[variable])

    def outer(self, variable: int) -> Span:
        """A span that holds a variable's whole range."""
        lower, upper = self.ends(variable)
        return Span(lower.lo if lower else -INFINITY, upper.hi if upper else INFINITY)

    def allows(self, variable: int, side: Span) -> bool:
        """Whether all of `side` is proven to be within a variable's bounds."""
        lower, upper = self.ends(variable)
        return (lower is None or lower.hi <= side.lo) and (upper is None or side.hi <= upper.lo)

    def clip(self, variable: int, side: Span) -> Span | None:
        """Enclose the allowed values in `side`."""
        inside = meet(side, self.outer(variable))
        return inside.integers() if inside and variable in self.integers else inside

    def violates(self, ranges: Ranges) -> bool:
        """Whether some constraint holds nowhere."""
        for node, relation in self.constraints:
            span = ranges.spans[node]
            if span is None or (span.lo >= ZERO if relation == "<" else span.is_positive):
                return True
            if relation == "==" and span.is_negative:
                return True
        return False

    def satisfies(self, ranges: Ranges) -> bool:
        """Whether all constraints hold everywhere."""
        for node, relation in self.constraints:
            span = ranges.proven(node)
            if not (span and {"<": span.is_negative, "<=": span.hi <= ZERO, "==": span.is_zero}[relation]):
                return False
        return True

    def is_infeasible(self, ranges: Ranges) -> bool:
        return ranges.spans[self.objective] is None or self.violates(ranges)

    def is_feasible(self, ranges: Ranges) -> bool:
        return ranges.proven(self.objective) is not None and self.satisfies(ranges)

    def _enclose(self, bound: Bound) -> Span | None:
        if bound.node is None:
            return None
        if bound.below == bound.above:
            return point(from_double(bound.below))
        return self.constants().proven(self._plain[bound.node]) or Span(
            from_double(bound.below), from_double(bound.above)
        )
