"""Choose a square, regular part of a matrix, in floats."""

import numpy as np

from hig_sym import deadline
from hig_sym.jit import Floats2D


def square_part(matrix: Floats2D, least_pivot: float) -> tuple[list[int], list[int]]:
    """Each row that does not depend on earlier ones, and a column for it, by Gaussian elimination."""
    rest = np.nan_to_num(matrix, posinf=0, neginf=0)
    rows: list[int] = []
    columns: list[int] = []
    for k, row in enumerate(rest if rest.size else ()):
        deadline.check()
        column = abs(row).argmax().item()
        if abs(row[column]) > least_pivot:
            rows.append(k)
            columns.append(column)
            if len(later := k + 1 + rest[k + 1 :, column].nonzero()[0]):
                rest[later] -= rest[later, column, None] * (row / row[column])
    return rows, columns
