"""Narrow boxes by each row alone: no residual of an optimizer exceeds the root of the incumbent's value."""

import numpy as np

from hig_sym.interval.allowances import Allowance
from hig_sym.interval.rounding import INF, LARGEST
from hig_sym.jit import Floats, Floats3D, entry
from hig_sym.kernels.program import Program
from hig_sym.kernels.workspace import HI, LO, WIDTH
from hig_sym.strategies.least_squares.dual_bound import Examined
from hig_sym.strategies.least_squares.expansion import fill_input, run_on_cells


@entry
def contract(
    program: Program, cells: Floats3D, rows: int, boxes: Examined, upper: float, allowance: Allowance
) -> None:
    """Each row's least square also goes into a bound.

    The program takes the box, the residual's allowed values and a row's cells. It gives the residual, and
    then the outputs of `contraction`.
    """
    n, work = boxes.lo.shape[1], program.work
    outputs, most = n + 1 + len(cells), np.sqrt(upper) * (1 + allowance.share) + allowance.underflow
    fill_input(program, n, -most, most)
    for b in range(len(boxes.lo)):
        lo: Floats = boxes.lo[b]
        hi: Floats = boxes.hi[b]
        squares, is_possible = 0.0, True
        for first in range(0, rows, WIDTH):
            for j in range(n):
                fill_input(program, j, lo[j], hi[j])
            run_on_cells(program, n + 1, cells, first)
            for i in range(min(WIDTH, rows - first)):
                # An empty range is NaN, and fails any comparison.
                is_possible &= work[outputs + 1 + n, LO, i] <= INF
                squares += max(0.0, max(work[outputs, LO, i], -work[outputs, HI, i])) ** 2
                for j in range(n):
                    start, end = work[outputs + 1 + j, LO, i], work[outputs + 1 + j, HI, i]
                    is_possible &= (start <= hi[j]) & (end >= lo[j])
                    lo[j], hi[j] = max(lo[j], start), min(hi[j], end)
            if not is_possible:
                break
        bound = min(squares, LARGEST) * (1 - allowance.share) - allowance.underflow
        boxes.lower[b] = max(boxes.lower[b], bound) if is_possible and not bound > upper else INF
