"""One-sided expansions in a small t > 0: they find limits at holes, poles, domain edges and infinity.

A form is a sum of terms coefficient * scale, the slowest to vanish first. A coefficient is a span, and may
stand for a different one of its numbers at each point. That is how remainders, and everything that does
not depend on t, are carried. Exact coefficients cancel exactly, so (1 - cos(t))/t^2 starts with 1/2.
"""

from collections.abc import Iterable

from flint import fmpq

from hig_sym import deadline
from hig_sym.exact.coefficients import Function
from hig_sym.exact.forms import Algebra
from hig_sym.exact.images import coefficients, image
from hig_sym.exact.numbers import rational_near
from hig_sym.exact.reals import HALF, ONE, ZERO
from hig_sym.exact.scales import (
    LOG_OVER_T,
    OVER_T,
    STEADY,
    Scale,
    Scales,
    product,
    quotient,
    raised,
    rational,
)
from hig_sym.exact.spans import WHOLE, ZERO_SPAN, Span, hull, meet, point
from hig_sym.exact.symbolic import PI, Real, ball

Expansion = list[tuple[Scale, Span]]

# exp(c * key) is the scale `value` to the power c.
_EXPONENTIALS: dict[Scale, Scale] = {OVER_T: (-1, 0, 0), LOG_OVER_T: OVER_T}
_LARGEST_EXPONENT = fmpq(2**40)


class ExpansionAlgebra(Algebra[Expansion]):
    """Forms of at most `length` terms that hold for 0 < t <= reach."""

    meets_singularities = True

    def __init__(self, reach: Real, length: int) -> None:
        super().__init__()
        self.scales = Scales(ball(reach).upper())
        self.length = length

    def collect(self, terms: Iterable[tuple[Scale, Span]]) -> Expansion:
        deadline.check()
        sums: dict[Scale, Span] = {}
        for scale, c in terms:
            sums[scale] = sums[scale] + c if scale in sums else c
            self.work += 2
        form = [(scale, sums[scale]) for scale in sorted(sums) if not sums[scale].is_zero]
        if len(form) > self.length:
            rest = form[self.length - 1 :]
            form[self.length - 1 :] = [(rest[0][0], self.leading(rest))]
        return form

    def leading(self, x: Expansion) -> Span:
        """The span of x divided by its first scale, by Horner's rule."""
        last, total = x[-1]
        for scale, c in reversed(x[:-1]):
            last, total = scale, c + total * self.scales[quotient(last, scale)]
        self.work += 2 * len(x)
        return total

    def span(self, x: Expansion) -> Span:
        # Each tail of the sum is bounded twice: term by term, and with its first scale taken out.
        total = relative = ZERO_SPAN
        last = x[-1][0] if x else STEADY
        for scale, c in reversed(x):
            last, relative = scale, c + relative * self.scales[quotient(last, scale)]
            total = (
                relative * self.scales[scale] if scale >= STEADY else self._larger(scale, c, relative, total)
            )
        self.work += 3 * len(x)
        return total

    def _larger(self, scale: Scale, c: Span, relative: Span, rest: Span) -> Span:
        return meet(relative * self.scales[scale], c * self.scales[scale] + rest) or WHOLE

    def constant(self, span: Span) -> Expansion:
        return [] if span.is_zero else [(STEADY, span)]

    def neg(self, x: Expansion) -> Expansion:
        return [(scale, -c) for scale, c in x]

    def add(self, x: Expansion, y: Expansion) -> Expansion:
        return self.collect(x + y)

    def mul(self, x: Expansion, y: Expansion) -> Expansion:
        if x is y:  # squares keep their sign
            terms = [(product(a, a), image("square", c) or WHOLE) for a, c in x]
            terms += [(product(a, b), (c + c) * d) for i, (a, c) in enumerate(x) for b, d in x[:i]]
            return self.collect(terms)
        return self.collect((product(a, b), c * d) for a, c in x for b, d in y)

    def compose(self, function: Function, x: Expansion, span: Span) -> Expansion | None:
        if not x:
            return self._series(function, x)
        scale = x[0][0]
        if isinstance(function, fmpq):
            # Scales are positive, so (scale * y)^p = scale^p * y^p.
            return _scaled(
                self._series(function, _scaled(x, quotient(STEADY, scale))), raised(scale, function)
            )
        if function == "log":
            return self._log(x)
        if scale >= STEADY:
            return self._series(function, x)
        if function == "exp":
            return self._exp(x)
        if function in ("sinh", "cosh"):
            falling = self._exp(self.neg(x))
            both = self.add(self._exp(x), falling if function == "cosh" else self.neg(falling))
            return self.mul(both, self.constant(point(HALF)))
        if function == "atan" and span.is_nonzero and (inverse := self.compose(-ONE, x, span)) is not None:
            upright = point(PI / (2 if span.is_positive else -2))
            return self.sub(self.constant(upright), self._series("atan", inverse))
        return None

    def _series(self, function: Function, x: Expansion) -> Expansion:
        """function(x) by Taylor's theorem about the steady term of x, and failing that as a constant."""
        centre = next((c for scale, c in x if scale == STEADY), ZERO_SPAN)
        offset = [term for term in x if term[0] != STEADY]
        span = self.span(x)
        value = _image(function, centre)
        if offset and value:
            count = self.length - 1
            at_centre = coefficients(function, centre.enclosure(), max(count, 2))
            anywhere = coefficients(function, ball((hull([centre, span]) or WHOLE).enclosure()), count + 1)
            self.work += 2 * count
            if at_centre and anywhere:
                total = self.constant(point(anywhere[-1]))
                for c in reversed([value, *map(point, at_centre[1:count])]):
                    total = self.add(self.mul(total, offset), self.constant(c))
                return total
        return self.constant(_image(function, span) or WHOLE)

    def _log(self, x: Expansion) -> Expansion | None:
        r, p, q = scale = x[0][0]
        if (p or q) and not self.scales.reach < 1:
            return None
        terms = [(OVER_T, point(-rational(r))), (LOG_OVER_T, point(-rational(p)))]
        if q:  # log(log(1/t)) has no scale of its own
            terms.append((STEADY, (image("log", self.scales[LOG_OVER_T]) or WHOLE) * point(-rational(q))))
        return self.collect(terms + self._series("log", _scaled(x, quotient(STEADY, scale))))

    def _exp(self, x: Expansion) -> Expansion:
        """exp(growing + rest) = scale * exp(what the scale leaves of growing) * exp(rest)."""
        growing = [term for term in x if term[0] < STEADY]
        rest = self._series("exp", x[len(growing) :])
        scale = STEADY
        for unit, exponential in _EXPONENTIALS.items():
            if growing and growing[0][0] <= unit and (unit == OVER_T or self.scales.reach < 1):
                is_plain = growing[0][0] == unit and growing[0][1].is_point
                rate = growing[0][1] if is_plain else self.span(_scaled(growing, quotient(STEADY, unit)))
                # Any rate would be right. The one nearest to zero leaves a factor bounded on one side.
                taken = _nearest_zero(rate)
                scale = product(scale, raised(exponential, taken))
                growing = self.collect([(unit, rate - point(taken)), *(growing[1:] if is_plain else [])])
        return self.mul([(scale, image("exp", self.span(growing)) or WHOLE)], rest)


def _scaled(x: Expansion, factor: Scale) -> Expansion:
    return [(product(scale, factor), c) for scale, c in x]


def _image(function: Function, x: Span) -> Span | None:
    if isinstance(function, tuple):
        return image(function[0], x, point(function[1]))
    return image(function, x) if isinstance(function, str) else image("power_fixed", x, point(function))


def _nearest_zero(rate: Span) -> fmpq:
    """A short rational between zero and `rate`, close to the latter."""
    if rate.is_negative:
        return -_nearest_zero(-rate)
    if not rate.is_positive:
        return ZERO
    near = rational_near(rate.lo)
    if near is None or near > _LARGEST_EXPONENT:
        return _LARGEST_EXPONENT
    return near if near.height_bits() <= 64 else fmpq((near * 2**20).floor(), 2**20)
