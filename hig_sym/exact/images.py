"""Each operation of the language on spans. The table at the end has its image, domain and series."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from flint import arb, fmpq

from hig_sym.exact import higher
from hig_sym.exact.coefficients import Function, Series, of_arc, of_cycle, of_error_function, of_log, of_power
from hig_sym.exact.reals import HALF, INFINITY, ONE, ZERO, apply, is_finite, power, whole_power
from hig_sym.exact.spans import (
    NEGATIVE,
    NONNEGATIVE,
    ONE_SPAN,
    POSITIVE,
    UNIT,
    WHOLE,
    ZERO_SPAN,
    Span,
    greater,
    hull,
    lesser,
    meet,
    point,
)
from hig_sym.exact.symbolic import PI, Real, Symbolic, ball
from hig_sym.formula.operations import LANGUAGE

EITHER = Span(ZERO, ONE)  # a condition that may hold or fail
_FAR = fmpq(2**60)  # Arb gives up on exponentials of much more


class Exact(NamedTuple):
    image: Callable[..., Span | None]
    is_defined: Callable[..., bool]
    series: Series | None  # None if `forms.py` writes it by other functions, or knows only its span


def image(op: str, *operands: Span) -> Span | None:
    """Enclose the values of `op` wherever it is defined on its operands. None means nowhere."""
    return EXACT[op].image(*operands)


def is_defined(op: str, *operands: Span) -> bool:
    """Whether `op` is proven to be defined for all values of its operands."""
    return EXACT[op].is_defined(*operands)


def coefficients(function: Function, x: Real, count: int) -> list[Real] | None:
    """The first `count` values of f^(k)(x)/k!, or None unless f is proven analytic at x.

    If x is a ball, they hold for each of its points.
    """
    if isinstance(function, fmpq):
        found = of_power(function, x, count)
    else:
        op, *order = [function] if isinstance(function, str) else function
        series = EXACT[str(op)].series
        found = series(op, x, count, *order) if series else None
    return found if found and all(map(is_finite, found)) else None


def integer_of(x: Span) -> int | None:
    if x.is_point and isinstance(x.lo, fmpq) and x.lo.q == 1:
        return int(x.lo.p)
    return None


def _monotone(op: str, domain: Span, values: Span, falls: bool, x: Span | None) -> Span | None:
    x = meet(x, domain)
    if x is None:
        return None
    first = apply(op, x.lo)
    last = first if x.is_point else apply(op, x.hi)
    # An end that is not finite becomes an infinity, which `values` cuts back to the function's limit.
    if not is_finite(first) and x.lo > _FAR:
        first = apply(op, arb(_FAR))
    if not is_finite(last) and x.hi < -_FAR:
        last = apply(op, arb(-_FAR))
    found = Span(last, first, x.hi_open, x.lo_open) if falls else Span(first, last, x.lo_open, x.hi_open)
    return meet(found, values)


def _whole_power(x: Span, n: int) -> Span | None:
    if n == 0:
        return ONE_SPAN
    if n < 0:
        inverse = _whole_power(x, -n)
        return inverse and inverse.reciprocal()
    if n % 2 == 0:
        x = abs(x)
    lo = whole_power(x.lo, n)
    found = Span(lo, lo if x.is_point else whole_power(x.hi, n), x.lo_open, x.hi_open)
    return meet(found, POSITIVE if x.is_positive else NONNEGATIVE) if x.lo >= ZERO else found


def _power(x: Span, y: Span) -> Span | None:
    at_zero = ZERO_SPAN if not x.is_nonzero and not y.hi <= ZERO else None
    logarithm = image("log", x)
    if logarithm is None:
        return at_zero
    if x.is_point and y.is_point and isinstance(y.lo, fmpq) and x.is_positive:
        exact = point(power(x.lo, y.lo))
        if exact.is_point:
            return exact
    return hull([at_zero, image("exp", y * logarithm)])


def _power_fixed(x: Span, p: Span) -> Span | None:
    if (n := integer_of(p)) is not None:
        return _whole_power(x, n)
    if p.integers() is None:
        return _power(x, p)
    # The exponent may be an integer in disguise, which would admit a negative base and 0^0.
    sizes = _power(abs(x), p)
    if x.is_positive:
        return sizes
    return hull([sizes, sizes and -sizes, None if p.is_nonzero else ONE_SPAN])


def _is_power_defined(x: Span, y: Span) -> bool:
    return x.is_positive or (x.lo >= ZERO and y.is_positive)


def _is_power_fixed_defined(x: Span, p: Span) -> bool:
    n = integer_of(p)
    return _is_power_defined(x, p) if n is None else n >= 0 or x.is_nonzero


def _cbrt(x: Span) -> Span | None:
    third = point(fmpq(1, 3))
    below = _power(-x, third)
    return hull([_power(x, third), below and -below])


def _half_turns(x: Span, offset: fmpq) -> Span | None:
    """Enclose the integers k for which (k + offset)*pi lies in x."""
    lo, hi = (end / PI if isinstance(end, Symbolic) else end / arb.pi() for end in (x.lo, x.hi))
    return Span(lo - offset, hi - offset, x.lo_open, x.hi_open).integers()


def _wave(op: str, x: Span) -> Span | None:
    if x.is_point:
        return meet(point(apply(op, x.lo)), UNIT)
    peaks = _half_turns(x, HALF if op == "sin" else ZERO)
    k = integer_of(peaks) if peaks else None
    if peaks and k is None:
        return UNIT
    # Between peaks the wave is strictly monotone, so an end that is left out gives a value left out.
    parts = [] if k is None else [point(-ONE if k % 2 else ONE)]
    for end, is_open in ((x.lo, x.lo_open), (x.hi, x.hi_open)):
        value = apply(op, end)
        parts.append(Span(value, value, is_open, is_open))
    return meet(hull(parts), UNIT)


def _tan(x: Span) -> Span | None:
    if x.is_point:
        return None if apply("cos", x.lo) == ZERO else point(apply("tan", x.lo))
    if _half_turns(x, HALF):
        return WHOLE
    return Span(apply("tan", x.lo), apply("tan", x.hi), x.lo_open, x.hi_open)


def _is_tan_defined(x: Span) -> bool:
    return apply("cos", x.lo) != ZERO if x.is_point else _half_turns(x, HALF) is None


def _atan2(y: Span, x: Span) -> Span | None:
    parts = []
    for side, turn in ((POSITIVE, PI / 2), (NEGATIVE, -PI / 2)):
        height = meet(y, side)
        if (ratio := height and _divide(x, height)) and (slant := image("atan", ratio)):
            parts.append(point(turn) - slant)
    if not y.is_nonzero:
        parts += [point(angle) for side, angle in ((POSITIVE, ZERO), (NEGATIVE, PI)) if meet(x, side)]
    return hull(parts)


def _divide(x: Span, y: Span) -> Span | None:
    inverse = y.reciprocal()
    return inverse and x * inverse


def _logarithm(base: int, x: Span) -> Span | None:
    natural = image("log", x)
    return natural and _divide(natural, point(apply("log", fmpq(base))))


def _min(x: Span, y: Span) -> Span:
    lo, lo_open = lesser((x.lo, x.lo_open), (y.lo, y.lo_open))
    top = y if (y.hi <= x.hi if y.hi_open else y.hi < x.hi) else x
    return Span(lo, top.hi, lo_open, top.hi_open)


def _max(x: Span, y: Span) -> Span:
    hi, hi_open = greater((x.hi, x.hi_open), (y.hi, y.hi_open))
    bottom = y if (y.lo >= x.lo if y.lo_open else y.lo > x.lo) else x
    return Span(bottom.lo, hi, bottom.lo_open, hi_open)


def _sign(x: Span) -> Span:
    lo = ONE if x.is_positive else ZERO if x.lo >= ZERO else -ONE
    return Span(lo, -ONE if x.is_negative else ZERO if x.hi <= ZERO else ONE)


def _floor(x: Span) -> Span | None:
    lowest = fmpq(x.lo.floor()) if isinstance(x.lo, fmpq) else ball(x.lo).lower().floor()
    return Span(lowest, x.hi, False, x.hi_open).integers()


def _truth(holds: bool, fails: bool) -> Span:
    return ONE_SPAN if holds else ZERO_SPAN if fails else EITHER


# Each comparison, told from the difference of its sides.
COMPARISONS: dict[str, Callable[[Span], Span]] = {
    "less": lambda gap: _truth(gap.is_negative, gap.lo >= ZERO),
    "less_equal": lambda gap: _truth(gap.hi <= ZERO, gap.is_positive),
    "equal": lambda gap: _truth(gap.is_zero, gap.is_nonzero),
}


def _square(x: Span) -> Span:
    return _whole_power(x, 2) or NONNEGATIVE


def _ceil(x: Span) -> Span | None:
    mirrored = _floor(-x)
    return mirrored and -mirrored


def _everywhere(*operands: Span) -> bool:
    return True


def _total(image: Callable[..., Span | None]) -> Exact:
    """An operation that is defined everywhere, and has no series of its own."""
    return Exact(image, _everywhere, None)


def _one_way(op: str, domain: Span, values: Span, series: Series | None, *, falls: bool = False) -> Exact:
    """A function that Arb has by this name, and that strictly rises or falls from `domain` onto `values`."""
    holds = _everywhere if domain is WHOLE else domain.holds
    return Exact(partial(_monotone, op, domain, values, falls), holds, series)


_FROM_ONE, _ABOVE_MINUS_ONE = Span(ONE, INFINITY), Span(-ONE, INFINITY, lo_open=True)
_INSIDE_UNIT = Span(-ONE, ONE, True, True)

EXACT: dict[str, Exact] = {
    "pi": _total(lambda: point(PI)),
    "add": _total(Span.__add__),
    "sub": _total(Span.__sub__),
    "neg": _total(Span.__neg__),
    "mul": _total(Span.__mul__),
    "div": Exact(_divide, lambda x, y: y.is_nonzero, None),
    "square": _total(_square),
    "power_fixed": Exact(_power_fixed, _is_power_fixed_defined, None),
    "power": Exact(_power, _is_power_defined, None),
    "sqrt": _one_way("sqrt", NONNEGATIVE, NONNEGATIVE, None),
    "cbrt": _total(_cbrt),
    "hypot": _total(lambda x, y: image("sqrt", _square(x) + _square(y))),
    "exp": _one_way("exp", WHOLE, POSITIVE, of_cycle),
    "expm1": _one_way("expm1", WHOLE, _ABOVE_MINUS_ONE, None),
    "log": _one_way("log", POSITIVE, WHOLE, of_log),
    "log1p": _one_way("log1p", _ABOVE_MINUS_ONE, WHOLE, None),
    "log2": Exact(partial(_logarithm, 2), POSITIVE.holds, None),
    "log10": Exact(partial(_logarithm, 10), POSITIVE.holds, None),
    "sin": Exact(partial(_wave, "sin"), _everywhere, of_cycle),
    "cos": Exact(partial(_wave, "cos"), _everywhere, of_cycle),
    "tan": Exact(_tan, _is_tan_defined, None),
    "asin": _one_way("asin", UNIT, Span(-PI / 2, PI / 2), of_arc),
    "acos": _one_way("acos", UNIT, Span(ZERO, PI), of_arc, falls=True),
    "atan": _one_way("atan", WHOLE, Span(-PI / 2, PI / 2, True, True), of_arc),
    "atan2": Exact(_atan2, lambda y, x: y.is_nonzero or x.is_nonzero, None),
    "sinh": _one_way("sinh", WHOLE, WHOLE, of_cycle),
    "cosh": Exact(lambda x: _monotone("cosh", NONNEGATIVE, _FROM_ONE, False, abs(x)), _everywhere, of_cycle),
    "tanh": _one_way("tanh", WHOLE, _INSIDE_UNIT, None),
    "asinh": _one_way("asinh", WHOLE, WHOLE, of_arc),
    "acosh": _one_way("acosh", _FROM_ONE, NONNEGATIVE, of_arc),
    "atanh": _one_way("atanh", _INSIDE_UNIT, WHOLE, of_arc),
    "erf": _one_way("erf", WHOLE, _INSIDE_UNIT, of_error_function),
    "erfc": _one_way("erfc", WHOLE, Span(ZERO, fmpq(2), True, True), of_error_function, falls=True),
    "sigmoid": Exact(higher.sigmoid, _everywhere, higher.of_sigmoid),
    "softplus": Exact(higher.softplus, _everywhere, higher.of_softplus),
    "logaddexp": _total(higher.logaddexp),
    "gamma": Exact(higher.gamma, higher.has_no_pole, higher.of_gamma),
    "lgamma": Exact(higher.lgamma, higher.has_no_pole, higher.of_lgamma),
    "digamma": Exact(higher.digamma, higher.has_no_pole, higher.of_digamma),
    "hurwitz": Exact(higher.hurwitz, higher.has_no_pole, higher.of_hurwitz),
    "beta": Exact(higher.beta, lambda x, y: higher.has_no_pole(x) and higher.has_no_pole(y), None),
    "lambertw": Exact(higher.lambertw, higher.is_lambertw_defined, higher.of_lambertw),
    **{op: Exact(partial(higher.bessel, op), _everywhere, higher.of_bessel) for op in ("besselj", "besseli")},
    "gammainc": Exact(higher.gammainc, lambda x, a: x.lo >= ZERO and a.is_positive, higher.of_gammainc),
    "abs": _total(abs),
    "min": _total(_min),
    "max": _total(_max),
    "sign": _total(_sign),
    "floor": _total(_floor),
    "ceil": _total(_ceil),
    **{op: _total(lambda x, y, rule=rule: rule(x - y)) for op, rule in COMPARISONS.items()},
    "both": _total(_min),
    "either": _total(_max),
    "opposite": _total(lambda x: ONE_SPAN - x),
}

# A `where` may have a branch without a span, so `ranges.py` deals with it.
if _missing := LANGUAGE.keys() - EXACT.keys() - {"where"}:
    raise NotImplementedError(f"These operations have no exact form: {sorted(_missing)}.")
