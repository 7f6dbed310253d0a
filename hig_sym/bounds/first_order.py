"""Bounds from values and gradients: the natural extension, monotonicity and the mean-value form."""

from hig_sym import interval as iv
from hig_sym.bounds.incumbent import Incumbent, harvest, place_points
from hig_sym.formula.operations import DEFINED, LIPSCHITZ
from hig_sym.interval.rounding import INF, LARGEST, add_down
from hig_sym.interval.sets import Interval, between, choose, is_empty
from hig_sym.jit import inline, jit
from hig_sym.jit.lanes import LANES, Lanes, Mask, anywhere, greatest, least, spread, where, whole_below
from hig_sym.jit.memory import read, write
from hig_sym.kernels.batch import CENTRE_HI, CENTRE_LO, GRADE, LOWER, WEIGHT, Batch, load_boxes
from hig_sym.kernels.program import run
from hig_sym.kernels.programs import BELOW, EQUAL, Programs, grade_row, slope_row, value_row
from hig_sym.kernels.space import INNER_HI, INNER_LO, Space, inside
from hig_sym.kernels.workspace import LO, get, put


@jit
def bound(programs: Programs, space: Space, batch: Batch, count: int, incumbent: Incumbent) -> None:
    """Raise lower bounds, shrink or discard monotone boxes, and try each centre as the incumbent."""
    n = len(batch.boxes)
    load_boxes(programs.gradient, batch, count)
    run(programs.gradient, count)
    is_rough = False
    for column in range(0, count, LANES):
        is_rough |= _shrink_and_centre(programs, space, batch, column)

    run(programs.interval, count)
    harvest(programs.interval, space, programs.relations, count, incumbent)
    for column in range(0, count, LANES):
        centre = get(programs.interval.work, value_row(n, 0), column)
        write(batch.facts, (CENTRE_LO, column), centre[0])
        write(batch.facts, (CENTRE_HI, column), centre[1])
    if is_rough:
        # A variable without a usable slope keeps its whole range: the mean-value form moves only the others.
        for i in range(n):
            for column in range(0, count, LANES):
                usable = is_finite(slope(programs, batch, i, column))
                centre = get(programs.interval.work, i, column)
                put(programs.interval.work, i, column, choose(usable, centre, get(batch.boxes, i, column)))
        run(programs.interval, count)
    for column in range(0, count, LANES):
        _mean_value(programs, batch, column)


@inline
def is_finite(x: Interval) -> Mask:
    return (x[0] > -INF) & (x[1] < INF)


@inline
def slope(programs: Programs, batch: Batch, i: int, column: int) -> Interval:
    """Bounds on the objective's difference quotients along variable i, between points where it is defined.

    Where it is defined throughout, any jump makes the derivative's enclosure infinite. A variable without
    a say in the grade passes through smooth operations only. Otherwise the domain may have gaps.
    """
    n = len(batch.boxes)
    derivative = get(programs.gradient.work, slope_row(n, 1 + len(programs.relations), i), column)
    valid = (read(batch.facts, (GRADE, column)) >= DEFINED) | (not programs.rough[i])
    return choose(valid & ~is_empty(derivative), derivative, between(-INF, INF))


@inline
def _shrink_and_centre(programs: Programs, space: Space, batch: Batch, column: int) -> bool:
    """Use the natural extension and monotonicity, and choose centres. Says if some slope is infinite."""
    n, work = len(batch.boxes), programs.gradient.work
    grade = read(work, (grade_row(n), LO, column))
    write(batch.facts, (GRADE, column), grade)
    value = get(work, value_row(n, 0), column)
    # An empty enclosure proves that the formula is defined nowhere in the box.
    discard, unconstrained = _check_constraints(programs, n, column)
    discard |= is_empty(value)
    may_drop = grade >= LIPSCHITZ
    leaves, is_rough = spread(False), spread(False)

    for i in range(n):
        lo, hi = get(batch.boxes, i, column)
        may_drop &= is_finite((lo, hi))
        falls, rises = slope(programs, batch, i, column)
        is_rough |= ~is_finite((falls, rises))
        # Where f is strictly monotone, each point is beaten by one on the downhill face. At a bound that
        # is no double, the face stays thick enough to hold the exact bound.
        to_lo = unconstrained & (falls > 0) & (lo > -INF)
        to_hi = unconstrained & (rises < 0) & (hi < INF)
        first, last = space.limits[INNER_LO, i], space.limits[INNER_HI, i]
        if not space.integer[i]:
            leaves |= (to_lo & (lo > first)) | (to_hi & (hi < last))
        lo, hi = (
            where(to_hi, greatest(lo, least(hi, last)), lo),
            where(to_lo, least(hi, greatest(lo, first)), hi),
        )
        put(batch.boxes, i, column, (lo, hi))
        write(batch.boxes, (i, WEIGHT, column), greatest(-falls, rises))
        place_points(programs.interval, space, i, column, _centre(space, i, (lo, hi), (falls, rises)))

    # If the descent goes on past a face that is not at the bounds, better feasible points lie beyond it.
    discard |= leaves & may_drop
    lower = where(discard, INF, greatest(value[0], read(batch.facts, (LOWER, column))))
    write(batch.facts, (LOWER, column), lower)
    return anywhere(is_rough & (lower < INF))


@inline
def _check_constraints(programs: Programs, n: int, column: int) -> tuple[Mask, Mask]:
    """Where some constraint fails throughout, and where all hold throughout with room to spare."""
    fails, holds = spread(False), spread(True)
    for k in range(len(programs.relations)):
        lo, hi = get(programs.gradient.work, value_row(n, k + 1), column)
        relation = programs.relations[k]
        fails |= ~(lo <= 0) | ((lo == 0) & (relation == BELOW)) | ((hi < 0) & (relation == EQUAL))
        holds &= (hi < 0) & (relation != EQUAL)
    return fails, holds


@inline
def _centre(space: Space, i: int, x: Interval, slopes: Interval) -> Lanes:
    """A finite point of x: Baumann's centre, which gives the best mean-value bound, or else a plain one."""
    lo, hi = x
    share = slopes[0] / (slopes[0] - slopes[1])
    share = where((slopes[0] < 0) & (slopes[1] > 0) & is_finite(slopes), share, 0.5)
    centre = where(is_finite(x), lo * (1 - share) + hi * share, 0.0)
    if space.integer[i]:
        centre = whole_below(centre + 0.5)
    centre = least(LARGEST, greatest(-LARGEST, inside(space, i, centre)))
    return least(greatest(centre, lo), hi)


@inline
def _mean_value(programs: Programs, batch: Batch, column: int) -> None:
    n, work = len(batch.boxes), programs.interval.work
    # Walk from any point to the centre, one variable at a time. Each step changes f by at most its length
    # times a slope. The centre may be a tiny box, and then any of its points in this box will do.
    lower = get(work, value_row(n, 0), column)[0]
    for i in range(n):
        slopes = slope(programs, batch, i, column)
        change = iv.mul(slopes, iv.sub(get(batch.boxes, i, column), get(work, i, column)))
        lower = add_down(lower, where(is_finite(slopes), change[0], 0.0))
    # A NaN, from a centre where f is undefined, leaves the bound as it was.
    write(batch.facts, (LOWER, column), greatest(lower, read(batch.facts, (LOWER, column))))
