"""Rows that are known to hold, and the bounds that follow from any multipliers (Neumaier and Shcherbina)."""

from typing import NamedTuple

import numpy as np

from hig_sym.interval.rounding import INF, add_down, add_up, div_up, mul_down, mul_up
from hig_sym.jit import Flags, Floats, Floats2D, Floats3D, Ints, Ints2D, entry, inline, jit
from hig_sym.jit.lanes import whole_below
from hig_sym.numerics.linear.program import Matrix

OBJECTIVE = 0  # this row's upper side is the cutoff
# A smaller gain in a range is not worth the work that it causes.
_WORTHWHILE = 0.02


class Rows(NamedTuple):
    """A row's exact coefficients lie between `matrix.values` and `above`.

    Its conditions are ranges of two columns, such as those over which a secant was drawn.
    """

    matrix: Matrix
    above: Floats
    given: Ints2D  # [row, condition]
    ranges: Floats3D  # [row, condition, end]


def new_rows(rows: int, entries: int) -> Rows:
    starts, versions, count = np.zeros(rows + 1, np.int32), np.zeros(rows, np.int32), np.zeros(1, np.int32)
    sides, ranges = np.tile([-INF, INF], (rows, 1)), np.tile([-INF, INF], (rows, 2, 1))
    matrix = Matrix(starts, np.zeros(entries, np.int32), np.zeros(entries), sides, versions, count)
    return Rows(matrix, np.zeros(entries), np.zeros((rows, 2), np.int32), ranges)


def with_room(rows: Rows, more_rows: int, more_entries: int) -> Rows:
    """A copy, with room for so much beyond the rows in use."""
    used = rows.matrix.used.item()
    larger = new_rows(used + more_rows, rows.matrix.starts[used] + more_entries)
    for old, new in zip([*rows.matrix, *rows[1:]], [*larger.matrix, *larger[1:]], strict=True):
        new[: len(old)] = old[: len(new)]
    return larger


@inline
def holds_in(rows: Rows, row: int, box: Floats2D) -> bool:
    first, second, ranges = rows.given[row, 0], rows.given[row, 1], rows.ranges
    return (
        ranges[row, 0, 0] <= box[0, first]
        and box[1, first] <= ranges[row, 0, 1]
        and ranges[row, 1, 0] <= box[0, second]
        and box[1, second] <= ranges[row, 1, 1]
    )


@inline
def switch_off(rows: Rows, row: int) -> None:
    rows.matrix.sides[row, 0], rows.matrix.sides[row, 1] = -INF, INF


@jit
def least_product(below: float, above: float, lo: float, hi: float) -> float:
    """At most a*x, for every a in [below, above] and x in [lo, hi]."""
    if below >= 0:
        return mul_down(below if lo >= 0 else above, lo)
    if above <= 0:
        return mul_down(below if hi >= 0 else above, hi)
    return min(mul_down(below, hi), mul_down(above, lo))


@jit
def subtract_rows(rows: Rows, multipliers: Floats, box: Floats2D, rest: Floats2D) -> float:
    """Take a combination of rows from the coefficients `rest`, and return a value that it is never below.

    A multiplier that is no number, or whose row may fail in the box or lacks that side, counts as zero.
    """
    matrix, total = rows.matrix, 0.0
    for row in range(matrix.used[0]):
        y = multipliers[row]
        if not 0 < abs(y) < 1e100:
            continue
        side = matrix.sides[row, 0 if y > 0 else 1]
        if not (abs(side) < INF and holds_in(rows, row, box)):
            continue
        total = add_down(total, mul_down(y, side))
        for at in range(matrix.starts[row], matrix.starts[row + 1]):
            j, below, above = matrix.columns[at], matrix.values[at], rows.above[at]
            rest[0, j] = add_down(rest[0, j], mul_down(-y, above if y > 0 else below))
            rest[1, j] = add_up(rest[1, j], mul_up(-y, below if y > 0 else above))
    return total


@entry
def dual_bound(
    rows: Rows, cost: Floats2D, multipliers: Floats, box: Floats2D, reduced: Floats2D
) -> tuple[float, float]:
    """(bound, leak) such that cost . z >= bound - leak * M at each point z in the box. It fills in `reduced`.

    M is the largest |z_j| among the columns whose reduced cost may point to an infinite end. So only a bound
    without a leak holds outright. If it is positive for a cost of zero, there is no point.
    """
    for j in range(box.shape[1]):
        reduced[0, j], reduced[1, j] = cost[0, j], cost[1, j]
    # The cost is the combination of rows plus the reduced costs, and each part has a least value.
    bound, leak = subtract_rows(rows, multipliers, box, reduced), 0.0
    for j in range(box.shape[1]):
        below, above = reduced[0, j], reduced[1, j]
        if not below <= above:
            return -INF, 0.0
        if (above > 0 and box[0, j] == -INF) or (below < 0 and box[1, j] == INF):
            leak = add_up(leak, max(-below, above))
        elif below != 0 or above != 0:
            bound = add_down(bound, least_product(below, above, box[0, j], box[1, j]))
    return bound if bound < INF else -INF, leak


@jit
def narrow(box: Floats2D, is_integer: Flags, j: int, lo: float, hi: float) -> int:
    """Given that the points have lo <= z_j <= hi: -1 if there are none, 1 if the box changes, or else 0."""
    old_lo, old_hi = box[0, j], box[1, j]
    lo, hi = lo if lo > old_lo else old_lo, hi if hi < old_hi else old_hi  # so that a NaN says nothing
    if is_integer[j]:
        lo, hi = -whole_below(-lo), whole_below(hi)
    if lo > hi:
        return -1
    # Ends that run off towards infinity would never stop.
    if (lo == old_lo and hi == old_hi) or lo > 1e30 or hi < -1e30:
        return 0
    size = old_hi - old_lo
    if size == INF:
        size = 1 + min(abs(old_lo), abs(old_hi), 1e30)
    elif size < 1e-11 * (abs(lo) + 1e-3) and lo < hi:
        return 0
    if not (lo - old_lo > _WORTHWHILE * size or old_hi - hi > _WORTHWHILE * size):
        is_notable = (lo > old_lo and (lo == 0 or is_integer[j])) or (
            hi < old_hi and (hi == 0 or is_integer[j])
        )
        if not is_notable:
            return 0
    box[0, j], box[1, j] = lo, hi
    return 1


@entry
def narrow_by_costs(
    reduced: Floats2D, bound: float, cutoff: float, box: Floats2D, is_integer: Flags, changed: Ints
) -> int:
    """Use a dual bound of this very box, with no leak and not above the cutoff. It lists the changed columns.

    Moving a column away from its best end adds its reduced cost to the bound, and there is only so much room.
    """
    room, count = add_up(cutoff, -bound), 0
    for j in range(box.shape[1]):
        lo, hi = box[0, j], box[1, j]
        if reduced[0, j] > 0 and reduced[0, j] * (hi - lo) > room:
            hi = add_up(lo, div_up(room, reduced[0, j]))
        elif reduced[1, j] < 0 and reduced[1, j] * (lo - hi) > room:
            lo = add_down(hi, -div_up(room, -reduced[1, j]))
        else:
            continue
        if narrow(box, is_integer, j, lo, hi) > 0:
            changed[count], count = j, count + 1
    return count
