"""One way of writing the residuals as columns, and the bounds that it gives on many boxes at once."""

from collections.abc import Sequence

import numpy as np

from hig_sym import deadline
from hig_sym.formula.graph import Node
from hig_sym.jit import Floats2D, Floats3D
from hig_sym.strategies.least_squares.dual_bound import Examined, examine, new_probes
from hig_sym.strategies.least_squares.expansion import expand, new_expansion, taylor_nodes
from hig_sym.strategies.least_squares.relaxation import new_relaxation
from hig_sym.strategies.least_squares.separation import Separated
from hig_sym.strategies.least_squares.table import Table

_BYTES_AT_ONCE = 2**20  # of vectors, so that they stay in the cache


class Form:
    """Columns whose residuals, times the weight, are nowhere larger than the true ones.

    They may hold `more` parameters, whose ranges then follow those of the unknowns in each box.
    """

    def __init__(
        self, table: Table, separated: Separated, weight: Node | None = None, more: Sequence[Node] = ()
    ) -> None:
        self._table, self._linear, rows = table, separated.linear, len(table.is_row)
        outputs, monomials = taylor_nodes(table.graph, separated.columns, table.centre, weight)
        program = table.program(outputs, [*more, *table.centre])
        self._expansion = new_expansion(program, table.cells, table.is_row, monomials, table.n)
        self._relaxed = new_relaxation(separated.linear, monomials, rows)
        self._probes = new_probes(self._relaxed)
        vectors, factors = len(monomials) + len(self._relaxed.terms), len(self._relaxed.fit)
        self._shape = vectors, rows
        self.bytes_per_box = 8 * rows * (vectors + factors)
        table.room -= self.bytes_per_box
        self._step_cost = rows * (factors**2 // 16 + vectors) + 20 * factors**2
        self._expansion_cost = rows * (program.cost + vectors)
        self.cost = self._expansion_cost + 5 * self._step_cost  # of a box, roughly

    def examine(self, boxes: Examined, upper: float) -> Floats2D:
        """Bound and narrow the boxes in place. Returns how much each unknown's width harms each bound."""
        table, count = self._table, len(boxes.lo)
        harm: Floats3D = np.zeros((count, self._relaxed.columns, table.n))
        stride = max(1, _BYTES_AT_ONCE // self.bytes_per_box)
        room = np.empty((min(count, stride), *self._shape))
        for start in range(0, count, stride):
            deadline.check()
            some = boxes if count <= stride else Examined(*(part[start : start + stride] for part in boxes))
            vectors = room[: len(some.lo)]
            expand(self._expansion, some.lo, some.hi, vectors, harm[start:], table.allowance)
            steps = examine(self._relaxed, self._probes, vectors, some, upper, table.allowance)
            table.work += len(vectors) * self._expansion_cost + steps * self._step_cost
        sizes = np.ones(harm.shape[:2])
        sizes[:, 1:] = np.minimum(np.maximum(-boxes.lo, boxes.hi)[:, self._linear], 1e50)
        return (np.sqrt(harm) * sizes[..., None]).sum(1)
