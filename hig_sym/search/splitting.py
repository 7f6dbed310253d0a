"""Where to split a box. Any choice is sound, since the two parts always cover it."""

import math

from hig_sym.formula.operations import LIPSCHITZ
from hig_sym.interval.rounding import INF, LARGEST
from hig_sym.jit import inline, jit
from hig_sym.jit.lanes import from_bits, root, to_bits, whole_below
from hig_sym.kernels.batch import GRADE, WEIGHT, Batch
from hig_sym.kernels.space import OUTER_HI, OUTER_LO, Space
from hig_sym.kernels.workspace import HI, LO

NO_SPLIT = -1

# A minimizer at a round number would otherwise lie in the corners of 2^n boxes.
_OFF_CENTRE = 0.4873
# A range that spans more than this ratio is split by orders of magnitude.
_VAST = 1e6
_EXPONENT_BITS = 0x7FF << 52


@jit
def choose_variable(space: Space, batch: Batch, j: int) -> int:
    """The variable whose width costs the bound most (rule C of Csendes and Ratz), or NO_SPLIT."""
    steepest = widest_rough = widest = NO_SPLIT
    most_cost = most_rough = most_share = 0.0
    for i in range(len(batch.boxes)):
        lo, hi = batch.boxes[i, LO, j], batch.boxes[i, HI, j]
        if not _can_split(space, i, lo, hi):
            continue
        cost, share = batch.boxes[i, WEIGHT, j] * (hi - lo), relative_width(space, i, lo, hi)
        if cost == INF and share >= most_rough:
            widest_rough, most_rough = i, share
        elif most_cost < cost < INF:
            steepest, most_cost = i, cost
        if batch.boxes[i, WEIGHT, j] > 0 and share >= most_share:
            widest, most_share = i, share
    if steepest == NO_SPLIT:
        return widest
    # An infinite slope says nothing of a variable's cost. It goes first, but must not starve the others.
    share = relative_width(space, steepest, batch.boxes[steepest, LO, j], batch.boxes[steepest, HI, j])
    return widest_rough if widest_rough != NO_SPLIT and most_rough >= share * share else steepest


@jit
def widest_beyond(space: Space, batch: Batch, j: int, xtol: float) -> int:
    """The variable that exceeds `xtol` most, which is relative above magnitude 1, or NO_SPLIT."""
    widest, most = NO_SPLIT, xtol
    for i in range(len(batch.boxes)):
        lo, hi = batch.boxes[i, LO, j], batch.boxes[i, HI, j]
        width = (hi - lo) / max(1.0, lo, -hi)
        if width > most and _can_split(space, i, lo, hi):
            widest, most = i, width
    return widest


@inline
def relative_width(space: Space, i: int, lo: float, hi: float) -> float:
    whole = min(space.limits[OUTER_HI, i] - space.limits[OUTER_LO, i], _VAST + max(-lo, hi))
    return min(hi - lo, LARGEST) / min(whole, LARGEST)


@inline
def _can_split(space: Space, i: int, lo: float, hi: float) -> bool:
    if space.integer[i] and max(-lo, hi) < 2.0**53:
        return lo < hi
    return lo < min(LARGEST, max(-LARGEST, lo / 2 + hi / 2)) < hi


@jit
def split_point(space: Space, batch: Batch, i: int, j: int) -> float:
    lo, hi = batch.boxes[i, LO, j], batch.boxes[i, HI, j]
    if hi - lo > _VAST * max(1.0, lo, -hi) or hi - lo == INF:
        point = 0.0 if lo < 0 < hi else _far_out(lo, hi) if hi > 0 else -_far_out(-hi, -lo)
    elif batch.facts[GRADE, j] >= LIPSCHITZ:
        point = lo + _OFF_CENTRE * (hi - lo)
    elif lo < 0 < hi:
        point = 0.0  # poles, jumps and the edges of domains tend to lie at round numbers
    else:
        unit = from_bits(to_bits((hi - lo) / 2) & _EXPONENT_BITS)
        point = unit * whole_below((lo / 2 + hi / 2) / unit + 0.5)
    if not lo < point < hi:
        point = lo / 2 + hi / 2
    return whole_below(point) if space.integer[i] else point


@inline
def _far_out(near: float, far: float) -> float:
    near = max(near, 1.0)
    return min(LARGEST, near * max(near, 4.0)) if far == math.inf else root(near) * root(far)
