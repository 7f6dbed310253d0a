"""Step functions, conditions and their slopes. Nothing here rounds."""

from hig_sym.interval.rounding import INF
from hig_sym.interval.sets import Interval, between, choose, empty_if, given, hull
from hig_sym.jit import inline
from hig_sym.jit.lanes import Lanes, Mask, where, whole_below


@inline
def floor(x: Interval) -> Interval:
    return whole_below(x[0]), whole_below(x[1])


@inline
def ceil(x: Interval) -> Interval:
    return -whole_below(-x[0]), -whole_below(-x[1])


@inline
def sign_of(x: Lanes) -> Lanes:
    return where(x > 0, 1.0, where(x < 0, -1.0, x))


@inline
def sign(x: Interval) -> Interval:
    return sign_of(x[0]), sign_of(x[1])


@inline
def _truth(always: Mask, ever: Mask, x: Interval, y: Interval) -> Interval:
    """A condition on x and y: 1 if it holds throughout, 0 if it fails throughout, otherwise [0, 1]."""
    return given(x, given(y, (where(always, 1.0, 0.0), where(ever, 1.0, 0.0))))


@inline
def less(x: Interval, y: Interval) -> Interval:
    return _truth(x[1] < y[0], x[0] < y[1], x, y)


@inline
def less_equal(x: Interval, y: Interval) -> Interval:
    return _truth(x[1] <= y[0], x[0] <= y[1], x, y)


@inline
def equal(x: Interval, y: Interval) -> Interval:
    return _truth((x[1] <= y[0]) & (y[1] <= x[0]), (x[0] <= y[1]) & (y[0] <= x[1]), x, y)


@inline
def opposite(condition: Interval) -> Interval:
    return 1 - condition[1], 1 - condition[0]


@inline
def branch(condition: Interval, x: Interval, y: Interval) -> Interval:
    """Enclose where(condition, x, y). A branch that cannot be chosen plays no part."""
    return hull(empty_if(~(condition[1] > 0), x), empty_if(~(condition[0] < 1), y))


@inline
def abs_slope(x: Interval) -> Interval:
    """The generalized gradient of |x|. It is all of [-1, 1] at 0, even if 0 is only an end of x."""
    return given(x, (where(x[0] > 0, 1.0, -1.0), where(x[1] < 0, -1.0, 1.0)))


@inline
def jump(step: Interval) -> Interval:
    """The slope of a step function with these values: 0 if it has only one, and otherwise anything."""
    return choose(step[0] == step[1], between(0.0, 0.0), between(-INF, INF))
