"""Exact Gram matrices. If Q is positive definite, then b'Qb is a sum of squares for any polynomials b.

Floats suggest Q, which is rounded and moved onto the equations in rationals (Peyrl and Parrilo, 2008).
A polynomial with zeros allows only singular Q, which would not survive that. Then b gives way to the
combinations that Q really uses, and the search starts again.
"""

from fractions import Fraction
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq, fmpq_mat, fmpq_mpoly

from hig_sym.exact.budget import Budget
from hig_sym.exact.quadratics import is_positive_definite
from hig_sym.jit import Floats2D
from hig_sym.numerics.semidefinite import Blocks, central_solution

Entry = tuple[int, int, int]  # a block, and a row and column in its upper triangle
Monomial = tuple[int, ...]

_MOST_EQUATIONS, _MOST_ENTRIES, _MOST_ROUNDS = 350, 5000, 8
_GRID = 2**40
_CLEARLY_POSITIVE, _CLEARLY_USED = 1e-8, 1e-3  # eigenvalues


class Block(NamedTuple):
    weight: fmpq_mpoly  # never negative
    basis: list[fmpq_mpoly]


def is_sum_of_squares(
    target: fmpq_mpoly, blocks: list[Block], zeros: list[fmpq_mpoly], budget: Budget
) -> bool:
    """Whether the target is proven to be the sum of weight * b'Qb over the blocks, where the zeros are 0."""
    if not (target := _remainder(target, zeros)):
        return True
    target /= max(map(abs, target.coeffs()))
    for _ in range(_MOST_ROUNDS):
        system = _System(target, blocks, zeros, budget)
        if (guess := system.guess()) is None:
            return False
        spectra = [np.linalg.eigh(each) for each in guess]
        values = np.sort(np.concatenate([each.eigenvalues for each in spectra])).clip(1e-16)
        if values[0] > _CLEARLY_POSITIVE and system.is_solved_near(guess):
            return True
        # The widest gap among the small eigenvalues parts those that stand for zero from the rest.
        gaps = np.where(values[:-1] < _CLEARLY_USED, values[1:] / values[:-1], 0)
        if not gaps.any():
            return False
        blocks = [
            Block(weight, _combinations(basis, vectors[:, sizes > values[gaps.argmax()]].T))
            for (weight, basis), (sizes, vectors) in zip(system.blocks, spectra, strict=True)
        ]
    return False


class _System:
    """One equation for each monomial, in the entries of the Gram matrices."""

    def __init__(
        self, target: fmpq_mpoly, blocks: list[Block], zeros: list[fmpq_mpoly], budget: Budget
    ) -> None:
        self._budget, self._target = budget, dict(target.terms())
        rows: dict[Monomial, dict[Entry, fmpq]] = {monomial: {} for monomial in self._target}
        for k, (weight, basis) in enumerate(blocks):
            for i, j in combinations_with_replacement(range(len(basis)), 2):
                product = _remainder(weight * basis[i] * basis[j], zeros)
                budget.spend(100 + 60 * len(product))
                for monomial, c in product.terms():
                    rows.setdefault(monomial, {})[k, i, j] = c if i == j else 2 * c
        unused = self._forced_to_zero(rows)
        kept = [[i for i in range(len(each.basis)) if (k, i) not in unused] for k, each in enumerate(blocks)]
        live = [k for k, each in enumerate(kept) if each]
        self.blocks = [Block(blocks[k].weight, [blocks[k].basis[i] for i in kept[k]]) for k in live]
        self._entries: dict[Entry, Entry] = {  # by their places in the blocks as given
            (k, i, j): (block, row, column)
            for block, k in enumerate(live)
            for (row, i), (column, j) in combinations_with_replacement(enumerate(kept[k]), 2)
        }
        self._rows = {
            monomial: {self._entries[entry]: c for entry, c in row.items()}
            for monomial, row in rows.items()
            if row or monomial in self._target
        }

    def guess(self) -> Blocks | None:
        count, size = len(self._rows), len(self._entries)
        if count > _MOST_EQUATIONS or size > _MOST_ENTRIES or not all(self._rows.values()):
            return None
        matrices = [np.zeros((count, len(basis), len(basis))) for _, basis in self.blocks]
        for place, row in enumerate(self._rows.values()):
            for (k, i, j), c in row.items():
                if c.height_bits() > 300:
                    return None
                matrices[k][place, i, j] = matrices[k][place, j, i] = float(c) / (1 if i == j else 2)
        targets = np.array([float(self._target.get(monomial, 0)) for monomial in self._rows])
        work = 6000 * len(matrices) + count * size * (count + 200) // 300
        self._budget.spend(2 * work)
        return central_solution(matrices, targets, lambda: self._budget.spend(work))

    def is_solved_near(self, guess: Blocks) -> bool:
        """Whether positive definite matrices near the guess meet the equations exactly."""
        columns = {entry: place for place, entry in enumerate(self._entries.values())}
        self._budget.spend(len(self._rows) ** 2 * (50 + len(self._rows) // 4))
        a = fmpq_mat(len(self._rows), len(columns))
        for place, row in enumerate(self._rows.values()):
            for entry, c in row.items():
                a[place, columns[entry]] = c
        b = fmpq_mat([[self._target.get(monomial, 0)] for monomial in self._rows])
        x = fmpq_mat([[fmpq(round(guess[k][i, j] * _GRID), _GRID)] for k, i, j in columns])
        x += a.transpose() * _some_solution(a * a.transpose(), b - a * x)
        return a * x == b and all(
            is_positive_definite([[arb(x[columns[k, min(i, j), max(i, j)], 0]) for j in span] for i in span])
            for k, span in enumerate(range(len(basis)) for _, basis in self.blocks)
        )

    def _forced_to_zero(self, rows: dict[Monomial, dict[Entry, fmpq]]) -> set[tuple[int, int]]:
        """Diagonal entries of one sign that add up to 0 vanish, with their rows. They leave `rows`."""
        unused: set[tuple[int, int]] = set()
        while found := {
            (k, i)
            for monomial, row in rows.items()
            if monomial not in self._target and all(i == j for _, i, j in row)
            if len({c > 0 for c in row.values()}) == 1
            for k, i, _ in row
        }:
            unused |= found
            self._budget.spend(10 * sum(map(len, rows.values())))
            for monomial, row in rows.items():
                rows[monomial] = {
                    (k, i, j): c
                    for (k, i, j), c in row.items()
                    if (k, i) not in found and (k, j) not in found
                }
        return unused


def _remainder(polynomial: fmpq_mpoly, zeros: list[fmpq_mpoly]) -> fmpq_mpoly:
    """It has the polynomial's value wherever the zeros are 0."""
    for zero in zeros * len(zeros):
        polynomial %= zero
    return polynomial


def _some_solution(matrix: fmpq_mat, right: fmpq_mat) -> fmpq_mat:
    """It means nothing if there is none."""
    n = matrix.ncols()
    echelon, rank = fmpq_mat([a + b for a, b in zip(matrix.tolist(), right.tolist(), strict=True)]).rref()
    solution = fmpq_mat(n, 1)
    for row in echelon.tolist()[:rank]:
        if (pivot := next(place for place, c in enumerate(row) if c)) < n:
            solution[pivot, 0] = row[n]
    return solution


def _combinations(basis: list[fmpq_mpoly], vectors: Floats2D) -> list[fmpq_mpoly]:
    """Combinations of the basis with short rational coefficients, which span about what the vectors do."""
    vectors = vectors.copy()
    for place in range(len(vectors)):
        pivot = abs(vectors[place]).argmax()
        row = vectors[place] / vectors[place, pivot]
        vectors -= np.outer(vectors[:, pivot], row)
        vectors[place] = row
    # The longer a fraction, the closer it must be, or it would fit by chance.
    for largest in (1, 4, 16, 64, 256, 1024, 8192):
        rows = [[Fraction(x).limit_denominator(largest) for x in row] for row in vectors.tolist()]
        if abs(vectors - np.array(rows, float).reshape(vectors.shape)).max(initial=0) < 0.004 / largest**1.5:
            break
    return [
        sum((fmpq(*c.as_integer_ratio()) * b for c, b in zip(row, basis, strict=True)), 0 * basis[0])
        for row in rows
    ]
