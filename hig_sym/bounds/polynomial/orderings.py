"""Proof by ordering the variables: with a >= b >= c >= 0, write c = w, b = w + v and a = w + v + u.

If no coefficient is negative then, for each order, the polynomial is never negative. Otherwise the new
variables are ordered in turn (the successive difference substitution of Yang, 2006).
"""

import math
from collections.abc import Iterator
from itertools import combinations, islice
from operator import mul

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx

from hig_sym.bounds.polynomial.region import Region, degrees_of, distinct
from hig_sym.exact.budget import Budget

_MOST_VARIABLES, _MOST_TERMS = 10, 6000
_MOST_CONES, _DEEPEST, _MOST_FORMS = 40, 5, 800


def holds_by_ordering(polynomial: fmpq_mpoly, region: Region, budget: Budget) -> bool:
    """Whether the polynomial is proven never to be negative in the region."""
    n = polynomial.context().nvars()
    if n > _MOST_VARIABLES or math.comb(n - 1 + int(polynomial.total_degree()), n - 1) > _MOST_TERMS:
        return False
    return any(
        _holds_on_orthant(_composed(_with_unit(form), cone, budget), budget)
        for form in _equal_forms(polynomial, region)
        for cone in islice(_cones(region, n, budget), _MOST_CONES)
    )


def _equal_forms(polynomial: fmpq_mpoly, region: Region) -> Iterator[fmpq_mpoly]:
    """Polynomials that equal it in the region. An assumption such as abc = 8 may even out the degrees."""
    ring, top = polynomial.context(), int(polynomial.total_degree())
    for zero in region.zeros:
        degree = int(zero.total_degree())
        if degree > 1 and degrees_of(zero) == {0, degree}:
            one = 1 - zero / zero(*[fmpq(0)] * ring.nvars())
            lacks = [divmod(top - int(sum(exponents)), degree) for exponents in polynomial.monoms()]
            if not any(left for _, left in lacks):
                terms = zip(polynomial.terms(), lacks, strict=True)
                yield sum((ring.from_dict({e: c}) * one**times for (e, c), (times, _) in terms), 0 * one)
    yield polynomial


def _with_unit(polynomial: fmpq_mpoly) -> fmpq_mpoly:
    """The homogeneous polynomial that equals it where one more variable, the last, is 1."""
    ring, top = fmpq_mpoly_ctx.get(("u", polynomial.context().nvars() + 1), "lex"), polynomial.total_degree()
    return ring.from_dict({(*exponents, top - sum(exponents)): c for exponents, c in polynomial.terms()})


def _cones(region: Region, n: int, budget: Budget) -> Iterator[list[fmpq_mpoly]]:
    """The variables and the unit, in terms of new variables that are never negative in the region.

    The new ones are linear assumptions or bounds, such as b + c - a for the sides of a triangle.
    """

    def row(linear: fmpq_mpoly) -> list[fmpq]:
        return [linear[tuple(int(i == j) for j in range(n))] for i in range(n + 1)]

    new = fmpq_mpoly_ctx.get(("u", n + 1), "lex").gens()
    zeros = [row(each) for each in region.zeros if each.total_degree() == 1][:n]
    known = [[row(each) for each in distinct(part) if each.total_degree() == 1] for part in region[:3]]
    signs, bounds, given = known
    unit = [fmpq(0)] * n + [fmpq(1)]
    rows = [*given, unit, *signs, *(each for each in bounds if each not in signs)]
    for chosen in islice(combinations(rows, n + 1 - len(zeros)), 20 * _MOST_CONES):
        budget.spend(10 * (n + 1) ** 2)
        if (matrix := fmpq_mat([*chosen, *zeros])).det():
            # The coordinates that stand for equations are zero, so their columns are left out.
            yield [sum(map(mul, each, new[: len(chosen)])) for each in matrix.inv().tolist()]


def _holds_on_orthant(form: fmpq_mpoly, budget: Budget) -> bool:
    """The form is homogeneous. The orders of its variables cover the orthant."""
    ring = form.context()
    used = [k for k, degree in enumerate(form.degrees()) if degree > 0]
    ordered = list(ring.gens())
    for place, k in enumerate(used):
        ordered[k] = sum((ring.gen(j) / (rank + 1) for rank, j in enumerate(used) if rank >= place), 0 * form)
    waiting, count = [(form, 0)], 0
    for part, depth in waiting:  # which grows meanwhile
        negative = [exponents for exponents, c in part.terms() if c < 0]
        if not negative:
            continue
        # A negative pure power is a negative value.
        if depth == _DEEPEST or any(max(exponents) == sum(exponents) for exponents in negative):
            return False
        for renamed in _renamings(part, used, budget):
            if (count := count + 1) > _MOST_FORMS:
                return False
            waiting.append((_composed(renamed, ordered, budget), depth + 1))
    return True


def _renamings(form: fmpq_mpoly, used: list[int], budget: Budget) -> Iterator[fmpq_mpoly]:
    """Each form that permuting the variables gives. A symmetric form has only itself."""
    found, seen = [form], {str(form)}
    for each in found:  # which grows meanwhile
        yield each
        for i, j in zip(used, used[1:], strict=False):
            budget.spend(100 + 30 * len(form))
            names = list(form.context().gens())
            names[i], names[j] = names[j], names[i]
            if (text := str(swapped := each.compose(*names))) not in seen:
                seen.add(text)
                found.append(swapped)


def _composed(form: fmpq_mpoly, values: list[fmpq_mpoly], budget: Budget) -> fmpq_mpoly:
    used = sum(degree > 0 for degree in form.degrees())
    budget.spend(500 + (30 + len(form) // 4) * math.comb(used + max(int(form.total_degree()), 0), used))
    return form.compose(*values)
