"""The exact values of numbers, as typed or as handed over by Python."""

import math
import numbers
import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Literal

from hig_sym.errors import InputError, shown
from hig_sym.formula.folding import Rational
from hig_sym.formula.limits import LARGEST_EXPONENT, MOST_DIGITS

UNSIGNED_DECIMAL = r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?"
UNSIGNED_HEXADECIMAL = r"0[xX](?:[0-9a-fA-F]+(?:\.[0-9a-fA-F]*)?|\.[0-9a-fA-F]+)[pP][-+−]?[0-9]+"
is_decimal = re.compile(rf"[-+]?{UNSIGNED_DECIMAL}").fullmatch
is_literal = re.compile(rf"[-+]?(?:{UNSIGNED_HEXADECIMAL}|{UNSIGNED_DECIMAL})").fullmatch

# What a float means: the shortest decimal that it prints as, or its exact binary value.
FloatMeaning = Literal["decimal", "exact"]

_LARGEST = 10 ** (MOST_DIGITS + LARGEST_EXPONENT)
_LARGEST_BINARY_EXPONENT = 3 * LARGEST_EXPONENT


class LongFloat(Decimal):
    """A float in a file, with more digits than a double keeps. Its binary value is the nearest double's."""


@lru_cache(maxsize=1024)
def literal_value(text: str) -> Rational:
    """The exact value of a text for which `is_literal` holds."""
    return _hexadecimal_value(text) if "x" in text or "X" in text else decimal_value(text)


def _hexadecimal_value(text: str) -> Rational:
    mantissa, _, exponent = text.lower().replace("−", "-").partition("p")
    whole, _, places = mantissa.partition(".")
    if len(text) > MOST_DIGITS:
        raise InputError(f"The number {shown(text)} has more than {MOST_DIGITS:,} digits. Round it.")
    if abs(int(exponent)) > _LARGEST_BINARY_EXPONENT:
        raise InputError(
            f"The exponent of {shown(text)} is beyond ±{_LARGEST_BINARY_EXPONENT:,}. Rescale the problem."
        )
    value = int(whole + places, 16) * Fraction(2) ** (int(exponent) - 4 * len(places))
    return value.numerator if value.denominator == 1 else value


@lru_cache(maxsize=1024)
def decimal_value(text: str) -> Rational:
    """The exact value of a text for which `is_decimal` holds."""
    mantissa, _, exponent = text.lower().replace("−", "-").partition("e")
    whole, _, decimals = mantissa.partition(".")
    if len(whole.lstrip("+-")) + len(decimals) > MOST_DIGITS:
        raise InputError(f"The number {shown(text)} has more than {MOST_DIGITS:,} digits. Round it.")
    if exponent and (len(exponent) > MOST_DIGITS or abs(int(exponent)) > LARGEST_EXPONENT):
        raise InputError(
            f"The exponent of {shown(text)} is beyond ±{LARGEST_EXPONENT:,}. Rescale the problem."
        )
    digits, shift = int(whole + decimals), int(exponent or 0) - len(decimals)
    if shift >= 0:
        return digits * 10**shift
    value = Fraction(digits, 10**-shift)
    return value.numerator if value.denominator == 1 else value


def exact_value(number: object, floats: FloatMeaning = "decimal") -> Rational | float | None:
    """The exact value of a Python or NumPy number, or None for anything else.

    Only infinities and NaN come back as floats.
    """
    if isinstance(number, float):
        if not math.isfinite(number):
            return float(number)
        return exact_value(Fraction(number)) if floats == "exact" else decimal_value(repr(float(number)))
    if isinstance(number, bool):
        return None
    if isinstance(number, numbers.Rational):
        top, bottom = int(number.numerator), int(number.denominator)
        if max(abs(top), bottom) > _LARGEST:
            raise InputError(f"A number has more than {MOST_DIGITS + LARGEST_EXPONENT:,} digits. Round it.")
        return top if bottom == 1 else Fraction(top, bottom)
    if isinstance(number, LongFloat) and floats == "exact":
        return exact_value(float(number), floats)
    if isinstance(number, Decimal):
        if number.is_finite():
            return decimal_value(str(number))
        return math.nan if number.is_nan() else float(number)
    if type(number).__module__ == "numpy":
        if isinstance(number, numbers.Real):
            if floats == "exact" and math.isfinite(number):  # A long double has more bits than a float.
                return exact_value(Fraction(*number.as_integer_ratio()))  # type: ignore[attr-defined]
            return exact_value(float(number))
        if getattr(number, "shape", None) == () and hasattr(number, "__len__"):
            return exact_value(number.item(), floats)  # type: ignore[attr-defined]
    return None


def doubles_around(value: Rational) -> tuple[float, float]:
    """The nearest doubles with below <= value <= above."""
    top, bottom = value.as_integer_ratio()
    try:
        nearest = top / bottom  # Python rounds this quotient correctly, so one step outward is enough.
    except OverflowError:
        largest = math.nextafter(math.inf, 0)
        return (largest, math.inf) if top > 0 else (-math.inf, -largest)
    nearest_top, nearest_bottom = nearest.as_integer_ratio()
    excess = nearest_top * bottom - top * nearest_bottom
    if excess > 0:
        return math.nextafter(nearest, -math.inf), nearest
    return nearest, math.nextafter(nearest, math.inf) if excess else nearest
