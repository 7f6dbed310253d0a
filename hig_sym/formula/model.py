"""A checked problem, in the one form that every search works on."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

from hig_sym.formula.graph import Graph, Node

if TYPE_CHECKING:
    from hig_sym.formula.columns import Column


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


class Rows(NamedTuple):
    """An objective that is the sum, or the greatest, of one term over the rows of some data."""

    term: Node  # as typed
    meaning: Node  # the same, in the form that a search needs
    columns: dict[Node, "Column"]  # the values of some of its parameters
    combine: Literal["add", "max"]

    @property
    def size(self) -> int:
        return len(next(iter(self.columns.values())))

    def nodes(self, graph: Graph, roots: Iterable[Node]) -> set[Node]:
        """The columns, and the parts of `roots` that hold one."""
        found = set(self.columns)
        for node in graph.reachable(roots):
            if not found.isdisjoint(graph.operands[node]):
                found.add(node)
        return found


@dataclass(frozen=True)
class Model:
    """Minimize `objective`. A maximum is sought as the minimum of the negated formula.

    Lists follow `graph.variables`. The ranges are proven not to be reversed.

    With `rows`, what is minimized is the mean of `objective` over them, or its greatest value. So for a sum,
    `objective` is the term times the number of rows. Only `Evaluators` can evaluate such a model.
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
    rows: Rows | None = None
    is_presolved: bool = False

    @property
    def functions(self) -> list[Node]:
        """The objective, and then each constraint's formula."""
        return [self.objective, *(constraint.node for constraint in self.constraints)]
