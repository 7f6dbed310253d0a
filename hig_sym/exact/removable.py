"""Taylor forms that divide across a hole, as y*sin(x)/x or (x^y - 1)/y need.

They are centred on the hole, and keep their remainder in the balls of their highest terms. So a power of a
variable that divides a formula also divides every term of its form, and can be cancelled.
"""

from collections.abc import Collection

from flint import arb

from hig_sym import deadline
from hig_sym.exact.coefficients import Function
from hig_sym.exact.images import coefficients
from hig_sym.exact.reals import ZERO
from hig_sym.exact.spans import WHOLE, Span, meet
from hig_sym.exact.symbolic import Real, ball
from hig_sym.exact.taylor import Taylor, TaylorAlgebra

_EITHER_SIGN = arb(0, 1)


class RemovableAlgebra(TaylorAlgebra):
    def __init__(self, dimension: int, order: int, hole_axes: Collection[int]) -> None:
        super().__init__(dimension, order)
        self._hole_axes = hole_axes

    def mul(self, x: Taylor, y: Taylor) -> Taylor:
        terms: dict[int, Real] = {}
        for left, a in x.terms.items():
            deadline.check()
            for right, b in y.terms.items():
                terms[left + right] = terms[left + right] + a * b if left + right in terms else a * b
        self.work += 1 + len(x.terms) * len(y.terms) // 8
        kept: dict[int, Real] = {}
        for monomial, c in terms.items():
            if not c == ZERO:  # noqa: SIM201 (!= would mean proven unequal)
                # The factors that are left out lie between -1 and 1.
                shorter = self._shortened(monomial)
                c = c if shorter == monomial else ball(c) * _EITHER_SIGN
                kept[shorter] = kept[shorter] + c if shorter in kept else c
        return Taylor(kept)

    def compose(self, function: Function, x: Taylor, span: Span) -> Taylor | None:
        centre = x.terms.get(0, ZERO)
        offset = Taylor({monomial: c for monomial, c in x.terms.items() if monomial})
        between = ball((meet(span, self.span(x)) or span).enclosure()).union(ball(centre))
        at_centre = coefficients(function, centre, self.order)
        anywhere = coefficients(function, between, self.order + 1)
        if at_centre is None or anywhere is None:
            return None
        total = Taylor({0: anywhere[-1]})  # Lagrange's remainder
        for c in reversed(at_centre):
            total = self.add(self.mul(total, offset), Taylor({0: c}))
        return total

    def divide(self, x: Taylor, y: Taylor, y_span: Span) -> Taylor | None:
        # A factor of the denominator is not zero wherever the quotient is defined.
        x, y = (Taylor({m: c for m, c in z.terms.items() if not c == ZERO}) for z in (x, y))  # noqa: SIM201
        rows = [self.exponents(monomial) for monomial in (*x.terms, *y.terms)]
        common = sum(min(row[axis] for row in rows) * self.linear[axis] for axis in self._hole_axes if rows)
        x, y = (Taylor({monomial - common: c for monomial, c in z.terms.items()}) for z in (x, y))
        return super().divide(x, y, WHOLE if common else y_span)

    def _shortened(self, monomial: int) -> int:
        """A divisor of at most the order's degree. It gives up the highest powers first."""
        exponents = list(self.exponents(monomial))
        for _ in range(sum(exponents) - self.order):
            axis = max(range(self.dimension), key=lambda k: exponents[k] - 2 * (k in self._hole_axes))
            axis = axis if exponents[axis] else exponents.index(max(exponents))
            exponents[axis] -= 1
            monomial -= self.linear[axis]
        return monomial
