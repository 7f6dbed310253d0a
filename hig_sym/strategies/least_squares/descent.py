"""Levenberg-Marquardt within bounds, in floats. It only suggests points."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hig_sym.formula.derivatives import gradient
from hig_sym.formula.graph import Node
from hig_sym.interval.rounding import INF
from hig_sym.jit import Floats, Floats3D, entry, jit
from hig_sym.jit.lanes import LANES, where
from hig_sym.jit.memory import read, write
from hig_sym.kernels.program import Program
from hig_sym.kernels.workspace import LO, WIDTH
from hig_sym.strategies.least_squares.algebra import System, best_step, dot, form_normal_equations, new_system
from hig_sym.strategies.least_squares.expansion import fill_input, run_on_cells
from hig_sym.strategies.least_squares.relaxation import clip
from hig_sym.strategies.least_squares.table import Table

_SETTLED = 1e-11
_MOST_DAMPING = 1e6
_MOST_STEPS, _MOST_WORK = 400, 20_000_000


class Descent(NamedTuple):
    program: Program  # takes a point and a row's cells, and gives the residual and its slopes
    cells: Floats3D
    is_row: Floats
    lo: Floats
    hi: Floats
    is_linear: Floats  # 1 or 0, for each unknown
    trial: Floats
    system: System


class Downhill:
    def __init__(
        self, table: Table, residual: Node, lo: Floats, hi: Floats, linear: Sequence[int] = ()
    ) -> None:
        program = table.program([residual, *gradient(table.graph, residual)], [], "point")
        room = np.zeros(table.n), new_system(table.n, table.count)
        is_linear = np.array([j in linear for j in range(table.n)], float)
        self._table = table
        self._descent = Descent(program, table.cells, table.is_row, lo.copy(), hi.copy(), is_linear, *room)
        self._cost = table.count * (program.cost + table.n**2 // 8) + 100 * table.n  # of a step

    def move(self, point: Floats, share: float = 1.0) -> float:
        """Move a point downhill, for a share of the usual steps, and return roughly its sum of squares."""
        most = math.ceil(share * max(10, min(_MOST_STEPS, _MOST_WORK // self._cost)))
        value, steps = _descend(self._descent, point, most)
        self._table.work += (1 + steps) * self._cost
        return value

    def from_the_middle(self) -> Floats:
        """Where a range has no middle, it starts from 1."""
        lo, hi = self._descent.lo, self._descent.hi
        point = np.where(hi - lo < INF, lo / 2 + hi / 2, 1.0)
        self.move(point, 1 / 4)
        return point


@entry
def _descend(descent: Descent, point: Floats, most_steps: int) -> tuple[float, int]:
    """Move the point downhill. Returns its sum of squares, and the steps taken."""
    trial, damping, has_linear = descent.trial, 1e-4, False
    for j in range(len(point)):
        point[j] = clip(point[j], descent.lo[j], descent.hi[j])
        has_linear = has_linear or descent.is_linear[j] > 0
    value = _linearize(descent, point)
    for steps in range(most_steps):
        before, value = value, _try_step(descent, point, damping, False)
        if has_linear and before * (1 + _SETTLED) < value < INF:
            # A long step leaves a curved valley, and fitting the linear unknowns anew leads back into it.
            value = _try_step(descent, trial, 1e-12, True)
        is_settled = abs(value - before) <= _SETTLED * before and (damping < 1e-9 or value >= before)
        if value < before:
            damping /= 5
            for j in range(len(point)):
                point[j] = trial[j]
        else:
            value, damping = _linearize(descent, point), max(4 * damping, 1e-15)
        if is_settled or damping > _MOST_DAMPING or value == INF:
            return value, steps + 1
    return value, most_steps


@jit
def _try_step(descent: Descent, start: Floats, damping: float, only_linear: bool) -> float:
    """Put in `trial` the step from the point that was last linearized, and linearize there."""
    system = descent.system
    for j in range(len(start)):
        system.least[j], system.most[j] = descent.lo[j] - start[j], descent.hi[j] - start[j]
        if only_linear and descent.is_linear[j] == 0:
            system.least[j] = system.most[j] = 0.0
    form_normal_equations(system)
    for j in range(len(start)):
        system.gram[j, j] *= 1 + damping
    best_step(system)
    for j in range(len(start)):
        descent.trial[j] = clip(start[j] + system.step[j], descent.lo[j], descent.hi[j])
    return _linearize(descent, descent.trial)


@jit
def _linearize(descent: Descent, point: Floats) -> float:
    program, system, n = descent.program, descent.system, len(point)
    outputs = n + len(descent.cells)
    for j in range(n):
        fill_input(program, j, point[j], point[j])
    for first in range(0, len(descent.is_row), WIDTH):
        for place in range(0, run_on_cells(program, n, descent.cells, first), LANES):
            is_row = read(descent.is_row, first + place) > 0
            write(
                system.residuals, first + place, where(is_row, read(program.work, (outputs, LO, place)), 0.0)
            )
            for j in range(n):
                slope = read(program.work, (outputs + 1 + j, LO, place))
                write(system.jacobian, (j, first + place), where(is_row & (abs(slope) < INF), slope, 0.0))
    value = dot(system.residuals, system.residuals)
    return value if value < INF else INF
