"""exp, log, sin and cos from their Taylor series, each within 6u of the true value, for u = 2^-53.

They vectorize and trust no C library. docs/guarantees.md derives the error bounds.
"""

import math

from hig_sym.interval.rounding import SMALLEST_NORMAL
from hig_sym.jit import inline
from hig_sym.jit.lanes import Lanes, anywhere, fma, from_bits, from_libm, greatest, least, to_bits, where

# Relative errors to pad by: 6u for a series and 2u for the padding itself. The C libraries in use stay
# within about 4 ulps, and we allow them 31.
SERIES_ERROR = 2.0**-50
LIBM_ERROR = 2.0**-47

# Beyond this the C library computes sines, because reducing the argument takes many more digits of pi.
HUGE_ANGLE = 2.0**40

# Each constant is the sum of its parts, to 107 and to 160 bits.
_LN2 = (float.fromhex("0x1.62e42fefa39efp-1"), float.fromhex("0x1.abc9e3b39803fp-56"))
_HALF_PI = (
    float.fromhex("0x1.921fb54442d18p+0"),
    float.fromhex("0x1.1a62633145c07p-54"),
    float.fromhex("-0x1.f1976b7ed8fbcp-110"),
)

# Coefficients, from the highest power down.
_EXP = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_ATANH = tuple(2 / k for k in range(21, 0, -2))
_SIN = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(17, 0, -2))
_COS = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(16, -1, -2))

# Adding this rounds a number below 2^51 to an integer, which then stands in the sum's low bits.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = 0x4338000000000000
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD

_libm_sin = from_libm("sin")
_libm_cos = from_libm("cos")


@inline
def horner(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    total = fma(coefficients[0], x, coefficients[1])
    for k in range(2, len(coefficients)):
        total = fma(total, x, coefficients[k])
    return total


@inline
def exp_parts(x: Lanes) -> tuple[Lanes, Lanes]:
    """exp(x) as the product of a normal number and a power of two, where only the product can overflow."""
    # Beyond these limits the product is 0 or inf all the same.
    x = least(710.0, greatest(-746.0, x))
    rounded = fma(x, 1 / _LN2[0], _ROUNDER)
    k = rounded - _ROUNDER
    r = fma(-k, _LN2[1], fma(-k, _LN2[0], x))
    twos = to_bits(rounded) - _ROUNDER_BITS
    half = twos >> 1
    return horner(r, _EXP) * from_bits((half + 1023) << 52), from_bits((twos - half + 1023) << 52)


@inline
def log_of_positive(x: Lanes) -> Lanes:
    """For finite x > 0, written as m * 2^e with m near 1: log(x) = e log(2) + 2 atanh((m - 1)/(m + 1))."""
    subnormal = x < SMALLEST_NORMAL
    bits = to_bits(where(subnormal, x * 2.0**54, x))
    twos = (bits - _SQRT_HALF_BITS) >> 52
    m = from_bits(bits - (twos << 52))
    e = from_bits(twos + _ROUNDER_BITS) - _ROUNDER - where(subnormal, 54.0, 0.0)
    s = (m - 1) / (m + 1)
    return fma(e, _LN2[0], s * horner(s * s, _ATANH))


@inline
def sin_and_cos(x: Lanes) -> tuple[Lanes, Lanes]:
    """Both have the right sign, and only sin(0) is zero: no other double is within 2^-62 of k pi/2."""
    rounded = fma(x, 2 / math.pi, _ROUNDER)
    k = rounded - _ROUNDER
    r = fma(-k, _HALF_PI[2], fma(-k, _HALF_PI[1], fma(-k, _HALF_PI[0], x)))
    s, c = r * horner(r * r, _SIN), horner(r * r, _COS)
    # x = r + k pi/2, and each quarter turn takes (sin, cos) to (cos, -sin).
    quarter, half = (to_bits(rounded) & 1) != 0, (to_bits(rounded) & 2) != 0
    s, c = where(quarter, c, s), where(quarter, -s, c)
    s, c = where(half, -s, s), where(half, -c, c)
    huge = abs(x) > HUGE_ANGLE
    if anywhere(huge):
        return where(huge, _libm_sin(x), s), where(huge, _libm_cos(x), c)
    return s, c
