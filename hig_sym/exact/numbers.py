"""Arb's working precision, and conversions between doubles, rationals and balls."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from flint import arb, ctx, fmpq

from hig_sym.exact.reals import INFINITY, MINUS_INFINITY, MOST_BITS, ZERO
from hig_sym.exact.symbolic import Real, ball
from hig_sym.jit import forks

LARGEST = sys.float_info.max
LEAST_PRECISION = 128
MOST_PRECISION = 8192

_LARGEST = fmpq(int(LARGEST))
_HUGE = arb(2) ** MOST_BITS

_outer_precisions: list[int] = []


def _restore_precision() -> None:
    """In a forked child, on behalf of the thread that was at work. Arb holds the GIL, so it is whole."""
    while _outer_precisions:
        ctx.prec = _outer_precisions.pop()


_LOCK = forks.Lock(on_abandon=_restore_precision)


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work with this many bits. The setting is global to the process, so threads take turns.

    Other code that changes it meanwhile can only make balls wider, never wrong.
    """
    with _LOCK:
        _outer_precisions.append(ctx.prec)
        ctx.prec = bits
        try:
            yield
        finally:
            ctx.prec = _outer_precisions.pop()


def from_double(x: float) -> Real:
    return fmpq(*x.as_integer_ratio()) if math.isfinite(x) else INFINITY if x > 0 else MINUS_INFINITY


def double_below(x: Real) -> float:
    """The largest double that is proven to be at most x."""
    if not isinstance(x, fmpq):
        x = ball(x).lower()
    if not -_LARGEST < x < _LARGEST:
        return LARGEST if x > 0 else -LARGEST if x == -_LARGEST else -math.inf
    guess = nearest_double(x)
    while not (fmpq(*guess.as_integer_ratio()) if isinstance(x, fmpq) else arb(guess)) <= x:
        guess = math.nextafter(guess, -math.inf)
    return guess + 0.0


def double_above(x: Real) -> float:
    return 0.0 - double_below(-x)


def nearest_double(x: Real) -> float:
    """For reports and guesses, never for bounds."""
    return int(x.p) / int(x.q) if isinstance(x, fmpq) and abs(x) <= _LARGEST else float(ball(x))


def rational_near(x: Real) -> fmpq | None:
    """A rational close to x, or None if x is too large to write out."""
    if isinstance(x, fmpq):
        return x
    middle = ball(x).mid()
    if not abs(middle) < _HUGE:
        return None
    return middle.fmpq() if abs(middle) * _HUGE > 1 else ZERO


def size_in_bits(x: Real) -> int:
    """About log2 |x|, kept within the length of rationals."""
    near = rational_near(x)
    return MOST_BITS if near is None else near.p.bit_length() - near.q.bit_length() if near else -MOST_BITS
