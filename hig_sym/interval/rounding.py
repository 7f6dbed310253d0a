"""Directed rounding, from arithmetic that rounds to nearest. All of it works on lanes and on floats.

Each `*_up` gives the least double that is not below the exact result, or near underflow the one after
it. So exact results stay exact, which matters at the edge of a domain, at a jump and on a constraint.
Nothing rests on the sign of a result that underflows to zero, which a software `fma` may get wrong.
"""

import math
import sys

from hig_sym.jit import inline
from hig_sym.jit.lanes import Lanes, Mask, fma, from_bits, greatest, least, root, to_bits, where

INF = math.inf
NAN = math.nan
LARGEST = sys.float_info.max
SMALLEST_NORMAL = sys.float_info.min
SMALLEST = math.ulp(0.0)

# Below this magnitude the error of a product or quotient may underflow, and so look like none.
_ERROR_MAY_VANISH = 2.0**-960
# No product is that small, apart from an exact zero, unless a factor is below this.
_TINY_FACTOR = 2.0**-480
# Doubles are multiples of 2^-1074. Two that are this much larger have a product that is one too.
_MAGNIFIER = 2.0**540
_MAGNITUDE_BITS = 2**63 - 1


@inline
def _step(x: Lanes, wanted: Mask, direction: int) -> Lanes:
    """The next double up (1) or down (-1), where wanted. Doubles of one sign are ordered like their bits.

    No step may be wanted from NaN, from an infinity outward, or from a zero toward the other sign.
    """
    bits = to_bits(x)
    step = where(wanted, (bits >> 63) | 1, 0)
    return from_bits(bits + step if direction > 0 else bits - step)


@inline
def add_up(a: Lanes, b: Lanes) -> Lanes:
    total = a + b
    # Taking the larger term from the sum is exact (Dekker), so one of these tests sees a sum that fell
    # short, an overflow to -inf included. Rounding is monotone, so neither raises a false alarm.
    return _step(total, (total - a < b) | (total - b < a), 1)


@inline
def add_down(a: Lanes, b: Lanes) -> Lanes:
    total = a + b
    return _step(total, (total - a > b) | (total - b > a), -1)


@inline
def may_hide_error(lo: Lanes, hi: Lanes) -> Mask:
    """Whether either of two products is so small that its rounding error may have underflowed."""
    return least(abs(lo), abs(hi)) < _ERROR_MAY_VANISH


@inline
def any_tiny(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Mask:
    """Whether any is a tiny factor. If none is, their products are zero or far from underflow."""
    return _least_nonzero(a, _least_nonzero(b, _least_nonzero(c, _least_nonzero(d, 1.0)))) < _TINY_FACTOR


@inline
def _least_nonzero(x: Lanes, so_far: Lanes) -> Lanes:
    # Taking one from the bits, and dropping the sign, makes a magnitude one step smaller, and a zero NaN.
    return least(from_bits((to_bits(x) - 1) & _MAGNITUDE_BITS), so_far)


@inline
def product_up(a: Lanes, b: Lanes) -> Lanes:
    """a*b, for a finite a > 0, unless the error underflows. Adding 0.0 makes any zero positive."""
    product = a * b + 0.0
    # The fused operation rounds once, so it has the sign of the product's error, an overflow included.
    return _step(product, fma(a, b, -product) > 0, 1)


@inline
def products_up(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    """The larger of a*b and c*d, as in `product_up`, for finite factors."""
    top = greatest(a * b, c * d) + 0.0
    return _step(top, greatest(fma(a, b, -top), fma(c, d, -top)) > 0, 1)


@inline
def square_up(a: Lanes) -> Lanes:
    """For a >= 0."""
    square = a * a
    short = (fma(a, a, -square) > 0) | ((a > 0) & (a < _TINY_FACTOR))
    return from_bits(to_bits(square) + where(short, 1, 0))


@inline
def square_down(a: Lanes) -> Lanes:
    """For finite a >= 0."""
    square = a * a
    beyond = ((fma(a, a, -square) < 0) | (a < _TINY_FACTOR)) & (square > 0)
    return from_bits(to_bits(square) - where(beyond, 1, 0))


@inline
def mul_up(a: Lanes, b: Lanes) -> Lanes:
    """For any factors. Zero times infinity is zero here: an infinite bound stands for finite numbers."""
    product = a * b + 0.0
    # The factors of so small a product are below 2^114, unless one is zero, so magnifying them is exact.
    scale = where(abs(product) < _ERROR_MAY_VANISH, _MAGNIFIER, 1.0)
    short = fma(a * scale, b * scale, -product * scale * scale) > 0
    return where((a == 0) | (b == 0), 0.0, _step(product, short, 1))


@inline
def mul_down(a: Lanes, b: Lanes) -> Lanes:
    return -mul_up(-a, b)


@inline
def div_up(a: Lanes, b: Lanes) -> Lanes:
    """For b >= +0.0, where zero stands for numbers just above it."""
    quotient = a / b + 0.0
    # The remainder a - quotient*b is positive exactly if the quotient fell short.
    short = (fma(-quotient, b, a) > 0) | (least(abs(a), abs(quotient)) < _ERROR_MAY_VANISH)
    # Infinity is above any quotient, and zero is above a negative one.
    may_step = (quotient < INF) & ((quotient != 0) | (a > 0))
    return where(a == 0, 0.0, _step(quotient, short & may_step, 1))


@inline
def div_down(a: Lanes, b: Lanes) -> Lanes:
    return -div_up(-a, b)


@inline
def sqrt_up(a: Lanes) -> Lanes:
    r = root(a)
    return _step(r, (fma(-r, r, a) > 0) | ((a > 0) & (a < _ERROR_MAY_VANISH)), 1)


@inline
def sqrt_down(a: Lanes) -> Lanes:
    r = root(a)
    return _step(r, (fma(-r, r, a) < 0) | ((a > 0) & (a < _ERROR_MAY_VANISH)), -1)


@inline
def pad_up(value: Lanes, error: Lanes) -> Lanes:
    """A bound above a number that `value` approximates. Zero is taken as exact.

    `error` must exceed the relative error by 2^-52, which pays for the rounding here. The absolute
    term covers underflow, and -inf is read as an overflow.
    """
    value = greatest(-LARGEST, value)
    return where(value == 0, 0.0, value + fma(abs(value), error, SMALLEST_NORMAL))


@inline
def pad_down(value: Lanes, error: Lanes) -> Lanes:
    return -pad_up(-value, error)
