"""Programs for a model whose rows are data. Time grows with the rows, and the graph does not."""

from collections.abc import Mapping, Sequence

import numpy as np

from hig_sym import deadline
from hig_sym.exact.doubles import Doubles
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Rows
from hig_sym.formula.operations import LIPSCHITZ
from hig_sym.jit import Floats, Floats3D
from hig_sym.jit.memory import aligned_zeros
from hig_sym.kernels.assembler import Assembler, Routine
from hig_sym.kernels.machine import Arithmetic
from hig_sym.kernels.program import Program
from hig_sym.kernels.row_loop import GREATEST, HULL, LEAST, MEAN, SAME, over_rows
from hig_sym.kernels.workspace import WIDTH

_ROWS_AT_ONCE = 8192
# The routines whose first output is the grade, and those of them whose second is the objective.
_WITH_GRADE, _WITH_VALUE = ("interval", "gradient", "uniqueness"), ("interval", "gradient")


class RowAssembler(Assembler):
    """Its programs give each output for all rows together. A grade is the least of any row.

    For a sum, any other output is the mean over the rows. So it must be linear in the objective, as values,
    derivatives, tangent planes and a Lagrangian are, and then it is that of the objective's mean.

    For a maximum, the objective is the greatest of any row, and any other output is the hull. At each point
    the maximum equals one row, so the hull of the rows' slopes holds its difference quotients, and the
    hull of their planes holds it. It is never graded smooth.
    """

    def __init__(self, graph: Graph, parameters: Mapping[Node, Doubles], rows: Rows) -> None:
        super().__init__(graph, parameters)
        self._rows = rows
        self.stop = np.zeros(1)  # Another thread sets this to cut the programs short.
        blocks = -(-rows.size // WIDTH)
        self._cells = aligned_zeros(blocks * len(rows.columns), 2, WIDTH)
        padded = np.arange(blocks * WIDTH).reshape(blocks, WIDTH)  # `take` repeats the last row
        for place, column in enumerate(rows.columns.values()):
            for side, ends in enumerate((column.below, column.above)):
                self._cells[place :: len(rows.columns), side] = ends.take(padded, mode="clip")

    def routine(
        self, name: str, arithmetic: Arithmetic, outputs: Sequence[Node], more_inputs: Sequence[Node] = ()
    ) -> Routine:
        graph, of_a_row = self._graph, self._rows.nodes(self._graph, outputs)
        grades, is_sum = set(graph.grades.values()), self._rows.combine == "add"

        def rule(place: int, node: Node) -> int:
            if node not in of_a_row:
                return SAME
            if place == 0 and node in grades:
                return LEAST
            if is_sum:
                return MEAN
            return GREATEST if arithmetic == "point" or (place == 1 and name in _WITH_VALUE) else HULL

        rules = [rule(*each) for each in enumerate(outputs)]
        if not is_sum and name in _WITH_GRADE:
            outputs = [graph.apply("min", outputs[0], graph.number(LIPSCHITZ)), *outputs[1:]]
        if set(rules) == {SAME}:
            return super().routine(name, arithmetic, outputs, more_inputs)
        routine = super().routine(name, arithmetic, outputs, [*more_inputs, *self._rows.columns])
        return routine._replace(rules=tuple(rules))

    def program(self, routine: Routine, *, generated: bool = False) -> Program:
        inner, rows = super().program(routine, generated=generated), self._rows
        if not routine.rules:
            return inner
        inputs = routine.ends - len(routine.rules) - len(rows.columns)
        is_point = routine.arithmetic == "point"
        return over_rows(inner, inputs, list(routine.rules), self._cells, rows.size, self.stop, is_point)

    def each_row(self, outputs: Sequence[Node], point: Floats) -> Floats3D:
        """Enclose some nodes at one point, as [lower or upper end, row, output]."""
        columns = self._rows.columns
        program = super().program(super().routine("each row", "interval", outputs, list(columns)))
        parts = []
        for start in range(0, self._rows.size, _ROWS_AT_ONCE):
            deadline.check()
            rows = slice(start, start + _ROWS_AT_ONCE)
            lo = np.column_stack(
                np.broadcast_arrays(*point, *(each.below[rows] for each in columns.values()))
            )
            hi = np.column_stack(
                np.broadcast_arrays(*point, *(each.above[rows] for each in columns.values()))
            )
            parts.append(np.array(program.enclose(lo, hi, 0, len(outputs))))
        return np.concatenate(parts, axis=1)
