"""Replace the convex parts of a quadratic form by sums of squares, whose tangents approximate them well."""

from collections.abc import Container
from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np
from flint import fmpq, fmpq_mat

from hig_sym import deadline
from hig_sym.formula.folding import Rational
from hig_sym.interval.allowances import for_factors
from hig_sym.jit import Floats, Floats2D
from hig_sym.reductions.extended.columns import Columns, Linear, Product, Sum, add_to

_LARGEST = for_factors(0).largest
_MOST_PRODUCTS = 2_000_000


def with_squares(columns: Columns, terms: Sum, integers: Container[int]) -> Sum:
    """A sum that is nowhere above `terms`, and hardly below. It is `terms` itself if nothing is convex."""
    expanded = _expanded(columns, terms)
    result = _factored(columns, expanded, integers)
    return terms if result is expanded else result


def _expanded(columns: Columns, terms: Sum) -> Sum:
    """Many squares of sums of few columns, as in a fit, have a shorter form."""
    legs = {}
    for column, weight in terms.items():
        square = columns.definitions[column]
        if type(square) is not Product or square.left != square.right or weight < 0:
            continue
        if type(leg := columns.definitions[square.left]) is Linear:
            legs[column] = leg.terms
    bases = sorted({base for leg in legs.values() for base, _ in leg})
    if (
        len(legs) <= 1.5 * len(bases)
        or len(legs) * len(bases) ** 2 > _MOST_PRODUCTS
        or sum(map(len, legs.values())) < 4 * len(legs)
    ):
        return terms
    rows = [dict(leg) for leg in legs.values()]
    plain = fmpq_mat([[fmpq(*row.get(base, 0).as_integer_ratio()) for base in bases] for row in rows])
    weights = [fmpq(*terms[column].as_integer_ratio()) for column in legs]
    form = plain.transpose() * fmpq_mat(
        [[weight * x for x in row] for weight, row in zip(weights, plain.tolist(), strict=True)]
    )
    result = {column: value for column, value in terms.items() if column not in legs}
    for i, j in combinations_with_replacement(range(len(bases)), 2):
        value = Fraction(int(form[i, j].p), int(form[i, j].q))
        add_to(result, [(columns.product(bases[i], bases[j]), value if i == j else 2 * value)])
    return result


def _factored(columns: Columns, terms: Sum, integers: Container[int]) -> Sum:
    result = terms
    for block in blocks_of(columns, terms):
        bases = sorted({base for product in block.values() for base in product})
        squares = [terms[column] for column, (left, right) in block.items() if left == right]
        if not 1 < len(bases) == len(squares) <= _LARGEST or min(squares) < 0:
            continue
        if not all(is_moderate(terms[column]) for column in block):
            continue
        deadline.check()
        places, form = {base: k for k, base in enumerate(bases)}, np.zeros((len(bases), len(bases)))
        for column, (left, right) in block.items():
            form[places[left], places[right]] = terms[column]
        found = _factor((form + form.T) / 2, all(base in integers for base in bases))
        if found is not None:
            result = {column: value for column, value in result.items() if column not in block}
            add_to(result, _as_terms(columns, bases, *found))
    return result


def is_moderate(value: Rational) -> bool:
    """Whether a value that is not zero lies well between 1e-50 and 1e50 in magnitude."""
    return abs(value.numerator.bit_length() - value.denominator.bit_length()) < 160


def blocks_of(columns: Columns, terms: Sum) -> list[dict[int, Product]]:
    """The products, in groups that share no factor."""
    products = {column: each for column in terms if type(each := columns.definitions[column]) is Product}
    leaders: dict[int, int] = {}

    def leader(base: int) -> int:
        while (above := leaders.setdefault(base, base)) != base:
            leaders[base] = leaders[above]
            base = leaders[base]
        return base

    for left, right in products.values():
        leaders[leader(right)] = leader(left)
    blocks: dict[int, dict[int, Product]] = {}
    for column, product in products.items():
        blocks.setdefault(leader(product.left), {})[column] = product
    return list(blocks.values())


def _factor(form: Floats2D, is_integer: bool) -> tuple[Floats2D, Floats] | None:
    """F and d such that Q - F F' - diag(d) is positive semidefinite, for the exact Q that `form` rounds."""
    n, sizes = len(form), form.diagonal()
    roots = np.sqrt(sizes)
    allowance = for_factors(n)
    margin = 8 * n * allowance.share
    least = np.linalg.eigvalsh(form / np.outer(roots, roots))[0]
    if not least > -margin:
        return None
    # An integer's own square has a tighter relaxation than that of a sum. A singular form needs d < 0.
    diagonal = sizes * (
        -4 * margin if least < 4 * margin else 0.9 * least if is_integer and least > 1e-3 else 0
    )
    try:
        factor = np.linalg.cholesky(form - np.diag(diagonal + margin * sizes))
    except np.linalg.LinAlgError:
        return None
    factor[abs(factor) < 1e-17 * roots[:, None]] = 0
    # The rest is semidefinite if its diagonal dominates, after scaling by any positive weights (Gershgorin).
    rest = form - factor @ factor.T - np.diag(diagonal)
    magnitudes = abs(form) + abs(factor) @ abs(factor.T) + np.diag(abs(diagonal))
    reach = (abs(rest) + allowance.share * magnitudes) @ (1 / roots)
    if not (2 * rest.diagonal() / roots >= reach * (1 + allowance.share) + allowance.underflow).all():
        return None
    # Leaving out a square only lowers the sum.
    return factor[:, (abs(factor) / roots[:, None]).max(axis=0) ** 2 > 100 * margin], diagonal


def _as_terms(
    columns: Columns, bases: list[int], factor: Floats2D, diagonal: Floats
) -> list[tuple[int, Fraction]]:
    terms = [(columns.product(base, base), Fraction(d)) for base, d in zip(bases, diagonal, strict=True) if d]
    for weights in factor.T:
        deadline.check()
        scale = 2.0 ** np.frexp(abs(weights).max())[1]  # a power of two, so that dividing is exact
        leg = [
            (base, weight) for base, weight in zip(bases, (weights / scale).tolist(), strict=True) if weight
        ]
        column = columns.column(Linear(tuple(leg)))
        terms.append((columns.product(column, column), Fraction(scale * scale)))
    return terms
