"""What a proof of a lower bound works on: a goal, and the region that remains to be searched."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from . import intervals as iv
from .enclosures import Calculus, Ranges, Tape
from .errors import Refused, as_index
from .graph import Node
from .intervals import INF, Ball, Interval
from .memory import check_memory
from .problem import Constraint


class Goal:
    """To show that the objective is at least `bound`, or above it if `is_strict`, at all feasible points.

    Only a point whose value is at most `cutoff` can spoil that, since cutoff >= bound. Call a feasible point
    with such a value a *candidate*. `facts` has ranges that some nodes are known to keep on the whole box.
    """

    def __init__(
        self,
        calculus: Calculus,
        objective: int,
        constraints: list[Constraint],
        bound: Ball,
        cutoff: Ball = INF,
        is_strict: bool = False,
        facts: Ranges | None = None,
    ) -> None:
        self.calculus, self.graph = calculus, calculus.graph
        self.objective, self.constraints = objective, constraints
        self.bound, self.cutoff, self.is_strict = bound, max(cutoff, bound), is_strict
        self.functions = [objective, *(each.node for each in constraints)]
        self.facts = facts or {}
        self.tape = Tape(self.graph, self.functions, is_standard=True)
        self.places = {node: place for place, node in enumerate(self.tape.nodes)}

    @cached_property
    def required(self) -> set[int]:
        """The nodes that have a value at each feasible point."""
        return set(self.graph.below(self.functions, with_branches=False))

    def node_at(self, place: Any) -> int:
        """Steps name a node by its place among this goal's nodes."""
        node = self.tape.nodes[as_index(place, "node", len(self.tape.nodes))]
        if node not in self.required and node >= self.graph.variables:
            raise Refused(f"node {place} may have no value")
        return node

    def form_of(self, node: int) -> Node:
        """A step takes the factors of a product in the order of their places."""
        form = self.graph.nodes[node]
        if form.op != "product":
            return form
        return form._replace(operands=tuple(sorted(form.operands, key=self.places.__getitem__)))

    def is_reached_by(self, lower: Ball) -> bool:
        return bool(lower > self.bound or lower == self.bound and not self.is_strict)

    def region(self, box: Ranges) -> "Region | None":
        start = Region(self, dict.fromkeys([*self.tape.variables, self.objective], iv.REALS))
        ranges = [(i, box[i]) for i in self.tape.variables]
        return start.within([*ranges, (self.objective, (-INF, self.cutoff))])


class Region:
    """The candidates in a box, at which the nodes that were split are within their ranges.

    `known` has those ranges, the box's sides, and a range that holds the objective's values in the region.
    None is a region without candidates.
    """

    def __init__(self, goal: Goal, known: Ranges) -> None:
        self.goal, self.known = goal, known
        self.narrowed: Any = False  # where `propagation` keeps its result

    @property
    def lower(self) -> Ball:
        return self.known[self.goal.objective][0]

    @cached_property
    def box(self) -> Ranges:
        return {i: self.known[i] for i in self.goal.tape.variables}

    @cached_property
    def split_nodes(self) -> list[int]:
        return [node for node in self.known if node not in self.box and node != self.goal.objective]

    @cached_property
    def on_box(self) -> Ranges:
        """Ranges that hold on the whole box, and not just at candidates. They are added when needed."""
        return dict(self.box)

    def within(self, ranges: Iterable[tuple[int, Interval | None]]) -> "Region | None":
        check_memory()
        known = dict(self.known)
        for node, values in ranges:
            values = iv.meet(known.get(node, iv.REALS), values)
            if values and node in self.goal.graph.whole:
                values = iv.whole_part(values)
            if values is None:
                return None
            known[node] = values
        return Region(self.goal, known)
