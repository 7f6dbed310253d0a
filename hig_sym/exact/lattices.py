"""The integer solutions of linear equations, by Hermite's normal form."""

from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpz_mat

from hig_sym.exact.simplex import Linear


class Lattice(NamedTuple):
    """The origin plus any whole multiples of the steps."""

    origin: list[int]
    steps: list[list[int]]


def integer_solutions(equations: list[tuple[Linear, fmpq]], integers: list[int]) -> Lattice | None:
    """The values of the integer columns for which the others have real values that give each row its side."""
    reals = sorted({j for row, _ in equations for j in row}.difference(integers))
    columns, n = reals + integers, len(integers)
    echelon, rank = fmpq_mat([[*(row.get(j, 0) for j in columns), -side] for row, side in equations]).rref()
    # A row that holds a real column can be solved for its pivot, so only the others restrict the integers.
    rows = [
        row[len(reals) :] for row in echelon.numer_denom()[0].tolist()[:rank] if not any(row[: len(reals)])
    ]
    m = len(rows)
    # Whole combinations of these vectors are (A x - t b, t, x). The normal form lists those with A x = t b
    # last, and the first of them has the least positive t.
    vectors = [[*(int(row[j]) for row in rows), *(int(i == j) for i in (n, *range(n)))] for j in range(n + 1)]
    kernel = [[int(x) for x in each[m:]] for each in fmpz_mat(vectors).hnf().tolist() if not any(each[:m])]
    if not kernel or kernel[0][0] != 1:
        return None
    steps = fmpz_mat([each[1:] for each in kernel[1:]]).lll().tolist() if kernel[1:] else []
    return Lattice(kernel[0][1:], [[int(x) for x in step] for step in steps])
