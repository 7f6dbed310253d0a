"""The functions whose values come from the C library, padded far beyond its known errors."""

import math
from collections.abc import Callable

from hig_sym.interval.arithmetic import absolute, neg
from hig_sym.interval.rounding import INF, SMALLEST_NORMAL, pad_down, pad_up
from hig_sym.interval.series import LIBM_ERROR
from hig_sym.interval.sets import Interval, between, empty_if, given, hull, is_zero, meet
from hig_sym.jit import jit
from hig_sym.jit.lanes import Lanes, from_libm, where

_PI_ABOVE = math.nextafter(math.pi, INF)
_REALS = (-INF, INF)

_erfc = from_libm("erfc")
_cosh = from_libm("cosh")
_hypot = from_libm("hypot", 2)
_atan2 = from_libm("atan2", 2)


@jit
def _padded(lo: Lanes, hi: Lanes, least_value: float, greatest_value: float) -> Interval:
    return meet((pad_down(lo, LIBM_ERROR), pad_up(hi, LIBM_ERROR)), between(least_value, greatest_value))


def _monotone(
    name: str, domain: tuple[float, float], image: tuple[float, float], *, falls: bool = False
) -> Callable[[Interval], Interval]:
    """The interval form of a monotone function that is zero only where its exact value is."""
    function = from_libm(name)

    def enclose(x: Interval) -> Interval:
        lo, hi = meet(x, between(*domain))
        lo, hi = (function(hi), function(lo)) if falls else (function(lo), function(hi))
        # Where the image is unbounded at a finite end of the domain, that end is a pole and no member.
        pole = ((x[1] == domain[0]) & (hi == -INF)) | ((x[0] == domain[1]) & (lo == INF))
        return empty_if(pole, _padded(lo, hi, *image))

    # Numba names machine code after the function, and cached code must not mix up two of these.
    enclose.__name__ = enclose.__qualname__ = name
    return jit(enclose)


cbrt = _monotone("cbrt", _REALS, _REALS)
expm1 = _monotone("expm1", _REALS, (-1.0, INF))
log1p = _monotone("log1p", (-1.0, INF), _REALS)
asin = _monotone("asin", (-1.0, 1.0), (-_PI_ABOVE / 2, _PI_ABOVE / 2))
acos = _monotone("acos", (-1.0, 1.0), (0.0, _PI_ABOVE), falls=True)
atan = _monotone("atan", _REALS, (-_PI_ABOVE / 2, _PI_ABOVE / 2))
sinh = _monotone("sinh", _REALS, _REALS)
tanh = _monotone("tanh", _REALS, (-1.0, 1.0))
asinh = _monotone("asinh", _REALS, _REALS)
acosh = _monotone("acosh", (1.0, INF), (0.0, INF))
atanh = _monotone("atanh", (-1.0, 1.0), _REALS)
erf = _monotone("erf", _REALS, (-1.0, 1.0))


@jit
def erfc(x: Interval) -> Interval:
    # erfc underflows to a zero that is not exact, so the upper end gets a little more.
    return _padded(_erfc(x[1]), _erfc(x[0]) + SMALLEST_NORMAL, 0.0, 2.0)


@jit
def cosh(x: Interval) -> Interval:
    nearest, farthest = absolute(x)
    return _padded(_cosh(nearest), _cosh(farthest), 1.0, INF)


@jit
def hypot(x: Interval, y: Interval) -> Interval:
    (near_x, far_x), (near_y, far_y) = absolute(x), absolute(y)
    return given(x, given(y, _padded(_hypot(near_x, near_y), _hypot(far_x, far_y), 0.0, INF)))


@jit
def atan2(y: Interval, x: Interval) -> Interval:
    """Enclose the angle in (-pi, pi] of every point (x, y) but the origin."""
    above = _upper_angles(meet(y, between(0.0, INF)), x)
    below = neg(_upper_angles(meet(neg(y), between(0.0, INF)), x))
    # The negative x axis belongs to the upper half, so the lower half counts only if y goes below 0.
    return hull(above, empty_if(y[0] >= 0, below))


@jit
def _upper_angles(y: Interval, x: Interval) -> Interval:
    # For y >= 0 the angle falls as x grows, and it moves towards pi/2 as y grows.
    low, high = abs(y[0]), abs(y[1])
    # A zero end takes the sign of the members beside it, so that the origin adds no angle of its own.
    left, right = x[0] + 0.0, -(0.0 - x[1])
    smallest = _atan2(where(right > 0, low, high), right)
    largest = _atan2(where(left < 0, low, high), left)
    # A positive angle may underflow to zero.
    angles = _padded(smallest, largest + where(high > 0, SMALLEST_NORMAL, 0.0), 0.0, _PI_ABOVE)
    return empty_if(is_zero(x) & is_zero(y), angles)
