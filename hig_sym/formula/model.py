"""A checked problem, in the one form that every search works on."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from hig_sym.formula.graph import Graph, Node


class Constraint(NamedTuple):
    """The formula at `node` is defined, and stands in `relation` to zero."""

    node: Node
    relation: Literal["<=", "<", "=="]


class Bound(NamedTuple):
    """One end of a variable's range: its exact value, and doubles with `below <= value <= above`.

    The two are equal if the value is a double. An infinite end has no node, and both are that infinity.
    """

    node: Node | None
    below: float
    above: float


@dataclass(frozen=True)
class Model:
    """Minimize `objective`. A maximum is sought as the minimum of the negated formula.

    Lists follow `graph.variables`. The ranges are proven not to be reversed.
    """

    graph: Graph
    objective: Node
    lower: list[Bound]
    upper: list[Bound]
    constraints: list[Constraint] = field(default_factory=list)
    integers: frozenset[int] = frozenset()
    parameters: dict[Node, Node] = field(default_factory=dict)  # each parameter's exact, constant value
    negated: bool = False  # whether `objective` is the "neg" of a formula that the user maximizes
    origins: tuple[int, ...] = ()  # as read: for each constraint, its place in the user's `subject_to`
    # The functions that `reading/widening.py` rewrote, each with its earlier form, which checkpoints name.
    before_widening: dict[Node, Node] = field(default_factory=dict)

    @property
    def functions(self) -> list[Node]:
        """The objective, and then each constraint's formula."""
        return [self.objective, *(constraint.node for constraint in self.constraints)]
