"""The derivatives of lgamma: digamma, and Hurwitz's zeta function, the sum of (x + k)^-s over k >= 0.

Within this file s = 1 stands for -digamma, which obeys the same recurrence.
"""

import math

from hig_sym.formula.limits import MOST_ORDER
from hig_sym.interval.arithmetic import neg
from hig_sym.interval.exponential import log, power_fixed
from hig_sym.interval.higher.constants import BERNOULLI, DIGAMMA_AT_ROOT, ROOT, ROOT_REST
from hig_sym.interval.higher.gamma import central_whole, negative_part
from hig_sym.interval.higher.tools import (
    U,
    add,
    div,
    exactly,
    is_odd,
    is_order,
    mul,
    number,
    positive_double,
    sub,
    within,
)
from hig_sym.interval.rounding import INF
from hig_sym.interval.series import horner
from hig_sym.interval.sets import Interval, between, choose, empty_if, given, hull, meet
from hig_sym.jit import jit
from hig_sym.jit.lanes import Lanes, anywhere, greatest, spread, where

_CORRECTIONS = tuple(p / (q * math.factorial(2 * k)) for k, (p, q) in enumerate(BERNOULLI, 1))


@jit
def _tail(y: Interval, s: Lanes) -> Interval:
    """The sum from y >= s + 10 on, by Euler and Maclaurin. The first term left out bounds the remainder."""
    inverse = 1 / y[0]
    rising, total = s * inverse, spread(0.0)
    for k in range(len(_CORRECTIONS) - 1):
        total += _CORRECTIONS[k] * rising
        rising *= (s + (2 * k + 1)) * (s + (2 * k + 2)) * (inverse * inverse)
    corrections = within(4 * U + 2 * abs(_CORRECTIONS[-1] * rising), total)
    rest = div(add(number(0.5), corrections), y)
    if anywhere(s > 1):
        scaled = mul(power_fixed(y, exactly(1 - s)), add(rest, div(number(1.0), exactly(s - 1))))
        rest = choose(s > 1, scaled, rest)
    return choose(s > 1, rest, sub(rest, log(y))) if anywhere(s == 1) else rest


@jit
def _zeta_at(x: Lanes, s: Lanes) -> Interval:
    """For finite x > 0."""
    y, total, k = exactly(x), number(0.0), 0.0
    while anywhere(y[0] < s + 10):
        is_early = y[0] < s + 10
        total = choose(is_early, add(total, power_fixed(y, exactly(-s))), total)
        k += 1
        y = choose(is_early, add(exactly(x), number(k)), y)
    total = add(total, _tail(y, s))
    # That sum cancels beside the root of digamma.
    is_near = (s == 1) & (abs(x - ROOT) <= 0.125)
    if anywhere(is_near):
        d = sub(exactly(x - ROOT), between(*ROOT_REST))
        total = choose(is_near, neg(mul(d, within(spread(4 * U), horner(d[0], DIGAMMA_AT_ROOT)))), total)
    return total


@jit
def _positive_zeta(x: Interval, s: Lanes) -> Interval:
    """On x > 0 it falls from infinity, to 0 or, for s = 1, without end."""
    first = _zeta_at(positive_double(x[0]), s)
    last = _zeta_at(positive_double(x[1]), s) if anywhere(x[0] < x[1]) else first
    lo = where(x[1] == INF, where(s == 1, -INF, 0.0), last[0])
    return empty_if(~(x[1] > 0), (lo, where(x[0] <= 0, INF, first[1])))


@jit
def _zeta(x: Interval, s: Lanes) -> Interval:
    result = _positive_zeta(x, s)
    if anywhere(x[0] < 0):
        # For x = n + z the terms are z^-s, those from z + 1 upward, and those from z - 1 down to x.
        left, one = negative_part(x), number(1.0)
        z = sub(left, exactly(central_whole(left)))
        down = sub(_positive_zeta(sub(one, z), s), _positive_zeta(sub(one, left), s))
        up = add(power_fixed(z, exactly(-s)), _positive_zeta(add(one, z), s))
        total = choose(
            (z[0] < -1) | (z[1] > 1), between(-INF, INF), add(up, choose(is_odd(s), neg(down), down))
        )
        # Even powers are positive.
        result = hull(result, meet(total, (where(is_odd(s), -INF, 0.0), greatest(total[1], 0.0))))
    return result


@jit
def digamma(x: Interval) -> Interval:
    return neg(_zeta(x, spread(1.0)))


@jit
def hurwitz(x: Interval, s: Interval) -> Interval:
    """For a whole s >= 2. Of any other it says nothing."""
    is_known = is_order(s, 2.0, 2.0 * MOST_ORDER)
    return given(x, choose(is_known, _zeta(x, where(is_known, s[0], 2.0)), between(-INF, INF)))
