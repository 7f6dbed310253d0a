"""The higher functions on spans, and their Taylor coefficients. `images.py` assigns them.

Arb gives values at the ends of a span, and what is known of a function's shape gives the rest.
"""

import math
from collections.abc import Callable
from functools import partial

from flint import acb, arb, ctx, fmpq

from hig_sym.exact.coefficients import integrated, of_power, product
from hig_sym.exact.reals import INFINITY, ONE, ZERO, apply, is_finite
from hig_sym.exact.spans import NEGATIVE, NONNEGATIVE, POSITIVE, UNIT, WHOLE, Span, hull, meet, point
from hig_sym.exact.symbolic import Real, ball
from hig_sym.formula.limits import MOST_ORDER, MOST_SHAPE

Curve = Callable[[Real], Real]

_SHARE, _INSIDE_SHARE = Span(ZERO, ONE), Span(ZERO, ONE, True, True)
_FAR = fmpq(2**40)  # Arb may give up beyond it


def _rising(function: Curve, x: Span, values: Span = WHOLE) -> Span | None:
    """For a strictly rising function. An end without a value is an infinity, which `values` cuts back."""
    first = function(x.lo)
    last = first if x.is_point else function(x.hi)
    if not is_finite(first) and x.lo > _FAR:
        first = function(_FAR)
    if not is_finite(last) and x.hi < -_FAR:
        last = function(-_FAR)  # If it only rises between poles, this is a pole too, and says nothing.
    return meet(Span(first, last, x.lo_open, x.hi_open), values)


def _convex(function: Curve, slope: Curve, x: Span) -> Span | None:
    """For a convex function, which is greatest at an end and lies above its tangents."""
    if x.is_point:
        return point(function(x.lo))
    first, last = point(function(x.lo)), point(function(x.hi))
    top = (hull([first, last]) or WHOLE).hi
    if slope(x.lo) >= 0 or slope(x.hi) <= 0:
        return Span((first if slope(x.lo) >= 0 else last).lo, top)
    # The least value stays between lo and hi. A long piece is cut short first.
    lo, hi = x.lo, x.lo + 2 if x.lo + 2 < x.hi and slope(x.lo + 2) > 0 else x.hi
    middle: Real
    for _ in range(24):
        middle = ball((lo + hi) / 2).mid()
        if lo < middle < hi:
            steepness = slope(middle)
            lo, hi = middle if steepness < 0 else lo, middle if steepness > 0 else hi
    if not lo <= middle <= hi:
        middle = lo
    tangent = point(function(middle)) + point(slope(middle)) * (Span(lo, hi) - point(middle))
    return Span(tangent.lo, top)


def _poles(x: Span) -> Span | None:
    left = meet(x, -NONNEGATIVE)
    return left and left.integers()


def has_no_pole(x: Span, *order: Span) -> bool:
    return _poles(x) is None


def _between_poles(on_piece: Callable[[Span], Span | None], x: Span, values: Span = WHOLE) -> Span | None:
    poles = _poles(x)
    if poles is None:
        return on_piece(x)
    if not poles.is_point:
        return values
    pieces = meet(x, NEGATIVE + poles), meet(x, POSITIVE + poles)
    if x.is_point:  # It may only be too close to tell.
        return None if x.lo == poles.lo else values
    return hull(on_piece(piece) for piece in pieces if piece)


def _lgamma_at(x: Real) -> Real:
    return apply("lgamma", x) if x > 0 else acb(ball(x)).lgamma().real


def _digamma_at(x: Real) -> Real:
    return apply("digamma", x)


def _zeta_at(s: int, x: Real) -> Real:
    x = ball(x)
    if x > 0 or not x.is_finite():
        return arb(s).zeta(x)
    # For x = n + z, the terms from z upward, and those from z - 1 down to x.
    z = x - x.mid().floor()
    return arb(s).zeta(z) + (-1) ** s * (arb(s).zeta(1 - z) - arb(s).zeta(1 - x)) if 0 < z < 1 else arb.nan()


def lgamma(x: Span) -> Span | None:
    return _between_poles(partial(_convex, _lgamma_at, _digamma_at), x)


def _gamma_piece(x: Span) -> Span | None:
    if x.is_point:
        return point(apply("gamma", x.lo))
    logarithm = _convex(_lgamma_at, _digamma_at, x)
    size = logarithm and _rising(partial(apply, "exp"), logarithm.closed(), POSITIVE)
    sample = ONE if x.lo >= ZERO else ball((x.lo + x.hi) / 2).gamma()
    return size and hull([None if sample < 0 else size, None if sample > 0 else -size])


def gamma(x: Span) -> Span | None:
    return _between_poles(_gamma_piece, x)


def digamma(x: Span) -> Span | None:
    return _between_poles(partial(_rising, _digamma_at), x)


def order_of(n: Span, lowest: int) -> int | None:
    is_whole = n.is_point and isinstance(n.lo, fmpq) and n.lo.q == 1
    return int(n.lo.p) if is_whole and lowest <= n.lo <= 4 * MOST_ORDER else None  # type: ignore[union-attr]


def hurwitz(x: Span, order: Span) -> Span | None:
    if (s := order_of(order, 2)) is None:
        return WHOLE

    def on_piece(x: Span) -> Span | None:
        # Its slope is -s times the next one, and those of an even order are positive.
        if s % 2 == 0 and not x.lo >= ZERO:
            return meet(_convex(partial(_zeta_at, s), lambda t: -s * _zeta_at(s + 1, t), x), POSITIVE)
        mirrored = _rising(lambda t: -_zeta_at(s, t), x, NEGATIVE if x.lo >= ZERO else WHOLE)
        return mirrored and -mirrored

    return _between_poles(on_piece, x, WHOLE if s % 2 else POSITIVE)


def beta(x: Span, y: Span) -> Span | None:
    if x.is_positive and y.is_positive:  # It falls as either grows.
        lo, hi = (
            apply("gamma", a) * apply("gamma", b) / apply("gamma", a + b)
            for a, b in ((x.hi, y.hi), (x.lo, y.lo))
        )
        return meet(Span(lo, hi), POSITIVE)
    first, second, below = gamma(x), gamma(y), gamma(x + y)
    inverse = hull([below and below.reciprocal(), None if has_no_pole(x + y) else point(ZERO)])
    return first and second and inverse and first * second * inverse


def _sigmoid_at(x: Real) -> Real:
    return ONE / (1 + apply("exp", -x))


def sigmoid(x: Span) -> Span | None:
    return _rising(_sigmoid_at, x, _INSIDE_SHARE)


def _softplus_at(x: Real) -> Real:
    if x > 0:
        return x + _softplus_at(-x) if is_finite(x) else x
    return apply("log1p", apply("exp", x))


def softplus(x: Span) -> Span | None:
    return _rising(_softplus_at, x, POSITIVE)


def logaddexp(x: Span, y: Span) -> Span | None:
    def at(a: Real, b: Real) -> Real:
        a, b = (b, a) if b > a else (a, b)
        return a + _softplus_at(b - a) if is_finite(b) else a

    return Span(at(x.lo, y.lo), at(x.hi, y.hi))


def _branch_point() -> Real:
    return -apply("exp", -ONE)


def is_lambertw_defined(x: Span) -> bool:
    return bool(x.lo >= _branch_point())


def lambertw(x: Span) -> Span | None:
    def at(t: Real) -> Real:
        return -ONE if t == _branch_point() else apply("lambertw", t)

    inside = meet(x, Span(_branch_point(), INFINITY))
    return inside and _rising(at, inside, Span(-ONE, INFINITY))


def _bessel_at(op: str, n: int, x: Real) -> Real:
    if x == ZERO:
        return fmpq(int(n == 0))
    return ball(x).bessel_j(n) if op == "besselj" else ball(x).bessel_i(n)


def _right_j(n: int, x: Span) -> Span | None:
    # J and J'' are within Landau's bound. J rises until n, and elsewhere stays close to its chord.
    height = (fmpq(7858, 10000) / ball(x.lo).root(3)).min(arb(1)) if x.lo > 0 else arb(1)
    ends = hull(point(_bessel_at("besselj", n, end)) for end in (x.lo, x.hi)) or WHOLE
    sag = ZERO if x.is_point or x.hi <= n else height * x.width() ** 2 / 8
    return meet(meet(ends + Span(-sag, sag), Span(-height, height)), UNIT)


def _right_i(n: int, x: Span) -> Span | None:
    return _rising(partial(_bessel_at, "besseli", n), x, NONNEGATIVE)


def bessel(op: str, x: Span, order: Span) -> Span | None:
    if (n := order_of(order, 0)) is None:
        return WHOLE
    on_right = _right_j if op == "besselj" else _right_i
    right, left = (part and on_right(n, part) for part in (meet(x, NONNEGATIVE), meet(-x, POSITIVE)))
    if x.is_point and x.lo >= ZERO:
        return right
    return hull([right, left and (-left if n % 2 else left)])


def _gammainc_at(x: arb, a: arb) -> arb:
    """Arb's own choice of a method can take minutes for a large a, so the choice is made here."""
    if x < 2 * a + 200:
        series = acb(x).hypgeom([1], [a + 1], n=4 * int(float(x)) + ctx.prec).real
        return (a * x.log() - x - (a + 1).lgamma()).exp() * series
    return 1 - acb(x).gamma_upper(acb(a), regularized=1).real if x > 2 * a else arb.nan()


def gammainc(x: Span, a: Span) -> Span | None:
    def at(t: Real, shape: Real) -> Real:
        if t == ZERO:
            return ZERO
        return _gammainc_at(ball(t), ball(shape)) if 0 < shape <= MOST_SHAPE else arb.nan()

    inside = meet(x, NONNEGATIVE)
    if inside is None or a.hi <= ZERO:
        return None
    # It rises with x, and falls with a.
    return meet(Span(at(inside.lo, a.hi), at(inside.hi, a.lo)), _SHARE)


def _value(span: Span | None) -> Real:
    return span.enclosure() if span else arb.nan()


def _of_zeta(s: int, x: Real, count: int) -> list[Real] | None:
    if not has_no_pole(point(x)):
        return None
    return [
        _value(hurwitz(point(x), point(fmpq(s + k)))) * ((-1) ** k * math.comb(s + k - 1, k))
        for k in range(count)
    ]


def of_hurwitz(op: str, x: Real, count: int, order: Real) -> list[Real] | None:
    s = order_of(point(order), 2)
    return _of_zeta(s, x, count) if s else None


def of_digamma(op: str, x: Real, count: int) -> list[Real] | None:
    return integrated(_value(digamma(point(x))), _of_zeta(2, x, max(count - 1, 1)))


def of_lgamma(op: str, x: Real, count: int) -> list[Real] | None:
    return integrated(_value(lgamma(point(x))), of_digamma(op, x, count - 1))


def of_gamma(op: str, x: Real, count: int) -> list[Real] | None:
    # f' = f * digamma
    slopes, found = of_digamma(op, x, count - 1), [_value(gamma(point(x)))]
    for k in range(count - 1 if slopes else 0):
        found.append(product(found, slopes or [], k) / (k + 1))
    return slopes and found


def of_sigmoid(op: str, x: Real, count: int) -> list[Real]:
    # f' = f * (1 - f)
    found, rest = [_value(sigmoid(point(x)))], [_value(sigmoid(point(-x)))]
    for k in range(count - 1):
        found.append(product(found, rest, k) / (k + 1))
        rest.append(-found[-1])
    return found


def of_softplus(op: str, x: Real, count: int) -> list[Real] | None:
    return integrated(_value(softplus(point(x))), of_sigmoid(op, x, count - 1))


def of_lambertw(op: str, x: Real, count: int) -> list[Real] | None:
    # With g = exp(-f) and y = f', (1 + f)*y = g and g' = -g*y.
    if not x > _branch_point():
        return None
    found = [_value(lambertw(point(x)))]
    decay, slopes = [apply("exp", -found[0])], list[Real]()
    for k in range(count - 1):
        if not found[0] > -1:
            return None
        slopes.append((decay[k] - product([ZERO, *found[1:]], [*slopes, ZERO], k)) / (1 + found[0]))
        found.append(slopes[k] / (k + 1))
        decay.append(-product(decay, slopes, k) / (k + 1))
    return found


def of_bessel(op: str, x: Real, count: int, order: Real) -> list[Real] | None:
    # Each derivative is half of the order below, less for J and plus for I half of the order above.
    if (n := order_of(point(order), 0)) is None:
        return None
    sign, found = -1 if op == "besselj" else 1, []
    row = [
        _value(bessel(op, point(x), point(fmpq(abs(m))))) * sign ** max(-m, 0)
        for m in range(n - count + 1, n + count)
    ]
    for k in range(count):
        found.append(row[len(row) // 2])
        row = [(below + sign * above) / fmpq(2 * k + 2) for below, above in zip(row, row[2:], strict=False)]
    return found


def of_gammainc(op: str, x: Real, count: int, a: Real) -> list[Real] | None:
    # f' = x^(a - 1) * exp(-x)/gamma(a)
    powers = of_power(a - 1, x, count) if isinstance(a, fmpq) and x > 0 and 0 < a <= MOST_SHAPE else None
    if powers is None:
        return None
    first = apply("exp", -x) / apply("gamma", a)
    decay = [first * fmpq((-1) ** k, math.factorial(k)) for k in range(count)]
    slopes = [product(powers, decay, k) for k in range(max(count - 1, 1))]
    return integrated(_value(gammainc(point(x), point(a))), slopes)
