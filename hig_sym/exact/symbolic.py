"""Exact irrational numbers, so that pi/2 - pi/2, sqrt(2)^2 - 2 and log(e) - 1 are exactly zero.

A `Symbolic` is a sum of rational multiples of products of atoms. Every rule here is an identity, so
equal forms are equal numbers. Unequal forms prove nothing, and are compared through their balls.
A form that grows too large decays into its ball.
"""

import math
from fractions import Fraction
from typing import TypeAlias

from flint import arb, ctx, fmpq

Real: TypeAlias = "fmpq | Symbolic | arb"  # a comparison of two of these is True only if it is proven
Exponent = int | Fraction
Product = tuple[tuple["Atom", Exponent], ...]

_MOST_TERMS = 6
_MOST_BITS = 1024
_MOST_EXPONENT_BITS = 48


class Atom(str):
    """pi, a function's value, or the "base" of a root or reciprocal. Its text identifies it."""

    op: str
    argument: Real

    def __new__(cls, op: str, argument: Real) -> "Atom":
        atom = super().__new__(cls, f"{op}({argument})")
        atom.op, atom.argument = op, argument
        return atom

    def ball(self) -> arb:
        if self.op == "pi":
            return arb.pi()
        return ball(self.argument) if self.op == "base" else getattr(ball(self.argument), self.op)()


class Symbolic:
    """Only positive atoms carry fractional exponents, and only nonzero atoms negative ones."""

    __slots__ = ("_ball", "_bits", "terms")

    def __init__(self, terms: dict[Product, fmpq]) -> None:
        self.terms = terms
        self._bits = 0

    def ball(self) -> arb:
        if self._bits != ctx.prec:
            self._ball, self._bits = _enclose(self.terms), ctx.prec
        return self._ball

    def __repr__(self) -> str:
        return " + ".join(
            "*".join([str(factor), *(f"{atom}^{exponent}" for atom, exponent in product)])
            for product, factor in sorted(self.terms.items())
        )

    def __add__(self, other: "Real | int") -> Real:
        if isinstance(other, arb):
            return self if other.is_zero() else self.ball() + other
        terms = dict(self.terms)
        for product, factor in terms_of(other).items():
            terms[product] = terms[product] + factor if product in terms else factor
        return _collect(terms)

    def __mul__(self, other: "Real | int") -> Real:
        if isinstance(other, arb):
            return self.ball() * other
        if not isinstance(other, Symbolic):
            return _collect({product: factor * other for product, factor in self.terms.items()})
        if len(self.terms) * len(other.terms) > 2 * _MOST_TERMS:
            return self.ball() * other.ball()
        total: Real = fmpq(0)
        for left, left_factor in self.terms.items():
            for right, right_factor in other.terms.items():
                exponents = dict(left)
                for atom, exponent in right:
                    exponents[atom] = exponents.get(atom, 0) + exponent
                total += monomial(left_factor * right_factor, exponents)
        return total

    def __rtruediv__(self, other: "Real | int") -> Real:
        if isinstance(other, arb) or not self.ball() != 0:  # noqa: SIM202 (!= means proven unequal)
            return other / self.ball()
        if len(self.terms) > 1:
            if not is_simple(self):
                return other / self.ball()
            return other * monomial(fmpq(1), {Atom("base", self): -1})
        ((product, factor),) = self.terms.items()
        return other * monomial(1 / factor, {atom: -exponent for atom, exponent in product})

    def __truediv__(self, other: "Real | int") -> Real:
        return self * (fmpq(1) / other)

    def __neg__(self) -> "Symbolic":
        return Symbolic({product: -factor for product, factor in self.terms.items()})

    def __sub__(self, other: "Real | int") -> Real:
        return self + -other

    def __rsub__(self, other: "Real | int") -> Real:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Symbolic) and self.terms == other.terms

    def __ne__(self, other: object) -> bool:
        return self.ball() != (other.ball() if isinstance(other, Symbolic) else other)

    def __lt__(self, other: "Real | int") -> bool:
        return self.ball() < ball(other)

    def __gt__(self, other: "Real | int") -> bool:
        return self.ball() > ball(other)

    def __le__(self, other: "Real | int") -> bool:
        return self == other or self.ball() <= ball(other)

    def __ge__(self, other: "Real | int") -> bool:
        return self == other or self.ball() >= ball(other)


def ball(x: "Real | int") -> arb:
    return x if isinstance(x, arb) else x.ball() if isinstance(x, Symbolic) else arb(x)


def is_simple(x: fmpq | Symbolic) -> bool:
    """Whether x is short enough to go into an atom. Long numbers are arbitrary points of a search."""
    return x.height_bits() <= 48 if isinstance(x, fmpq) else len(repr(x)) <= 200


def terms_of(x: "fmpq | Symbolic | int") -> dict[Product, fmpq]:
    return x.terms if isinstance(x, Symbolic) else {(): fmpq(x)}


def monomial(factor: fmpq, exponents: dict[Atom, Exponent]) -> Real:
    """The product of `factor` and powers of atoms, with whole powers of bases multiplied out."""
    kept, bases = [], []
    for atom, exponent in sorted(exponents.items()):
        if atom.op == "base" and isinstance(atom.argument, fmpq):
            factor *= atom.argument ** math.floor(exponent)
            exponent %= 1
        elif atom.op == "base" and 1 <= exponent < 2:
            bases.append(atom.argument)
            exponent -= 1
        if exponent:
            kept.append((atom, int(exponent) if exponent.denominator == 1 else exponent))
    value = _collect({tuple(kept): factor})
    for base in bases:
        value *= base
    too_large = any(max(abs(e.numerator), e.denominator) >> _MOST_EXPONENT_BITS for _, e in kept)
    return ball(value) if too_large else value


def _collect(terms: dict[Product, fmpq]) -> Real:
    terms = {product: factor for product, factor in terms.items() if factor}
    if not any(terms):
        return terms.get((), fmpq(0))
    if len(terms) > _MOST_TERMS or any(
        factor.height_bits() > _MOST_BITS or len(product) > _MOST_TERMS for product, factor in terms.items()
    ):
        return _enclose(terms)
    return Symbolic(terms)


def _enclose(terms: dict[Product, fmpq]) -> arb:
    total = arb(0)
    for product, factor in terms.items():
        value = arb(factor)
        for atom, exponent in product:
            value *= atom.ball() if exponent == 1 else atom.ball() ** fmpq(*exponent.as_integer_ratio())
        total += value
    return total


PI = Symbolic({((Atom("pi", fmpq(0)), 1),): fmpq(1)})
