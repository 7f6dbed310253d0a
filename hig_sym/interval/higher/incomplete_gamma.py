"""The regularized incomplete gamma function P(a, x). It rises with x >= 0, and falls with a > 0."""

from hig_sym.formula.limits import MOST_SHAPE
from hig_sym.interval.exponential import exp, log
from hig_sym.interval.higher.constants import HALF_LOG_TWO_PI
from hig_sym.interval.higher.gamma import STIRLING_FROM, positive_lgamma, stirling_rest
from hig_sym.interval.higher.tools import U, add, div, exactly, mul, number, positive_double, sub
from hig_sym.interval.rounding import INF
from hig_sym.interval.sets import Interval, between, choose, empty_if, meet
from hig_sym.interval.special import log1p
from hig_sym.jit import jit
from hig_sym.jit.lanes import Lanes, anywhere, greatest, least, root, spread, where


@jit
def _first_term(x: Interval, a: Interval) -> Interval:
    """x^a exp(-x)/gamma(a + 1)."""
    exponent = sub(sub(mul(a, log(x)), x), positive_lgamma(add(a, number(1.0))))
    if anywhere(a[0] >= STIRLING_FROM):
        # For a large a those terms cancel. With Stirling's formula that is done beforehand.
        ratio = choose(x[0] > a[0] / 2, log1p(div(sub(x, a), a)), log(div(x, a)))
        rest = add(add(mul(number(0.5), log(a)), between(*HALF_LOG_TWO_PI)), stirling_rest(a))
        exponent = choose(a[0] >= STIRLING_FROM, sub(sub(mul(a, ratio), sub(x, a)), rest), exponent)
    return exp(exponent)


@jit
def _lower_series(x: Interval, a: Interval) -> Interval:
    """P over its first term: the sum of x^k/((a + 1) ... (a + k)), for x <= a + 1 + sqrt(a)."""
    term, total, k = number(1.0), number(1.0), 0.0
    goes_on, ratio = spread(True), number(0.0)
    while anywhere(goes_on):
        k += 1
        ratio = choose(goes_on, div(x, add(a, number(k))), ratio)
        term = choose(goes_on, mul(term, ratio), term)
        total = choose(goes_on, add(total, term), total)
        goes_on &= (ratio[1] >= 1) | (term[1] > U * total[0] * (1 - ratio[1]))
    # The ratios fall, so a geometric series is above the rest.
    return add(total, (spread(0.0), div(term, sub(number(1.0), ratio))[1]))


@jit
def _upper_fraction(x: Interval, a: Interval) -> Interval:
    """gamma(a, x) exp(x)/x^(a - 1), for x > a + 1. Call it R(a). Then R(a) = 1 + R(a - 1) (a - 1)/x."""
    one, term, total = number(1.0), number(1.0), number(0.0)
    # Come down to a <= 1, where the subtraction is exact, unless the terms die away first.
    goes_on = a[0] > 1
    while anywhere(goes_on):
        total = choose(goes_on, add(total, term), total)
        a = choose(goes_on, sub(a, one), a)
        term = choose(goes_on, mul(term, div(a, x)), term)
        goes_on &= (a[0] > 1) & (term[1] > U * U)
    # Legendre's continued fraction then has no negative part, so its tail is somewhere above x.
    tail = (x[0], spread(INF))
    depth = 6 + 100 / x[0]
    for k in range(106, 0, -1):
        if anywhere(depth >= k):
            deeper = add(x, div(sub(number(float(k)), a), add(one, div(number(float(k)), tail))))
            tail = choose(depth >= k, deeper, tail)
    # For a > 1, the geometric series with the ratio a/x is above R(a).
    rest = choose(a[0] > 1, (spread(0.0), div(x, sub(x, a))[1]), div(x, tail))
    return add(total, mul(term, rest))


@jit
def _gammainc_at(x: Lanes, a: Lanes) -> Interval:
    """For finite x, a > 0."""
    first, switch = _first_term(exactly(x), exactly(a)), a + 1 + root(a)
    result = first
    if anywhere(x <= switch):
        result = mul(first, _lower_series(exactly(least(x, switch)), exactly(a)))
    if anywhere(x > switch):
        fraction = _upper_fraction(exactly(greatest(x, switch)), exactly(a))
        above = mul(mul(first, div(exactly(a), exactly(x))), fraction)
        result = choose(x > switch, sub(number(1.0), above), result)
    return meet(result, between(0.0, 1.0))


@jit
def gammainc(x: Interval, a: Interval) -> Interval:
    small, large = least(positive_double(a[0]), MOST_SHAPE), least(positive_double(a[1]), MOST_SHAPE)
    first = _gammainc_at(positive_double(x[0]), large)
    last = _gammainc_at(positive_double(x[1]), small) if anywhere((x[0] < x[1]) | (small < large)) else first
    lo = where((x[0] <= 0) | (a[1] > MOST_SHAPE), 0.0, first[0])
    hi = where(x[1] == 0, 0.0, where((x[1] == INF) | (a[0] <= 0), 1.0, last[1]))
    return empty_if(~((x[1] >= 0) & (a[1] > 0)), (lo, hi))
