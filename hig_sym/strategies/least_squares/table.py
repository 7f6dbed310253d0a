"""The rows of a sum of squares, laid out for programs that run on many rows at once."""

import numpy as np

from hig_sym.formula.graph import Node
from hig_sym.interval.allowances import for_least_squares, require
from hig_sym.jit import Floats2D, Floats3D
from hig_sym.kernels.assembler import Assembler
from hig_sym.kernels.machine import Arithmetic
from hig_sym.kernels.program import Program
from hig_sym.strategies.least_squares.algebra import padded
from hig_sym.strategies.least_squares.expansion import enclose_rows
from hig_sym.strategies.least_squares.rows import LikeRows


class Table:
    """A row's last cell is its number. `work` counts all that is done, in the general search's unit."""

    def __init__(self, rows: LikeRows, room: float = np.inf) -> None:
        self.room = room  # the bytes that more forms may take
        graph = self.graph = rows.graph
        self.n, self.count, self.work = len(graph.variables), rows.cells.shape[1], 0
        self.allowance = for_least_squares(self.count, self.n)
        require(self.allowance, self.count)
        self.names = [*rows.columns, graph.parameter("<row>")]
        self.centre = [graph.parameter(f"<centre {j}>") for j in range(self.n)]
        # The padding repeats the last row.
        numbers = np.arange(padded(self.count))
        chosen = np.minimum(numbers, self.count - 1)
        self.is_row = (numbers == chosen) * 1.0
        self.cells = np.empty((len(self.names), 2, len(numbers)))  # [cell, below or above, row]
        self.cells[:-1], self.cells[-1] = rows.cells[:, chosen].transpose(2, 0, 1), chosen
        self._assembler: Assembler | None = None

    def program(
        self, outputs: list[Node], inputs: list[Node], arithmetic: Arithmetic = "interval"
    ) -> Program:
        """It takes the unknowns, the `inputs` and then a row's cells."""
        assembler = self._assembler = self._assembler or Assembler(self.graph, {})
        return assembler.program(assembler.routine("rows", arithmetic, outputs, [*inputs, *self.names]))

    def enclose(self, program: Program, lo: Floats2D, hi: Floats2D) -> Floats3D:
        """The one output of a program, as [box, below or above, row]."""
        ends = np.empty((len(lo), *self.cells.shape[1:]))
        enclose_rows(program, self.cells, lo, hi, ends)
        self.work += ends.size // 2 * program.cost
        return ends[..., : self.count]
