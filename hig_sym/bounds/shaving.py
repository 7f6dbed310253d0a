"""Shaving: cut a box into slices, contract each, and keep the hull of what is left.

Within a thin slice one variable is nearly known, and along a chain of equations that pins down the others.
"""

from hig_sym.bounds.contractor import contract
from hig_sym.interval.rounding import INF
from hig_sym.jit import inline, jit
from hig_sym.jit.lanes import LANES, spread
from hig_sym.jit.memory import write
from hig_sym.kernels.batch import LOWER, Batch
from hig_sym.kernels.program import Program
from hig_sym.kernels.space import Space
from hig_sym.kernels.workspace import HI, LO, put

_MOST_PASSES = 8
_WORTH_A_PASS = 0.3  # the share of the volume that the last pass removed


@jit
def propagate(program: Program, space: Space, batch: Batch, count: int, upper: float) -> int:
    """Contract for as long as it pays, and return the number of passes."""
    for passes in range(1, _MOST_PASSES + 1):
        gone = 0
        for j in range(count):
            gone += int(batch.facts[LOWER, j] == INF)
        if contract(program, space, batch, count, upper) - gone <= _WORTH_A_PASS * (count - gone):
            return passes
    return _MOST_PASSES


@jit
def shave(program: Program, space: Space, batch: Batch, j: int, i: int, slices: Batch, upper: float) -> int:
    """Shrink or discard box j by slices across variable i. Returns the number of passes over them."""
    boxes, n = batch.boxes, len(batch.boxes)
    lo, hi = boxes[i, LO, j], boxes[i, HI, j]
    if not 0 < hi - lo < INF:
        return 0
    for each in range(n):
        put(slices.boxes, each, 0, (spread(boxes[each, LO, j]), spread(boxes[each, HI, j])))
    write(slices.facts, (LOWER, 0), spread(-INF))
    # Each slice starts where the last one ends, so however the cuts round, the slices cover the box.
    for k in range(1, LANES):
        slices.boxes[i, HI, k - 1] = slices.boxes[i, LO, k] = min(hi, lo + (hi - lo) / LANES * k)
    passes = propagate(program, space, slices, LANES, upper)
    _take_hull(slices, batch, j)
    return passes


@inline
def _take_hull(slices: Batch, batch: Batch, j: int) -> None:
    for i in range(len(batch.boxes)):
        lo, hi = INF, -INF
        for k in range(LANES):
            if slices.facts[LOWER, k] < INF:
                lo, hi = min(lo, slices.boxes[i, LO, k]), max(hi, slices.boxes[i, HI, k])
        if lo > hi:
            batch.facts[LOWER, j] = INF
            return
        batch.boxes[i, LO, j], batch.boxes[i, HI, j] = lo, hi
