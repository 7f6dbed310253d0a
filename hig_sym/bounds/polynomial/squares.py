"""Proof by sums of squares: p = s0 + g1*s1 + g2*s2 + ..., where each g is never negative in the region.

The identity need only hold up to multiples of the region's equations.
"""

import math
from collections.abc import Iterator
from itertools import combinations, combinations_with_replacement

from flint import fmpq_mpoly

from hig_sym.bounds.polynomial.gram import Block, is_sum_of_squares
from hig_sym.bounds.polynomial.region import Region, degrees_of, distinct
from hig_sym.exact.budget import Budget

_MOST_MONOMIALS, _MOST_ENTRIES, _MOST_BLOCKS = 130, 20_000, 80


def holds_by_squares(polynomial: fmpq_mpoly, region: Region, budget: Budget) -> bool:
    """Whether the polynomial is proven never to be negative in the region."""
    ring = polynomial.context()
    # Some polynomials need a factor first. This one is zero only at 0, and then so is the polynomial.
    is_zero_at_0 = 0 not in degrees_of(polynomial)
    factor = sum((x * x for x in ring.gens()), ring.constant(0 if is_zero_at_0 else 1))
    choices = [[], [*region.given, *region.signs], [*region.given, *region.bounds]]
    for target in (polynomial, factor * polynomial):
        for known in {str(each): distinct(each) for each in choices}.values():
            blocks = _blocks(target, known, region.zeros, budget)
            if blocks and is_sum_of_squares(target, blocks, region.zeros, budget):
                return True
    return False


def _blocks(
    target: fmpq_mpoly, known: list[fmpq_mpoly], zeros: list[fmpq_mpoly], budget: Budget
) -> list[Block]:
    """Each product of a few known polynomials, with the monomials that its squares may hold."""
    ring, degree = target.context(), int(target.total_degree())
    is_homogeneous = all(len(degrees_of(each)) == 1 for each in (target, *known, *zeros))
    top = degree if is_homogeneous else degree + degree % 2
    n, entries = ring.nvars(), 0
    blocks: list[Block] = []
    leading = [each.monomial(0) for each in zeros]
    for factors in _few_of(known):
        budget.spend(100 + 10 * math.prod(map(len, factors)))
        half, is_odd = divmod(top - sum(int(each.total_degree()) for each in factors), 2)
        if half < 0 or (is_homogeneous and is_odd):
            continue
        degrees = [half] if is_homogeneous else range(half + 1)
        count = sum(math.comb(n + d - 1, d) for d in degrees)
        entries += count**2
        if count > _MOST_MONOMIALS or entries > _MOST_ENTRIES or len(blocks) == _MOST_BLOCKS:
            break
        exponents = [
            tuple(map(chosen.count, range(n)))
            for d in degrees
            for chosen in combinations_with_replacement(range(n), d)
        ]
        # An equation writes the multiples of its leading monomial in terms of the others.
        kept = [
            e for e in exponents if not any(all(a >= b for a, b in zip(e, x, strict=True)) for x in leading)
        ]
        weight = math.prod(factors, start=ring.constant(1))
        weight /= max(map(abs, weight.coeffs()))
        blocks.append(Block(weight, [ring.from_dict({each: 1}) for each in kept]))
    return blocks


def _few_of(known: list[fmpq_mpoly]) -> Iterator[tuple[fmpq_mpoly, ...]]:
    for count in range(4 if len(known) <= 4 else 3):
        yield from combinations(known, count)
