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
def _step_up(x: Lanes, wanted: Mask) -> Lanes:
    """The next double above x, where wanted. Doubles of one sign are ordered like their bits.

    -0.0 stays: it comes from a negative result that underflowed, so it is an upper bound already.
    """
    bits = to_bits(x)
    moves = wanted & (x < INF) & (bits != _NEGATIVE_ZERO_BITS)
    return where(moves, from_bits(bits + where(bits < 0, -1, 1)), x)


@inline
def add_up(a: Lanes, b: Lanes) -> Lanes:
    total = a + b
    # Taking the larger term from the sum is exact (Dekker), so one of these tests sees a sum that fell
    # short, an overflow to -inf included. Rounding is monotone, so neither raises a false alarm.
    return _step_up(total, (total - a < b) | (total - b < a))


@inline
def add_down(a: Lanes, b: Lanes) -> Lanes:
    return -add_up(-a, -b)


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
