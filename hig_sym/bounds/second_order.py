"""A bound from the Hessian, whose error shrinks with the cube of a box's width.

On a box x = c + r t with |t_i| <= 1, Taylor's theorem gives a quadratic below the Lagrangian, and so below
the objective at feasible points: q(t) = value + g t + t A t / 2. For any penalties m >= 0, adding
m_i (t_i^2 - 1) / 2 only lowers it. Completing the squares then gives

    q(t) >= bound + sum of p_k (t_k + sum over j > k of l_kj t_j + h_k)^2 / 2,    with every p_k > 0.

Where the Hessian is proven positive definite no penalty is needed, so no cluster of boxes forms around
a minimum. And since no square can exceed the room below the incumbent, the box shrinks as in a Newton step.
"""

from typing import NamedTuple

import numpy as np

from hig_sym import interval as iv
from hig_sym.formula.operations import SMOOTH
from hig_sym.interval.allowances import QUADRATIC, WIDEST
from hig_sym.interval.rounding import INF, add_down, add_up, mul_down, mul_up
from hig_sym.interval.sets import Interval, between
from hig_sym.jit import Floats3D, inline, jit
from hig_sym.jit.lanes import LANES, Lanes, anywhere, fma, greatest, lane, least, root, spread, where
from hig_sym.jit.memory import read, write
from hig_sym.kernels.batch import GRADE, LOWER, Batch, load_boxes
from hig_sym.kernels.program import run
from hig_sym.kernels.programs import Programs, plane_level_row, plane_slope_row, slope_row, value_row
from hig_sym.kernels.sparsity import find_entry
from hig_sym.kernels.workspace import get, put

# The quadratic is handled in plain floats. As |t| <= 1, the magnitudes that go in bound all their errors.
MOST_VARIABLES, _ROUNDING, _UNDERFLOW = QUADRATIC
_PASSES = 3
_VALUE = -1  # in place of a variable

_CENTRE, _RADIUS, _PENALTY, _STEP, _STEP_LO, _STEP_HI = range(6)


class Quadratic(NamedTuple):
    """Scratch space. The matrices are [row, column, lane], with the linear terms in the last column."""

    model: Floats3D
    factors: Floats3D
    vectors: Floats3D


def new_quadratic(n: int) -> Quadratic:
    return Quadratic(np.zeros((n, n + 1, LANES)), np.zeros((n, n + 1, LANES)), np.zeros((6, n, LANES)))


@jit
def bound(
    programs: Programs, batch: Batch, count: int, upper: float, target: float, scratch: Quadratic
) -> float:
    """Raise lower bounds and shrink boxes. Returns the volume settled, counting each box's own as 1."""
    n, has_planes = len(batch.boxes), len(programs.planes.work) > 0
    if n > MOST_VARIABLES:
        return 0.0
    load_boxes(programs.curvature, batch, count)
    for column in range(0, count, LANES):
        for k in range(len(programs.multipliers)):
            put(
                programs.curvature.work,
                n + k,
                column,
                between(programs.multipliers[k], programs.multipliers[k]),
            )
        for i in range(n):
            lo, hi = get(batch.boxes, i, column)
            centre = least(greatest(lo / 2 + hi / 2, lo), hi)
            put(programs.gradient.work, i, column, (centre, centre))
            if has_planes:
                put(programs.planes.work, i, column, (lo, hi))
                put(programs.planes.work, n + i, column, (centre, centre))
    if has_planes:
        run(programs.planes, count)
    run(programs.curvature, count)
    run(programs.gradient, count)

    settled = 0.0
    for column in range(0, count, LANES):
        value = _build_model(programs, batch, column, scratch)
        if has_planes:
            value = add_down(value, _stiffen(programs, column, scratch))
        before = lower = read(batch.facts, (LOWER, column))
        for _ in range(_PASSES):
            # A NaN, from a box without a model, changes neither the bound nor the box.
            least_value = add_down(value, -_complete_squares(scratch))
            lower = greatest(least_value, lower)
            _confine(scratch, add_up(spread(upper), -least_value))
            if not anywhere((lower < target) & (value > -INF)):
                break
            _adjust_penalties(scratch)
        volume = _shrink(batch, column, scratch)
        write(batch.facts, (LOWER, column), where(volume < 0, INF, lower))
        gain = where(before >= target, 0.0, where((volume < 0) | (lower >= target), 1.0, 1 - volume))
        for j in range(min(LANES, count - column)):
            settled += lane(gain, j)
    return settled


@inline
def _slope(programs: Programs, work: Floats3D, first_row: int, k: int, i: int, column: int) -> Interval:
    """The slope of function k along variable i, among those that start at `first_row`."""
    entry = find_entry(programs.pattern, k, i)
    return get(work, first_row + entry, column) if entry >= 0 else between(0.0, 0.0)


@inline
def _lagrangian(programs: Programs, n: int, along: int, column: int) -> Interval:
    """The Lagrangian's slope along a variable, or its value."""
    work, first_slope = programs.gradient.work, slope_row(n, 1 + len(programs.multipliers), 0)
    total = get(work, value_row(n, 0) if along == _VALUE else first_slope + along, column)
    for k in range(len(programs.multipliers)):
        if programs.multipliers[k] != 0:
            if along == _VALUE:
                term = get(work, value_row(n, k + 1), column)
            else:
                term = _slope(programs, work, first_slope, k + 1, along, column)
            total = iv.add(total, iv.mul(between(programs.multipliers[k], programs.multipliers[k]), term))
    return total


@jit
def _build_model(programs: Programs, batch: Batch, column: int, scratch: Quadratic) -> Lanes:
    """Fill in g and A, and return the quadratic's value at the centre, or NaN if there is no model."""
    model, _, vectors = scratch
    n, m = len(batch.boxes), len(programs.multipliers)
    valid = read(batch.facts, (GRADE, column)) >= SMOOTH
    error, size, row = spread(_UNDERFLOW), spread(0.0), n + m
    for i in range(n):
        (lo, hi), centre = get(batch.boxes, i, column), get(programs.gradient.work, i, column)[0]
        radius = greatest(add_up(hi, -centre), add_up(centre, -lo))
        valid &= radius < WIDEST
        write(vectors, (_CENTRE, i, 0), centre)
        write(vectors, (_RADIUS, i, 0), radius)
        write(vectors, (_PENALTY, i, 0), spread(0.0))
        write(vectors, (_STEP_LO, i, 0), spread(-1.0))
        write(vectors, (_STEP_HI, i, 0), spread(1.0))
        lo, hi = _lagrangian(programs, n, i, column)
        write(model, (i, n, 0), (lo + hi) * radius / 2)
        error += (hi - lo) * radius / 2
        size += (abs(lo) + abs(hi)) * radius

        diagonal = spread(0.0)
        for j in range(i):
            lo, hi = get(programs.curvature.work, row + j, column)
            other = read(vectors, (_RADIUS, j, 0))
            write(model, (j, i, 0), (lo + hi) * radius * other / 2)
            # As |t_i t_j| <= (t_i^2 + t_j^2) / 2, the diagonal can pay for what is unsure of this entry.
            unsure = (hi - lo) * radius * other / 2
            write(model, (j, j, 0), read(model, (j, j, 0)) - unsure)
            diagonal -= unsure
            size += (abs(lo) + abs(hi)) * radius * other
        own = get(programs.curvature.work, row + i, column)[0] * radius * radius
        write(model, (i, i, 0), diagonal + own)
        size += abs(own)
        row += i + 1
    value = add_down(_lagrangian(programs, n, _VALUE, column)[0], -fma(size, _ROUNDING, error))
    return where(valid & (size < WIDEST), value, np.nan)


@jit
def _stiffen(programs: Programs, column: int, scratch: Quadratic) -> Lanes:
    """Bend the quadratic upward across the active constraints, and return what that adds to its value.

    A constraint g with multiplier y is within e of its plane s, and within G of 0. At a feasible point
    f exceeds the Lagrangian by |y g| >= w g^2 >= w (s^2 / 2 - e^2), where w = |y| / G.
    """
    model, _, vectors = scratch
    n, functions, work = len(model), 1 + len(programs.multipliers), programs.planes.work
    total, used = spread(0.0), 0
    for k in range(1, functions):
        if programs.multipliers[k - 1] == 0 or used == MOST_VARIABLES:
            continue
        used += 1
        lo, hi = get(work, plane_level_row(n, k), column)
        level, error, size = (lo + hi) / 2, (hi - lo) / 2, greatest(-lo, hi)
        for i in range(n):
            lo, hi = _slope(programs, work, plane_slope_row(n, functions, 0), k, i, column)
            radius = read(vectors, (_RADIUS, i, 0))
            write(vectors, (_STEP, i, 0), (lo + hi) * radius / 2)
            error += (hi - lo) * radius / 2
            size += greatest(-lo, hi) * radius
        error, size = fma(size, _ROUNDING, error), fma(size, _ROUNDING, size)
        weight = abs(programs.multipliers[k - 1]) / size
        usable = (size > 1 / WIDEST) & (size < WIDEST) & (weight < WIDEST) & (weight > 1 / WIDEST)
        for i in range(n):
            pull = weight * read(vectors, (_STEP, i, 0))
            for j in range(i, n + 1):
                term = pull * (read(vectors, (_STEP, j, 0)) if j < n else level)
                write(model, (i, j, 0), read(model, (i, j, 0)) + where(usable, term, 0.0))
        gain = weight * (level * level / 2 - error * error - 4 * _ROUNDING * size * size)
        total = add_down(total, where(usable, gain, 0.0))
    return total


@jit
def _complete_squares(scratch: Quadratic) -> Lanes:
    """Factor the penalized quadratic. Returns how far below its value at the centre it can go."""
    model, factors, vectors = scratch
    n = len(model)
    for k in range(n):
        for j in range(k, n + 1):
            write(factors, (k, j, 0), read(model, (k, j, 0)))
    loss = size = spread(0.0)
    for k in range(n):
        plain, linear, coupling = read(factors, (k, k, 0)), read(factors, (k, n, 0)), spread(0.0)
        for j in range(k + 1, n):
            coupling += abs(read(factors, (k, j, 0)))
        # Any pivot above the plain one is sound. These keep the square's minimum near the box.
        pivot = greatest(plain + read(vectors, (_PENALTY, k, 0)), abs(linear) - coupling)
        pivot = where(pivot > 1e-6 * coupling, pivot, greatest(abs(linear) + coupling, pivot))
        pivot = greatest(_UNDERFLOW, pivot)
        write(vectors, (_PENALTY, k, 0), pivot - plain)
        write(factors, (k, k, 0), pivot)
        inverse = 1 / pivot
        for j in range(k + 1, n):
            ratio = read(factors, (k, j, 0)) * inverse
            for i in range(j, n + 1):
                write(factors, (j, i, 0), fma(-ratio, read(factors, (k, i, 0)), read(factors, (j, i, 0))))
        loss += (linear * inverse * linear + (pivot - plain)) / 2
        reach = pivot + coupling + abs(linear)
        size += reach * inverse * reach + abs(plain)
    return fma(size, _ROUNDING, loss)


@jit
def _confine(scratch: Quadratic, room: Lanes) -> None:
    """Narrow each t_k to where its square fits into `room`, and find the quadratic's lowest point."""
    _, factors, vectors = scratch
    n = len(factors)
    for k in range(n - 1, -1, -1):
        pivot, linear = read(factors, (k, k, 0)), read(factors, (k, n, 0))
        at_best = smallest = largest = linear
        size = abs(linear)
        for j in range(k + 1, n):
            entry = read(factors, (k, j, 0))
            ends = entry * read(vectors, (_STEP_LO, j, 0)), entry * read(vectors, (_STEP_HI, j, 0))
            smallest, largest = smallest + least(ends[0], ends[1]), largest + greatest(ends[0], ends[1])
            at_best += entry * read(vectors, (_STEP, j, 0))
            size += abs(entry)
        reach = root(2 * room) / root(pivot)
        reach += (reach + size / pivot + 1) * _ROUNDING
        write(vectors, (_STEP, k, 0), -at_best / pivot)
        write(vectors, (_STEP_LO, k, 0), greatest(-largest / pivot - reach, read(vectors, (_STEP_LO, k, 0))))
        write(vectors, (_STEP_HI, k, 0), least(-smallest / pivot + reach, read(vectors, (_STEP_HI, k, 0))))


@inline
def _adjust_penalties(scratch: Quadratic) -> None:
    """Shift the penalties to the variables whose best step leaves the box. This affects only tightness."""
    _, factors, vectors = scratch
    n = len(factors)
    farthest = spread(1.0)
    for i in range(n):
        farthest = greatest(abs(read(vectors, (_STEP, i, 0))), farthest)
    # The last pivot is the stiffness along the valley, if there is one.
    stiffness = (
        read(factors, (n - 1, n - 1, 0)) * read(vectors, (_STEP, n - 1, 0)) * read(vectors, (_STEP, n - 1, 0))
    )
    for i in range(n):
        step = abs(read(vectors, (_STEP, i, 0)))
        extra = where(step == farthest, stiffness * (step - 1) / (step * step), 0.0)
        write(
            vectors,
            (_PENALTY, i, 0),
            greatest(read(vectors, (_PENALTY, i, 0)) * step / farthest + extra, 0.0),
        )


@inline
def _shrink(batch: Batch, column: int, scratch: Quadratic) -> Lanes:
    """Cut the boxes down to the narrowed steps. Returns the share of each that is left, or -1 for none."""
    vectors = scratch.vectors
    volume, nothing_left = spread(1.0), spread(False)
    for i in range(len(batch.boxes)):
        centre, radius = read(vectors, (_CENTRE, i, 0)), read(vectors, (_RADIUS, i, 0))
        first, last = read(vectors, (_STEP_LO, i, 0)), read(vectors, (_STEP_HI, i, 0))
        old = get(batch.boxes, i, column)
        lo = where(first > -1, greatest(add_down(centre, mul_down(radius, first)), old[0]), old[0])
        hi = where(last < 1, least(add_up(centre, mul_up(radius, last)), old[1]), old[1])
        nothing_left |= lo > hi
        put(batch.boxes, i, column, (where(lo > hi, old[0], lo), where(lo > hi, old[1], hi)))
        volume *= greatest(0.0, least((last - first) / 2, 1.0))
    return where(nothing_left, -1.0, volume)
