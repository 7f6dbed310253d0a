"""Rows that no single definition gives. Each is derived for a box that holds all points."""

from hig_sym.bounds.linear.rows import Rows, least_product, subtract_rows
from hig_sym.interval.rounding import INF, add_down, add_up, mul_down, mul_up
from hig_sym.jit import Flags, Floats, Floats2D, Floats3D, Ints2D, entry, jit
from hig_sym.jit.lanes import root, whole_below

_NEGLIGIBLE = 1e-6


@entry
def round_rows(
    rows: Rows, multipliers: Floats2D, box: Floats2D, is_integer: Flags, near: Floats, sums: Floats3D
) -> float:
    """The mixed-integer rounding of two combinations of rows. It is sums[0] . z <= the value returned.

    They are p . z >= p0 and q . z >= q0. With the slack s = p . z - p0 >= 0, (p - q) . z - s <= p0 - q0.
    Each column is measured from its bound next to `near`, so that it is not negative, and its coefficient
    may be rounded down. For a side k + f with k whole, Nemhauser and Wolsey's inequality, times 1 - f, is

        sum over whole columns of ((1 - f) floor(c) + max(0, c - floor(c) - f)) z
            + sum over the others of min(c, 0) z - s <= (1 - f) k.
    """
    cut, other, n = sums[0], sums[1], box.shape[1]
    for j in range(n):
        cut[0, j] = cut[1, j] = other[0, j] = other[1, j] = 0.0
    p0, q0 = subtract_rows(rows, multipliers[0], box, cut), subtract_rows(rows, multipliers[1], box, other)
    side = add_up(p0, -q0)
    for j in range(n):
        below, above = add_down(other[0, j], -cut[1, j]), add_up(other[1, j], -cut[0, j])
        other[0, j] = other[1, j] = 0.0
        if below != 0 or above != 0:
            is_lower = box[1, j] == INF or near[j] - box[0, j] <= box[1, j] - near[j]
            end = box[0 if is_lower else 1, j]
            if not (abs(end) < INF and -INF < below <= above < INF):
                return INF
            side = add_up(side, -least_product(below, above, end, end))
            other[0, j], other[1, j] = (below, 1.0) if is_lower else (-above, -1.0)
    whole = whole_below(side)
    fraction = -whole_below(-add_up(side, -whole) * 2.0**48) / 2.0**48  # rounded up, so that 1 - f is exact
    if not (abs(side) < 1e9 and 0.01 < fraction < 0.99):
        return INF
    side = add_up(mul_up(1 - fraction, whole), -p0)
    for j in range(n):
        coefficient, direction = other[0, j], other[1, j]
        if direction == 0:
            continue
        if is_integer[j]:
            whole = whole_below(coefficient)
            excess = max(0.0, add_down(add_down(coefficient, -whole), -fraction))
            coefficient = direction * add_down(mul_down(1 - fraction, whole), excess)
        else:
            coefficient = direction * min(coefficient, 0.0)
        cut[0, j], cut[1, j] = add_down(cut[0, j], coefficient), add_up(cut[1, j], coefficient)
        side = add_up(side, mul_up(coefficient, box[0 if direction > 0 else 1, j]))
    return side


@entry
def cut_cycle(products: Ints2D, cycle: Ints2D, start: int, box: Floats2D, cut: Floats2D) -> float:
    """For a closed walk along products, an odd number of them marked. It is cut . z <= the value returned.

    For factors that are 0 or 1, d = x + y - 2 x y says whether they differ, which happens an even number of
    times round a cycle. So the marked d less the others is below the number of marks (Padberg). That is
    linear in each factor, so it holds on all of [0, 1].
    """
    for j in range(box.shape[1]):
        cut[0, j] = cut[1, j] = 0.0
    at, marks = start, 0
    for step in cycle:
        z, x, y = products[step[0], 0], products[step[0], 1], products[step[0], 2]
        if x == y or (at != x and at != y) or not (box[0, at] >= 0 and box[1, at] <= 1):
            return INF
        at, marks, sign = x + y - at, marks + (step[1] != 0), 1.0 if step[1] else -1.0
        for end in range(2):
            cut[end, x] += sign
            cut[end, y] += sign
            cut[end, z] -= 2 * sign
    return marks - 1.0 if at == start and marks % 2 else INF


@entry
def add_cut(rows: Rows, cut: Floats2D, side: float, box: Floats2D, near: Floats, longest: int) -> float:
    """Add cut . z <= side, if it is short and cuts off `near`. Returns by what distance, or else 0."""
    matrix, row = rows.matrix, rows.matrix.used[0]
    start = at = matrix.starts[row]
    if row == len(matrix.versions) or not abs(side) < INF:
        return 0.0
    largest = activity = squares = 0.0
    for j in range(box.shape[1]):
        if box[0, j] < box[1, j]:
            largest = max(largest, abs(cut[0, j]))
    for j in range(box.shape[1]):
        below, above = cut[0, j], cut[1, j]
        if below == 0 and above == 0:
            continue
        least = least_product(below, above, box[0, j], box[1, j])
        if least > -INF and (abs(below) < _NEGLIGIBLE * largest or box[0, j] == box[1, j]):
            side = add_up(side, -least)  # the term is at least this, so the rest is at most the new side
        elif at - start == longest or at == len(matrix.values) or not -1e20 < below <= above < 1e20:
            return 0.0
        else:
            matrix.columns[at], matrix.values[at], rows.above[at], at = j, below, above, at + 1
            activity, squares = activity + below * near[j], squares + below * below
    distance = (activity - side) / root(squares)
    if not 1e-5 < distance < INF:
        return 0.0
    _open(rows, row, at, side)
    return distance


@jit
def _open(rows: Rows, row: int, end: int, side: float) -> None:
    matrix = rows.matrix
    matrix.starts[row + 1], matrix.sides[row, 0], matrix.sides[row, 1] = end, -INF, side
    matrix.versions[row] += 1
    matrix.used[0] += 1


@entry
def keep_cuts(rows: Rows, first: int, is_kept: Flags) -> None:
    """Close up the rows from `first` on, none of which has conditions."""
    matrix, count = rows.matrix, rows.matrix.used[0]
    matrix.used[0], start = first, matrix.starts[first]
    for row in range(first, count):
        at, end, side = matrix.starts[matrix.used[0]], matrix.starts[row + 1], matrix.sides[row, 1]
        matrix.sides[row, 1] = INF
        if is_kept[row - first]:
            for old in range(start, end):
                matrix.columns[at], matrix.values[at] = matrix.columns[old], matrix.values[old]
                rows.above[at], at = rows.above[old], at + 1
            _open(rows, matrix.used[0], at, side)
        start = end
