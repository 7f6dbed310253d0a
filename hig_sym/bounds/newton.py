"""The interval Newton step, for any numbers of equations and variables.

Between a box's centre c and a root x, the mean value theorem gives f(c) + J (x - c) = 0 for some J within the
Jacobian's enclosure. The tangent planes of `formula/linearization.py` give a tighter equation of the same
form: level + slopes (x - c) = 0. Any weighted sum of such equations holds too, and can be solved for each
variable. Floats choose weights that leave one large slope in each sum, and intervals do the rest.
"""

from typing import NamedTuple

import numpy as np

from hig_sym import interval as iv
from hig_sym.formula.operations import DEFINED
from hig_sym.interval.rounding import INF, LARGEST
from hig_sym.interval.sets import Interval, between, choose, is_empty
from hig_sym.jit import Floats3D, Ints, inline, jit
from hig_sym.jit.lanes import LANES, Lanes, anywhere, greatest, least, spread, where
from hig_sym.jit.memory import aligned_zeros, read, write
from hig_sym.kernels.batch import GRADE, LOWER, Batch, load_boxes
from hig_sym.kernels.program import run
from hig_sym.kernels.programs import (
    EQUAL,
    Programs,
    grade_row,
    plane_level_row,
    plane_slope_row,
    slope_row,
    value_row,
)
from hig_sym.kernels.sparsity import Pattern, entries_of, variable_of
from hig_sym.kernels.workspace import LO, get, put

# Multiplications in one elimination. More would keep Ctrl-C waiting.
_LARGEST_ELIMINATION = 250_000_000


class Newton(NamedTuple):
    equations: Ints  # as functions of the programs. There are none if the system is too large
    matrix: Floats3D  # [equation, variable and then equation, lane]: the slopes, and beside them the weights
    slopes: Floats3D  # [variable, end, lane], of one weighted sum
    tails: Floats3D  # [variable, end, lane]: that sum's terms from this variable on
    cost: int  # for one box


def new_newton(programs: Programs) -> Newton:
    equations = np.flatnonzero(programs.relations == EQUAL).astype(np.int32) + 1
    m, n = len(equations), programs.pattern.shape[1]
    if m * m * (n + m) > _LARGEST_ELIMINATION:
        equations, m = equations[:0], 0
    entries = len(programs.pattern.variables)
    cost = programs.gradient.cost + programs.interval.cost + m * (m * (n + m) // 8 + 2 * entries + 4 * n)
    arrays = aligned_zeros(m, n + m, LANES), aligned_zeros(n, 2, LANES), aligned_zeros(n + 1, 2, LANES)
    return Newton(equations, *arrays, cost)


class _Linear(NamedTuple):
    """Where the centres, levels and slopes lie: each in a workspace, from some row on."""

    work: Floats3D
    centres: int
    levels: int
    slope_work: Floats3D
    slopes: int
    pattern: Pattern


@jit
def newton_step(programs: Programs, batch: Batch, count: int, newton: Newton) -> None:
    """Shrink or discard each box. The gradient program is left with the slopes on the boxes as they came."""
    n, functions, gradient = len(batch.boxes), 1 + len(programs.relations), programs.gradient
    load_boxes(gradient, batch, count)
    run(gradient, count)
    if len(programs.planes.work):
        program, slope_work = programs.planes, programs.planes.work
        centres, levels, slopes = n, plane_level_row(n, 0), plane_slope_row(n, functions, 0)
        load_boxes(program, batch, count)
    else:
        program, slope_work = programs.interval, gradient.work
        centres, levels, slopes = 0, value_row(n, 0), slope_row(n, functions, 0)
    for i in range(n):
        for column in range(0, count, LANES):
            lo, hi = get(batch.boxes, i, column)
            centre = least(greatest(where(hi - lo < INF, lo / 2 + hi / 2, 0.0), lo), hi)
            put(program.work, centres + i, column, (centre, centre))
    run(program, count)
    linear = _Linear(program.work, centres, levels, slope_work, slopes, programs.pattern)
    for column in range(0, count, LANES):
        write(batch.facts, (GRADE, column), read(gradient.work, (grade_row(n), LO, column)))
        _fill(linear, batch, column, newton)
        _eliminate(newton.matrix, n)
        for k in range(len(newton.equations)):
            _solve_sum(linear, batch, column, newton, k)


@inline
def known(work: Floats3D, row: int, column: int) -> Interval:
    """An empty slope or level says nothing."""
    x = get(work, row, column)
    return choose(is_empty(x), between(-INF, INF), x)


@jit
def _fill(linear: _Linear, batch: Batch, column: int, newton: Newton) -> None:
    """The middle slopes times the widths, beside the identity. An unbounded equation stays apart."""
    n, matrix, pattern = len(batch.boxes), newton.matrix, linear.pattern
    for k in range(len(matrix)):
        function = newton.equations[k]
        for j in range(matrix.shape[1]):
            write(matrix, (k, j, 0), spread(1.0 if j == n + k else 0.0))
        lo, hi = known(linear.work, linear.levels + function, column)
        is_finite = hi - lo < INF
        for entry in entries_of(pattern, function):
            falls, rises = known(linear.slope_work, linear.slopes + entry, column)
            is_finite &= rises - falls < INF
        for entry in entries_of(pattern, function):
            i = variable_of(pattern, entry)
            falls, rises = get(linear.slope_work, linear.slopes + entry, column)
            lo, hi = get(batch.boxes, i, column)
            write(matrix, (k, i, 0), where(is_finite, (falls + rises) * least(hi - lo, 1e50), 0.0))


@jit
def _eliminate(matrix: Floats3D, n: int) -> None:
    """Gauss and Jordan's method in floats. Each lane pivots on the largest entry of its own row."""
    for k in range(len(matrix)):
        pivot, place = spread(0.0), spread(-1.0)
        for j in range(n):
            entry = read(matrix, (k, j, 0))
            is_larger = abs(entry) > abs(pivot)
            pivot, place = where(is_larger, entry, pivot), where(is_larger, float(j), place)
        for other in range(len(matrix)):
            factor = spread(0.0)
            for j in range(n):
                factor = where(place == float(j), read(matrix, (other, j, 0)), factor)
            if other != k and anywhere(factor != 0):
                factor = where(factor != 0, factor / pivot, 0.0)
                for j in range(n + k + 1):
                    entry = read(matrix, (other, j, 0)) - factor * read(matrix, (k, j, 0))
                    write(matrix, (other, j, 0), where(place == float(j), 0.0, entry))


@jit
def _solve_sum(linear: _Linear, batch: Batch, column: int, newton: Newton, k: int) -> None:
    """Narrow each variable in turn by the k-th weighted sum of the equations."""
    n, work, slopes, tails = len(batch.boxes), linear.work, newton.slopes, newton.tails
    head = between(0.0, 0.0)
    for i in range(n):
        put(slopes, i, 0, head)
    put(tails, n, 0, head)
    for place in range(len(newton.equations)):
        weight = read(newton.matrix, (k, n + place, 0))
        weight = where(abs(weight) <= LARGEST, weight, 0.0)
        if anywhere(weight != 0):
            function = newton.equations[place]
            head = _plus_product(head, (weight, weight), known(work, linear.levels + function, column))
            for entry in entries_of(linear.pattern, function):
                i = variable_of(linear.pattern, entry)
                slope = known(linear.slope_work, linear.slopes + entry, column)
                put(slopes, i, 0, _plus_product(get(slopes, i, 0), (weight, weight), slope))
    for i in range(n - 1, -1, -1):
        step = iv.sub(get(batch.boxes, i, column), get(work, linear.centres + i, column))
        put(tails, i, 0, _plus_product(get(tails, i + 1, 0), get(slopes, i, 0), step))

    # Both forms hold where the equations are defined throughout: a jump makes a slope or a level infinite.
    # They hold on the box as it came, so it is no matter if an earlier sum has cut off the centre.
    is_valid = read(batch.facts, (GRADE, column)) >= DEFINED
    lower: Lanes = read(batch.facts, (LOWER, column))
    for i in range(n):
        side, centre, slope = (
            get(batch.boxes, i, column),
            get(work, linear.centres + i, column),
            get(slopes, i, 0),
        )
        step, allowed = iv.sub(side, centre), iv.neg(iv.add(head, get(tails, i + 1, 0)))
        term = _plus_product(between(0.0, 0.0), slope, step)
        cuts = is_valid & ((term[0] < allowed[0]) | (term[1] > allowed[1]))
        if anywhere(cuts):
            narrowed = iv.meet(side, iv.add(centre, iv.other_factor(allowed, slope, step)))
            lower = where(cuts & is_empty(narrowed), INF, lower)
            put(batch.boxes, i, column, choose(cuts & ~is_empty(narrowed), narrowed, side))
        head = iv.add(head, term)
    write(batch.facts, (LOWER, column), lower)


@jit
def _plus_product(total: Interval, x: Interval, y: Interval) -> Interval:
    return iv.add(total, iv.mul(x, y))
