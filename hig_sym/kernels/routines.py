"""The routines that evaluate an objective and its constraints. `programs.py` has their outputs in order."""

from typing import NamedTuple

from hig_sym.formula.derivatives import gradient
from hig_sym.formula.grades import grade
from hig_sym.formula.graph import Graph, Node
from hig_sym.kernels.assembler import Assembler, Routine


class Outputs(NamedTuple):
    grade: Node
    values: list[Node]
    derivatives: list[Node]

    def routine(self, assembler: Assembler, name: str) -> Routine:
        """One of "point", "point_gradient", "interval" and "gradient"."""
        derivatives = self.derivatives if name.endswith("gradient") else []
        if name.startswith("point"):
            return assembler.routine(name, "point", [self.values[0], *self.values, *derivatives])
        return assembler.routine(name, "interval", [self.grade, *self.values, *derivatives])


def outputs_of(graph: Graph, functions: list[Node]) -> Outputs:
    derivatives = [slope for function in functions for slope in gradient(graph, function)]
    return Outputs(grade(graph, functions), functions, derivatives)
