"""Rules that narrow an operand to the values that can give an allowed result. `operations.py` assigns them.

A rule takes the allowed result r and the operands. It gives its own operand's narrowed values, or None.
"""

from collections.abc import Callable
from fractions import Fraction

from hig_sym.formula.term import Term

Reverse = Callable[..., Term | None]


def none(r: Term, *operands: Term) -> None:
    """Narrows nothing, which is always sound."""


def inverse(op: str) -> Reverse:
    return lambda r, x: x.then("meet", r.then(op))


def even_inverse(op: str) -> Reverse:
    """For an even function, whose right half has the inverse `op`."""
    return lambda r, x: r.then(op).then("either_sign", x)


def exponential(base: int) -> Reverse:
    return lambda r, x: x.then("meet", r.constant(base).then("power", r))


def symmetric(rule: Reverse) -> tuple[Reverse, Reverse]:
    return rule, lambda r, x, y: rule(r, y, x)


def factor(r: Term, x: Term, other: Term) -> Term:
    if constant := x.graph.numbers.get(other.node):
        return x.then("meet", r * Fraction(1, constant))
    return r.then("other_factor", other, x)


def base(r: Term, x: Term, p: Term) -> Term | None:
    exponent = x.graph.numbers.get(p.node)
    if not exponent:
        return None
    root = r.then("power", Fraction(1, exponent))
    if exponent % 2 == 0:
        return root.then("either_sign", x)
    if exponent % 2 == 1:
        root = root.then("hull", -(-r).then("power", Fraction(1, exponent)))
    return x.then("meet", root)


def angle(r: Term, x: Term) -> Term:
    """Where tan x = r, sin x = r cos x. That rules out the poles, at which the tangent's enclosure cannot."""
    return x.then("sin").then("meet", r * x.then("cos")).then("given", x)


def leg(r: Term, x: Term, other: Term) -> Term:
    return (r**2 - other**2).then("sqrt").then("either_sign", x)


def logit(r: Term, x: Term) -> Term:
    return x.then("meet", r.then("log") - (-r).then("log1p"))


def exponent(r: Term, x: Term, other: Term | int = 0) -> Term:
    """From exp(x) + exp(other) = exp(r)."""
    return x.then("meet", r + (-(-r + other).then("expm1")).then("log"))


def at_most(r: Term, x: Term, other: Term) -> Term:
    return x.then("meet", r.then("at_most"))


def at_least(r: Term, x: Term, other: Term) -> Term:
    return x.then("meet", -(-r).then("at_most"))
