"""Intervals as sets.

An interval is a pair (lo, hi) of lanes, so each operation works on eight intervals at once. It stands
for the real numbers between its ends: an infinite end is not a member, lo is never +inf and hi is never
-inf. The sign of a zero end means nothing. The empty interval has NaN at both ends.
"""

from hig_sym.interval.rounding import INF, LARGEST, NAN
from hig_sym.jit import inline
from hig_sym.jit.lanes import Lanes, Mask, greatest, least, spread, where

Interval = tuple[Lanes, Lanes]


@inline
def between(lo: float, hi: float) -> Interval:
    return spread(lo), spread(hi)


@inline
def is_empty(x: Interval) -> Mask:
    return x[0] != x[0]


@inline
def holds_zero(x: Interval) -> Mask:
    return (x[0] <= 0) & (x[1] >= 0)


@inline
def is_zero(x: Interval) -> Mask:
    return (x[0] == 0) & (x[1] == 0)


@inline
def choose(mask: Mask, x: Interval, y: Interval) -> Interval:
    return where(mask, x[0], y[0]), where(mask, x[1], y[1])


@inline
def empty_if(mask: Mask, x: Interval) -> Interval:
    return where(mask, NAN, x[0]), where(mask, NAN, x[1])


@inline
def copy(x: Interval) -> Interval:
    return x


@inline
def meet(x: Interval, y: Interval) -> Interval:
    """The intersection."""
    overlap = (x[0] <= y[1]) & (y[0] <= x[1])
    return empty_if(~overlap, (greatest(x[0], y[0]), least(x[1], y[1])))


@inline
def hull(x: Interval, y: Interval) -> Interval:
    """The least interval that holds both."""
    return choose(is_empty(y), x, (least(x[0], y[0]), greatest(x[1], y[1])))


@inline
def tighten(x: Interval, y: Interval) -> Interval:
    """x, narrowed by a second enclosure y of the same values. An empty y knows nothing."""
    return choose(is_empty(y), x, meet(x, y))


@inline
def given(x: Interval, y: Interval) -> Interval:
    """y if x has members, and otherwise nothing."""
    return empty_if(is_empty(x), y)


@inline
def lower_end(x: Interval) -> Interval:
    """The lower end alone. An infinite end gives all that lies beyond the doubles."""
    return x[0], greatest(-LARGEST, x[0])


@inline
def upper_end(x: Interval) -> Interval:
    return least(LARGEST, x[1]), x[1]


@inline
def at_most(x: Interval) -> Interval:
    """The numbers that do not exceed all members of x."""
    return given(x, (spread(-INF), x[1]))
