"""The gamma function, the logarithm of its magnitude, and the beta function."""

from hig_sym.interval.arithmetic import absolute, neg
from hig_sym.interval.exponential import exp, log
from hig_sym.interval.higher.constants import (
    BERNOULLI,
    HALF_LOG_TWO_PI,
    LEAST_GAMMA,
    LEAST_LGAMMA,
    LGAMMA_AT_TWO,
    ROOT,
)
from hig_sym.interval.higher.tools import (
    PI,
    U,
    add,
    div,
    exactly,
    is_odd,
    mul,
    nearest_whole,
    number,
    positive_double,
    sub,
    within,
)
from hig_sym.interval.rounding import INF
from hig_sym.interval.series import horner
from hig_sym.interval.sets import Interval, between, choose, empty_if, given, hull
from hig_sym.interval.special import log1p
from hig_sym.interval.trigonometric import sin
from hig_sym.jit import inline, jit
from hig_sym.jit.lanes import Lanes, anywhere, greatest, least, spread, where

STIRLING_FROM = 12.0
_OVERFLOWS = 172.0
_STIRLING = tuple(p / (q * 2 * k * (2 * k - 1)) for k, (p, q) in enumerate(BERNOULLI[:7], 1))[::-1]


@jit
def stirling_rest(y: Interval) -> Interval:
    """lgamma(y) - (y - 1/2) log(y) + y - log(2 pi)/2 for y >= STIRLING_FROM. It falls as y grows."""
    low, high = 1 / y[1], 1 / y[0]
    ends = low * horner(low * low, _STIRLING), high * horner(high * high, _STIRLING)
    return add(ends, between(-U / 8, U / 8))


@jit
def _from_two(x: Lanes) -> tuple[Interval, Interval]:
    """lgamma(2 + z) for x = n + z with |z| <= 1/2, and the factor that takes gamma(2 + z) to gamma(x).

    If n < 2, a division by x is still due.
    """
    n = nearest_whole(x)
    z = x - n  # This is exact, and so is each z + k up to x.
    factor, k = number(1.0), 2.0
    if anywhere(n == 0):
        factor = choose(n == 0, div(factor, add(factor, exactly(x))), factor)
    while anywhere(n > k):
        factor = mul(factor, exactly(where(n > k, z + k, 1.0)))
        k += 1
    return mul(exactly(z), within(spread(2 * U), horner(z, LGAMMA_AT_TWO))), factor


@jit
def _lgamma_at(x: Lanes) -> Interval:
    """For finite x > 0."""
    is_large, logarithm = x >= STIRLING_FROM, log(exactly(x))
    result = logarithm
    if anywhere(is_large):
        main = sub(mul(sub(exactly(x), number(0.5)), sub(logarithm, number(1.0))), number(0.5))
        result = add(main, add(between(*HALF_LOG_TWO_PI), stirling_rest(exactly(x))))
    if anywhere(~is_large):
        near, factor = _from_two(where(is_large, 2.0, x))
        near = sub(add(near, log(factor)), choose(x <= 1.5, logarithm, number(0.0)))
        result = choose(is_large, result, near)
    return result


@jit
def _gamma_at(x: Lanes) -> Interval:
    """For finite x > 0. Factorials come out exactly, as long as they are doubles."""
    near, factor = _from_two(least(x, _OVERFLOWS))
    # exp(0) is exact. At the limit the upper end is infinite already, and gamma rises from there.
    return div(mul(exp(near), factor), exactly(where(x <= 1.5, x, 1.0)))


@jit
def _valley(x: Interval, first: Interval, last: Interval, lowest: float) -> Interval:
    """The range on x > 0 of a function that falls from infinity until the root, and then rises for ever."""
    # No double lies between ROOT and the true root.
    lo = where(x[1] < ROOT, last[0], where(x[0] > ROOT, first[0], lowest))
    hi = where((x[0] <= 0) | (x[1] == INF), INF, greatest(first[1], last[1]))
    return empty_if(~(x[1] > 0), (lo, hi))


@jit
def positive_lgamma(x: Interval) -> Interval:
    first = _lgamma_at(positive_double(x[0]))
    last = _lgamma_at(positive_double(x[1])) if anywhere(x[0] < x[1]) else first
    return _valley(x, first, last, LEAST_LGAMMA[0])


@jit
def _positive_gamma(x: Interval) -> Interval:
    first = _gamma_at(positive_double(x[0]))
    last = _gamma_at(positive_double(x[1])) if anywhere(x[0] < x[1]) else first
    return _valley(x, first, last, LEAST_GAMMA[0])


@inline
def negative_part(x: Interval) -> Interval:
    return empty_if(~(x[0] < 0), (x[0], least(x[1], 0.0)))


@inline
def central_whole(x: Interval) -> Lanes:
    """A whole number near the middle of x <= 0."""
    return where(x[0] > -INF, nearest_whole(x[0] / 2 + x[1] / 2), 0.0)


@jit
def _sin_pi(x: Interval) -> Interval:
    """sin(pi x) for x <= 0. Whole turns are taken out first, so it is 0 exactly at the poles of gamma."""
    n = central_whole(x)
    sine = sin(mul(between(*PI), sub(x, exactly(n))))
    return choose(is_odd(n), neg(sine), sine)


@jit
def lgamma(x: Interval) -> Interval:
    result = positive_lgamma(x)
    if anywhere(x[0] < 0):
        # Euler's reflection: gamma(x) gamma(1 - x) = pi/sin(pi x).
        left = negative_part(x)
        product = sub(log(between(*PI)), log(absolute(_sin_pi(left))))
        result = hull(result, sub(product, positive_lgamma(sub(number(1.0), left))))
    return result


@jit
def gamma(x: Interval) -> Interval:
    result = _positive_gamma(x)
    if anywhere(x[0] < 0):
        left = negative_part(x)
        result = hull(result, div(between(*PI), mul(_sin_pi(left), _positive_gamma(sub(number(1.0), left)))))
    return result


@jit
def _log_beta_at(x: Lanes, y: Lanes) -> Interval:
    """For finite x, y > 0."""
    a, b = exactly(greatest(x, y)), exactly(least(x, y))
    total = add(a, b)
    rise = sub(positive_lgamma(total), positive_lgamma(a))
    if anywhere(a[0] >= STIRLING_FROM):
        # For a large a that difference cancels, so take it term by term in Stirling's formula.
        main = add(mul(sub(a, number(0.5)), log1p(div(b, a))), mul(b, sub(log(total), number(1.0))))
        rise = choose(a[0] >= STIRLING_FROM, add(main, sub(stirling_rest(total), stirling_rest(a))), rise)
    return sub(positive_lgamma(b), rise)


@jit
def _sign_of_gamma(x: Interval) -> Interval:
    """-1 or 1, or all between them. Left of zero it is the sign of sin(pi x), by Euler's reflection."""
    sine = _sin_pi(negative_part(x))
    return where(sine[0] < 0, -1.0, 1.0), where((x[1] > 0) | (sine[1] > 0), 1.0, -1.0)


@jit
def beta(x: Interval, y: Interval) -> Interval:
    """gamma(x) gamma(y)/gamma(x + y), which is 0 where only the divisor has a pole."""
    # For positive operands it falls as either grows.
    first = _log_beta_at(positive_double(x[0]), positive_double(y[0]))
    last = first
    if anywhere((x[0] < x[1]) | (y[0] < y[1])):
        last = _log_beta_at(positive_double(x[1]), positive_double(y[1]))
    lo = where((x[1] == INF) | (y[1] == INF), -INF, last[0])
    hi = where((x[0] <= 0) | (y[0] <= 0), INF, first[1])
    result = empty_if(~((x[1] > 0) & (y[1] > 0)), exp((lo, hi)))
    is_mixed = (x[0] < 0) | (y[0] < 0)
    if anywhere(is_mixed):
        total, above = add(x, y), add(lgamma(x), lgamma(y))
        signs = mul(mul(_sign_of_gamma(x), _sign_of_gamma(y)), _sign_of_gamma(total))
        below = lgamma(total)
        # Beside a pole `below` is unbounded, which brings in the 0. On the pole alone it is empty.
        mixed = choose(below[0] == below[0], mul(signs, exp(sub(above, below))), number(0.0))
        result = choose(is_mixed, given(above, mixed), result)
    return given(x, given(y, result))
