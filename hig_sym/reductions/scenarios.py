"""The ordinary models that bound a minimax problem from both sides.

A scenario is one value of the variables of `over`. A design must do well in all, so asking for only a few
gives a lower bound. The worst case of any one design that meets the constraints gives an upper bound.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from hig_sym.exact.doubles import parameter_doubles
from hig_sym.formula.domains import Domains, chosen
from hig_sym.formula.grades import grade
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Bound, Constraint, Model
from hig_sym.formula.operations import DEFINED
from hig_sym.formula.sums import write_sum
from hig_sym.jit import Floats, Floats2D
from hig_sym.kernels.assembler import Assembler
from hig_sym.kernels.space import Space, space_of
from hig_sym.reductions.pieces import pieces_of
from hig_sym.reductions.restriction import bound_at, within


class Demand(NamedTuple):
    """For every scenario: a piece of the objective is at most the worst case, or a constraint's is met."""

    node: Node
    relation: Literal["objective", "<=", "<"]


class Scenario(NamedTuple):
    """A demand at a point. With `slopes` the point follows the design, as far as its bounds allow."""

    demand: Demand
    point: Floats
    design: Floats | None = None  # for which it is `point`
    slopes: Floats2D | None = None  # [variable of the point, variable of the design]


class Game:
    """A model whose variables are the design's and the adversary's, which are those of `over`."""

    def __init__(self, model: Model, design: Collection[str]) -> None:
        self.model, graph = model, model.graph
        is_design = np.isin(graph.variables, list(design))
        self.design, self.over = np.flatnonzero(is_design).tolist(), np.flatnonzero(~is_design).tolist()
        limits, integer = space_of(model)
        self.design_space = Space(limits[:, is_design].copy(), integer[is_design])
        self.over_space = Space(limits[:, ~is_design].copy(), integer[~is_design])
        self._domains = Domains(graph)
        self.is_certain = not self.holds(model.objective, self.over)  # The adversary has only constraints.
        self.plain = [each for each in model.constraints if not self.holds(each.node, self.over)]
        self.pieces = [Demand(node, "objective") for node in self._pieces(model.objective)]
        self.conditions: list[Demand] = []
        for node, relation in model.constraints:
            if self.holds(node, self.over):
                sides = [node, graph.apply("neg", node)] if relation == "==" else [node]
                pieces = (piece for side in sides for piece in self._pieces(side))
                self.conditions += [Demand(each, "<" if relation == "<" else "<=") for each in pieces]
        self.conditions = list(dict.fromkeys(self.conditions))
        # What the adversary maximizes. Where a constraint has no value it is broken.
        self._aims = {each: each.node for each in self.pieces + self.conditions}
        for each in self.conditions:
            if not is_total(model, each.node):
                self._aims[each] = self._domains.filled(each.node, graph.one)
        # The adversary cannot choose a point at which the objective has no value, and this is its domain.
        self._guard = None
        if not is_total(model, model.objective):
            domain = self._domains.of(model.objective)
            self._guard = domain if self.holds(domain, self.over) else None

    def holds(self, node: Node, variables: Collection[int]) -> bool:
        return not set(variables).isdisjoint(self.model.graph.reachable([node]))

    def exact(self, point: Floats, graph: Graph, new: Mapping[Node, Node]) -> dict[Node, Node]:
        """A scenario's constants, which lie within the exact bounds. `new` has those bounds in `graph`."""
        leaves = {}
        for i, y in zip(self.over, point.tolist(), strict=True):
            lower, upper = self.model.lower[i], self.model.upper[i]
            end = lower.node if y <= lower.above else upper.node if y >= upper.below else None
            leaves[i] = graph.number(Fraction(y)) if end is None else new[end]
        return leaves

    def adversary(self, demand: Demand, box: Floats2D, scale: float) -> Model:
        """Minimize a demand's formula over `-scale`. The design is a point, or a tiny box that comes last."""
        lo, hi = space_of(self.model).outer
        lo[self.design], hi[self.design] = box
        model = within(self.model, lo, hi)
        fixed = {i: a for i, a, b in zip(self.design, *box.tolist(), strict=True) if a == b}
        part = _Part(model, self.over + [i for i in self.design if i not in fixed])
        graph = part.graph
        value = part.copied(self._aims[demand], {i: graph.number(Fraction(x)) for i, x in fixed.items()})
        return part.model(graph.apply("mul", graph.number(-1 / Fraction(scale)), value), [])

    def designer(self, point: Floats) -> Model:
        """The objective in one scenario, under the constraints that hold no variable of `over`."""
        part = _Part(self.model, self.design)
        objective = part.copied(self.model.objective, self.exact(point, part.graph, part.constants))
        return part.model(objective, [Constraint(part.copied(node), each) for node, each in self.plain])

    def relaxation(
        self, scenarios: Iterable[Scenario], lower: float, upper: float, margins: Mapping[Demand, float]
    ) -> Model:
        """The problem in only these scenarios. Without `margins`, its optimum is a lower bound.

        The design comes first. The worst case, which is known to lie from `lower` to `upper`, comes next.
        """
        model, n, is_certain = self.model, len(self.design), self.is_certain
        # A design counts only if the objective has a value somewhere, so a guarded one must show a place.
        witness = self.over if self._guard is not None else []
        part = _Part(model, self.design + ([] if is_certain else [-1]) + witness)
        graph = part.graph
        constraints = [Constraint(part.copied(node), relation) for node, relation in self.plain]
        if witness:
            constraints.append(Constraint(graph.apply("sub", part.copied(model.objective), n), "<="))
        for scenario in scenarios:
            demand, leaves = scenario.demand, self._following(scenario, part)
            node = part.copied(demand.node, leaves)
            if demand.relation != "objective":
                if margins.get(demand):
                    node = graph.apply("add", node, graph.number(Fraction(margins[demand])))
                constraints.append(Constraint(node, demand.relation))
            elif not is_certain:
                excess = graph.apply("sub", node, n)
                if self._guard is not None and not is_total(part.model(node, []), node):
                    excess = chosen(graph, part.copied(self._guard, leaves), excess, graph.number(-1))
                constraints.append(Constraint(excess, "<="))
        if is_certain:
            return part.model(part.copied(model.objective), constraints)
        part.lower[n], part.upper[n] = bound_at(graph, lower), bound_at(graph, upper)
        return part.model(n, constraints)

    def _following(self, scenario: Scenario, part: "_Part") -> dict[Node, Node]:
        """Any function of the design will do for a scenario, if it stays within the bounds."""
        graph = part.graph
        leaves = self.exact(scenario.point, graph, part.constants)
        if scenario.slopes is None or scenario.design is None:
            return leaves
        for i, y, slopes in zip(self.over, scenario.point, scenario.slopes, strict=True):
            level = y - slopes @ scenario.design
            if slopes.any() and i not in self.model.integers and math.isfinite(level):
                terms = [(j, Fraction(slope)) for j, slope in enumerate(slopes.tolist()) if slope]
                node = write_sum(graph, [*terms, (graph.one, Fraction(level))])
                for op, end in (("max", self.model.lower[i].node), ("min", self.model.upper[i].node)):
                    node = node if end is None else graph.apply(op, node, part.constants[end])
                leaves[i] = node
        return leaves

    def _pieces(self, root: Node) -> list[Node]:
        def sign_of(node: Node) -> int:
            lo, hi = enclosure(self.model, node)
            return 1 if lo >= 0 else -1 if hi <= 0 else 0

        return pieces_of(self.model.graph, root, sign_of, is_total(self.model, root))


def enclosure(model: Model, node: Node) -> tuple[float, float]:
    """Of a node's values within the bounds, or NaNs if it has none."""
    assembler = Assembler(model.graph, parameter_doubles(model.graph, model.parameters))
    lo, hi = space_of(model).outer
    ends = assembler.program(assembler.routine("range", "interval", [node])).enclose(lo[None], hi[None], 0, 1)
    return ends[0].item(), ends[1].item()


def is_total(model: Model, node: Node) -> bool:
    """Whether a node is proven to have a value throughout the bounds."""
    least = grade(model.graph, [node])
    known = model.graph.numbers.get(least)
    return (enclosure(model, least)[0] if known is None else known) >= DEFINED


class _Part:
    """A new graph in some of a model's variables. In place of -1 it gets a free variable."""

    def __init__(self, source: Model, variables: Sequence[int]) -> None:
        self._source, self.graph = source.graph, Graph(map(str, range(len(variables))))
        values = self.graph.adopt(source.graph, source.parameters.values(), {})
        leaves = {parameter: values[value] for parameter, value in source.parameters.items()}
        ends = [end.node for end in source.lower + source.upper if end.node is not None]
        self.constants = self.graph.adopt(source.graph, ends, leaves)
        self._leaves = leaves | {old: new for new, old in enumerate(variables)}
        self._integers = frozenset(new for new, old in enumerate(variables) if old in source.integers)
        self.lower, self.upper = (
            [self._moved(ends[i]) if i >= 0 else Bound(None, free, free) for i in variables]
            for ends, free in ((source.lower, -math.inf), (source.upper, math.inf))
        )

    def copied(self, node: Node, leaves: Mapping[Node, Node] | None = None) -> Node:
        return self.graph.adopt(self._source, [node], {**self._leaves, **(leaves or {})})[node]

    def model(self, objective: Node, constraints: list[Constraint]) -> Model:
        distinct = list(dict.fromkeys(constraints))
        return Model(self.graph, objective, list(self.lower), list(self.upper), distinct, self._integers)

    def _moved(self, end: Bound) -> Bound:
        return end if end.node is None else end._replace(node=self.constants[end.node])
