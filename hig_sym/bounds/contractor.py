"""Shrink boxes by forward-backward contraction on the constraints and the incumbent's cut."""

from hig_sym.interval.rounding import INF
from hig_sym.interval.sets import between, choose, is_empty
from hig_sym.jit import jit
from hig_sym.jit.lanes import LANES, lane, least, spread, where, whole_below
from hig_sym.jit.memory import read, write
from hig_sym.kernels.batch import LOWER, Batch, load_boxes
from hig_sym.kernels.program import Program, run
from hig_sym.kernels.space import Space
from hig_sym.kernels.workspace import get, put


@jit
def contract(program: Program, space: Space, batch: Batch, count: int, upper: float) -> float:
    """Returns the volume removed, counting each box's own as 1."""
    n = len(batch.boxes)
    load_boxes(program, batch, count)
    for column in range(0, count, LANES):
        put(program.work, n, column, between(-INF, upper))
    run(program, count)

    removed = 0.0
    for column in range(0, count, LANES):
        # What the contractor removes is infeasible, or worse than the incumbent.
        nothing_left = is_empty(get(program.work, 2 * n + 1, column))
        volume = spread(1.0)
        for i in range(n):
            old, (lo, hi) = get(batch.boxes, i, column), get(program.work, n + 1 + i, column)
            if space.integer[i]:
                lo, hi = -whole_below(-lo), whole_below(hi)
            nothing_left |= ~(lo <= hi)
            volume *= least((hi - lo) / (old[1] - old[0]), 1.0)
            put(batch.boxes, i, column, choose(lo <= hi, (lo, hi), old))
        write(batch.facts, (LOWER, column), where(nothing_left, INF, read(batch.facts, (LOWER, column))))
        volume = where(nothing_left, 0.0, volume)
        for j in range(min(LANES, count - column)):
            removed += 1 - lane(volume, j)
    return removed
