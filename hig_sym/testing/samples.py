"""Random formulas, boxes and points, with many of the cases that break interval code.

Every choice is a `randrange` or a `choice` whose first outcome is the simplest, so Hypothesis can shrink it.
"""

import math
import sys
from collections.abc import Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from hig_sym.formula.functions import UNARY

_LARGEST = sys.float_info.max
_CONSTANTS = ("1", "2", "3", "0.5", "0.1", "0", "10", "pi", "0.001")
_EXPONENTS = ("2", "3", "4", "-1", "-2", "0.5", "1.5", "(1/3)", "-0.5", "0")
_ARITHMETIC = ("({} + {})", "({} - {})", "({}*{})")
_FUNCTIONS = ("(-{})", "sin({})", "cos({})", "exp({})", "log({})", *(name + "({})" for name in UNARY))
_BINARY = (
    "({}/{})",
    "({}/{})",
    "min({}, {})",
    "max({}, {})",
    "hypot({}, {})",
    "pow({}, {})",
    "atan2({}, {})",
)
_CONDITIONS = ("{} < {}", "{} <= {}", "{} == {}", "{} != {}", "0 < {} < {}", "{} > 1 or {} <= 0")


class Box(NamedTuple):
    lo: np.ndarray
    hi: np.ndarray


def formula(random: Random, variables: Sequence[str], size: int) -> str:
    """A formula of about `size` operations."""
    if size <= 0:
        return random.choice(variables if random.randrange(4) < 3 else _CONSTANTS)
    kind = random.randrange(16)
    if kind < 7:
        pattern = random.choice(_ARITHMETIC)
    elif kind < 11:
        pattern = random.choice(_FUNCTIONS)
    elif kind < 13:
        pattern = "({}^" + random.choice(_EXPONENTS) + ")"
    elif kind < 15:
        pattern = random.choice(_BINARY)
    else:
        pattern = "where(" + random.choice(_CONDITIONS) + ", {}, {})"
    cuts = sorted(random.randrange(size) for _ in range(pattern.count("{}") - 1))
    sizes = np.diff([0, *cuts, size - 1]).tolist()
    return pattern.format(*(formula(random, variables, each) for each in sizes))


def number(random: Random, lo: float, hi: float) -> float:
    """A finite double from lo to hi."""
    lo, hi = max(lo, -_LARGEST), min(hi, _LARGEST)
    kind = random.randrange(8)
    if kind == 0:
        return min(max(0.0, lo), hi)
    if kind == 1:
        return random.choice((lo, hi))
    share = random.randrange(2**47) / 2**47
    near_lo, near_hi = (lo, hi) if hi - lo < 1e9 else (max(lo, min(hi - 16, -8)), min(hi, max(lo + 16, 8)))
    x = plain = min(max(near_lo * (1 - share) + near_hi * share, lo), hi)
    if kind == 2:  # any magnitude, subnormal numbers included
        x = math.ldexp(random.choice((1, -1)) * (1 + share), _exponent(random))
    elif kind == 3:  # at or beside a round number
        x = _beside(random, plain - math.remainder(plain, random.choice((1.0, 0.5))))
    elif kind == 4:  # beside a multiple of pi/2
        x = _beside(random, plain - math.remainder(plain, math.pi / 2))
    return x if lo <= x <= hi else plain


def side(random: Random, lo: float, hi: float) -> tuple[float, float]:
    """An interval within [lo, hi]: a point, a thin or a wide one, or one that reaches an end."""
    x, kind = number(random, lo, hi), random.randrange(8)
    if kind == 0:
        y = x
    elif kind < 4:
        y = x + random.choice((1, -1)) * math.ldexp(max(abs(x), 1.0), -random.randrange(54))
    elif kind < 7:
        y = number(random, lo, hi)
    else:
        y = random.choice((lo, hi))
    return max(min(x, y), lo), min(max(x, y), hi)


def box_of(sides: Sequence[Sequence[float]]) -> Box:
    return Box(*np.array(sides).reshape(-1, 2).T.copy())


def _exponent(random: Random) -> int:
    least, most = random.choice(((-12, 12), (-64, 64), (-1074, 1023), (-1074, -1000)))
    return least + random.randrange(most - least + 1)


def _beside(random: Random, x: float) -> float:
    direction = random.choice((math.inf, -math.inf))
    for _ in range(random.randrange(3)):
        x = math.nextafter(x, direction)
    return x
