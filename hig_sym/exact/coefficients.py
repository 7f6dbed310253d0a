"""Taylor coefficients of the elementary functions, by recurrences that keep exact numbers exact."""

from flint import arb, fmpq

from hig_sym.exact.reals import HALF, ONE, ZERO, apply, is_finite, power, whole_power
from hig_sym.exact.symbolic import PI, Real

Function = str | fmpq  # a name, or the exponent of a power

# The derivatives of these repeat, with these signs.
_CYCLES = {
    "exp": (("exp", 1),),
    "sin": (("sin", 1), ("cos", 1), ("sin", -1), ("cos", -1)),
    "cos": (("cos", 1), ("sin", -1), ("cos", -1), ("sin", 1)),
    "sinh": (("sinh", 1), ("cosh", 1)),
    "cosh": (("cosh", 1), ("sinh", 1)),
}
# The derivative of these is sign * (a + b*x^2)^p. A row holds (sign, a, b, p).
_ARCS = {
    "atan": (1, 1, 1, -ONE),
    "asin": (1, 1, -1, -HALF),
    "acos": (-1, 1, -1, -HALF),
    "asinh": (1, 1, 1, -HALF),
    "acosh": (1, -1, 1, -HALF),
    "atanh": (1, 1, -1, -ONE),
}
ANALYTIC = frozenset((*_CYCLES, *_ARCS, "erf", "erfc"))


def coefficients(function: Function, x: Real, count: int) -> list[Real] | None:
    """The first `count` values of f^(k)(x)/k!, or None unless f is proven analytic at x.

    If x is a ball, they hold for each of its points.
    """
    if not isinstance(function, str):
        found = _of_power(function, x, count)
    elif function in _CYCLES:
        values = {name: apply(name, x) for name, _ in _CYCLES[function]}
        cycle = [values[name] * sign for name, sign in _CYCLES[function]]
        found, scale = [], ONE
        for k in range(count):
            found.append(cycle[k % len(cycle)] * scale)
            scale /= k + 1
    else:
        slopes = _of_slope(function, x, count - 1)
        found = slopes and [apply(function, x), *(c / (k + 1) for k, c in enumerate(slopes))]
    return found if found and all(map(is_finite, found)) else None


def _of_power(p: fmpq, x: Real, count: int) -> list[Real] | None:
    whole = int(p.p) if p.q == 1 else None
    if whole is not None and whole >= 0:
        found: list[Real] = [ZERO] * count
        binomial = ONE
        for k in range(min(count, whole + 1)):
            found[k] = binomial * whole_power(x, whole - k) if k < whole else binomial
            binomial = binomial * (whole - k) / (k + 1)
        return found
    if not (x > ZERO or (whole is not None and x < ZERO)):
        return None
    inverse = ONE / x
    found = [power(x, p)]
    for k in range(count - 1):
        found.append(found[k] * inverse * ((p - k) / (k + 1)))
    return found


def _of_slope(function: str, x: Real, count: int) -> list[Real] | None:
    """The coefficients of y = f'."""
    if function == "log":
        return _of_power(-ONE, x, count) if x > ZERO else None
    found: list[Real] = [ZERO]  # a spare one before the first, for the recurrences
    if function in ("erf", "erfc"):
        # y' = -2*x*y
        scale = 2 / (arb.pi().sqrt() if isinstance(x, arb) else apply("sqrt", PI))
        found.append(apply("exp", -(x * x)) * (scale if function == "erf" else -scale))
        for k in range(count - 1):
            found.append((x * found[-1] + found[-2]) * fmpq(-2, k + 1))
        return found[1:]
    # With q = a + b*x^2, q*y' = p*q'*y.
    sign, a, b, p = _ARCS[function]
    q = a + b * (x * x if not isinstance(x, arb) else (x.abs_lower() ** 2).union(x.abs_upper() ** 2))
    if not q > ZERO:
        return None
    inverse = ONE / q
    found.append(sign * power(q, p))
    for k in range(count - 1):
        found.append((2 * (p - k) * x * found[-1] + (2 * p - k + 1) * found[-2]) * inverse * fmpq(b, k + 1))
    return found[1:]
