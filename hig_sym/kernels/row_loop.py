"""A kernel that runs another on each row of data, and combines what the rows give.

Here the lanes hold different rows of one box. The workspace has the caller's inputs and outputs, then a
running total for each output, and then the workspace of the inner kernel, whose last inputs are the cells.
"""

import numpy as np

from hig_sym import interval as iv
from hig_sym.interval.rounding import INF
from hig_sym.interval.sets import Interval, between, empty_if, is_empty
from hig_sym.jit import Floats3D, inline, jit
from hig_sym.jit.annotations import FloatPointer, IntPointer
from hig_sym.jit.disposable import keep_alive
from hig_sym.jit.functions import Entry, register
from hig_sym.jit.lanes import LANES, lane
from hig_sym.jit.memory import aligned_zeros, call, floats_at, shifted
from hig_sym.kernels.program import Program
from hig_sym.kernels.workspace import WIDTH, load_interval, store_interval

# How the rows' values of one output are combined.
SAME, MEAN, LEAST, GREATEST, HULL = range(5)

# The table is the inner kernel's, then each output's rule, and then these. An address takes two places.
_KERNEL, _CELLS, _STOP, _LENGTH, _INPUTS, _OUTPUTS, _COLUMNS, _ROWS, _IS_POINT = 0, 2, 4, *range(6, 12)
_SETTINGS = 12
_HALF = 2**31
_ROW = 2 * WIDTH  # floats in a row of a workspace


def over_rows(
    inner: Program,
    inputs: int,
    rules: list[int],
    cells: Floats3D,
    rows: int,
    stop: np.ndarray,
    is_point: bool,
) -> Program:
    """A program that is called like any other. Whoever holds it must keep `cells` and `stop` alive.

    Args:
        cells: Laid out like a workspace: for each block of WIDTH rows of data, one row for each column.
        stop: One float. While it is not zero, the program returns at once, and says nothing.
    """
    addresses = [
        half for each in (inner.kernel, cells.ctypes.data, stop.ctypes.data) for half in divmod(each, _HALF)
    ]
    columns = len(cells) // -(-rows // WIDTH)
    settings = [*addresses, len(inner.table), inputs, len(rules), columns, rows, is_point]
    table = np.concatenate([inner.table.ravel(), rules, settings]).astype(np.int32)[:, None].copy()
    keep_alive(inner.table, table)  # and with it a generated kernel
    start = inputs + 2 * len(rules)
    work = aligned_zeros(start + len(inner.work), 2, WIDTH)
    work[start:] = inner.work
    return Program(_ENTRY.address, table, work, inner.cost * rows)


def row_loop(table: IntPointer, length: int, work: FloatPointer, count: int) -> None:
    settings = shifted(table, length - _SETTINGS)
    inputs, outputs = settings[_INPUTS], settings[_OUTPUTS]
    inner = shifted(work, _ROW * (inputs + 2 * outputs))
    totals = shifted(work, _ROW * (inputs + outputs))
    for box in range(count):
        for i in range(inputs):
            for column in range(0, WIDTH, LANES):
                store_interval(inner, i, column, _one_lane(work, i, box))
        is_whole = _run_rows(table, settings, inner, totals)
        for k in range(outputs):
            at = _ROW * (inputs + k) + box
            # Nothing is discarded or proven by the whole line, and as a grade it is the lowest.
            result = between(np.nan, np.nan) if settings[_IS_POINT] else between(-INF, INF)
            if is_whole:
                result = _finish(settings[k - outputs], totals, k, settings[_ROWS])
            work[at], work[at + WIDTH] = lane(result[0], 0), lane(result[1], 0)


@jit
def _run_rows(table: IntPointer, settings: IntPointer, inner: FloatPointer, totals: FloatPointer) -> bool:
    """Fill in the totals of every WIDTH-th row. Returns False if it was stopped."""
    inputs, outputs, columns, rows = (
        settings[_INPUTS],
        settings[_OUTPUTS],
        settings[_COLUMNS],
        settings[_ROWS],
    )
    cells, stop = floats_at(_address(settings, _CELLS)), floats_at(_address(settings, _STOP))
    for start in range(0, rows, WIDTH):
        if stop[0] != 0:
            return False
        for i in range(columns):
            for column in range(0, WIDTH, LANES):
                store_interval(
                    inner, inputs + i, column, load_interval(cells, start // WIDTH * columns + i, column)
                )
        call(_address(settings, _KERNEL), (table, np.int64(settings[_LENGTH]), inner, np.int64(WIDTH)))
        for k in range(outputs):
            rule, row = settings[k - outputs], inputs + columns + k
            if rule == SAME and start > 0:
                continue
            # The last block is filled up with copies of the last row, which only a sum would notice.
            if rule == MEAN:
                for column in range(rows - start, WIDTH):
                    inner[_ROW * row + column] = inner[_ROW * row + WIDTH + column] = 0.0
            for column in range(0, WIDTH, LANES):
                x = load_interval(inner, row, column)
                x = x[0], x[0] if settings[_IS_POINT] else x[1]
                store_interval(
                    totals, k, column, _combine(rule, load_interval(totals, k, column), x) if start else x
                )
    return True


@inline
def _combine(rule: int, x: Interval, y: Interval) -> Interval:
    """If one row has no value, neither has the whole."""
    if rule == MEAN:
        return iv.add(x, y)
    both = iv.min(x, y) if rule == LEAST else iv.max(x, y) if rule == GREATEST else iv.hull(x, y)
    return empty_if(is_empty(x) | is_empty(y), both)


@jit
def _finish(rule: int, totals: FloatPointer, k: int, rows: int) -> Interval:
    result = _one_lane(totals, k, 0)
    if rule != SAME:
        for column in range(1, WIDTH):
            result = _combine(rule, result, _one_lane(totals, k, column))
    return iv.div(result, between(float(rows), float(rows))) if rule == MEAN else result


@inline
def _one_lane(work: FloatPointer, row: int, column: int) -> Interval:
    return between(work[_ROW * row + column], work[_ROW * row + WIDTH + column])


@inline
def _address(settings: IntPointer, at: int) -> int:
    return settings[at] * _HALF + settings[at + 1]


_ENTRY = register(Entry(row_loop, by_address=True))
