"""The points at which a polynomial's sign is asked for."""

from random import Random
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from hig_sym.exact.budget import Budget

_SAMPLES = 60
_USUAL = [fmpq(k, 2) for k in (-6, -2, -1, 0, 1, 2, 3, 6)]


class Region(NamedTuple):
    """Polynomials whose signs are known there. All are of one ring, whose order goes by degree first."""

    signs: list[fmpq_mpoly]  # x or -x, whichever is never negative
    bounds: list[fmpq_mpoly]  # x - lower and upper - x
    given: list[fmpq_mpoly]  # others that are never negative
    zeros: list[fmpq_mpoly]


def has_negative_sample(polynomial: fmpq_mpoly, region: Region, budget: Budget) -> bool:
    """A quick look, which spares a search for a proof that cannot exist."""
    n, random = polynomial.context().nvars(), Random(0)
    choices = []
    for k in range(n):
        own = [each for each in region.bounds if each.degrees()[k]]
        ends = [-each(*[fmpq(0)] * n) / each.leading_coefficient() for each in own]
        choices.append([x for x in _USUAL + ends if all(each(*[x] * n) >= 0 for each in own)])
    for _ in range(_SAMPLES if all(choices) else 0):
        budget.spend(200 + 5 * sum(map(len, (polynomial, *region.given, *region.zeros))))
        point = list(map(random.choice, choices))
        is_inside = all(g(*point) >= 0 for g in region.given) and not any(h(*point) for h in region.zeros)
        if is_inside and polynomial(*point) < 0:
            return True
    return False


def degrees_of(polynomial: fmpq_mpoly) -> set[int]:
    """The degrees of its terms. A homogeneous polynomial has only one."""
    return {int(sum(exponents)) for exponents in polynomial.monoms()}


def distinct(polynomials: list[fmpq_mpoly]) -> list[fmpq_mpoly]:
    return list({str(each): each for each in polynomials}.values())
