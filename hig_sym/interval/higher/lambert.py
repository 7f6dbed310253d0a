"""The principal branch of Lambert's W, which solves w exp(w) = x. It rises from -1 at x = -1/e."""

import math

from hig_sym.interval.arithmetic import sqrt
from hig_sym.interval.exponential import exp, log
from hig_sym.interval.higher.constants import INVERSE_E, INVERSE_E_REST
from hig_sym.interval.higher.tools import U, add, div, exactly, mul, number, sub
from hig_sym.interval.rounding import INF, LARGEST, SMALLEST
from hig_sym.interval.series import horner
from hig_sym.interval.sets import Interval, between, choose, empty_if
from hig_sym.jit import jit
from hig_sym.jit.lanes import Lanes, anywhere, greatest, least, root, spread, where

# INVERSE_E is above 1/e, so this is the first double of the domain.
_FIRST = math.nextafter(-INVERSE_E, 0.0)
_NEAR_BRANCH = -0.36
# h(v) = (1 + (v - 1) exp(v))/v^2, from the highest power down.
_H = tuple((k - 1) / math.factorial(k) for k in range(16, 1, -1))


@jit
def _near_branch(x: Lanes) -> Interval:
    """v = w + 1 solves v = sqrt((e x + 1)/h(v)), and h rises. Each pass keeps v enclosed, and narrows it."""
    inverse_e = add(number(INVERSE_E), between(*INVERSE_E_REST))
    height = div(add(exactly(x + INVERSE_E), between(*INVERSE_E_REST)), inverse_e)  # x + INVERSE_E is exact
    v = between(0.0, 0.25)
    for _ in range(14):
        v = sqrt(div(height, add((horner(v[0], _H), horner(v[1], _H)), between(-2 * U, 2 * U))))
    return sub(v, number(1.0))


@jit
def _pulled(x: Lanes, w: Lanes) -> Interval:
    """x exp(-w). For w >= -1 it is above w exactly if w is below the solution."""
    return mul(exactly(x), exp(exactly(-w)))


@jit
def _by_newton(x: Lanes) -> Interval:
    """Floats suggest w, and the signs on either side of it decide."""
    w = where(x < 0, root(2 * (math.e * x + 1)) * 0.8 - 1, log(exactly(1 + abs(x)))[0])
    w = where(abs(x) < 0.1, x, where(x > 3, w - log(exactly(w))[0], w))
    for _ in range(7):
        w -= (w - _pulled(x, w)[0]) / (1 + w)
    step = abs(w) * (4 * U + 20 * U / (1 + w)) + 4 * SMALLEST
    lo, hi = w - step, w + step
    lo = where(_pulled(x, lo)[0] >= lo, greatest(lo, -1.0), -1.0)
    hi = where((_pulled(x, hi)[1] <= hi) & (hi >= -1), hi, INF)
    # W has the sign of x, and is never above x.
    return where(x >= 0, greatest(lo, 0.0), lo), least(hi, x)


@jit
def _lambertw_at(end: Lanes) -> Interval:
    x = least(greatest(end, spread(_FIRST)), LARGEST)
    result = _by_newton(greatest(x, _NEAR_BRANCH))
    if anywhere(x < _NEAR_BRANCH):
        result = choose(x < _NEAR_BRANCH, _near_branch(least(x, _NEAR_BRANCH)), result)
    return result


@jit
def lambertw(x: Interval) -> Interval:
    first = _lambertw_at(x[0])
    last = _lambertw_at(x[1]) if anywhere(x[0] < x[1]) else first
    return empty_if(
        ~(x[1] >= _FIRST), (where(x[0] < _FIRST, -1.0, first[0]), where(x[1] == INF, INF, last[1]))
    )
