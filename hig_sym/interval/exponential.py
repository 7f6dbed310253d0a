"""Exponentials, logarithms and powers."""

from hig_sym.interval.arithmetic import absolute, div, mul, neg
from hig_sym.interval.rounding import INF, LARGEST, SMALLEST, mul_up, pad_down, pad_up
from hig_sym.interval.series import SERIES_ERROR, exp_parts, log_of_positive
from hig_sym.interval.sets import Interval, between, choose, empty_if, given, holds_zero, hull, is_empty
from hig_sym.jit import inline, jit
from hig_sym.jit.lanes import LANES, Lanes, anywhere, greatest, lane, least, where, whole_below

# The doubles on either side of log(2) and of log(10).
_LN2 = (float.fromhex("0x1.62e42fefa39efp-1"), float.fromhex("0x1.62e42fefa39f0p-1"))
_LN10 = (float.fromhex("0x1.26bb1bbb55515p+1"), float.fromhex("0x1.26bb1bbb55516p+1"))


@jit
def exp(x: Interval) -> Interval:
    (low, low_scale), (high, high_scale) = exp_parts(x[0]), exp_parts(x[1])
    # Scaling by a power of two is exact, unless it overflows or rounds by half a subnormal step.
    lo = least(LARGEST, low * (1 - SERIES_ERROR) * low_scale) - SMALLEST
    hi = high * (1 + SERIES_ERROR) * high_scale + SMALLEST
    # exp is positive, and passes 1 exactly at 0.
    return greatest(where(x[0] >= 0, 1.0, 0.0), lo), least(where(x[1] <= 0, 1.0, INF), hi)


@jit
def log(x: Interval) -> Interval:
    lo, hi = x
    below = where(lo > 0, pad_down(log_of_positive(lo), SERIES_ERROR), -INF)
    above = where(hi < INF, pad_up(log_of_positive(hi), SERIES_ERROR), INF)
    return empty_if(~(hi > 0), (below, above))


@jit
def log2(x: Interval) -> Interval:
    return div(log(x), between(*_LN2))


@jit
def log10(x: Interval) -> Interval:
    return div(log(x), between(*_LN10))


@jit
def power(x: Interval, y: Interval) -> Interval:
    """Enclose x^y where x > 0, or x = 0 < y."""
    at_zero = empty_if(~(holds_zero(x) & (y[1] > 0)), between(0.0, 0.0))
    return hull(exp(mul(y, log(x))), at_zero)


@jit
def power_fixed(x: Interval, p: Interval) -> Interval:
    """Enclose x^p for a constant exponent, which lies in p. Mostly it is the same in every lane."""
    lo, hi = lane(p[0], 0), lane(p[1], 0)
    result = _power_of_all(x, lo, hi)
    if anywhere((p[0] != lo) | (p[1] != hi)):
        for j in range(1, LANES):
            lo, hi = lane(p[0], j), lane(p[1], j)
            result = choose((p[0] == lo) & (p[1] == hi), _power_of_all(x, lo, hi), result)
    return empty_if(is_empty(p), result)


@jit
def _power_of_all(x: Interval, lo: float, hi: float) -> Interval:
    if lo == hi and lo == whole_below(lo):
        return _integer_power(x, lo)
    p = between(lo, hi)
    result = power(x, p)
    if lo <= whole_below(hi):
        # The exponent may be an integer of either parity, so negative bases count, and so may 0^0.
        mirrored = power(neg(x), p)
        result = hull(result, hull(mirrored, neg(mirrored)))
        result = choose(holds_zero(p) & holds_zero(x), hull(result, between(1.0, 1.0)), result)
    return result


@inline
def _integer_power(x: Interval, n: float) -> Interval:
    if n == 0:
        return given(x, between(1.0, 1.0))
    # An odd power increases with x, and an even one with |x|.
    lo, hi = absolute(x) if n == 2 * whole_below(n / 2) else x
    result = -_signed_power_up(-lo, abs(n)), _signed_power_up(hi, abs(n))
    return result if n > 0 else div(between(1.0, 1.0), result)


@inline
def _signed_power_up(x: Lanes, n: float) -> Lanes:
    """A bound above sign(x) |x|^n, by repeated squaring.

    Every factor keeps the sign of x, so rounding up moves all their magnitudes the same way.
    """
    result = where(x < 0, -1.0, 1.0)
    while True:
        half = whole_below(n / 2)
        if n > 2 * half:
            result = mul_up(result, abs(x))
        if half == 0:
            return result
        x, n = mul_up(x, abs(x)), half
