"""The operations that formulas are made of, apart from sums and `where`: one row each.

A row gives the image of intervals, says when the operation is defined and continuous on all of them, and
has its derivatives as formulas in the operands x and y and the operation's own constant p.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from flint import arb

from . import intervals as iv
from .intervals import INF, NONNEGATIVE, ONE, REALS, UNIT, ZERO, Ball, Interval, Rational, image, meet


def always(*operands: Any) -> bool:
    return True


class Operation(NamedTuple):
    """The functions take the operands' intervals, and then the constant if there is one."""

    image: Callable[..., Interval | None]
    slopes: tuple[str, ...]  # by operand. Wherever they are defined, they bound all difference quotients.
    is_defined: Callable[..., bool] = always
    is_continuous: Callable[..., bool] = always  # given that it is defined


def _monotone(
    f: Callable[[Ball], Ball],
    slope: str,
    values: Interval = REALS,
    domain: Interval = REALS,
    is_open: bool = False,
    falls: bool = False,
) -> Operation:
    """A continuous function that rises, or falls, on all its domain: its extremes are at the ends."""

    def enclose(x: Interval) -> Interval | None:
        part = meet(x, domain)
        if part is None or is_open and (part[1] == domain[0] or part[0] == domain[1]):
            return None
        return meet(image(f, *(part[::-1] if falls else part)), values)

    def is_defined(x: Interval) -> bool:
        if is_open:
            return bool(domain[0] < x[0] and (x[1] < domain[1] or domain[1] == INF))
        return bool(domain[0] <= x[0] and x[1] <= domain[1])

    return Operation(enclose, (slope,), always if domain is REALS else is_defined)


def _wave(f: Callable[[Ball], Ball], peak: float, slope: str) -> Operation:
    """It is 1 at (peak + 2k) pi, is -1 at (peak + 2k + 1) pi, and is monotone in between."""

    def enclose(x: Interval) -> Interval | None:
        if not x[1] - x[0] < 7:
            return UNIT
        first, last = f(x[0]), f(x[1])
        lo, hi = min(iv.down(first), iv.down(last)), max(iv.up(first), iv.up(last))
        start, end = ((t / arb.pi() - peak) / 2 for t in x)  # in whole turns from a peak
        if not iv.down(start).ceil() > end:
            hi = ONE
        if not iv.down(start - 0.5).ceil() > end - 0.5:
            lo = -ONE
        return meet((lo, hi), UNIT)

    return Operation(enclose, (slope,))


def _step(f: Callable[[Ball], Ball]) -> Operation:
    """A rising step function. It is continuous on an interval only if it is constant there."""
    return Operation(lambda x: image(f, *x), ("0",), always, lambda x: bool(f(x[0]) == f(x[1])))


def _power_is_defined(x: Interval, p: Rational) -> bool:
    if p.q == 1:
        return p > 0 or not iv.has_zero(x)
    return bool(x[0] >= ZERO if p > 0 else x[0] > ZERO)


def _real_power(x: Interval, y: Interval) -> Interval | None:
    """exp(y log x) where x > 0, and 0 where x = 0 < y."""
    logarithms = OPERATIONS["log"].image(x)
    values = logarithms and OPERATIONS["exp"].image(iv.multiply(y, logarithms))
    return iv.hull(values, (ZERO, ZERO) if iv.has_zero(x) and y[1] > ZERO else None)


def _real_power_is_defined(x: Interval, y: Interval) -> bool:
    return bool(x[0] > ZERO or x[0] >= ZERO and y[0] > ZERO)


def _any_power(x: Interval, y: Interval) -> Interval | None:
    """x^y, where it is not plain whether y counts as an exponent that can only be whole.

    If it does, a base x <= 0 is allowed. The image covers both meanings, and the power counts as defined
    only where it is in both. So what is proven holds in either.
    """
    values, whole = _real_power(x, y), iv.whole_part(y)
    if whole and x[0] < ZERO and (sizes := _real_power(iv.magnitude(x), whole)):
        values = iv.hull(values, iv.hull(sizes, iv.negative(sizes)))
    return iv.hull(values, (ONE, ONE) if iv.has_zero(x) and iv.has_zero(y) else None)


def _avoids_the_cut(y: Interval, x: Interval) -> bool:
    """The angle jumps from -pi to pi as y rises to 0 on the left of the origin."""
    return bool(x[0] > ZERO or y[0] >= ZERO or y[1] < ZERO)


def _avoids_the_origin(y: Interval, x: Interval) -> bool:
    return not (iv.has_zero(x) and iv.has_zero(y))


def _angle(y: Interval, x: Interval) -> Interval | None:
    """Seen from the origin, a rectangle reaches its extreme angles at corners."""
    if x[0] == x[1] == y[0] == y[1] == ZERO:
        return None
    half_turn = iv.up(arb.pi())
    if not (_avoids_the_cut(y, x) and iv.is_finite(x) and iv.is_finite(y)):
        return -half_turn, half_turn
    if not _avoids_the_origin(y, x):
        return ZERO, half_turn
    corners = [arb.atan2(b, a) for b in y for a in x]
    return min(map(iv.down, corners)), max(map(iv.up, corners))


def _x_log_x(x: Interval) -> Interval | None:
    """It is convex, tends to 0 at 0, and is least at 1/e, where it is -1/e."""
    if not x[1] > ZERO:
        return None
    at_ends = [t * t.log() if t > ZERO else ZERO for t in x]
    turn = (-ONE).exp()
    least = at_ends[0] if x[0] > turn else at_ends[1] if x[1] < turn else -turn
    return iv.down(least), max(map(iv.up, at_ends))


def _cube_root(t: Ball) -> Ball:
    return t.root(3) if t > ZERO else t if t.is_zero() else -(-t).root(3)


_POWER_SLOPES = ("y*x^y/x", "log(x)*x^y")

OPERATIONS: dict[str, Operation] = {
    "pi": Operation(lambda: iv.around(arb.pi()), ()),
    "product": Operation(iv.multiply, ("y", "x")),
    "power": Operation(iv.power, ("p*x^(p - 1)",), _power_is_defined),
    "real_power": Operation(_real_power, _POWER_SLOPES, _real_power_is_defined),
    "any_power": Operation(_any_power, _POWER_SLOPES, _real_power_is_defined),
    # Across a kink, the step in the slope takes both its values, and so covers both sides.
    "abs": Operation(iv.magnitude, ("2*is_positive(x) - 1",)),
    "max": Operation(
        lambda x, y: (max(x[0], y[0]), max(x[1], y[1])), ("is_positive(x - y)", "1 - is_positive(x - y)")
    ),
    "is_positive": _step(lambda t: ONE if t > ZERO else ZERO),
    "floor": _step(arb.floor),
    "exp": _monotone(arb.exp, "exp(x)", NONNEGATIVE),
    "log": _monotone(arb.log, "1/x", domain=NONNEGATIVE, is_open=True),
    "xlogx": Operation(_x_log_x, ("log(x) + 1",), lambda x: bool(x[0] > ZERO)),
    "cbrt": _monotone(_cube_root, "cbrt(x)^-2/3"),
    "sin": _wave(arb.sin, 0.5, "cos(x)"),
    "cos": _wave(arb.cos, 0.0, "-sin(x)"),
    "asin": _monotone(arb.asin, "(1 - x^2)^-0.5", domain=UNIT),
    "acos": _monotone(arb.acos, "-(1 - x^2)^-0.5", NONNEGATIVE, UNIT, falls=True),
    "atan": _monotone(arb.atan, "1/(1 + x^2)", (-2 * ONE, 2 * ONE)),
    "atan2": Operation(_angle, ("y/(x^2 + y^2)", "-x/(x^2 + y^2)"), _avoids_the_origin, _avoids_the_cut),
    "sinh": _monotone(arb.sinh, "cosh(x)"),
    "cosh": Operation(lambda x: meet(image(arb.cosh, *iv.magnitude(x)), (ONE, INF)), ("sinh(x)",)),
    "tanh": _monotone(arb.tanh, "cosh(x)^-2", UNIT),
    "asinh": _monotone(arb.asinh, "(x^2 + 1)^-0.5"),
    "acosh": _monotone(arb.acosh, "(x^2 - 1)^-0.5", NONNEGATIVE, (ONE, INF)),
    "atanh": _monotone(arb.atanh, "1/(1 - x^2)", domain=UNIT, is_open=True),
    "erf": _monotone(arb.erf, "2/sqrt(pi)*exp(-x^2)", UNIT),
    "erfc": _monotone(arb.erfc, "-2/sqrt(pi)*exp(-x^2)", (ZERO, 2 * ONE), falls=True),
}

# The language's other functions. Each formula has the same value and the same domain as its function.
# None may have x as a term of its own, since `Problem` would take x + exp(x) == 0 for a definition of x.
DEFINITIONS = {
    ("sqrt", 1): "x^0.5",
    ("hypot", 2): "sqrt(x^2 + y^2)",
    ("min", 2): "-max(-x, -y)",
    ("ceil", 1): "-floor(-x)",
    ("sign", 1): "is_positive(x) - is_positive(-x)",
    ("expm1", 1): "exp(x) - 1",
    ("ln", 1): "log(x)",
    ("log", 2): "log(x)/log(y)",
    ("log1p", 1): "log(1 + x)",
    ("log2", 1): "log(x)/log(2)",
    ("log10", 1): "log(x)/log(10)",
    ("tan", 1): "sin(x)/cos(x)",
    ("ndtr", 1): "erfc(-x/sqrt(2))/2",
    ("relu", 1): "max(x, 0)",
    ("sigmoid", 1): "1/(1 + exp(-x))",
    ("softplus", 1): "log(1 + exp(x))",
    ("logsumexp", 2): "log(exp(x) + exp(y))",
}

# These serve the rows above, and are no words of the language.
INTERNAL = {"pi", "product", "power", "real_power", "any_power", "is_positive", "xlogx"}
