"""The operations that IEEE 754 rounds correctly. Each result holds every value, and NaN passes through."""

from hig_sym.interval.rounding import (
    INF,
    add_down,
    add_up,
    any_tiny,
    div_down,
    div_up,
    may_hide_error,
    mul_down,
    mul_up,
    product_up,
    products_up,
    sqrt_down,
    sqrt_up,
    square_down,
    square_up,
)
from hig_sym.interval.sets import Interval, between, choose, empty_if, is_empty, is_zero, meet
from hig_sym.jit import inline, jit
from hig_sym.jit.lanes import anywhere, greatest, least, where


@inline
def neg(x: Interval) -> Interval:
    return -x[1], -x[0]


@inline
def add(x: Interval, y: Interval) -> Interval:
    return add_down(x[0], y[0]), add_up(x[1], y[1])


@inline
def sub(x: Interval, y: Interval) -> Interval:
    return add(x, neg(y))


@inline
def mul(x: Interval, y: Interval) -> Interval:
    (a, b), (c, d) = x, y
    # The extremes lie at corners. For each end of x, its sign tells which end of y to take.
    lo = -products_up(-a, where(a < 0, d, c), -b, where(b < 0, d, c))
    hi = products_up(a, where(a < 0, c, d), b, where(b < 0, c, d))
    is_unbounded = greatest(b - a, d - c) == INF
    # The second test alone would do. The first is cheaper, and mostly settles it.
    if anywhere(is_unbounded | may_hide_error(lo, hi)) and anywhere(is_unbounded | any_tiny(a, b, c, d)):
        return _mul_extreme(x, y)
    return lo, hi


@jit
def _mul_extreme(x: Interval, y: Interval) -> Interval:
    """A slower `mul` that takes infinite and tiny ends too. On the others it gives the same bits."""
    (a, b), (c, d) = x, y
    lo = least(mul_down(a, where(a < 0, d, c)), mul_down(b, where(b < 0, d, c)))
    hi = greatest(mul_up(a, where(a < 0, c, d)), mul_up(b, where(b < 0, c, d)))
    return empty_if(is_empty(x) | is_empty(y), (lo, hi))


@inline
def scale(factor: Interval, x: Interval) -> Interval:
    """`mul`, for a factor that is likely to be positive and finite. Then each end comes from one corner."""
    (a, b), (c, d) = factor, x
    lo, hi = -product_up(where(c < 0, b, a), -c), product_up(where(d < 0, a, b), d)
    is_unsuited = ~((a > 0) & (b < INF))
    if anywhere(is_unsuited | may_hide_error(lo, hi)) and anywhere(is_unsuited | any_tiny(a, b, c, d)):
        return _any_product(factor, x)
    return lo, hi


@jit
def _any_product(x: Interval, y: Interval) -> Interval:
    return mul(x, y)


@inline
def div(x: Interval, y: Interval) -> Interval:
    """Enclose x/y over the members of y other than zero."""
    # x/y = (-x)/(-y), so a divisor of one sign can be made positive.
    negative = y[1] <= 0
    a, b = choose(negative, neg(x), x)
    near, far = absolute(y)
    quotient = div_down(a, where(a < 0, near, far)), div_up(b, where(b < 0, far, near))
    # A divisor on both sides of zero sends any numerator but zero to both infinities.
    quotient = choose((y[0] < 0) & (y[1] > 0) & ~is_zero(x), between(-INF, INF), quotient)
    return empty_if(is_empty(x) | is_empty(y) | is_zero(y), quotient)


@inline
def absolute(x: Interval) -> Interval:
    lo, hi = x
    return abs(greatest(0.0, greatest(lo, -hi))), abs(greatest(-lo, hi))


@inline
def square(x: Interval) -> Interval:
    # The square grows with the magnitude.
    nearest, farthest = absolute(x)
    return square_down(nearest), square_up(farthest)


@inline
def sqrt(x: Interval) -> Interval:
    lo, hi = meet(x, between(0.0, INF))
    return sqrt_down(lo), sqrt_up(hi)


@inline
def minimum(x: Interval, y: Interval) -> Interval:
    return empty_if(is_empty(x), (least(x[0], y[0]), least(x[1], y[1])))


@inline
def maximum(x: Interval, y: Interval) -> Interval:
    return empty_if(is_empty(x), (greatest(x[0], y[0]), greatest(x[1], y[1])))


@inline
def chain(weight: Interval, slope: Interval) -> Interval:
    """A product in the chain rule. A branch that is not taken has weight zero, and may be undefined."""
    return choose(is_zero(weight), weight, mul(weight, slope))
