"""The routines that evaluate an objective and its constraints, and the order of their outputs.

With n variables and k functions (the objective first), the rows after the inputs are the grade, the k
values, and for routines with derivatives each function's n derivatives.
"""

from typing import NamedTuple

from hig_sym.formula.derivatives import gradient
from hig_sym.formula.grades import grade
from hig_sym.formula.graph import Graph, Node
from hig_sym.jit import inline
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


@inline
def grade_row(n: int) -> int:
    return n


@inline
def value_row(n: int, function: int) -> int:
    return n + 1 + function


@inline
def slope_row(n: int, functions: int, function: int, variable: int) -> int:
    return n + 1 + functions + function * n + variable
