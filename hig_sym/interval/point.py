"""The point form of each operation: lanes of floats in, lanes of floats out, NaN where undefined.

These values guide the search. They are never used as bounds.
"""

import builtins
from collections.abc import Callable

from hig_sym import interval
from hig_sym.interval.higher.tools import middle
from hig_sym.interval.rounding import INF, LARGEST, NAN
from hig_sym.interval.series import exp_parts, log_of_positive, sin_and_cos
from hig_sym.interval.steps import sign_of as sign
from hig_sym.jit import inline, jit, lanes
from hig_sym.jit.lanes import Lanes, Mask, from_libm, greatest, lane, least
from hig_sym.jit.lanes import root as sqrt
from hig_sym.jit.lanes import whole_below as floor

__all__ = ["floor", "sign", "sqrt"]

_pow = from_libm("pow", 2)
_atan2 = from_libm("atan2", 2)
_hypot = from_libm("hypot", 2)


def _libm(name: str, lowest: float = NAN, highest: float = NAN) -> Callable[[Lanes], Lanes]:
    """A function of the C library. `lowest` and `highest` are poles at the ends of its domain."""
    function = from_libm(name)

    def value(x: Lanes) -> Lanes:
        return lanes.where((x == lowest) | (x == highest), NAN, function(x))

    value.__name__ = value.__qualname__ = name
    return jit(value)


cbrt, expm1, erf, erfc = map(_libm, ["cbrt", "expm1", "erf", "erfc"])
asin, acos, atan = map(_libm, ["asin", "acos", "atan"])
sinh, cosh, tanh, asinh, acosh = map(_libm, ["sinh", "cosh", "tanh", "asinh", "acosh"])
log2, log10 = _libm("log2", 0.0), _libm("log10", 0.0)
log1p, atanh = _libm("log1p", -1.0), _libm("atanh", -1.0, 1.0)


def _by_enclosure(name: str, arity: int = 1) -> Callable[..., Lanes]:
    """The middle of the interval form at a point. An infinite operand stands for the largest double."""
    enclose = getattr(interval, name)

    def of_one(x: Lanes) -> Lanes:
        return middle(enclose(_alone(x)))

    def of_two(x: Lanes, y: Lanes) -> Lanes:
        return middle(enclose(_alone(x), _alone(y)))

    value: Callable[..., Lanes] = of_one if arity == 1 else of_two
    value.__name__ = value.__qualname__ = name
    return jit(value)


@inline
def _alone(x: Lanes) -> tuple[Lanes, Lanes]:
    x = least(LARGEST, greatest(-LARGEST, x))
    return x, x


gamma, lgamma, digamma, lambertw = map(_by_enclosure, ["gamma", "lgamma", "digamma", "lambertw"])
beta, hurwitz, gammainc = (_by_enclosure(name, 2) for name in ("beta", "hurwitz", "gammainc"))
besselj, besseli = (_by_enclosure(name, 2) for name in ("besselj", "besseli"))


@inline
def _if_defined(x: Lanes, y: Lanes, value: Lanes) -> Lanes:
    return lanes.where((x == x) & (y == y), value, NAN)


@inline
def _truth(holds: Mask, x: Lanes, y: Lanes) -> Lanes:
    return _if_defined(x, y, lanes.where(holds, 1.0, 0.0))


@inline
def add(x: Lanes, y: Lanes) -> Lanes:
    return x + y


@inline
def sub(x: Lanes, y: Lanes) -> Lanes:
    return x - y


@inline
def neg(x: Lanes) -> Lanes:
    return -x


@inline
def mul(x: Lanes, y: Lanes) -> Lanes:
    return x * y


@inline
def div(x: Lanes, y: Lanes) -> Lanes:
    return lanes.where(y == 0, NAN, x / y)


@inline
def square(x: Lanes) -> Lanes:
    return x * x


@jit
def power(x: Lanes, y: Lanes) -> Lanes:
    return lanes.where((x > 0) | ((x == 0) & (y > 0)), _if_defined(x, y, _pow(x, y)), NAN)


@jit
def power_fixed(x: Lanes, p: Lanes) -> Lanes:
    n = lane(p, 0)
    # Repeated squaring is much quicker than pow, but loses accuracy as the exponent grows.
    if not (0 < n <= 32 and n == floor(n)) or lanes.anywhere(p != n):
        return lanes.where((x == 0) & (p < 0), NAN, _if_defined(x, p, _pow(x, p)))
    result, bits = lanes.spread(1.0), int(n)
    while bits:
        if bits & 1:
            result *= x
        x, bits = x * x, bits >> 1
    return result


@jit
def hypot(x: Lanes, y: Lanes) -> Lanes:
    return _if_defined(x, y, _hypot(x, y))


@jit
def exp(x: Lanes) -> Lanes:
    value, scale = exp_parts(x)
    return value * scale


@jit
def log(x: Lanes) -> Lanes:
    return lanes.where(x > 0, lanes.where(x < INF, log_of_positive(x), INF), NAN)


@jit
def sigmoid(x: Lanes) -> Lanes:
    return 1 / (1 + exp(-x))


@jit
def logaddexp(x: Lanes, y: Lanes) -> Lanes:
    return greatest(x, y) + log1p(exp(lanes.where(x == y, 0.0, -builtins.abs(x - y))))


@jit
def softplus(x: Lanes) -> Lanes:
    return logaddexp(x, lanes.spread(0.0))


@jit
def sin(x: Lanes) -> Lanes:
    return sin_and_cos(x)[0]


@jit
def cos(x: Lanes) -> Lanes:
    return sin_and_cos(x)[1]


@jit
def tan(x: Lanes) -> Lanes:
    sine, cosine = sin_and_cos(x)
    return sine / cosine


@jit
def atan2(y: Lanes, x: Lanes) -> Lanes:
    return lanes.where((x == 0) & (y == 0), NAN, _atan2(y + 0.0, x))


@inline
def abs(x: Lanes) -> Lanes:
    return builtins.abs(x)


@inline
def min(x: Lanes, y: Lanes) -> Lanes:
    return _if_defined(x, y, least(x, y))


@inline
def max(x: Lanes, y: Lanes) -> Lanes:
    return _if_defined(x, y, greatest(x, y))


@inline
def ceil(x: Lanes) -> Lanes:
    return -floor(-x)


@inline
def less(x: Lanes, y: Lanes) -> Lanes:
    return _truth(x < y, x, y)


@inline
def less_equal(x: Lanes, y: Lanes) -> Lanes:
    return _truth(x <= y, x, y)


@inline
def equal(x: Lanes, y: Lanes) -> Lanes:
    return _truth(x == y, x, y)


@inline
def opposite(condition: Lanes) -> Lanes:
    return 1 - condition


@inline
def where(condition: Lanes, x: Lanes, y: Lanes) -> Lanes:
    return lanes.where(condition == 1, x, lanes.where(condition == 0, y, NAN))


@inline
def copy(x: Lanes) -> Lanes:
    return x


@inline
def tighten(x: Lanes, enclosure: Lanes) -> Lanes:
    return x


@inline
def jump(step: Lanes) -> Lanes:
    return lanes.spread(0.0)


@inline
def chain(weight: Lanes, slope: Lanes) -> Lanes:
    return lanes.where(weight == 0, 0.0, weight * slope)


both, either, abs_slope, scale = min, max, sign, mul
