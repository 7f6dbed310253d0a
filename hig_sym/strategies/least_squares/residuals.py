"""The programs of a sum of squares, and the bounds that they give on many boxes at once."""

import math
from functools import cached_property

import numpy as np

from hig_sym import deadline
from hig_sym.formula.contraction import contraction
from hig_sym.formula.derivatives import gradient
from hig_sym.formula.graph import Node
from hig_sym.interval.allowances import for_least_squares, require
from hig_sym.jit import Floats, Floats2D, Floats3D
from hig_sym.kernels.assembler import Assembler
from hig_sym.kernels.machine import Arithmetic
from hig_sym.kernels.program import Program
from hig_sym.strategies.least_squares.algebra import new_system, padded
from hig_sym.strategies.least_squares.contractor import contract
from hig_sym.strategies.least_squares.descent import Descent, descend
from hig_sym.strategies.least_squares.dual_bound import Examined, examine, new_probes
from hig_sym.strategies.least_squares.expansion import expand, new_expansion, taylor_nodes
from hig_sym.strategies.least_squares.relaxation import new_relaxation
from hig_sym.strategies.least_squares.rows import LikeRows
from hig_sym.strategies.least_squares.separation import Separated, as_fraction, columns_for, separate

_BYTES_AT_ONCE = 2**20  # of vectors, so that they stay in the cache
_MOST_DESCENT_STEPS, _MOST_DESCENT_WORK = 400, 20_000_000


class Residuals:
    """`work` counts all that is done with them, in the general search's unit."""

    def __init__(self, rows: LikeRows, lo: Floats, hi: Floats) -> None:
        graph, residual, self.n, self.count = rows.graph, rows.residual, len(lo), rows.cells.shape[1]
        self.rows, self.work = rows, 0
        self.allowance = for_least_squares(self.count, self.n)
        require(self.allowance, self.count)
        # The padding repeats the last row.
        chosen = np.minimum(np.arange(padded(self.count)), self.count - 1)
        self.cells = np.ascontiguousarray(rows.cells[:, chosen].transpose(2, 0, 1))
        self.separated = separate(graph, residual)
        self.is_linear = np.zeros(self.n, bool)
        self.is_linear[self.separated.linear] = True

        allowed = graph.parameter("allowed")
        narrowed, slopes = contraction(graph, {residual: allowed}), gradient(graph, residual)
        self._assembler = Assembler(graph, {})
        self.plain = Form(self, self.separated)
        self._contractor = self.program([residual, *narrowed], [allowed])
        program, is_row = self.program([residual, *slopes], [], "point"), self.plain.expansion.is_row
        system = new_system(self.n, self.count)
        self._descent = Descent(program, self.cells, is_row, lo.copy(), hi.copy(), np.zeros(self.n), system)

    def program(
        self, outputs: list[Node], inputs: list[Node], arithmetic: Arithmetic = "interval"
    ) -> Program:
        """It takes the unknowns, the `inputs` and then a row's cells."""
        routine = self._assembler.routine("residuals", arithmetic, outputs, [*inputs, *self.rows.columns])
        return self._assembler.program(routine)

    @cached_property
    def cleared(self) -> "Form | None":
        """|N / D| is at least |N| over the largest |D| on the box. That has no poles, and bends far less."""
        graph = self.rows.graph
        numerator, denominator = as_fraction(graph, self.rows.residual)
        if denominator == graph.one:
            return None
        weight = graph.apply("lower_end", graph.apply("div", graph.one, graph.apply("abs", denominator)))
        return Form(self, columns_for(graph, numerator, self.separated.linear), weight)

    def contract(self, boxes: Examined, upper: float) -> None:
        contract(self._contractor, self.cells, self.count, boxes, upper, self.allowance)
        self.work += len(boxes.lo) * self.count * (self._contractor.cost + 2 * self.n)

    def descend(self, point: Floats, share: float = 1.0) -> float:
        """Move a point downhill, for a share of the usual steps, and return roughly its sum of squares."""
        cost = self.count * (self._descent.program.cost + self.n**2 // 8) + 100 * self.n
        most = math.ceil(share * max(10, min(_MOST_DESCENT_STEPS, _MOST_DESCENT_WORK // cost)))
        value, steps = descend(self._descent, point, most)
        self.work += (1 + steps) * cost
        return value


class Form:
    """Columns whose residuals are nowhere larger than the true ones, for the same unknowns."""

    def __init__(self, residuals: Residuals, separated: Separated, weight: Node | None = None) -> None:
        graph, n, rows = residuals.rows.graph, residuals.n, residuals.count
        centre = [graph.parameter(f"centre {j}") for j in range(n)]
        outputs, monomials = taylor_nodes(graph, separated.columns, centre, weight)
        self.expansion = new_expansion(
            residuals.program(outputs, centre), residuals.cells, rows, monomials, n
        )
        self._residuals, self._linear = residuals, separated.linear
        self._relaxed = new_relaxation(separated.linear, monomials, rows)
        self._probes = new_probes(self._relaxed)
        self._shape = len(monomials) + len(self._relaxed.terms), padded(rows)
        factors = len(self._relaxed.fit)
        self.bytes_per_box = 8 * padded(rows) * (self._shape[0] + factors)
        self._step_cost = padded(rows) * (factors**2 // 16 + self._shape[0]) + 20 * factors**2
        self._expansion_cost = padded(rows) * (self.expansion.program.cost + self._shape[0])
        self.cost = self._expansion_cost + 5 * self._step_cost  # of a box, roughly

    def examine(self, boxes: Examined, upper: float) -> Floats2D:
        """Bound and narrow the boxes in place. Returns how much each unknown's width costs each bound."""
        residuals, count = self._residuals, len(boxes.lo)
        harm: Floats3D = np.zeros((count, self._relaxed.columns, residuals.n))
        stride = max(1, _BYTES_AT_ONCE // self.bytes_per_box)
        room = np.empty((min(count, stride), *self._shape))
        for start in range(0, count, stride):
            deadline.check()
            some = Examined(*(part[start : start + stride] for part in boxes))
            vectors = room[: len(some.lo)]
            expand(self.expansion, some.lo, some.hi, vectors, harm[start:], residuals.allowance)
            steps = examine(self._relaxed, self._probes, vectors, some, upper, residuals.allowance)
            residuals.work += len(vectors) * self._expansion_cost + steps * self._step_cost
        sizes = np.ones(harm.shape[:2])
        sizes[:, 1:] = np.maximum(-boxes.lo, boxes.hi)[:, self._linear]
        return np.where(harm > 0, np.sqrt(harm) * sizes[..., None], 0).sum(1)
