"""A simplex basis, kept as the dense inverse of its tight rows in its basic columns.

A relaxation has many rows of which few are tight, so this inverse is small, and slack rows can change
for free. Columns and rows are numbered together as variables: row i is variable n + i, and its value is the
row's activity. Tight rows and nonbasic columns are *held* at a bound, and determine all the others.
"""

from typing import NamedTuple

import numpy as np

from hig_sym.jit import Floats, Floats2D, Ints, inline, jit
from hig_sym.jit.lanes import LANES, fma, lane, spread
from hig_sym.jit.memory import aligned_zeros, read, write
from hig_sym.numerics.linear.program import Matrix

SIZE, UPDATES, WORK = range(3)
_NOISE = 1e-15


class Basis(NamedTuple):
    inverse: Floats2D  # [place of a basic column, place of a tight row], and zero in the rest of the lanes
    basic: Ints
    tight: Ints
    places: Ints  # by variable: where in `basic` or `tight` it stands, or -1
    # The pivot row: how one variable depends on the held ones.
    by_rows: Floats
    by_columns: Floats
    # The pivot column: how the basic columns follow one held variable.
    response: Floats
    scratch: Floats
    counts: Floats


def new_basis(columns: int, rows: int, largest: int) -> Basis:
    size = (min(columns, rows, largest) // (2 * LANES) + 1) * 2 * LANES + LANES
    basic, tight = np.zeros((2, size), np.int32)
    by_rows, response, scratch = aligned_zeros(3, size)
    places = np.full(columns + rows, -1, np.int32)
    inverse = aligned_zeros(size, size)
    return Basis(inverse, basic, tight, places, by_rows, np.zeros(columns), response, scratch, np.zeros(3))


@inline
def size_of(basis: Basis) -> int:
    return int(basis.counts[SIZE])


@inline
def clear(vector: Floats, size: int) -> None:
    for at in range(0, size + 1, LANES):
        write(vector, at, spread(0.0))


@inline
def add_inverse_row(basis: Basis, place: int, factor: float, total: Floats) -> None:
    for at in range(0, size_of(basis), LANES):
        write(total, at, fma(read(basis.inverse, (np.int64(place), at)), factor, read(total, at)))


@jit
def apply_inverse(basis: Basis, vector: Floats) -> None:
    """Set the response to a change of the tight rows by `vector`."""
    size = size_of(basis)
    for place in range(size):
        parts = spread(0.0)
        for at in range(0, size, LANES):
            parts = fma(read(basis.inverse, (place, at)), read(vector, at), parts)
        total = 0.0
        for k in range(LANES):
            total += lane(parts, k)
        basis.response[place] = total
    basis.counts[WORK] += size * (size // 4 + 4)


@jit
def express_by_rows(basis: Basis, matrix: Matrix, variable: int) -> None:
    """The first half of the pivot row."""
    n = len(basis.by_columns)
    clear(basis.by_rows, size_of(basis))
    if variable < n:
        add_inverse_row(basis, basis.places[variable], 1.0, basis.by_rows)
        return
    for entry in range(matrix.starts[variable - n], matrix.starts[variable - n + 1]):
        place = basis.places[matrix.columns[entry]]
        if place >= 0:
            add_inverse_row(basis, place, matrix.values[entry], basis.by_rows)
            basis.counts[WORK] += size_of(basis) // 4


@inline
def add_row(matrix: Matrix, row: int, factor: float, total: Floats) -> None:
    for entry in range(matrix.starts[row], matrix.starts[row + 1]):
        total[matrix.columns[entry]] += factor * matrix.values[entry]


@jit
def express_by_columns(basis: Basis, matrix: Matrix, variable: int) -> None:
    """The second half. In the basic columns it is zero, but for the inverse's error."""
    n, total = len(basis.by_columns), basis.by_columns
    for column in range(n):
        total[column] = 0.0
    if variable < n:
        total[variable] = 1.0
    else:
        add_row(matrix, variable - n, 1.0, total)
    for place in range(size_of(basis)):
        if abs(basis.by_rows[place]) > _NOISE:
            add_row(matrix, basis.tight[place], -basis.by_rows[place], total)
        else:
            basis.by_rows[place] = 0.0


@jit
def respond_to(basis: Basis, matrix: Matrix, held: int) -> None:
    """Find the pivot column."""
    n, size = len(basis.by_columns), size_of(basis)
    if held >= n:
        for place in range(size):
            basis.response[place] = basis.inverse[place, basis.places[held]]
        return
    for place in range(size):
        basis.response[place] = 0.0
    for place in range(size):
        row = basis.tight[place]
        for entry in range(matrix.starts[row], matrix.starts[row + 1]):
            if matrix.columns[entry] == held:
                for other in range(size):
                    basis.response[other] -= basis.inverse[other, place] * matrix.values[entry]
                basis.counts[WORK] += size


@jit
def exchange(basis: Basis, freed: int, held: int, pivot: float) -> None:
    """Free one variable and hold another, given the pivot column of the first and the row of the second."""
    inverse, places, n = basis.inverse, basis.places, len(basis.by_columns)
    columns = rows = size_of(basis)
    slot = places[freed]
    if freed < n:
        clear(inverse[columns], rows)
        if rows % LANES == 0:  # a new stretch of lanes comes into use
            for place in range(columns):
                write(inverse, (place, rows), spread(0.0))
        basis.basic[columns], places[freed], basis.response[columns] = freed, columns, 1.0
        slot, columns, rows = rows, columns + 1, rows + 1
    else:
        places[freed] = -1
    for place in range(columns):
        factor = basis.response[place] / pivot
        if abs(basis.response[place]) > _NOISE:
            for at in range(0, rows, LANES):
                write(inverse, (place, at), fma(read(basis.by_rows, at), -factor, read(inverse, (place, at))))
            basis.counts[WORK] += rows // 3
        else:
            factor = 0.0
        inverse[place, slot] = factor
    if held >= n:
        basis.tight[slot], places[held] = held - n, slot
    else:
        _remove(basis, places[held], slot, columns - 1)
        places[held], columns = -1, columns - 1
    basis.counts[SIZE] = columns
    basis.counts[UPDATES] += 1


@inline
def _remove(basis: Basis, place: int, slot: int, last: int) -> None:
    """Fill the gaps of a basic column and a tight row with the last of each."""
    inverse, n = basis.inverse, len(basis.by_columns)
    for at in range(0, last + 1, LANES):
        write(inverse, (np.int64(place), at), read(inverse, (last, at)))
    basis.basic[place] = basis.basic[last]
    basis.places[basis.basic[place]] = place
    for other in range(last):
        inverse[other, slot] = inverse[other, last]
        inverse[other, last] = 0.0
    if slot != last:
        basis.tight[slot] = basis.tight[last]
        basis.places[n + basis.tight[slot]] = slot


@jit
def release(basis: Basis, matrix: Matrix, row: int) -> None:
    """Free a tight row, and hold the column that depends on it most."""
    n, best = len(basis.by_columns), 0
    respond_to(basis, matrix, n + row)
    for place in range(size_of(basis)):
        if abs(basis.response[place]) > abs(basis.response[best]):
            best = place
    express_by_rows(basis, matrix, basis.basic[best])
    exchange(basis, n + row, basis.basic[best], basis.response[best])


@jit
def renew(basis: Basis, matrix: Matrix, row: int) -> None:
    """Follow a change in the values of a tight row. If that leaves it nearly dependent, it is freed."""
    variable = len(basis.by_columns) + row
    express_by_rows(basis, matrix, variable)
    pivot = basis.by_rows[basis.places[variable]]
    if 1e-3 < abs(pivot) < 1e4:
        respond_to(basis, matrix, variable)
        exchange(basis, variable, variable, pivot)
    else:
        release(basis, matrix, row)


@jit
def invert(basis: Basis, matrix: Matrix, was_basic: Ints) -> None:
    """Build the inverse afresh, row by row, and leave out rows that depend on the others."""
    n, size = len(basis.by_columns), size_of(basis)
    for place in range(size):
        was_basic[place], basis.scratch[place] = basis.basic[place], basis.tight[place]
        basis.places[basis.basic[place]] = basis.places[n + basis.tight[place]] = -1
    basis.counts[SIZE] = 0
    # Short rows go first, which keeps the inverse sparse for longer.
    for is_long in range(2):
        for place in range(size):
            row = int(basis.scratch[place])
            if (matrix.starts[row + 1] - matrix.starts[row] > 3) != is_long:
                continue
            express_by_rows(basis, matrix, n + row)
            express_by_columns(basis, matrix, n + row)
            best, pivot = -1, 0.0
            for column in was_basic[:size]:
                if basis.places[column] < 0 and abs(basis.by_columns[column]) > abs(pivot):
                    best, pivot = column, basis.by_columns[column]
            if abs(pivot) > 1e-10:
                respond_to(basis, matrix, best)
                exchange(basis, best, n + row, pivot)
    basis.counts[UPDATES] = 0
    basis.counts[WORK] += size * (n + 8 * size)
