"""What the series are written with. Arithmetic is called here, and not copied in, to keep compiling short."""

import math

from hig_sym.interval import arithmetic
from hig_sym.interval.rounding import INF, LARGEST, NAN, SMALLEST
from hig_sym.interval.sets import Interval, between, is_empty
from hig_sym.jit import inline, jit
from hig_sym.jit.lanes import Lanes, Mask, greatest, least, where, whole_below

U = 2.0**-53  # the greatest relative error of one rounding
PI = (math.pi, math.nextafter(math.pi, INF))


@jit
def add(x: Interval, y: Interval) -> Interval:
    return arithmetic.add(x, y)


@jit
def sub(x: Interval, y: Interval) -> Interval:
    return arithmetic.sub(x, y)


@jit
def mul(x: Interval, y: Interval) -> Interval:
    return arithmetic.mul(x, y)


@jit
def div(x: Interval, y: Interval) -> Interval:
    return arithmetic.div(x, y)


@inline
def exactly(x: Lanes) -> Interval:
    return x, x


@inline
def number(x: float) -> Interval:
    return between(x, x)


@inline
def within(error: Lanes, value: Lanes) -> Interval:
    return add(exactly(value), (-error, error))


@inline
def positive_double(x: Lanes) -> Lanes:
    """The nearest one, and 1 for NaN, so that every lane has something harmless to compute."""
    return where(x == x, least(LARGEST, greatest(SMALLEST, x)), 1.0)


@inline
def nearest_whole(x: Lanes) -> Lanes:
    below = whole_below(x)
    return where(x - below > 0.5, below + 1, below)


@inline
def is_odd(n: Lanes) -> Mask:
    return n != 2 * whole_below(n / 2)


@inline
def is_order(n: Interval, lowest: float, highest: float) -> Mask:
    return (n[0] == n[1]) & (n[0] == whole_below(n[0])) & (n[0] >= lowest) & (n[0] <= highest)


@jit
def middle(x: Interval) -> Lanes:
    """A point form's value, from the enclosure at that point."""
    lo, hi = x
    centre = where(hi == INF, where(lo == -INF, NAN, INF), where(lo == -INF, -INF, lo + (hi - lo) / 2))
    return where(is_empty(x), NAN, centre)
