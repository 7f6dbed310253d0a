"""Bounds from values and gradients: the natural extension, monotonicity and the mean-value form."""

from hig_sym import interval as iv
from hig_sym.formula.operations import DEFINED, LIPSCHITZ
from hig_sym.interval.rounding import INF, LARGEST, add_down
from hig_sym.interval.sets import Interval, between, choose, is_empty
from hig_sym.jit import inline, jit
from hig_sym.jit.lanes import LANES, Lanes, Mask, anywhere, greatest, least, spread, where, whole_below
from hig_sym.jit.memory import read, write
from hig_sym.kernels.program import run
from hig_sym.kernels.routines import grade_row, slope_row, value_row
from hig_sym.kernels.workspace import LO, get, put
from hig_sym.search.batch import CENTRE_HI, CENTRE_LO, GRADE, LOWER, WEIGHT, Batch, load_boxes
from hig_sym.search.formulas import Formulas
from hig_sym.search.incumbent import BELOW, EQUAL, Incumbent, harvest, place_points
from hig_sym.search.space import INNER_HI, INNER_LO, Space, inside


@jit
def bound(formulas: Formulas, space: Space, batch: Batch, count: int, incumbent: Incumbent) -> None:
    """Raise lower bounds, shrink or discard monotone boxes, and try each centre as the incumbent."""
    n = len(batch.boxes)
    load_boxes(formulas.gradient, batch, count)
    run(formulas.gradient, count)
    is_rough = False
    for column in range(0, count, LANES):
        is_rough |= _shrink_and_centre(formulas, space, batch, column)

    run(formulas.interval, count)
    harvest(formulas.interval, space, formulas.relations, count, incumbent)
    for column in range(0, count, LANES):
        centre = get(formulas.interval.work, value_row(n, 0), column)
        write(batch.facts, (CENTRE_LO, column), centre[0])
        write(batch.facts, (CENTRE_HI, column), centre[1])
    if is_rough:
        # A variable without a usable slope keeps its whole range: the mean-value form moves only the others.
        for i in range(n):
            for column in range(0, count, LANES):
                usable = is_finite(slope(formulas, batch, 0, i, column))
                centre = get(formulas.interval.work, i, column)
                put(formulas.interval.work, i, column, choose(usable, centre, get(batch.boxes, i, column)))
        run(formulas.interval, count)
    for column in range(0, count, LANES):
        _mean_value(formulas, batch, column)


@inline
def is_finite(x: Interval) -> Mask:
    return (x[0] > -INF) & (x[1] < INF)


@inline
def slope(formulas: Formulas, batch: Batch, function: int, i: int, column: int) -> Interval:
    """Bounds on a function's difference quotients along variable i, between points where it is defined.

    Where it is defined throughout, any jump makes the derivative's enclosure infinite. A variable without
    a say in the grade passes through smooth operations only. Otherwise the domain may have gaps.
    """
    n = len(batch.boxes)
    derivative = get(formulas.gradient.work, slope_row(n, 1 + len(formulas.relations), function, i), column)
    valid = (read(batch.facts, (GRADE, column)) >= DEFINED) | (not formulas.rough[i])
    return choose(valid & ~is_empty(derivative), derivative, between(-INF, INF))


@inline
def _shrink_and_centre(formulas: Formulas, space: Space, batch: Batch, column: int) -> bool:
    """Use the natural extension and monotonicity, and choose centres. Says if some slope is infinite."""
    n, work = len(batch.boxes), formulas.gradient.work
    grade = read(work, (grade_row(n), LO, column))
    write(batch.facts, (GRADE, column), grade)
    value = get(work, value_row(n, 0), column)
    # An empty enclosure proves that the formula is defined nowhere in the box.
    discard, unconstrained = _check_constraints(formulas, n, column)
    discard |= is_empty(value)
    may_drop = grade >= LIPSCHITZ
    leaves, is_rough = spread(False), spread(False)

    for i in range(n):
        lo, hi = get(batch.boxes, i, column)
        may_drop &= is_finite((lo, hi))
        falls, rises = slope(formulas, batch, 0, i, column)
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
        place_points(formulas.interval, space, i, column, _centre(space, i, (lo, hi), (falls, rises)))

    # If the descent goes on past a face that is not at the bounds, better feasible points lie beyond it.
    discard |= leaves & may_drop
    lower = where(discard, INF, greatest(value[0], read(batch.facts, (LOWER, column))))
    write(batch.facts, (LOWER, column), lower)
    return anywhere(is_rough & (lower < INF))


@inline
def _check_constraints(formulas: Formulas, n: int, column: int) -> tuple[Mask, Mask]:
    """Where some constraint fails throughout, and where all hold throughout with room to spare."""
    fails, holds = spread(False), spread(True)
    for k in range(len(formulas.relations)):
        lo, hi = get(formulas.gradient.work, value_row(n, k + 1), column)
        relation = formulas.relations[k]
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
def _mean_value(formulas: Formulas, batch: Batch, column: int) -> None:
    n, work = len(batch.boxes), formulas.interval.work
    # Walk from any point to the centre, one variable at a time. Each step changes f by at most its length
    # times a slope. The centre may be a tiny box, and then any of its points in this box will do.
    lower = get(work, value_row(n, 0), column)[0]
    for i in range(n):
        slopes = slope(formulas, batch, 0, i, column)
        change = iv.mul(slopes, iv.sub(get(batch.boxes, i, column), get(work, i, column)))
        lower = add_down(lower, where(is_finite(slopes), change[0], 0.0))
    # A NaN, from a centre where f is undefined, leaves the bound as it was.
    write(batch.facts, (LOWER, column), greatest(lower, read(batch.facts, (LOWER, column))))
