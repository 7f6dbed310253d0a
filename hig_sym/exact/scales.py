"""The sizes that a formula can have as t falls to 0: exp(-r/t) * t^p / log(1/t)^q."""

from fractions import Fraction

from flint import arb, fmpq

from hig_sym.exact.reals import INFINITY, ZERO
from hig_sym.exact.spans import ONE_SPAN, POSITIVE, Span
from hig_sym.exact.symbolic import Exponent

Scale = tuple[Exponent, Exponent, Exponent]  # (r, p, q). The larger tuple vanishes sooner.

STEADY: Scale = (0, 0, 0)
T: Scale = (0, 1, 0)
OVER_T: Scale = (0, -1, 0)
LOG_OVER_T: Scale = (0, 0, -1)


def product(a: Scale, b: Scale) -> Scale:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


def quotient(a: Scale, b: Scale) -> Scale:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def raised(a: Scale, exponent: fmpq) -> Scale:
    p = int(exponent.p) if exponent.q == 1 else Fraction(int(exponent.p), int(exponent.q))
    return a[0] * p, a[1] * p, a[2] * p


def rational(exponent: Exponent) -> fmpq:
    return fmpq(*exponent.as_integer_ratio())


class Scales(dict[Scale, Span]):
    """The span of each scale for 0 < t <= reach. Logarithms may only be used if reach < 1."""

    def __init__(self, reach: arb) -> None:
        super().__init__({STEADY: ONE_SPAN})
        self.reach = reach

    def __missing__(self, scale: Scale) -> Span:
        if scale < STEADY:
            span = self[quotient(STEADY, scale)].reciprocal() or POSITIVE
        else:
            r, p, q = map(rational, scale)
            logarithm = -self.reach.log() if q else arb(1)
            # The slope of log(scale) over log(t) is r/t + p + q/log(1/t), and this bounds it from below.
            # If the scale rises with t, it lies between its limit 0 and its value at the reach.
            rises = r / self.reach + p + min(q, ZERO) / logarithm >= 0
            top = (-r / self.reach).exp() * self.reach**p / logarithm**q
            span = Span(ZERO, top if rises else _peak(r, p, q), lo_open=True)
        self[scale] = span
        return span


def _peak(r: fmpq, p: fmpq, q: fmpq) -> arb:
    """The highest value of a vanishing scale. Its slope has one zero, if it has only two factors."""
    if r == 0 and q < 0 < p:
        return arb(q).exp() * arb(-q / p) ** -q  # at log(1/t) = -q/p
    if q == 0 and p < 0 < r:
        return arb(p).exp() * arb(-r / p) ** p  # at t = -r/p
    return INFINITY
