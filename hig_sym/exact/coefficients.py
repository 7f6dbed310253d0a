"""Taylor coefficients of the elementary functions, by recurrences that keep exact numbers exact.

Each gives the first `count` values of f^(k)(x)/k!, or None. `images.py` assigns them to their functions.
"""

from collections.abc import Callable

from flint import arb, fmpq

from hig_sym.exact.reals import HALF, ONE, ZERO, apply, power, whole_power
from hig_sym.exact.symbolic import PI, Real

Function = str | fmpq | tuple[str, Real]  # a name, the exponent of a power, or a name with its order
Series = Callable[..., list[Real] | None]  # takes the name, x, the count and any order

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


def of_cycle(function: str, x: Real, count: int) -> list[Real]:
    values = {name: apply(name, x) for name, _ in _CYCLES[function]}
    cycle = [values[name] * sign for name, sign in _CYCLES[function]]
    found, scale = [], ONE
    for k in range(count):
        found.append(cycle[k % len(cycle)] * scale)
        scale /= k + 1
    return found


def of_log(function: str, x: Real, count: int) -> list[Real] | None:
    return integrated(apply(function, x), of_power(-ONE, x, count - 1) if x > ZERO else None)


def of_power(p: fmpq, x: Real, count: int) -> list[Real] | None:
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


def of_error_function(function: str, x: Real, count: int) -> list[Real] | None:
    # With y = f', y' = -2*x*y. A spare zero comes before the first coefficient, for the recurrence.
    scale = 2 / (arb.pi().sqrt() if isinstance(x, arb) else apply("sqrt", PI))
    slopes: list[Real] = [ZERO, apply("exp", -(x * x)) * (scale if function == "erf" else -scale)]
    for k in range(count - 2):
        slopes.append((x * slopes[-1] + slopes[-2]) * fmpq(-2, k + 1))
    return integrated(apply(function, x), slopes[1:])


def of_arc(function: str, x: Real, count: int) -> list[Real] | None:
    # With y = f' and q = a + b*x^2, q*y' = p*q'*y.
    sign, a, b, p = _ARCS[function]
    q = a + b * (x * x if not isinstance(x, arb) else (x.abs_lower() ** 2).union(x.abs_upper() ** 2))
    if not q > ZERO:
        return None
    inverse = ONE / q
    slopes: list[Real] = [ZERO, sign * power(q, p)]
    for k in range(count - 2):
        slopes.append(
            (2 * (p - k) * x * slopes[-1] + (2 * p - k + 1) * slopes[-2]) * inverse * fmpq(b, k + 1)
        )
    return integrated(apply(function, x), slopes[1:])


def integrated(value: Real, slopes: list[Real] | None) -> list[Real] | None:
    """The coefficients of a function, from those of its derivative."""
    return slopes and [value, *(c / (k + 1) for k, c in enumerate(slopes))]


def product(a: list[Real], b: list[Real], k: int) -> Real:
    """Coefficient k of the product of two series."""
    return sum((a[j] * b[k - j] for j in range(k + 1)), ZERO)
