"""Intervals whose ends are exact real numbers, and may be left out.

A ball cannot say "positive, however small" or "from 1 to infinity". A `Span` can, and that is what
decides poles, jumps and the edges of domains. None stands for the empty set.
"""

from collections.abc import Iterable

from flint import arb, fmpq

from hig_sym.exact.numbers import rational_near
from hig_sym.exact.reals import INFINITY, MINUS_INFINITY, MOST_BITS, ONE, ZERO, is_finite
from hig_sym.exact.symbolic import Real, Symbolic, ball

End = tuple[Real, bool]  # a number, and whether it is left out


class Span:
    """The reals from `lo` to `hi`. Ends given as balls are moved outward to exact numbers."""

    __slots__ = ("hi", "hi_open", "lo", "lo_open")

    def __init__(self, lo: Real, hi: Real, lo_open: bool = False, hi_open: bool = False) -> None:
        if type(lo) is not fmpq or lo.height_bits() > MOST_BITS:
            lo, lo_open = _outward(lo, lo_open, False)
        if type(hi) is not fmpq or hi.height_bits() > MOST_BITS:
            hi, hi_open = _outward(hi, hi_open, True)
        self.lo, self.lo_open, self.hi_open = lo, lo_open, hi_open
        self.hi: Real = lo if lo == hi else hi

    def __repr__(self) -> str:
        return f"{'(' if self.lo_open else '['}{self.lo}, {self.hi}{')' if self.hi_open else ']'}"

    @property
    def is_point(self) -> bool:
        return self.lo is self.hi

    @property
    def is_bounded(self) -> bool:
        return self.lo is not MINUS_INFINITY and self.hi is not INFINITY

    @property
    def is_positive(self) -> bool:
        return self.lo >= ZERO if self.lo_open else self.lo > ZERO

    @property
    def is_negative(self) -> bool:
        return self.hi <= ZERO if self.hi_open else self.hi < ZERO

    @property
    def is_nonzero(self) -> bool:
        return self.is_positive or self.is_negative

    @property
    def is_zero(self) -> bool:
        return self.lo is self.hi and self.lo == ZERO

    def enclosure(self) -> Real:
        """The one number in the span, or else a ball that holds it all."""
        return self.lo if self.lo is self.hi else ball(self.lo).union(ball(self.hi))

    def width(self) -> arb:
        return ball(self.hi - self.lo).upper()

    def closed(self) -> "Span":
        return Span(self.lo, self.hi)

    def holds(self, other: "Span") -> bool:
        """Whether `other` is proven to lie inside."""
        return (self.lo < other.lo if self.lo_open and not other.lo_open else self.lo <= other.lo) and (
            self.hi > other.hi if self.hi_open and not other.hi_open else self.hi >= other.hi
        )

    def __neg__(self) -> "Span":
        return Span(-self.hi, -self.lo, self.hi_open, self.lo_open)

    def __add__(self, other: "Span") -> "Span":
        if self.lo is self.hi and other.lo is other.hi:
            return point(self.lo + other.lo)
        lo_open, hi_open = self.lo_open or other.lo_open, self.hi_open or other.hi_open
        return Span(self.lo + other.lo, self.hi + other.hi, lo_open, hi_open)

    def __sub__(self, other: "Span") -> "Span":
        return self + -other

    def __mul__(self, other: "Span") -> "Span":
        if self.lo is self.hi and other.lo is other.hi:
            return point(self.lo * other.lo)
        a, b = (self.lo, self.lo_open), (self.hi, self.hi_open)
        c, d = (other.lo, other.lo_open), (other.hi, other.hi_open)
        # A product is extreme at corners. If a factor's sign is known, the other's ends say at which.
        if not (self.lo >= ZERO or self.hi <= ZERO):
            if other.lo >= ZERO or other.hi <= ZERO:
                return other * self
            return hull(_corner(x, y) for x in (a, b) for y in (c, d)) or WHOLE
        if not self.lo >= ZERO:
            a, b, c, d = (-b[0], b[1]), (-a[0], a[1]), (-d[0], d[1]), (-c[0], c[1])
        lo, lo_open = _times(a if c[0] >= ZERO else b, c)
        hi, hi_open = _times(a if d[0] <= ZERO else b, d)
        if not (_has_sign(c[0]) and _has_sign(d[0])):
            return hull(_corner(x, y) for x in (a, b) for y in (c, d)) or WHOLE
        return Span(lo, hi, lo_open, hi_open)

    def reciprocal(self) -> "Span | None":
        if self.is_zero:
            return None
        if self.lo >= ZERO:
            lo = ZERO if self.hi is INFINITY else ONE / self.hi
            return Span(lo, ONE / self.lo if self.lo > ZERO else INFINITY, self.hi_open, self.lo_open)
        if self.hi <= ZERO:
            lo = ONE / self.hi if self.hi < ZERO else MINUS_INFINITY
            return Span(lo, ZERO if self.lo is MINUS_INFINITY else ONE / self.lo, self.hi_open, self.lo_open)
        return WHOLE

    def __abs__(self) -> "Span":
        if self.lo >= ZERO:
            return self
        if self.hi <= ZERO:
            return -self
        hi, hi_open = greater((-self.lo, self.lo_open), (self.hi, self.hi_open))
        return Span(ZERO, hi, False, hi_open)

    def integers(self) -> "Span | None":
        """The least span that holds every integer in this one."""
        lo, hi = _integer_above(self.lo, self.lo_open), -_integer_above(-self.hi, self.hi_open)
        return None if lo > hi else Span(lo, hi)


def point(x: Real) -> Span:
    return Span(x, x)


def lesser(a: End, b: End) -> End:
    if a[0] < b[0]:
        return a
    if b[0] < a[0]:
        return b
    return a[0] if a[0] == b[0] else ball(a[0]).min(ball(b[0])), a[1] and b[1]


def greater(a: End, b: End) -> End:
    if a[0] > b[0]:
        return a
    if b[0] > a[0]:
        return b
    return a[0] if a[0] == b[0] else ball(a[0]).max(ball(b[0])), a[1] and b[1]


def hull(spans: Iterable[Span | None]) -> Span | None:
    found = None
    for span in spans:
        if found is None:
            found = span
        elif span is not None:
            lo, lo_open = lesser((found.lo, found.lo_open), (span.lo, span.lo_open))
            hi, hi_open = greater((found.hi, found.hi_open), (span.hi, span.hi_open))
            found = Span(lo, hi, lo_open, hi_open)
    return found


def meet(x: Span | None, y: Span | None) -> Span | None:
    """Enclose the common part. Either span's end is a valid end, so a doubtful order does no harm."""
    if x is None or y is None:
        return None
    for a, b in ((x, y), (y, x)):
        if a.hi <= b.lo if a.hi_open or b.lo_open else a.hi < b.lo:
            return None
    if x.lo is x.hi or y.lo is y.hi:
        return x if x.lo is x.hi else y
    low = y if (y.lo >= x.lo if y.lo_open else y.lo > x.lo) else x
    high = y if (y.hi <= x.hi if y.hi_open else y.hi < x.hi) else x
    return low if low is high else Span(low.lo, high.hi, low.lo_open, high.hi_open)


def _outward(x: Real, is_open: bool, upward: bool) -> End:
    if isinstance(x, Symbolic):
        return x, is_open
    x = ball(x)
    if not x.is_finite():
        return INFINITY if upward else MINUS_INFINITY, True
    x = x.upper() if upward else x.lower()
    return ZERO if x.is_zero() else x, is_open


def _has_sign(x: Real) -> bool:
    return not isinstance(x, Symbolic) or x != ZERO


def _times(x: End, y: End) -> End:
    # Zero times an infinite end is zero, since that end stands for large, finite numbers.
    if x[0] == ZERO or y[0] == ZERO:
        return ZERO, (x[1] or x[0] != ZERO) and (y[1] or y[0] != ZERO)
    return x[0] * y[0], x[1] or y[1]


def _corner(x: End, y: End) -> Span:
    value, is_open = _times(x, y)
    if is_finite(value):
        return Span(value, value, is_open, is_open)
    return POSITIVE if value > ZERO else NEGATIVE if value < ZERO else WHOLE


def _integer_above(x: Real, is_open: bool) -> Real:
    """A number no larger than any integer from x on."""
    if not isinstance(x, fmpq):
        below = ball(x).lower()
        near = rational_near(below)
        if near is None:
            return below
        if not near:  # it stands for anything tiny
            return ONE if below > ZERO or (is_open and below >= ZERO) else ZERO
        x = near
    return fmpq(x.floor() + 1 if is_open else x.ceil())


WHOLE = Span(MINUS_INFINITY, INFINITY)
POSITIVE = Span(ZERO, INFINITY, lo_open=True)
NEGATIVE = -POSITIVE
NONNEGATIVE = Span(ZERO, INFINITY)
UNIT = Span(-ONE, ONE)
ZERO_SPAN, ONE_SPAN = point(ZERO), point(ONE)
