"""Taylor forms in several variables. They see through cancellation, however many terms it takes.

A box is mapped into the cube -1 <= u <= 1. A form is a polynomial in u, and a bound `error` such that
|value - polynomial| <= error * max|u|^(order + 1). A coefficient that is a ball may stand for a
different one of its numbers at each point.
"""

from collections.abc import Sequence
from typing import NamedTuple

from flint import arb, fmpq

from hig_sym import deadline
from hig_sym.exact.coefficients import Function
from hig_sym.exact.forms import Algebra
from hig_sym.exact.images import coefficients
from hig_sym.exact.reals import ZERO
from hig_sym.exact.spans import WHOLE, Span, meet
from hig_sym.exact.symbolic import Real, ball

_DIGIT = 8  # bits for one exponent
_NO_ERROR = arb(0)


class Taylor(NamedTuple):
    terms: dict[int, Real]  # by monomial: its exponents as the digits of one integer, after its degree
    error: arb = _NO_ERROR


class TaylorAlgebra(Algebra[Taylor]):
    def __init__(self, dimension: int, order: int) -> None:
        super().__init__()
        self.dimension, self.order = dimension, order
        self.is_rough = False  # whether a higher order would have given a much tighter span
        self._degree_shift = dimension * _DIGIT
        self._limit = (order + 1) << self._degree_shift
        self.linear = [(1 << self._degree_shift) + (1 << i * _DIGIT) for i in range(dimension)]
        self._odd_digits = sum(1 << i * _DIGIT for i in range(dimension))

    def variable(self, axis: int, centre: Real, radius: Real) -> Taylor:
        return Taylor({0: centre, self.linear[axis]: radius})

    def exponents(self, monomial: int) -> tuple[int, ...]:
        deadline.check()
        return tuple((monomial >> i * _DIGIT) % (1 << _DIGIT) for i in range(self.dimension))

    def constant(self, span: Span) -> Taylor:
        return Taylor({0: span.enclosure()})

    def neg(self, x: Taylor) -> Taylor:
        return Taylor({monomial: -c for monomial, c in x.terms.items()}, x.error)

    def add(self, x: Taylor, y: Taylor) -> Taylor:
        terms = dict(x.terms)
        for monomial, c in y.terms.items():
            terms[monomial] = terms[monomial] + c if monomial in terms else c
        self.work += len(y.terms) // 8
        return Taylor(terms, x.error + y.error)

    def mul(self, x: Taylor, y: Taylor) -> Taylor:
        if len(x.terms) > len(y.terms):
            x, y = y, x
        right = sorted(y.terms.items())
        tails = [_NO_ERROR]  # tails[k] bounds the last k terms of y
        for _, c in reversed(right):
            tails.append(tails[-1] + abs(ball(c)))
        terms: dict[int, Real] = {}
        # Terms above the order go into the error, as each is at most |c| * max|u|^(order + 1).
        error = x.error * (tails[-1] + y.error)
        pairs = 0
        for left_monomial, a in x.terms.items():
            deadline.check()
            kept = 0
            for right_monomial, b in right:
                monomial = left_monomial + right_monomial
                if monomial >= self._limit:
                    break
                terms[monomial] = terms[monomial] + a * b if monomial in terms else a * b
                kept += 1
            error += abs(ball(a)) * (tails[len(right) - kept] + y.error)
            pairs += kept + 4
        self.work += 1 + pairs // 10
        return Taylor({monomial: _shortened(c) for monomial, c in terms.items()}, error.upper())

    def compose(self, function: Function, x: Taylor, span: Span) -> Taylor | None:
        centre = x.terms.get(0, ZERO)
        offset = Taylor({monomial: c for monomial, c in x.terms.items() if monomial}, x.error)
        # Lagrange's remainder takes the next derivative somewhere between the centre and the value.
        between = ball((meet(span, self.span(x)) or span).enclosure()).union(ball(centre))
        at_centre = coefficients(function, centre, self.order + 1)
        anywhere = coefficients(function, between, self.order + 2)
        self.work += self.order
        if at_centre is None or anywhere is None:
            return None
        while len(at_centre) > 1 and at_centre[-1] == ZERO:
            at_centre.pop()
        total = Taylor({0: at_centre.pop()})
        for c in reversed(at_centre):
            total = self.mul(total, offset)
            total.terms[0] = c
        # The offset has no constant term, so it is at most its size times max|u|.
        size = sum((abs(ball(c)) for c in offset.terms.values()), x.error).upper()
        remainder = abs(ball(anywhere[-1])) * size ** (self.order + 1)
        return Taylor(total.terms, (total.error + remainder).upper())

    def span(self, x: Taylor) -> Span:
        terms = {monomial: ball(c) for monomial, c in x.terms.items()}
        centre = terms.pop(0, _NO_ERROR)
        below = above = _NO_ERROR
        for monomial in self.linear:
            slope, bend = abs(terms.pop(monomial, _NO_ERROR)).upper(), terms.pop(2 * monomial, _NO_ERROR)
            below += _deepest_dip(slope, bend.lower())
            above += _deepest_dip(slope, -bend.upper())
        for monomial, c in terms.items():
            is_even = not monomial & self._odd_digits
            below += _NO_ERROR if is_even and c >= 0 else abs(c)
            above += _NO_ERROR if is_even and c <= 0 else abs(c)
        self.is_rough |= 4 * x.error > below + above + centre.rad()
        self.work += 2 + len(terms) // 4
        if not (centre + below + above + x.error).is_finite():
            return WHOLE
        return Span(centre - below - x.error, centre + above + x.error)

    def is_useful(self, x: Taylor, span: Span) -> bool:
        vagueness = x.error + ball(x.terms.get(0, ZERO)).rad()
        return vagueness.is_finite() and not vagueness > 16 * span.width()

    def influences(self, x: Taylor) -> list[arb]:
        """How much of the form's variation comes from each variable."""
        found = [_NO_ERROR] * self.dimension
        for monomial, c in x.terms.items():
            for axis, exponent in enumerate(self.exponents(monomial)):
                if exponent:
                    found[axis] += abs(ball(c)) * exponent
        return [influence.mid() for influence in found]

    def lowest_point(self, x: Taylor) -> Sequence[float]:
        """A guess at the u where the form is least."""
        found = []
        for monomial in self.linear:
            slope, bend = (ball(x.terms.get(k * monomial, ZERO)).mid() for k in (1, 2))
            found.append(float(-slope / (2 * bend)) if abs(slope) < 2 * bend else -float(slope.sgn()))
        return found


def _deepest_dip(slope: arb, bend: arb) -> arb:
    """An upper bound of slope*u - bend*u^2 for 0 <= u <= 1."""
    if slope >= 2 * bend:
        return slope - bend  # it still rises at u = 1
    return slope * slope / (4 * bend) if bend > 0 else slope + abs(bend)


def _shortened(c: Real) -> Real:
    return arb(c) if type(c) is fmpq and c.height_bits() > 2048 else c
