"""What stands in a `Problem` in place of a Python function. It pickles, and never calls the function."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hig_sym.errors import InputError, shown
from hig_sym.formula.alternatives import constraints_of
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Constraint


@dataclass(frozen=True, eq=False, repr=False)
class Recorded:
    """A function's formula at `root`, or else its `conditions`. They hold within the problem's bounds."""

    name: str
    graph: Graph
    root: Node | None = None
    conditions: tuple[Node, ...] = ()
    given: object = None  # the user's own constraint, for a conflict to name
    limits: Mapping[Node, tuple[float, float]] = field(default_factory=dict)  # of variables and parameters
    whole: frozenset[Node] = frozenset()  # the variables that were integers
    penalty: int = 0  # the sign of an infinity that it may have returned, and which did not count

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"given": None}

    def __repr__(self) -> str:
        return self.name

    def check_serves(
        self, graph: Graph, limits: Mapping[Node, tuple[float, float]], whole: frozenset[Node], penalty: int
    ) -> None:
        """What its own problem settled is gone from the formula, so it serves for no wider one."""
        if self.penalty not in (0, penalty):
            raise self._recorded_for("another sense")
        if graph.floats == "exact" and self.graph.has_shortened_floats:
            raise self._recorded_for("floats as decimals")
        ours = _leaves(self.graph)
        for name, node in _leaves(graph).items():
            low, high = self.limits.get(ours.get(name, -1), limits[node])
            is_relaxed = ours.get(name) in self.whole and node not in whole
            if is_relaxed or limits[node][0] < low or limits[node][1] > high:
                raise self._recorded_for(f"other values of {name}")

    def _recorded_for(self, what: str) -> InputError:
        return InputError(f"{self.name} was recorded for {what}. Give the function again.")

    def names(self) -> list[str]:
        used = set(self.graph.reachable(self._roots()))
        return [name for name, node in _leaves(self.graph).items() if node in used]

    def formula(self, graph: Graph) -> Node:
        if self.root is None:
            raise InputError(f"{self.name} is a constraint, and not a formula.")
        return self._copied(graph)[self.root]

    def relations(self, graph: Graph) -> list[Constraint]:
        if self.root is not None:
            raise InputError(f"{self.name} is a formula, and not a constraint.")
        new = self._copied(graph)
        return [each for node in self.conditions for each in constraints_of(graph, new[node])]

    def _roots(self) -> list[Node]:
        return list(self.conditions) if self.root is None else [self.root]

    def _copied(self, graph: Graph) -> dict[Node, Node]:
        ours, theirs = _leaves(self.graph), _leaves(graph)
        if not ours.keys() <= theirs.keys() and (missing := [x for x in self.names() if x not in theirs]):
            raise InputError(f"No bounds for {shown(missing[0])}. Give it a (lower, upper) pair.")
        graph.has_shortened_floats |= self.graph.has_shortened_floats
        return graph.adopt(self.graph, self._roots(), {ours[x]: theirs[x] for x in ours if x in theirs})


def _leaves(graph: Graph) -> dict[str, Node]:
    return {name: node for node, name in enumerate(graph.variables)} | graph.parameters


@dataclass(frozen=True, repr=False)
class RecordedModel:
    """A model to fit: the column that was observed, and the function that is to predict it."""

    observed: str
    predicted: Recorded

    def __repr__(self) -> str:
        return f"{self.observed} ~ {self.predicted}"
