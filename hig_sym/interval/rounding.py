"""Directed rounding, from arithmetic that rounds to nearest. All of it works on lanes and on floats.

Each `*_up` gives the least double that is not below the exact result, or near underflow the one after
it. So exact results stay exact, which matters at the edge of a domain, at a jump and on a constraint.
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
_NEGATIVE_ZERO_BITS = -(2**63)


@inline
def _step(x: Lanes, wanted: Mask, direction: int) -> Lanes:
    """The next double up (1) or down (-1), where wanted. Doubles of one sign are ordered like their bits.

    No step may be wanted from NaN, from an infinity outward, or from a zero toward the other sign.
    """
    bits = to_bits(x)
    step = where(wanted, (bits >> 63) | 1, 0)
    return from_bits(bits + step if direction > 0 else bits - step)


@inline
def _step_up(x: Lanes, wanted: Mask) -> Lanes:
    """For any x. -0.0 stays: it comes from a negative result that underflowed, so it is an upper bound."""
    return _step(x, wanted & (x < INF) & (to_bits(x) != _NEGATIVE_ZERO_BITS), 1)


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
def products_up(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    """The larger of a*b and c*d, for finite factors. Adding 0.0 makes any zero positive."""
    top = greatest(a * b, c * d) + 0.0
    # A fused operation rounds once, so its sign bit is that of the exact difference, even if it underflows.
    short = (to_bits(fma(-a, b, top)) | to_bits(fma(-c, d, top))) < 0
    return _step(top, short & (top < INF), 1)


@inline
def positive_product_up(a: Lanes, b: Lanes) -> Lanes:
    """a*b, rounded as in `products_up`, for a finite a > 0 and any b but -inf."""
    top = a * b + 0.0
    return _step(top, (to_bits(fma(-a, b, top)) < 0) & (top < INF), 1)


@inline
def square_up(a: Lanes) -> Lanes:
    square = a * a
    short = (to_bits(fma(-a, a, square)) < 0) & (square < INF)
    return from_bits(to_bits(square) + where(short, 1, 0))


@inline
def square_down(a: Lanes) -> Lanes:
    """For finite a."""
    square = a * a
    beyond = (to_bits(fma(a, a, -square)) < 0) & (square > 0)
    return from_bits(to_bits(square) - where(beyond, 1, 0))


@inline
def mul_up(a: Lanes, b: Lanes) -> Lanes:
    """Zero times infinity is zero here: an infinite bound stands for finite numbers."""
    product = a * b
    # The fused operation rounds once, so it keeps the sign of the product's error.
    short = (fma(a, b, -product) > 0) | (abs(product) < _ERROR_MAY_VANISH)
    return where((a == 0) | (b == 0), 0.0, _step_up(product, short))


@inline
def mul_down(a: Lanes, b: Lanes) -> Lanes:
    return -mul_up(-a, b)


@inline
def div_up(a: Lanes, b: Lanes) -> Lanes:
    """For b >= +0.0, where zero stands for numbers just above it."""
    quotient = a / b
    # The remainder a - quotient*b is positive exactly if the quotient fell short.
    short = (fma(-quotient, b, a) > 0) | (least(abs(a), abs(quotient)) < _ERROR_MAY_VANISH)
    return where(a == 0, 0.0, _step_up(quotient, short))


@inline
def div_down(a: Lanes, b: Lanes) -> Lanes:
    return -div_up(-a, b)


@inline
def sqrt_up(a: Lanes) -> Lanes:
    r = root(a)
    return _step_up(r, (fma(-r, r, a) > 0) | ((a > 0) & (a < _ERROR_MAY_VANISH)))


@inline
def sqrt_down(a: Lanes) -> Lanes:
    r = root(a)
    return -_step_up(-r, (fma(-r, r, a) < 0) | ((a > 0) & (a < _ERROR_MAY_VANISH)))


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
