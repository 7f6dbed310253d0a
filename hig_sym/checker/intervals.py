"""Interval arithmetic on Arb's numbers. No float takes part in a proof.

An interval is a pair of exact numbers (lo, hi), and stands for the reals between them. lo may be -inf and
hi may be inf. None is the empty set. Each function encloses its values at the points where it is defined.

Arb's balls are too wide for wide intervals, so they serve only to compute the two ends. A comparison of
balls is true only if it holds for all their points.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from flint import arb, ctx, fmpq

Ball = Any  # an arb, whose type hints lack its operators
Rational = Any  # an fmpq
Interval = tuple[Ball, Ball]

PRECISION = 128  # bits
ZERO: Ball = arb(0)
ONE: Ball = arb(1)
INF: Ball = arb("inf")
REALS, NONNEGATIVE, NONPOSITIVE, UNIT = (-INF, INF), (ZERO, INF), (-INF, ZERO), (-ONE, ONE)
_HUGE: Ball = arb(2) ** 65536
_TINY = 1 / _HUGE


@contextmanager
def working_precision() -> Iterator[None]:
    before, ctx.prec = ctx.prec, PRECISION
    try:
        yield
    finally:
        ctx.prec = before


def down(ball: Ball) -> Ball:
    """An exact number below the ball. Whatever Arb could not compute, such as inf - inf, gives -inf."""
    return ball.lower() if ball.is_finite() else REALS[0]


def up(ball: Ball) -> Ball:
    return ball.upper() if ball.is_finite() else INF


def around(value: Ball | Rational | float) -> Interval:
    ball = arb(value)
    return down(ball), up(ball)


def as_ball(x: Interval) -> Ball:
    return x[0].union(x[1])


def is_finite(x: Interval) -> bool:
    return bool(x[0].is_finite() and x[1].is_finite())


def has_zero(x: Interval) -> bool:
    return bool(x[0] <= ZERO <= x[1])


def middle(x: Interval) -> Ball:
    """An exact number in x: its midpoint, or if it is unbounded, its point nearest to 0."""
    return clipped(((x[0] + x[1]) / 2).mid() if is_finite(x) else ZERO, x)


def clipped(t: Ball, x: Interval) -> Ball:
    return min(max(t, x[0]), x[1])


def meet(x: Interval | None, y: Interval | None) -> Interval | None:
    """The intersection. It is x itself if y takes nothing away."""
    if x is None or y is None:
        return None
    if y[0] <= x[0] and x[1] <= y[1]:
        return x
    lo, hi = max(x[0], y[0]), min(x[1], y[1])
    return (lo, hi) if lo <= hi else None


def hull(x: Interval | None, y: Interval | None) -> Interval | None:
    return (min(x[0], y[0]), max(x[1], y[1])) if x and y else x or y


def whole_part(x: Interval) -> Interval | None:
    """The hull of the integers in x."""
    return meet(x, (down(x[0].ceil()), up(x[1].floor())))


def negative(x: Interval) -> Interval:
    return down(-x[1]), up(-x[0])


def add(x: Interval, y: Interval) -> Interval:
    return down(x[0] + y[0]), up(x[1] + y[1])


def subtract(x: Interval, y: Interval) -> Interval:
    return down(x[0] - y[1]), up(x[1] - y[0])


def weighted_sum(offset: Ball, terms: Iterable[tuple[Ball, Interval]]) -> Interval:
    """offset + the sum of c x, where each ball c is of one sign or exactly 0."""
    lo = hi = offset
    for c, x in terms:
        if c > ZERO:
            lo, hi = lo + c * x[0], hi + c * x[1]
        elif not c.is_zero():
            lo, hi = lo + c * x[1], hi + c * x[0]
    return down(lo), up(hi)


def multiply(x: Interval, y: Interval) -> Interval:
    """A product is monotone in each factor, so its extremes are at corners. The signs tell which."""
    (a, b), (c, d) = x, y
    if a >= ZERO:
        if b.is_zero():
            return x
        return down((a if c >= ZERO else b) * c), up((b if d > ZERO else a) * d)
    if b <= ZERO:
        return down((a if d > ZERO else b) * d), up((b if c >= ZERO else a) * c)
    if c >= ZERO or d <= ZERO:
        return multiply(y, x)
    return min(down(a * d), down(b * c)), max(up(a * c), up(b * d))


def reciprocal(x: Interval | None) -> Interval | None:
    """1/t falls on each side of its pole. At an end that is 0, the division gives the infinity."""
    if x is None or x[0] == x[1] == ZERO:
        return None
    if x[0] < ZERO < x[1]:
        return REALS
    return down(1 / x[1]) if x[1] < INF else ZERO, up(1 / x[0]) if x[0].is_finite() else ZERO


def magnitude(x: Interval) -> Interval:
    if x[0] >= ZERO:
        return x
    return negative(x) if x[1] <= ZERO else (ZERO, max(up(-x[0]), x[1]))


def image(f: Callable[[Ball], Ball], least_at: Ball, greatest_at: Ball) -> Interval:
    """From f at one point to f at another. Absurd sizes are given up, so that exponents stay short."""
    least = f(least_at)
    lo, hi = down(least), up(least if greatest_at is least_at else f(greatest_at))
    if lo > _TINY and hi < _HUGE:
        return lo, hi
    return _tamed(lo), -_tamed(-hi)


def _tamed(lo: Ball) -> Ball:
    size = abs(lo)
    if size > _HUGE:
        return _HUGE if lo > ZERO else REALS[0]
    if size < _TINY:
        return ZERO if lo >= ZERO else -_TINY
    return lo


def power(x: Interval, p: Rational) -> Interval | None:
    """t^p for a rational p other than 0. Unless p is whole, it needs t >= 0."""
    if p < 0:
        return reciprocal(power(x, -p))
    if p.q == 1:
        n = p.p
        if n % 2:
            return x if n == 1 else image(lambda t: t**n, *x)
        return meet(image(lambda t: t**n, *magnitude(x)), NONNEGATIVE)
    if not (base := meet(x, NONNEGATIVE)):
        return None
    root = arb.sqrt if p == _HALF else lambda t: t if t.is_zero() else t ** arb(p)
    return meet(image(root, *base), NONNEGATIVE)


_HALF = fmpq(1, 2)


def least_of_parabola(slope: Interval, curvature: Ball, x: Interval) -> Ball:
    """A number below s t + curvature t^2/2, for all s in `slope` and t in x. The curvature is exact."""
    least = INF
    # Where t >= 0 the least slope is the worst. The other side is its mirror image.
    for s, side in ((slope[0], x), (down(-slope[1]), negative(x))):
        if not (half := meet(side, NONNEGATIVE)):
            continue
        if not (s.is_finite() and curvature.is_finite()):
            return -INF
        if s >= ZERO and curvature >= ZERO:
            half = half[0], half[0]  # It rises.
        elif curvature > ZERO:
            vertex = -s / curvature
            if not (vertex < half[0] or vertex > half[1]):
                least = min(least, down(s * vertex / 2))
                continue
            half = (half[0],) * 2 if vertex < half[0] else (half[1],) * 2
        # Without a minimum inside, the least value is at an end.
        least = min(least, *(down(t * (s + curvature * t / 2)) for t in half))
    return least
