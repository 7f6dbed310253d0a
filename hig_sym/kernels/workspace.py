"""The calling convention that all kernels share: `kernel(table, length, work, count)`.

`work[row, side, column]` holds one value in each row and one box in each column. The first rows are the
inputs, and the outputs follow. A kernel fills in the first `count` columns, rounded up to whole lanes.
Point kernels use the low side only. `table` is the kernel's own list of `length` instructions or rows.
"""

from hig_sym.interval.sets import Interval
from hig_sym.jit import Floats3D, inline
from hig_sym.jit.annotations import FloatPointer
from hig_sym.jit.lanes import Lanes
from hig_sym.jit.memory import read, write

WIDTH = 32
LO, HI = 0, 1


@inline
def load_interval(work: FloatPointer, row: int, column: int) -> Interval:
    return read(work, 2 * WIDTH * row + column), read(work, 2 * WIDTH * row + WIDTH + column)


@inline
def store_interval(work: FloatPointer, row: int, column: int, x: Interval) -> None:
    write(work, 2 * WIDTH * row + column, x[0])
    write(work, 2 * WIDTH * row + WIDTH + column, x[1])


@inline
def load_point(work: FloatPointer, row: int, column: int) -> Lanes:
    return read(work, 2 * WIDTH * row + column)


@inline
def store_point(work: FloatPointer, row: int, column: int, x: Lanes) -> None:
    write(work, 2 * WIDTH * row + column, x)


@inline
def get(work: Floats3D, row: int, column: int) -> Interval:
    """The intervals of one row, in the lanes from `column` on."""
    return read(work, (row, LO, column)), read(work, (row, HI, column))


@inline
def put(work: Floats3D, row: int, column: int, x: Interval) -> None:
    write(work, (row, LO, column), x[0])
    write(work, (row, HI, column), x[1])
