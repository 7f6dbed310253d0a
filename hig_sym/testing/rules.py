"""Each operation's domain, value and derivatives in Arb's ball arithmetic.

This repeats `formula/operations.py` on purpose: an oracle must not share the mistakes of what it checks.
"""

from collections.abc import Callable
from typing import NamedTuple

from flint import acb, arb, ctx, fmpz_poly


class Undefined(Exception):
    """The operation is proven to have no value here."""


class Unsure(Exception):
    """The balls are too wide to tell, or a derivative does not exist."""


class Rule(NamedTuple):
    value: Callable[..., arb]  # takes the operands
    slopes: Callable[..., tuple[arb | int, ...]]  # takes the result, then the operands
    is_defined: Callable[..., bool] = lambda *operands: True


def _sign(x: arb) -> int:
    if x > 0 or x < 0 or x == 0:
        return (x > 0) - (x < 0)
    raise Unsure


def _side(x: arb) -> int:
    """The side of a kink or a jump that lies at x = 0."""
    if _sign(x) == 0:
        raise Unsure
    return _sign(x)


def _is_integer(x: arb) -> bool:
    if x.contains_integer() and not x.is_exact():
        raise Unsure
    return bool(x.is_integer())


def _has_power(x: arb, y: arb) -> bool:
    return _sign(x) > 0 or (_sign(x) == 0 and _sign(y) > 0)


def _has_fixed_power(x: arb, p: arb) -> bool:
    if x > 0 or not _is_integer(p):
        return _has_power(x, p)
    return bool(p >= 0) or _sign(x) != 0


def _fixed_power_slopes(r: arb, x: arb, p: arb) -> tuple[arb | int, int]:
    if not (x > 0 or _is_integer(p)):
        raise Unsure
    return 0 if p == 0 else p * x ** (p - 1), 0


def _atan2_slopes(r: arb, y: arb, x: arb) -> tuple[arb, arb]:
    if not x > 0:
        _side(y)
    return x / (x * x + y * y), -y / (x * x + y * y)


def _cbrt(x: arb) -> arb:
    return _sign(x) * abs(x).root(3) if _sign(x) else x


def _smooth(name: str, slope: Callable[[arb], arb], *is_defined: Callable[[arb], bool]) -> Rule:
    """A function that Arb has under this name. Its slope is not finite at the edge of its domain."""
    return Rule(getattr(arb, name), lambda r, x: (slope(x),), *is_defined)


def _logarithm(base: int) -> Rule:
    return Rule(lambda x: x.log_base(base), lambda r, x: (1 / (x * arb(base).log()),), _is_positive)


def _comparison(*signs: int) -> Rule:
    return Rule(lambda x, y: arb(int(_sign(x - y) in signs)), lambda r, x, y: (0 * _side(x - y), 0))


def _is_positive(x: arb) -> bool:
    return _sign(x) > 0


def _is_within_one(x: arb) -> bool:
    return _sign(1 - abs(x)) >= 0


def _bell(x: arb) -> arb:
    return 2 * (-x * x).exp() / arb.const_sqrt_pi()


def _has_gamma(x: arb, *order: arb) -> bool:
    return bool(x > 0) or not _is_integer(x)


def _polygamma(n: int, x: arb) -> arb:
    if x > 0:
        return acb(x).polygamma(n).real
    # By reflection. The derivatives of cot are polynomials in cot, since its slope is -(1 + cot^2).
    cot = fmpz_poly([0, 1])
    for _ in range(n):
        cot = cot.derivative() * fmpz_poly([-1, 0, -1])
    return (-1) ** n * _polygamma(n, 1 - x) - arb.pi() ** (n + 1) * cot(x.cot_pi())


def _hurwitz(x: arb, s: arb) -> arb:
    n = round(float(s)) - 1
    return (-1) ** (n + 1) * _polygamma(n, x) / arb.fac_ui(n)


def _beta_slopes(r: arb, x: arb, y: arb) -> tuple[arb, arb]:
    return r * (x.digamma() - (x + y).digamma()), r * (y.digamma() - (x + y).digamma())


def _sigmoid(x: arb) -> arb:
    return 1 / (1 + (-x).exp())


def _logaddexp(x: arb, y: arb) -> arb:
    x, y = (y, x) if y > x else (x, y)
    return x + (y - x).exp().log1p()


def _gammainc(x: arb, a: arb) -> arb:
    # Arb's gamma_lower can take minutes for a large a.
    if x < 2 * a + 100 and x > 0:
        series = acb(x).hypgeom([1], [a + 1], n=4 * int(float(x)) + ctx.prec).real
        return x**a * (-x).exp() * (a + 1).rgamma() * series
    return 1 - acb(x).gamma_upper(acb(a), regularized=1).real if x > a else arb(0) if x == 0 else arb.nan()


RULES = {
    "pi": Rule(arb.pi, lambda r: ()),
    "add": Rule(lambda x, y: x + y, lambda r, x, y: (1, 1)),
    "sub": Rule(lambda x, y: x - y, lambda r, x, y: (1, -1)),
    "neg": Rule(lambda x: -x, lambda r, x: (-1,)),
    "mul": Rule(lambda x, y: x * y, lambda r, x, y: (y, x)),
    "div": Rule(lambda x, y: x / y, lambda r, x, y: (1 / y, -r / y), lambda x, y: _sign(y) != 0),
    "square": Rule(lambda x: x * x, lambda r, x: (2 * x,)),
    "power_fixed": Rule(lambda x, p: arb(1) if p == 0 else x**p, _fixed_power_slopes, _has_fixed_power),
    "power": Rule(lambda x, y: x if x == 0 else x**y, lambda r, x, y: (r * y / x, r * x.log()), _has_power),
    "sqrt": _smooth("sqrt", lambda x: x.rsqrt() / 2, lambda x: _sign(x) >= 0),
    "cbrt": Rule(_cbrt, lambda r, x: (r / (3 * x),)),
    "hypot": Rule(lambda x, y: (x * x + y * y).sqrt(), lambda r, x, y: (x / r, y / r)),
    "exp": _smooth("exp", arb.exp),
    "expm1": _smooth("expm1", arb.exp),
    "log": _smooth("log", lambda x: 1 / x, _is_positive),
    "log1p": _smooth("log1p", lambda x: 1 / (x + 1), lambda x: _is_positive(x + 1)),
    "log2": _logarithm(2),
    "log10": _logarithm(10),
    "sin": _smooth("sin", arb.cos),
    "cos": _smooth("cos", lambda x: -x.sin()),
    "tan": _smooth("tan", lambda x: x.sec() ** 2, lambda x: _sign(x.cos()) != 0),
    "asin": _smooth("asin", lambda x: (1 - x * x).rsqrt(), _is_within_one),
    "acos": _smooth("acos", lambda x: -(1 - x * x).rsqrt(), _is_within_one),
    "atan": _smooth("atan", lambda x: 1 / (x * x + 1)),
    "atan2": Rule(arb.atan2, _atan2_slopes, lambda y, x: _sign(abs(x) + abs(y)) != 0),
    "sinh": _smooth("sinh", arb.cosh),
    "cosh": _smooth("cosh", arb.sinh),
    "tanh": _smooth("tanh", lambda x: x.sech() ** 2),
    "asinh": _smooth("asinh", lambda x: (x * x + 1).rsqrt()),
    "acosh": _smooth("acosh", lambda x: (x * x - 1).rsqrt(), lambda x: _sign(x - 1) >= 0),
    "atanh": _smooth("atanh", lambda x: 1 / (1 - x * x), lambda x: _is_positive(1 - abs(x))),
    "erf": _smooth("erf", _bell),
    "erfc": _smooth("erfc", lambda x: -_bell(x)),
    "sigmoid": Rule(_sigmoid, lambda r, x: ((x / 2).sech() ** 2 / 4,)),
    "softplus": Rule(lambda x: _logaddexp(x, arb(0)), lambda r, x: (_sigmoid(x),)),
    "logaddexp": Rule(_logaddexp, lambda r, x, y: ((x - r).exp(), (y - r).exp())),
    "gamma": _smooth("gamma", lambda x: x.gamma() * x.digamma(), _has_gamma),
    "lgamma": Rule(lambda x: acb(x).lgamma().real, lambda r, x: (x.digamma(),), _has_gamma),
    "digamma": _smooth("digamma", lambda x: _polygamma(1, x), _has_gamma),
    "hurwitz": Rule(_hurwitz, lambda r, x, s: (-s * _hurwitz(x, s + 1), 0), _has_gamma),
    "beta": Rule(
        lambda x, y: x.gamma() * y.gamma() * (x + y).rgamma(),
        _beta_slopes,
        lambda x, y: _has_gamma(x) and _has_gamma(y),
    ),
    "lambertw": Rule(
        arb.lambertw, lambda r, x: (1 / (x + r.exp()),), lambda x: _sign(x + arb(-1).exp()) >= 0
    ),
    "besselj": Rule(arb.bessel_j, lambda r, x, n: ((x.bessel_j(n - 1) - x.bessel_j(n + 1)) / 2, 0)),
    "besseli": Rule(arb.bessel_i, lambda r, x, n: ((x.bessel_i(n - 1) + x.bessel_i(n + 1)) / 2, 0)),
    "gammainc": Rule(
        _gammainc,
        lambda r, x, a: (x ** (a - 1) * (-x).exp() * a.rgamma(), 0),
        lambda x, a: _sign(x) >= 0 and _sign(a) > 0,
    ),
    "abs": Rule(abs, lambda r, x: (_side(x),)),
    "min": Rule(arb.min, lambda r, x, y: (1, 0) if _side(x - y) < 0 else (0, 1)),
    "max": Rule(arb.max, lambda r, x, y: (1, 0) if _side(x - y) > 0 else (0, 1)),
    "sign": Rule(lambda x: arb(_sign(x)), lambda r, x: (0 * _side(x),)),
    "floor": Rule(arb.floor, lambda r, x: (0 * _side(x - r),)),
    "ceil": Rule(arb.ceil, lambda r, x: (0 * _side(x - r),)),
    "less": _comparison(-1),
    "less_equal": _comparison(-1, 0),
    "equal": _comparison(0),
    "both": Rule(arb.min, lambda r, x, y: (0, 0)),
    "either": Rule(arb.max, lambda r, x, y: (0, 0)),
    "opposite": Rule(lambda x: 1 - x, lambda r, x: (0,)),
    # The oracle passes only the condition and the chosen branch.
    "where": Rule(lambda condition, branch: branch, lambda r, condition, branch: (0, 1)),
}
