"""Exact arithmetic on rational numbers, for the operations that stay rational."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction

Rational = int | Fraction

# Larger results stay unevaluated, so that 9^9^9 or a long harmonic sum costs next to nothing.
MOST_BITS = 8192


def fold(op: str, *values: Rational) -> Rational | None:
    """The exact value of an operation, or None if it is undefined, irrational or too large."""
    rule = _RULES.get(op)
    value = rule(*values) if rule else None
    return value if value is not None and _bits(value) <= MOST_BITS else None


def _bits(value: Rational) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _power(base: Rational, exponent: Rational) -> Rational | None:
    if exponent.denominator != 1 or (base == 0 and exponent < 0):
        return None
    if (_bits(base) - 1) * abs(exponent.numerator) > MOST_BITS:
        return None
    return Fraction(base) ** exponent.numerator


def _square_root(value: Rational) -> Rational | None:
    if value < 0:
        return None
    root = Fraction(math.isqrt(value.numerator), math.isqrt(value.denominator))
    return root if root * root == value else None


_RULES: dict[str, Callable[..., Rational | None]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": lambda x, y: Fraction(x, y) if y else None,
    "neg": operator.neg,
    "square": lambda x: x * x,
    "sqrt": _square_root,
    "power_fixed": _power,
    "abs": abs,
    "min": min,
    "max": max,
    "sign": lambda x: (x > 0) - (x < 0),
    "floor": math.floor,
    "ceil": math.ceil,
    "less": lambda x, y: int(x < y),
    "less_equal": lambda x, y: int(x <= y),
    "equal": lambda x, y: int(x == y),
    "both": min,
    "either": max,
    "kleene_and": min,
    "kleene_or": max,
    "opposite": lambda x: 1 - x,
    "where": lambda condition, x, y: x if condition else y,
}
