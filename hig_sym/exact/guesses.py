"""Numbers worth trying: the simplest in a span, and its middle. Nothing here needs to be right."""

import math
from collections.abc import Callable, Sequence

from flint import arb, fmpq

from hig_sym import deadline
from hig_sym.exact.numbers import from_double, rational_near, size_in_bits
from hig_sym.exact.reals import INFINITY, MINUS_INFINITY, ONE, ZERO, apply, power
from hig_sym.exact.spans import Span
from hig_sym.exact.symbolic import PI, Real, ball

TWO = fmpq(2)
_OFF_CENTRE = fmpq(2**70, 2**71 + 3**40)  # so that cuts miss the simple points, where things happen

# Families of positive numbers, one for each rational: a number's rational, and a rational's number.
_FAMILIES: list[tuple[Callable[[arb], arb], Callable[[fmpq], Real]]] = [
    (lambda x: x / arb.pi(), lambda q: PI * q),
    (lambda x: x * x, lambda q: apply("sqrt", q)),
    (lambda x: x**3, lambda q: power(q, fmpq(1, 3))),
    (arb.log, lambda q: apply("exp", q)),
    (arb.exp, lambda q: apply("log", q)),
]


def simplest(span: Span) -> "Real | None":
    """The number in a span's closure that is shortest to write, such as 0, 3/10, pi/2 or sqrt(2)."""
    if span.is_point:
        return span.lo
    if span.hi < ZERO:
        mirrored = simplest(-span)
        return None if mirrored is None else -mirrored
    if not span.lo > ZERO:
        return ZERO
    deadline.check()
    best: Real | None
    best = rational = _simplest_rational(span.lo, span.hi)
    length = 40 if rational is None else _length(rational)
    if length > 6:
        slack = ball(span.width()) / 2**20  # an end may itself be the number
        lo, hi = ball(span.lo) - slack, ball(span.hi) + slack
        for to_rational, from_rational in _FAMILIES:
            q = _simplest_rational(to_rational(lo), to_rational(hi))
            if q and _length(q) + 4 < length:
                best, length = from_rational(q), _length(q) + 4
    return best


def short_forms(x: float, distance: float, constants: Sequence[Real]) -> list[Real]:
    """Numbers that x may stand for, the likeliest first: also 1 + sqrt(2), or a constant plus a fraction."""
    radius = distance * max(1, abs(x))
    window = around(from_double(x), from_double(radius))
    plain = simplest(window)
    if plain is None or (isinstance(plain, fmpq) and _length(plain) <= 8):
        return [] if plain is None else [plain]
    found: list[Real] = []
    for c in (*constants, *(-each for each in constants)):
        shift = _simplest_rational(window.lo - c, window.hi - c)
        if shift is not None and _length(shift) <= 8:
            found.append(c + shift)
    for a, b in ((a, b) for a in range(1, 10) for b in range(-12, 13) if b):
        square = b * b + 4 * a * round(a * x * x + b * x)  # of a quadratic that x nearly solves
        if 0 < square < 200 and abs(abs(2 * a * x + b) - math.sqrt(square)) < 2 * a * radius:
            found.append((apply("sqrt", fmpq(square)) * (1 if 2 * a * x + b > 0 else -1) - b) / (2 * a))
            break
    return [*found[:2], plain] if isinstance(plain, fmpq) else [plain, *found[:2]]


def middle(span: Span) -> Real:
    """A number inside a span: halfway, or halfway in magnitude if its ends differ greatly."""
    if span.is_point:
        return span.lo
    if span.hi <= ZERO:
        return -middle(-span)
    lo, hi = rational_near(span.lo), rational_near(span.hi)
    if span.lo is MINUS_INFINITY or lo is None:
        return ZERO
    if span.hi is INFINITY or hi is None:
        return ZERO if lo < 0 else max(4 * lo, TWO ** (3 * size_in_bits(lo) // 2), TWO)
    if lo < 0 and hi - lo > 2**32:
        return ZERO
    small, large = size_in_bits(lo) if lo > 0 else 0, size_in_bits(hi)
    if lo >= 0 and large > small + 8:
        return TWO ** ((small + large) // 2) * (ONE + _OFF_CENTRE)
    return rounded(lo + (hi - lo) * _OFF_CENTRE, size_in_bits(hi - lo) - 56)


def rounded(x: fmpq, exponent: int) -> fmpq:
    """The nearest multiple of 2^exponent."""
    step = TWO**exponent
    return round(x / step) * step


def around(x: Real, radius: Real) -> Span:
    return Span(x - radius, x + radius)


def _length(q: fmpq) -> int:
    return q.p.bit_length() + q.q.bit_length()


def _simplest_rational(start: Real, end: Real) -> fmpq | None:
    """Follow the continued fraction that both ends share, if it is short."""
    lo, hi = rational_near(start), rational_near(end)
    if lo is None:
        return None
    p, q, p_before, q_before = ONE, ZERO, ZERO, ONE
    for _ in range(24):
        whole = lo.ceil()
        if hi is None or whole <= hi:
            return (whole * p + p_before) / (whole * q + q_before)
        whole -= 1
        if not hi > whole:
            return None
        p, q, p_before, q_before = whole * p + p_before, whole * q + q_before, p, q
        lo, hi = 1 / (hi - whole), 1 / (lo - whole)
    return None
