"""Bessel's functions J and I of a whole order n >= 0. Both are even or odd as n is."""

import math

from hig_sym.formula.limits import MOST_ORDER
from hig_sym.interval.arithmetic import absolute, neg, sqrt
from hig_sym.interval.exponential import power
from hig_sym.interval.higher.tools import PI, U, add, div, exactly, is_odd, is_order, mul, number, sub, within
from hig_sym.interval.rounding import INF, LARGEST
from hig_sym.interval.sets import Interval, between, choose, empty_if, given, hull, meet
from hig_sym.interval.trigonometric import cos, sin
from hig_sym.jit import inline, jit
from hig_sym.jit.lanes import Lanes, anywhere, greatest, least, spread, where, whole_below

_HIGHEST = MOST_ORDER + 8.0  # Each derivative takes the next order.
_OVERFLOWS = 800.0  # I does, for all these orders
_LANDAU = 0.7858  # |J(x)| is below this times x^(-1/3), whatever the order
_THIRD = (1 / 3, math.nextafter(1 / 3, 1.0))


@jit
def _series(x: Lanes, n: Lanes, sign: float) -> Interval:
    """The sum of sign^k (x/2)^(n + 2k)/(k! (n + k)!), for finite x >= 0."""
    half, term, k = mul(number(0.5), exactly(x)), number(1.0), 1.0
    while anywhere(n >= k):
        term = choose(n >= k, mul(term, div(half, number(k))), term)
        k += 1
    total, step, goes_on, k = term, mul(number(sign), mul(half, half)), spread(True), 1.0
    while anywhere(goes_on):
        ratio = div(step, exactly(k * (n + k)))
        term = choose(goes_on, mul(term, ratio), term)
        total = choose(goes_on, add(total, term), total)
        goes_on &= (absolute(ratio)[1] > 0.5) | (absolute(term)[1] > U / 4 * absolute(total)[1] + 1e-300)
        k += 1
    # From here on each term is at most half the one before, so the last one bounds the rest.
    size = absolute(term)[1]
    return add(total, (-size if sign < 0 else spread(0.0), size))


@jit
def _by_integral(x: Lanes, n: Lanes) -> Interval:
    """Bessel's integral of cos(n t - x sin t) from 0 to pi, by the midpoint rule, which errs by under u/8."""
    count, total, k = whole_below(0.75 * x + n / 2) + 22, number(0.0), 0.5
    step = div(between(*PI), exactly(count))
    while anywhere(count > k):
        t = mul(step, number(k))
        # The sine is the same at pi - t, and is found more closely at the smaller angle.
        sine = sin(mul(step, exactly(least(count - k, k))))
        total = choose(count > k, add(total, cos(sub(mul(exactly(n), t), mul(exactly(x), sine)))), total)
        k += 1
    return add(div(total, exactly(count)), between(-U / 8, U / 8))


@jit
def _by_ratios(x: Lanes, n: Lanes) -> Interval:
    """J is tiny for n > x, so there it is found from the order floor(x), by the ratios J(k)/J(k - 1)."""
    start = least(n, whole_below(x))
    result, ratio = _by_integral(x, start), between(0.0, 1.0)  # Every ratio with k > x lies in here.
    k = where(n > start, n + 50, start)
    while anywhere(k > start):
        ratio = div(exactly(x), sub(exactly(2 * k), mul(exactly(x), ratio)))
        result = choose((k > start) & (k <= n), mul(result, ratio), result)
        k -= 1
    return result


@jit
def _by_hankel(x: Lanes, n: Lanes) -> Interval:
    """Hankel's expansion. Past n terms, the first that each of its two sums leaves out bounds the rest."""
    term, k, goes_on = number(1.0), 0.0, spread(True)
    p, q = term, number(0.0)
    while anywhere(goes_on):
        odd = div(mul(term, exactly((4 * n * n - (2 * k + 1) ** 2) / 8)), mul(number(k + 1), exactly(x)))
        term = div(mul(odd, exactly(((2 * k + 3) ** 2 - 4 * n * n) / 8)), mul(number(k + 2), exactly(x)))
        size = greatest(absolute(odd)[1], absolute(term)[1])
        is_last = (n + 2 <= k) & ((size < U / 8) | (n + 40 <= k))
        rest = within(size, spread(0.0))
        p = choose(goes_on, add(p, choose(is_last, rest, term)), p)
        q = choose(goes_on, add(q, choose(is_last, rest, odd)), q)
        goes_on &= ~is_last
        k += 2
    # The cosine and sine of x - pi/4, times sqrt(2). Each order turns them back by a quarter.
    cosine, sine = cos(exactly(x)), sin(exactly(x))
    c, s = add(cosine, sine), sub(sine, cosine)
    c, s = choose(is_odd(n), s, c), choose(is_odd(n), neg(c), s)
    wave = div(sub(mul(p, c), mul(q, s)), mul(sqrt(between(*PI)), sqrt(exactly(x))))
    return choose(is_odd(whole_below(n / 2)), neg(wave), wave)


@jit
def _besselj_at(x: Lanes, n: Lanes) -> Interval:
    """For finite x >= 0."""
    is_near, is_far = x * x <= 8 * (n + 1), x >= 20 + n * n / 4
    is_between, result = ~(is_near | is_far), number(0.0)
    if anywhere(is_near):
        result = choose(is_near, _series(where(is_near, x, 0.0), n, -1.0), result)
    if anywhere(is_between):
        result = choose(is_between, _by_ratios(where(is_between, x, 1.0), where(is_between, n, 0.0)), result)
    if anywhere(is_far):
        result = choose(is_far, _by_hankel(where(is_far, x, 1e9), where(is_far, n, 0.0)), result)
    return result


@inline
def _finite(x: Lanes) -> Lanes:
    return where(x == x, least(x, LARGEST), 0.0)


@jit
def _right_j(x: Interval, n: Lanes) -> Interval:
    """On x >= 0."""
    ends = _besselj_at(_finite(x[0]), n)
    if anywhere(x[0] < x[1]):
        ends = hull(ends, _besselj_at(_finite(x[1]), n))
    # J'' is a mean of three J's, up to signs, so this bounds both J and J''.
    height = least(div(number(_LANDAU), power(exactly(x[0]), between(*_THIRD)))[1], 1.0)
    # J rises until x = n. Elsewhere it stays within height * width^2/8 of its chord.
    width = sub(x, x)
    sag = where(x[1] <= n, 0.0, mul(mul(width, width), mul(exactly(height), number(0.125)))[1])
    return given(x, meet(add(ends, (-sag, sag)), (-height, height)))


@jit
def _right_i(x: Interval, n: Lanes) -> Interval:
    """On x >= 0, where it rises."""
    first = _series(least(_finite(x[0]), _OVERFLOWS), n, 1.0)
    last = _series(least(_finite(x[1]), _OVERFLOWS), n, 1.0) if anywhere(x[0] < x[1]) else first
    return given(x, (first[0], where(x[1] > _OVERFLOWS, INF, last[1])))


@jit
def _bessel(x: Interval, order: Interval, is_modified: bool) -> Interval:
    """Of an order that is not whole, or is out of range, it says nothing."""
    is_known = is_order(order, 0.0, _HIGHEST)
    n, result = where(is_known, order[0], 0.0), empty_if(spread(True), x)
    for side in (1.0, -1.0):
        part = meet(x if side > 0 else neg(x), between(0.0, INF))
        if anywhere(part[0] == part[0]):
            values = _right_i(part, n) if is_modified else _right_j(part, n)
            result = hull(result, choose(is_odd(n) & (side < 0), neg(values), values))
    return given(x, choose(is_known, result, between(-INF, INF)))


@jit
def besselj(x: Interval, n: Interval) -> Interval:
    return _bessel(x, n, False)


@jit
def besseli(x: Interval, n: Interval) -> Interval:
    return _bessel(x, n, True)
