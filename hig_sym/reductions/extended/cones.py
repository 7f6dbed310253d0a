"""Write a quadratic inequality that is a second-order cone, such as x^2 <= y z, as a norm."""

from fractions import Fraction

import numpy as np

from hig_sym.formula.folding import Rational
from hig_sym.reductions.extended.columns import Columns, Product, Sum, add_to
from hig_sym.reductions.extended.convex_forms import blocks_of, is_moderate

_LARGEST_BLOCK = 6

Form = list[list[Rational]]
Squares = list[tuple[Rational, Sum]]  # weights, and the sums that are squared


def as_cone(columns: Columns, terms: Sum) -> Sum | None:
    """If the terms are a sum of squares less one square l^2: their norm less |l|, which has the same sign."""
    blocks = blocks_of(columns, terms)
    rest = {column: Product(column, columns.one) for column in terms.keys() - set().union(*blocks)}
    bases = {base for block in blocks for product in block.values() for base in product}
    if len(bases) < 3 or not bases.issuperset(rest.keys() - {columns.one}):
        return None
    # Linear terms are products with the column `one`, which joins the blocks.
    if rest.keys() - {columns.one}:
        blocks, rest = [{column: each for block in [*blocks, rest] for column, each in block.items()}], {}
    squares: Squares = []
    for block in [*blocks, rest]:
        if (found := _squares(block, terms)) is None:
            return None
        squares += found
        if sum(weight < 0 for weight, _ in found) and sum(weight < 0 for weight, _ in squares) > 1:
            return None
    axes = [(weight, leg) for weight, leg in squares if weight < 0]
    if len(axes) != 1 or len(squares) < 3 or not (axes[0][1].keys() - {columns.one}):
        return None
    [(size, axis)], total = axes, dict[int, Rational]()
    for weight, leg in squares:
        if weight > 0:
            factor, column = columns.multiple(leg)
            add_to(total, [(columns.product(column, column), Fraction(weight * factor * factor, -size))])
    return {columns.curve("sqrt", columns.whole(total)): 1, columns.curve("abs", columns.whole(axis)): -1}


def _squares(block: dict[int, Product], terms: Sum) -> Squares | None:
    """The form as weighted squares, exactly, if it is small and has at most one negative eigenvalue."""
    bases = sorted({base for product in block.values() for base in product})
    if len(bases) <= 1:
        return [(terms[column], {bases[0]: 1}) for column in block]
    if len(bases) > _LARGEST_BLOCK or not all(is_moderate(terms[column]) for column in block):
        return None
    form: Form = [[0] * len(bases) for _ in bases]
    for column, product in block.items():
        i, j = map(bases.index, product)
        form[i][j] += Fraction(terms[column], 2)
        form[j][i] += Fraction(terms[column], 2)
    values, vectors = np.linalg.eigh(np.array(form, float))
    if values[1] < 1e-9 * values[0] < 0:
        return None
    # The first direction is near the cone's axis, so that its square has one sign on each half of the cone.
    axis: list[Rational] = [
        Fraction(x).limit_denominator(64) for x in (vectors[:, 0] / abs(vectors[:, 0]).max()).tolist()
    ]
    units: Form = [[int(i == j) for j in range(len(bases))] for i in range(len(bases))]
    squares: Squares = []
    for direction in [axis, *units]:
        leg = [sum(entry * x for entry, x in zip(row, direction, strict=True)) for row in form]
        if size := sum(entry * x for entry, x in zip(leg, direction, strict=True)):
            form = [
                [q - Fraction(a * b, size) for q, b in zip(row, leg, strict=True)]
                for row, a in zip(form, leg, strict=True)
            ]
            largest = max(max(leg), -min(leg))
            terms_of_leg = {base: Fraction(x, largest) for base, x in zip(bases, leg, strict=True) if x}
            squares.append((Fraction(largest * largest, size), dict(terms_of_leg)))
    return None if any(map(any, form)) else squares
