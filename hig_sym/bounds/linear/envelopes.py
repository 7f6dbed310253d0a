"""Write the rows that hold a nonlinear column in: each into a row whose columns were laid out for it."""

from hig_sym.bounds.linear.lines import line_below, line_below_square
from hig_sym.bounds.linear.rows import Rows, switch_off
from hig_sym.bounds.linear.tapes import Tapes
from hig_sym.interval.rounding import INF, add_up, div_up, mul_down, mul_up
from hig_sym.jit import Floats, inline, jit
from hig_sym.jit.lanes import root

SQUARE = -1  # in place of a curve's tape
# Steeper rows than this would upset the solver.
_STEEPEST = 1e10


@inline
def _set(rows: Rows, at: int, value: float) -> None:
    rows.matrix.values[at] = rows.above[at] = value


@inline
def _switch_on(rows: Rows, row: int, side: float) -> None:
    rows.matrix.sides[row, 0], rows.matrix.sides[row, 1] = side, INF
    rows.matrix.versions[row] += 1


@inline
def _require(rows: Rows, row: int, condition: int, column: int, lo: float, hi: float) -> None:
    rows.given[row, condition], rows.ranges[row, condition, 0], rows.ranges[row, condition, 1] = (
        column,
        lo,
        hi,
    )


@jit
def write_corner(rows: Rows, row: int, a: float, b: float, is_a_lower: bool, is_b_lower: bool) -> None:
    """For columns (z, x, y) with z = x y. McCormick: (x - a)(y - b) has one sign if a and b are bounds."""
    at, sign = rows.matrix.starts[row], 1.0 if is_a_lower == is_b_lower else -1.0
    _require(rows, row, 0, rows.matrix.columns[at + 1], a if is_a_lower else -INF, INF if is_a_lower else a)
    _require(rows, row, 1, rows.matrix.columns[at + 2], b if is_b_lower else -INF, INF if is_b_lower else b)
    if not (abs(a) < _STEEPEST and abs(b) < _STEEPEST):
        switch_off(rows, row)
        return
    _set(rows, at, sign)
    _set(rows, at + 1, -sign * b)
    _set(rows, at + 2, -sign * a)
    _switch_on(rows, row, mul_down(-sign * a, b))


@jit
def write_line(
    rows: Rows,
    row: int,
    tapes: Tapes,
    tape: int,
    t: int,
    is_integer: bool,
    sign: float,
    lo: float,
    hi: float,
    near: float,
) -> bool:
    """For columns (z, x, s) with z = s f(t), x = s t and s >= 0: a line below sign * f, times s.

    For a plain curve s is 1, and has no column. Otherwise z is the curve's perspective.
    False says that no line was found, and that the row is as it was.
    """
    if not (lo <= near <= hi and abs(near) < 1e30):
        return False
    is_integer = is_integer and abs(near) < 2**50
    if tape == SQUARE:
        slope, height = line_below_square(sign, lo, hi, near, is_integer)
        lo, hi = (-INF, INF) if sign > 0 else (lo, hi)
    else:
        slope, height = line_below(tapes, tape, sign, lo, hi, near, is_integer)
    if not (abs(slope) < _STEEPEST and abs(height) < _STEEPEST * _STEEPEST):
        return False
    at = rows.matrix.starts[row]
    _require(rows, row, 0, t, lo, hi)
    _set(rows, at, sign)
    _set(rows, at + 1, -slope)
    is_plain = rows.matrix.starts[row + 1] == at + 2
    if not is_plain:
        _set(rows, at + 2, -height)
    _switch_on(rows, row, height if is_plain else 0.0)
    return True


@jit
def write_plane(rows: Rows, row: int, weights: Floats, near: Floats) -> bool:
    """For columns (z, x_1, ...) with z >= sqrt(sum of w_i x_i^2).

    By Cauchy and Schwarz, z >= sum of m_i x_i if the sum of m_i^2 / w_i is at most 1.
    """
    at, columns, squares, total = rows.matrix.starts[row], rows.matrix.columns, 0.0, 0.0
    for k in range(len(weights)):
        squares += weights[k] * near[columns[at + 1 + k]] * near[columns[at + 1 + k]]
    length = root(squares) * (1 + 2e-15 * len(weights))
    for k in range(len(weights)):
        multiple = weights[k] * near[columns[at + 1 + k]] / length
        total = add_up(total, div_up(mul_up(multiple, multiple), weights[k]))
        _set(rows, at + 1 + k, -multiple)
    _set(rows, at, 1.0)
    _switch_on(rows, row, 0.0)
    if not (total <= 1 and length > 0):
        switch_off(rows, row)
    return total <= 1 and length > 0
