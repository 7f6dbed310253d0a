"""Arb's working precision, and conversions between doubles, rationals and balls."""

import math
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flint import arb, ctx, fmpq

_LOCK = threading.RLock()
LARGEST = sys.float_info.max


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work with this many bits. The setting is global to the process, so threads take turns."""
    with _LOCK:
        before = ctx.prec
        ctx.prec = bits
        try:
            yield
        finally:
            ctx.prec = before


def double_below(value: fmpq | arb) -> float:
    """The largest double that is at most every number in `value`."""
    if isinstance(value, arb):
        if not value.is_finite():
            return -math.inf
        value = value.lower()
    if not abs(value) < LARGEST_EXACTLY:
        return LARGEST if value > 0 else -math.inf
    guess = float(value) if isinstance(value, arb) else int(value.p) / int(value.q)
    while not fmpq(*guess.as_integer_ratio()) <= value:
        guess = math.nextafter(guess, -math.inf)
    return guess + 0.0


def double_above(value: fmpq | arb) -> float:
    return 0.0 - double_below(-value)


LARGEST_EXACTLY = fmpq(int(LARGEST))
