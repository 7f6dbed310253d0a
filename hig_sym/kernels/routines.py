"""The routines that evaluate an objective and its constraints. `programs.py` has their outputs in order."""

from collections.abc import Sequence
from typing import NamedTuple

from hig_sym.formula.derivatives import gradient, sparse_gradient
from hig_sym.formula.grades import grade
from hig_sym.formula.graph import Graph, Node
from hig_sym.kernels.assembler import Assembler, Routine
from hig_sym.kernels.sparsity import Pattern, pattern_of


class Outputs(NamedTuple):
    grade: Node
    values: list[Node]
    derivatives: list[Node]  # by entry of the Jacobian's `Pattern`

    def routine(self, assembler: Assembler, name: str) -> Routine:
        """One of "point", "point_gradient", "interval" and "gradient"."""
        derivatives = self.derivatives if name.endswith("gradient") else []
        if name.startswith("point"):
            return assembler.routine(name, "point", [self.values[0], *self.values, *derivatives])
        return assembler.routine(name, "interval", [self.grade, *self.values, *derivatives])


def outputs_of(graph: Graph, functions: list[Node]) -> Outputs:
    return Outputs(grade(graph, functions), functions, sparse_jacobian(graph, functions)[1])


def sparse_jacobian(graph: Graph, functions: Sequence[Node]) -> tuple[Pattern, list[Node]]:
    """The pattern for an objective and its constraints, and the derivative at each entry."""
    derivatives = gradient(graph, functions[0])
    rows: list[Sequence[int]] = [range(len(derivatives))]
    for function in functions[1:]:
        slopes = sparse_gradient(graph, function)
        rows.append(tuple(slopes))
        derivatives += slopes.values()
    return pattern_of(rows), derivatives


def unknown_jacobian(graph: Graph, functions: Sequence[Node]) -> tuple[Pattern, list[Node]]:
    """The same without differentiating: the whole line encloses any slope."""
    nonpositive, n = graph.apply("at_most", graph.zero), len(graph.variables)
    line = graph.apply("hull", nonpositive, graph.apply("neg", nonpositive))
    return pattern_of([range(n)] * len(functions)), [line] * (n * len(functions))
