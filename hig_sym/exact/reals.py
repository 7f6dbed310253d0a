"""Elementary functions of one real number: exact where a simple identity allows, and otherwise a ball.

Outside a function's domain the result is a ball that is not finite.
"""

import math
from fractions import Fraction

from flint import arb, fmpq

from hig_sym.exact.symbolic import PI, Atom, Exponent, Real, Symbolic, ball, is_simple, monomial, terms_of

ZERO, HALF, ONE = fmpq(0), fmpq(1, 2), fmpq(1)
INFINITY, MINUS_INFINITY = arb.pos_inf(), arb.neg_inf()

MOST_BITS = 8192  # of a rational; a longer one becomes a ball


def is_finite(x: Real) -> bool:
    return isinstance(x, fmpq) or ball(x).is_finite()


def apply(op: str, x: Real) -> Real:
    """`op` names a method of Arb's balls."""
    if op == "sqrt" and isinstance(x, fmpq) and x.p.is_square() and x.q.is_square():
        return x.sqrt()
    value = getattr(ball(x), op)()
    if isinstance(x, arb) or not value.is_finite() or value.rel_one_accuracy_bits() < 40 or not is_simple(x):
        return value
    if value.is_exact() and abs(value) <= 1 and value.is_integer():
        return fmpq(value.unique_fmpz())
    if op == "sqrt":
        return power(x, HALF)
    exact = _IDENTITIES[op](op, x) if op in _IDENTITIES else None
    return monomial(ONE, {Atom(op, x): 1}) if exact is None else exact


def whole_power(x: Real, n: int) -> Real:
    """x^n. For a negative n, x is not zero."""
    if isinstance(x, fmpq) and (x.height_bits() * abs(n) <= MOST_BITS):
        return x**n
    if isinstance(x, fmpq) and x.height_bits() <= 1:
        return x ** (2 - n % 2)
    if isinstance(x, Symbolic) and abs(n) <= 8:
        value: Real = ONE
        for _ in range(abs(n)):
            value *= x
        return value if n >= 0 else ONE / value
    if n.bit_length() > 64:  # Arb would square once for each bit
        return (abs(ball(x)).log() * n).exp() * (ball(x).sgn() if n % 2 else 1)
    if n > 0 and ball(x).mid().is_zero():  # Arb's own power of such a ball is not finite
        return ball(x) * abs(ball(x)).upper() ** (n - 1)
    return ball(x) ** n


def power(x: Real, p: fmpq) -> Real:
    """x^p for x > 0."""
    if p.q == 1:
        return whole_power(x, int(p.p))
    if isinstance(x, arb) or not (is_simple(x) and is_simple(p) and abs(p) < 64 and x > 0):
        return ball(x) ** p
    exponent = _fraction(p)
    factors = _positive_factors(x)
    if factors is None:
        factors = {Atom("base", x): 1}
    return monomial(ONE, {atom: times * exponent for atom, times in factors.items()})


def _fraction(x: fmpq) -> Fraction:
    return Fraction(int(x.p), int(x.q))


def _positive_factors(x: fmpq | Symbolic) -> dict[Atom, Exponent] | None:
    """x as a product of powers of primes and other positive atoms, if it is one."""
    (product, factor), *others = terms_of(x).items()
    if others or not (factor > 0 and is_simple(factor) and all(atom.ball() > 0 for atom, _ in product)):
        return None
    if any(not -64 <= exponent <= 64 and atom.op == "base" for atom, exponent in product):
        return None
    factors = dict(product)
    for whole, sign in ((factor.p, 1), (factor.q, -1)):
        for prime, times in whole.factor():
            atom = Atom("base", fmpq(prime))
            factors[atom] = factors.get(atom, 0) + sign * times
    return factors


def _exp(op: str, x: fmpq | Symbolic) -> Real:
    value: Real = ONE
    for product, factor in terms_of(x).items():
        if len(product) == 1 and product[0][0].op == "log" and product[0][1] == 1:
            value *= power(product[0][0].argument, factor)
        else:
            value *= monomial(
                ONE, {Atom("exp", Symbolic({product: ONE}) if product else ONE): _fraction(factor)}
            )
    return value


def _log(op: str, x: fmpq | Symbolic) -> "Real | None":
    factors = _positive_factors(x)
    if factors is None:
        return None
    value: Real = ZERO
    for atom, times in factors.items():
        inner = atom.argument if atom.op == "base" else monomial(ONE, {atom: 1})
        logarithm = atom.argument if atom.op == "exp" else monomial(ONE, {Atom("log", inner): 1})
        value += logarithm * fmpq(*times.as_integer_ratio())
    return value


# sin(k*pi/12)^2, for the k where that is rational.
_SQUARED_SINES = {0: ZERO, 2: fmpq(1, 4), 3: HALF, 4: fmpq(3, 4), 6: ONE}


def _wave(op: str, x: fmpq | Symbolic) -> "Real | None":
    twelfths = x * 12 / PI if isinstance(x, Symbolic) else None
    if not isinstance(twelfths, fmpq) or twelfths.q != 1:
        return None
    if op == "tan":
        cosine = apply("cos", x)
        return apply("sin", x) / cosine if cosine != 0 else arb.nan()
    k = (int(twelfths.p) + (6 if op == "cos" else 0)) % 24
    square = _SQUARED_SINES.get(min(k % 12, -k % 12))
    return None if square is None else apply("sqrt", square) * (1 if k < 12 else -1)


def _arc(op: str, x: fmpq | Symbolic) -> "Real | None":
    # The guess lies on the principal branch, where the function is one to one, so the check settles it.
    twelfths = round(float(getattr(ball(x), op)() * 12 / arb.pi()))
    if twelfths not in {"asin": range(-6, 7), "acos": range(13), "atan": range(-5, 6)}[op]:
        return None
    angle = PI * fmpq(twelfths, 12)
    return angle if apply(op[1:], angle) == x else None


def _gamma(op: str, x: fmpq | Symbolic) -> "Real | None":
    """At the whole and half numbers, of moderate size."""
    if not (isinstance(x, fmpq) and x.q <= 2 and abs(x) <= 200):
        return None
    start, value = (ONE, ONE) if x.q == 1 else (HALF, apply("sqrt", PI))
    steps = int((x - start).p)
    factor = math.prod((start + k for k in range(min(steps, 0), max(steps, 0))), start=ONE)
    value = value * factor if steps >= 0 else value / factor
    return value if op == "gamma" else apply("log", value)


_IDENTITIES = {
    **dict.fromkeys(("gamma", "lgamma"), _gamma),
    "exp": _exp,
    "expm1": lambda op, x: apply("exp", x) - 1,
    "log": _log,
    "log1p": lambda op, x: apply("log", x + 1),
    **dict.fromkeys(("sin", "cos", "tan"), _wave),
    **dict.fromkeys(("asin", "acos", "atan"), _arc),
}
