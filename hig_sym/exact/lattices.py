"""The integer solutions of linear equations, by Hermite's normal form."""

from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpz, fmpz_mat

from hig_sym.exact.budget import Budget
from hig_sym.exact.simplex import Linear, add_multiple

_CONSTANT = -1  # the column of a row's constant
_ENTRY_WORK = 20  # in a budget's units


class Lattice(NamedTuple):
    """The origin plus any whole multiples of the steps."""

    origin: list[int]
    steps: list[list[int]]


def integer_solutions(
    equations: list[tuple[Linear, fmpq]], integers: list[int], budget: Budget
) -> Lattice | None:
    """The values of the integer columns for which the others have real values that give each row its side."""
    rows = _rows_of_integers(equations, integers, budget)
    m, n = len(rows), len(integers)
    # The normal form cannot be interrupted, so it is paid for first.
    bits = sum(max(x.bit_length() for x in row) for row in rows)
    budget.spend((n + m) * n * (_ENTRY_WORK + n * (1 + bits // 64)) + n * m * bits**2 // 1000)
    # Whole combinations of these vectors are (A x - t b, t, x). The normal form lists those with A x = t b
    # last, and the first of them has the least positive t.
    vectors = [[*(int(row[j]) for row in rows), *(int(i == j) for i in (n, *range(n)))] for j in range(n + 1)]
    kernel = [[int(x) for x in each[m:]] for each in fmpz_mat(vectors).hnf().tolist() if not any(each[:m])]
    if not kernel or kernel[0][0] != 1:
        return None
    steps = fmpz_mat([each[1:] for each in kernel[1:]]).lll().tolist() if kernel[1:] else []
    return Lattice(kernel[0][1:], [[int(x) for x in step] for step in steps])


def _rows_of_integers(
    equations: list[tuple[Linear, fmpq]], integers: list[int], budget: Budget
) -> list[list[fmpz]]:
    """Whole rows (A, -b) without the real columns. Eliminating more would only make their numbers long."""
    columns, rows = [*integers, _CONSTANT], []
    waiting = [row | ({_CONSTANT: -side} if side else {}) for row, side in equations]
    while waiting:
        row = waiting.pop()
        budget.spend(_ENTRY_WORK * (len(columns) + len(waiting)))
        if not (reals := row.keys() - columns):
            rows += fmpq_mat([[row.get(j, 0) for j in columns]]).numer_denom()[0].tolist() if row else []
            continue
        # The row can be solved for a real column, so it restricts the integers only through the other rows.
        pivot = min(reals)
        for other in waiting:
            if pivot in other:
                factor = -other[pivot] / row[pivot]
                budget.spend(len(row) * (_ENTRY_WORK + factor.height_bits() // 16))
                add_multiple(other, factor, row)
    return rows
