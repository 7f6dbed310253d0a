"""Bounds from linear relaxations, made rigorous from their dual values (Neumaier and Shcherbina).

Take any multipliers y, none negative for an inequality. At a feasible point, y_0 f is at least the
Lagrangian y_0 f + sum of y_k g_k, which the tangent planes bound from below in interval arithmetic.
With y_0 = 1 that bounds the objective. With y_0 = 0, a positive bound proves that no point is feasible.
So the simplex method only decides how good a bound is, and never whether it is true.
"""

import math

from hig_sym import interval as iv
from hig_sym.formula.operations import DEFINED
from hig_sym.interval.rounding import INF, add_down, add_up
from hig_sym.interval.sets import Interval, between, choose
from hig_sym.jit import jit
from hig_sym.jit.functions import Entry, register
from hig_sym.jit.lanes import LANES, Lanes, greatest, lane, least, spread, where
from hig_sym.jit.memory import read, write
from hig_sym.kernels.batch import GRADE, LOWER, Batch, load_boxes
from hig_sym.kernels.program import run
from hig_sym.kernels.programs import EQUAL, Programs, plane_level_row, plane_slope_row
from hig_sym.kernels.space import Space
from hig_sym.kernels.sparsity import entries_of, variable_of
from hig_sym.kernels.workspace import HI, LO, get, put
from hig_sym.numerics import simplex
from hig_sym.numerics.weights import weigh


def _relax(
    programs: Programs, space: Space, batch: Batch, count: int, upper: float, target: float, solves: int
) -> None:
    """Follows `first_order.bound`. If it `solves`, it reports the volume that it settles."""
    planes, relaxation, n = programs.planes, programs.relaxation, len(batch.boxes)
    if solves:
        load_boxes(planes, batch, count)
        for i in range(n):
            for column in range(0, count, LANES):
                lo, hi = get(batch.boxes, i, column)
                centre = least(greatest(lo / 2 + hi / 2, lo), hi)
                put(planes.work, n + i, column, (centre, centre))
        run(planes, count)
    relaxation.settled[0] = 0.0
    for column in range(0, count, LANES):
        for k in range(len(relaxation.duals)):
            write(relaxation.duals, (k, 0), spread(0.0))
        for i in range(n):
            write(relaxation.solutions, (i, 0), spread(0.0))
        if solves:
            for j in range(column, min(count, column + LANES)):
                lower = batch.facts[LOWER, j]
                if lower <= upper and lower < INF and batch.facts[GRADE, j] >= DEFINED:
                    _find_duals(programs, batch, j)
            volume = _apply_duals(programs, batch, column, upper, target)
            for j in range(min(LANES, count - column)):
                relaxation.settled[0] += 1 - lane(volume, j)
        weigh(programs, space, batch, column, upper)


ENTRY = register(Entry(_relax, by_address=True))


@jit
def _find_duals(programs: Programs, batch: Batch, j: int) -> None:
    """Solve the linear program of one box, scaled to [-1, 1]^n and to rows of size 1."""
    relaxation, work = programs.relaxation, programs.planes.work
    lp, duals, n, functions = relaxation.simplex, relaxation.duals, len(batch.boxes), len(relaxation.duals)
    pattern, rows = programs.pattern, 0
    for k in range(functions):
        size = 1e-300
        for i in range(n):
            lp.tableau[rows, i] = 0.0
        for entry in entries_of(pattern, k):
            i, row = variable_of(pattern, entry), plane_slope_row(n, functions, entry)
            slope = work[row, LO, j] + work[row, HI, j]
            lp.tableau[rows, i] = slope * (batch.boxes[i, HI, j] - batch.boxes[i, LO, j]) / 4
            size += abs(lp.tableau[rows, i])
        for entry in entries_of(pattern, k):
            i = variable_of(pattern, entry)
            lp.tableau[rows, i] = lp.tableau[rows, i] / size if size < INF else 0.0
        is_equality = k > 0 and programs.relations[k - 1] == EQUAL
        lowest = -work[plane_level_row(n, k), HI, j] / size if is_equality else -INF
        highest = -work[plane_level_row(n, k), LO, j] / size
        lp.limits[n + k, simplex.LEAST], lp.limits[n + k, simplex.MOST] = lowest, highest
        lp.row_labels[rows], duals[k, j % LANES] = n + k, 1 / size if size < INF else 0.0
        rows += k == 0 or (size < INF and (lowest > -1 or highest < 1))
    simplex.solve(lp, rows, relaxation.multipliers)

    unit = relaxation.multipliers[0] * duals[0, j % LANES]
    for k in range(functions):
        dual = relaxation.multipliers[k] * duals[k, j % LANES] / (unit if unit > 0 else 1.0)
        has_right_sign = dual > 0 or (k > 0 and programs.relations[k - 1] == EQUAL)
        duals[k, j % LANES] = dual if has_right_sign and abs(dual) < math.inf else 0.0
    duals[0, j % LANES] = 1.0 if unit > 0 else 0.0
    for i in range(n):
        relaxation.solutions[i, j % LANES] = lp.values[i]


@jit
def _lagrangian(programs: Programs, n: int, column: int) -> Interval:
    """The level of the Lagrangian's plane. The inputs have served, so their rows take its slopes."""
    work, duals, pattern = programs.planes.work, programs.relaxation.duals, programs.pattern
    level = between(0.0, 0.0)
    for i in range(n):
        put(work, i, column, between(0.0, 0.0))
    for k in range(len(duals)):
        dual = read(duals, (k, 0))
        level = iv.add(level, iv.chain((dual, dual), get(work, plane_level_row(n, k), column)))
        for entry in entries_of(pattern, k):
            share = iv.chain((dual, dual), get(work, plane_slope_row(n, len(duals), entry), column))
            i = variable_of(pattern, entry)
            put(work, i, column, iv.add(get(work, i, column), share))
    return level


@jit
def _apply_duals(programs: Programs, batch: Batch, column: int, upper: float, target: float) -> Lanes:
    """Raise bounds and shrink boxes. Returns the share of each that needs work. A NaN changes nothing."""
    planes, n = programs.planes, len(batch.boxes)
    bound = _lagrangian(programs, n, column)[0]
    for i in range(n):
        slope = get(planes.work, i, column)
        offset = iv.sub(get(batch.boxes, i, column), get(planes.work, n + i, column))
        bound = add_down(bound, iv.mul(slope, offset)[0])

    before, bounds_objective = read(batch.facts, (LOWER, column)), read(programs.relaxation.duals, (0, 0)) > 0
    room = add_up(where(bounds_objective, upper, 0.0), -bound)
    lower = where(room < 0, INF, where(bounds_objective, greatest(bound, before), before))
    write(batch.facts, (LOWER, column), lower)

    volume = where((lower >= target) & (before < target) & (before <= upper), 0.0, 1.0)
    for i in range(n):
        # A point that is this far from the downhill face has used up the room, so it is of no interest.
        (lo, hi), (least_slope, most_slope) = get(batch.boxes, i, column), get(planes.work, i, column)
        steepness = greatest(least_slope, -most_slope)
        reach = iv.div((room, room), (steepness, steepness))[1]
        new = (
            where(most_slope < 0, greatest(add_down(hi, -reach), lo), lo),
            where(least_slope > 0, least(add_up(lo, reach), hi), hi),
        )
        new = choose((room >= 0) & (room < INF), new, (lo, hi))
        volume *= least((new[1] - new[0]) / (hi - lo), 1.0)
        put(batch.boxes, i, column, new)
    return volume
