"""Keep the envelopes up to date: fit them to a box, and add the lines and planes that a solution breaks."""

import math

from hig_sym.bounds.linear.envelopes import SQUARE, write_corner, write_line, write_plane
from hig_sym.bounds.linear.rows import Rows, holds_in, switch_off
from hig_sym.bounds.linear.tapes import INPUT, VALUE, Tapes, run_tape
from hig_sym.interval.sets import between
from hig_sym.jit import Flags, Floats, Floats2D, Ints, entry, inline, jit
from hig_sym.jit.lanes import root, whole_below
from hig_sym.kernels.workspace import LO, put
from hig_sym.strategies.linear_tree.layout import (
    ABOVE,
    BELOW,
    END,
    FIRST,
    OPERAND,
    OTHER,
    RESULT,
    SIDES,
    TAPE,
    Envelopes,
)

_VIOLATED = 1e-9


@entry
def fit(
    envelopes: Envelopes,
    rows: Rows,
    tapes: Tapes,
    is_integer: Flags,
    box: Floats2D,
    whole: Floats2D,
    duals: Floats,
) -> int:
    """Redraw what depends on the bounds, in place, so that the basis keeps its sense. Returns the work."""
    work = 12 * len(envelopes.products) + 30 * len(envelopes.curves)
    for product in envelopes.products:
        x, y, row = product[OPERAND], product[OTHER], product[FIRST]
        # For a binary factor, the rows of the whole box are exact already.
        xs = whole if is_integer[x] and whole[1, x] - whole[0, x] == 1 else box
        ys = whole if is_integer[y] and whole[1, y] - whole[0, y] == 1 else box
        for corner in range(0 if product[SIDES] & BELOW else 2, 4 if product[SIDES] & ABOVE else 2):
            first, second = corner % 2, corner % 2 ^ corner // 2
            a, b = xs[first, x], ys[second, y]
            if a != rows.ranges[row, 0, first] or b != rows.ranges[row, 1, second]:
                write_corner(rows, row, a, b, first == 0, second == 0)
                work += 30
            row += 1
    for curve in envelopes.curves:
        t = curve[OPERAND]
        for row in range(curve[FIRST], curve[END]):
            lo, hi = rows.ranges[row, 0, 0], rows.ranges[row, 0, 1]
            if rows.matrix.sides[row, 0] == -math.inf or (lo == box[0, t] and hi == box[1, t]):
                continue
            contact, sign = envelopes.contacts[row], rows.matrix.values[rows.matrix.starts[row]]
            if contact != contact:
                continue
            if duals[row] != 0 or curve[TAPE] == SQUARE:
                near = min(max(contact, box[0, t]), box[1, t])
                write_line(rows, row, tapes, curve[TAPE], t, is_integer[t], sign, box[0, t], box[1, t], near)
                work += _line_work(tapes, curve)
            if not holds_in(rows, row, box):
                switch_off(rows, row)
    return work


@inline
def _line_work(tapes: Tapes, curve: Ints) -> int:
    tape = curve[TAPE]
    return 60 if tape == SQUARE else 2500 + 80 * (tapes.starts[tape + 1, 0] - tapes.starts[tape, 0])


@inline
def argument_of(rows: Rows, curve: Ints, box: Floats2D, x: Floats) -> float:
    t, scale = curve[OPERAND], x[curve[OTHER]]
    top = x[rows.matrix.columns[rows.matrix.starts[curve[FIRST]] + 1]]
    return min(max(top / scale if scale > 1e-12 else x[t], box[0, t]), box[1, t])


@jit
def value_of(tapes: Tapes, tape: int, t: float) -> float:
    if tape == SQUARE:
        return t * t
    put(tapes.work[tapes.starts[tape, 1] :], INPUT, 0, between(t, t))
    run_tape(tapes, tape, 1)
    return tapes.work[tapes.starts[tape, 1] + VALUE, LO, 0]


@inline
def _shortfall(rows: Rows, row: int, x: Floats) -> float:
    matrix, shortfall = rows.matrix, rows.matrix.sides[row, 0]
    for at in range(matrix.starts[row], matrix.starts[row + 1]):
        shortfall -= matrix.values[at] * x[matrix.columns[at]]
    return shortfall


@jit
def _spare_row(envelopes: Envelopes, rows: Rows, envelope: Ints, duals: Floats, clock: float) -> int:
    """One that is switched off, or else the one that has been slack for longest."""
    best, oldest = envelope[FIRST], math.inf
    for row in range(envelope[FIRST], envelope[END]):
        if duals[row] != 0:
            envelopes.last_used[row] = clock
        age = envelopes.last_used[row] if rows.matrix.sides[row, 0] > -math.inf else -1.0
        if age < oldest:
            best, oldest = row, age
    return best


@entry
def separate(
    envelopes: Envelopes,
    rows: Rows,
    tapes: Tapes,
    is_integer: Flags,
    box: Floats2D,
    whole: Floats2D,
    x: Floats,
    duals: Floats,
    clock: float,
    is_forced: bool,
) -> tuple[int, int]:
    """Add rows that cut off x, or if forced, that touch there. Returns how many, and the work."""
    count = work = 0
    for curve in envelopes.curves:
        row, near = _spare_row(envelopes, rows, curve, duals, clock), argument_of(rows, curve, box, x)
        exact, t = value_of(tapes, curve[TAPE], near), curve[OPERAND]
        work += 40 + _line_work(tapes, curve) // 12
        for side, sign in ((BELOW, 1.0), (ABOVE, -1.0)):
            gap = sign * (exact * x[curve[OTHER]] - x[curve[RESULT]])
            tolerance = -math.inf if is_forced else _VIOLATED * (abs(x[curve[RESULT]]) + 0.1)
            is_between_integers = is_integer[t] and abs(near - whole_below(near + 0.5)) > 1e-6
            if not curve[SIDES] & side or (gap <= tolerance and not is_between_integers):
                continue
            work += 2 * _line_work(tapes, curve)
            if _add_line(
                envelopes, rows, row, tapes, curve, is_integer[t], sign, box, whole, near, x, tolerance
            ):
                envelopes.last_used[row], count = clock, count + 1
                row = _spare_row(envelopes, rows, curve, duals, clock)
    for norm in envelopes.norms:
        row = _spare_row(envelopes, rows, norm, duals, clock)
        start, end = rows.matrix.starts[row] + 1, rows.matrix.starts[row + 1]
        weights, squares = envelopes.weights[norm[OPERAND] : norm[OPERAND] + end - start], 0.0
        for k in range(len(weights)):
            squares += weights[k] * x[rows.matrix.columns[start + k]] * x[rows.matrix.columns[start + k]]
        work += 50 + 20 * len(weights)
        is_broken = root(squares) - x[norm[RESULT]] > _VIOLATED * (root(squares) + 0.1)
        if (is_forced or is_broken) and write_plane(rows, row, weights, x):
            envelopes.last_used[row], count = clock, count + 1
    return count, work


@jit
def _add_line(
    envelopes: Envelopes,
    rows: Rows,
    row: int,
    tapes: Tapes,
    curve: Ints,
    is_integer: bool,
    sign: float,
    box: Floats2D,
    whole: Floats2D,
    near: float,
    x: Floats,
    tolerance: float,
) -> bool:
    """A tangent for the whole box serves every node, so it is tried first. It needs no contact kept."""
    t, tape = curve[OPERAND], curve[TAPE]
    lo, hi, value = box[0, t], box[1, t], sign * value_of(tapes, tape, near)
    inward = (lo + hi) / 2 - near if hi - lo < math.inf else (1.0 if hi == math.inf else -1.0)
    # At the edge of its domain a curve may be infinitely steep, or have no value.
    for attempt in range(4):
        if attempt == 0 and tape == SQUARE and sign < 0:
            continue
        ends = box if attempt else whole
        point = near + (0.0, 0.0, 1e-6, 1e-2)[attempt] * min(max(inward, -1.0), 1.0)
        if not write_line(rows, row, tapes, tape, t, is_integer, sign, ends[0, t], ends[1, t], point):
            continue
        at = rows.matrix.starts[row]
        height = (
            rows.matrix.sides[row, 0]
            if rows.matrix.starts[row + 1] == at + 2
            else -rows.matrix.values[at + 2]
        )
        touches = height - rows.matrix.values[at + 1] * near >= value - 1e-11 * (abs(value) + abs(height) + 1)
        is_inside = lo < near < hi or tape == SQUARE
        envelopes.contacts[row] = math.nan if attempt == 0 else point
        if attempt == 0 and not (touches and (is_inside or _shortfall(rows, row, x) > tolerance)):
            continue
        if _shortfall(rows, row, x) > tolerance + _VIOLATED * abs(rows.matrix.values[at + 1]) * 0.2:
            return True
        if attempt < 2 and (value == value or attempt == 0):
            break
    switch_off(rows, row)
    return False


@entry
def blame(
    envelopes: Envelopes,
    rows: Rows,
    tapes: Tapes,
    box: Floats2D,
    whole: Floats2D,
    x: Floats,
    duals: Floats,
    shares: Floats2D,
) -> None:
    """Share out among the operands how far x is from each definition.

    Each operand gets its share as it is, its share times the rows' duals, and its relative width.
    """
    for j in range(len(x)):
        shares[0, j] = shares[1, j] = 0.0
    for kind in range(2):
        for envelope in envelopes.curves if kind else envelopes.products:
            first, second, result = envelope[OPERAND], envelope[OTHER], x[envelope[RESULT]]
            factor = (
                value_of(tapes, envelope[TAPE], argument_of(rows, envelope, box, x)) if kind else x[first]
            )
            gap = factor * x[second] - result
            if gap != gap:
                gap = 1.0
            elif not envelope[SIDES] & (BELOW if gap > 0 else ABOVE) or abs(gap) <= _VIOLATED * (
                abs(result) + 0.1
            ):
                continue
            weight = 0.0
            for row in range(envelope[FIRST], envelope[END]):
                weight += abs(duals[row])
            widths = _width(box, whole, first), 0.0 if kind else _width(box, whole, second)
            for k in range(2):
                if widths[k] > 0:
                    j, share = (
                        second if k else first,
                        min(abs(gap), 1e20) * widths[k] / max(widths[0], widths[1]),
                    )
                    shares[0, j] += share / (1 + abs(result))
                    shares[2, j] = widths[k]
                    shares[1, j] += share * weight


@inline
def _width(box: Floats2D, whole: Floats2D, j: int) -> float:
    """As a share of the first. Zero if the range is too narrow to split."""
    width = box[1, j] - box[0, j]
    if width == math.inf:
        return 2.0 if min(abs(box[0, j]), abs(box[1, j])) < 1e12 or box[0, j] == -box[1, j] else 0.0
    if width <= 1e-10 * (abs(box[0, j]) + 1e-6):
        return 0.0
    return width / min(whole[1, j] - whole[0, j], 1e6 * width + 1e3)
