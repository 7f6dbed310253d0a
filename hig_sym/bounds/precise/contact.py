"""Proof that a Taylor form is least exactly at its centre, as sin(x) <= x needs at 0.

Each variable's lowest pure power must be positive. These powers then pay for every other term, and for
the remainder, by the weighted inequality of the arithmetic and geometric means.
"""

from collections.abc import Sequence
from enum import IntEnum

from flint import arb, fmpq

from hig_sym import deadline
from hig_sym.exact.quadratics import is_positive_definite
from hig_sym.exact.reals import ZERO
from hig_sym.exact.symbolic import ball
from hig_sym.exact.taylor import Taylor, TaylorAlgebra

Terms = dict[tuple[int, ...], arb]  # by exponents


class Rise(IntEnum):
    UNPROVEN = 0
    WEAK = 1  # the form is nowhere below its constant term
    STRICT = 2  # and it is above it everywhere but at the centre


def rise_from_centre(algebra: TaylorAlgebra, form: Taylor, signs: Sequence[int]) -> Rise:
    """signs[i] is the sign of u[i], or 0 for both."""
    terms: Terms = {}
    for monomial, c in form.terms.items():
        if monomial and not c == ZERO:  # noqa: SIM201 (!= would mean proven unequal)
            exponents = algebra.exponents(monomial)
            flips = sum(e for e, sign in zip(exponents, signs, strict=True) if sign < 0)
            terms[exponents] = -ball(c) if flips % 2 else ball(c)  # so that one-sided variables are >= 0

    def never_negative(exponents: tuple[int, ...]) -> bool:
        return terms[exponents] > 0 and all(
            sign or e % 2 == 0 for e, sign in zip(exponents, signs, strict=True)
        )

    degrees, funds = {}, {}
    for axis in range(len(signs)):
        deadline.check()
        lowest = min((e for e in terms if e[axis] == sum(e)), default=None)
        if lowest and never_negative(lowest):
            degrees[axis], funds[axis] = lowest[axis], terms.pop(lowest).lower()
    _settle_quadratic_part(terms, funds, [axis for axis in degrees if degrees[axis] == 2])

    if form.error.is_zero():
        spent = dict.fromkeys(funds, arb(0))
    elif len(funds) == len(signs):
        spent = {
            axis: form.error / fund for axis, fund in funds.items()
        }  # max|u|^(order+1) <= sum |u|^degree
    else:
        return Rise.UNPROVEN
    for exponents, c in terms.items():
        deadline.check()
        if never_negative(exponents):
            continue
        shares = {axis: fmpq(exponents[axis], degree) for axis, degree in degrees.items() if exponents[axis]}
        total = sum(shares.values(), ZERO)
        if total < 1:
            return Rise.UNPROVEN
        # With v = fund * |u|^degree and weights w that add up to 1, the term is at most
        # |c| * prod(|u|^(degree*w)) = cost * prod(v^w) <= cost * sum(w*v).
        cost = abs(c)
        for axis, share in shares.items():
            cost /= funds[axis] ** (share / total)
        for axis, share in shares.items():
            spent[axis] += cost * share / total
    if len(funds) == len(signs) and all(part < 1 for part in spent.values()):
        return Rise.STRICT
    return Rise.WEAK if all(part <= 1 for part in spent.values()) else Rise.UNPROVEN


def _settle_quadratic_part(terms: Terms, funds: dict[int, arb], axes: list[int]) -> None:
    """Pay for the products u[i]*u[j] all at once, if a part of the squares makes them a positive form."""
    crossed = {
        tuple(axis for axis in axes if exponents[axis]): exponents
        for exponents in terms
        if sum(exponents) == 2 == sum(exponents[axis] == 1 for axis in axes)
    }
    for kept in (2.0**-k for k in (1, 3, 6, 12, 24) if crossed):
        matrix = [[funds[i] * (1 - kept) if i == j else arb(0) for j in axes] for i in axes]
        for pair, exponents in crossed.items():
            i, j = map(axes.index, pair)
            matrix[i][j] = matrix[j][i] = terms[exponents] / 2
        if is_positive_definite(matrix):
            for exponents in crossed.values():
                del terms[exponents]
            for axis in axes:
                funds[axis] *= kept
            return
