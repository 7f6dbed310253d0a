"""Sine, cosine and tangent. The slopes at an interval's ends tell which extremes or poles lie within."""

from hig_sym.interval.rounding import INF, pad_down, pad_up
from hig_sym.interval.series import HUGE_ANGLE, LIBM_ERROR, SERIES_ERROR, sin_and_cos
from hig_sym.interval.sets import Interval, between, choose, given
from hig_sym.jit import inline, jit
from hig_sym.jit.lanes import Lanes, Mask, greatest, least, where

# A computed width below this is truly below pi, since the margin far exceeds its rounding.
_UNDER_PI = 3.14159265358979


@inline
def _error(x: Interval) -> Lanes:
    return where(greatest(-x[0], x[1]) > HUGE_ANGLE, LIBM_ERROR, SERIES_ERROR)


@inline
def _wave(x: Interval, start: Lanes, end: Lanes, starts_rising: Mask, ends_rising: Mask) -> Interval:
    """The range of a sine or cosine, from its values and directions at the ends of x."""
    width = x[1] - x[0]
    # Turning points are pi apart. Ends that point the same way have an even number between them, and
    # two need a width of pi. Otherwise the number is odd, and three need 2 pi.
    several = width >= where(starts_rising ^ ends_rising, 2 * _UNDER_PI, _UNDER_PI)
    trough = several | (~starts_rising & ends_rising)
    peak = several | (starts_rising & ~ends_rising)
    lo, hi = pad_down(least(start, end), _error(x)), pad_up(greatest(start, end), _error(x))
    return where(trough, -1.0, greatest(-1.0, lo)), where(peak, 1.0, least(1.0, hi))


@jit
def sin(x: Interval) -> Interval:
    (sin_lo, cos_lo), (sin_hi, cos_hi) = sin_and_cos(x[0]), sin_and_cos(x[1])
    return _wave(x, sin_lo, sin_hi, cos_lo > 0, cos_hi > 0)


@jit
def cos(x: Interval) -> Interval:
    (sin_lo, cos_lo), (sin_hi, cos_hi) = sin_and_cos(x[0]), sin_and_cos(x[1])
    return _wave(x, cos_lo, cos_hi, sin_lo < 0, sin_hi < 0)


@jit
def tan(x: Interval) -> Interval:
    (sin_lo, cos_lo), (sin_hi, cos_hi) = sin_and_cos(x[0]), sin_and_cos(x[1])
    # The errors of sine and cosine add up, and a third share pays for the division.
    error = 3 * _error(x)
    lo, hi = pad_down(sin_lo / cos_lo, error), pad_up(sin_hi / cos_hi, error)
    # Poles are pi apart, and the cosine changes sign at each. Between two of them tan increases.
    # An interval under 4 wide that holds two starts just before one and ends just after one, so lo > 0 > hi.
    pole = (x[1] - x[0] >= 4) | ((cos_lo > 0) ^ (cos_hi > 0)) | (lo > hi)
    return given(x, choose(pole, between(-INF, INF), (lo, hi)))
