"""A small dense dual simplex method. It works in floats, so its multipliers are only suggestions.

It minimizes the first row of the tableau over t in [-1, 1]^n, with each other row between two limits.
Unknowns have labels: t_i has i, and the row of function k has n + k. The tableau always gives the rows'
unknowns in terms of the columns', and each of the latter sits at one of its limits.
"""

import math

from hig_sym.jit import Floats, inline, jit
from hig_sym.kernels.programs import Simplex

_NEGLIGIBLE = 1e-10
LEAST, MOST = range(2)


@jit
def solve(lp: Simplex, rows: int, multipliers: Floats) -> None:
    """Find each function's multiplier. The objective's is 0 if the limits seem to contradict each other."""
    tableau, limits, row_labels, column_labels, values = lp
    n = tableau.shape[1]
    for i in range(n):
        column_labels[i], limits[i, LEAST], limits[i, MOST] = i, -1.0, 1.0
        values[i] = -1.0 if tableau[0, i] >= 0 else 1.0
    proof, sign = 0, 1.0
    for _ in range(4 * (rows + n)):
        row, side = _most_violated(lp, rows)
        if row == 0:
            break
        direction = 1.0 if side == LEAST else -1.0
        column = _entering(lp, row, direction)
        if column < 0:
            proof, sign = row, -direction
            break
        _exchange(lp, rows, row, column)
        values[column_labels[column]] = limits[column_labels[column], side]

    for k in range(len(multipliers)):
        multipliers[k] = 0.0
    if row_labels[proof] >= n:
        multipliers[row_labels[proof] - n] = sign
    for j in range(n):
        if column_labels[j] >= n:
            multipliers[column_labels[j] - n] = -sign * tableau[proof, j]


@inline
def _most_violated(lp: Simplex, rows: int) -> tuple[int, int]:
    """The row that is farthest beyond a limit, or 0, and which limit that is."""
    worst, side, most = 0, LEAST, _NEGLIGIBLE
    for row in range(1, rows):
        label, value = lp.row_labels[row], 0.0
        for j in range(len(lp.column_labels)):
            value += lp.tableau[row, j] * lp.values[lp.column_labels[j]]
        lp.values[label] = value
        below, above = lp.limits[label, LEAST] - value, value - lp.limits[label, MOST]
        if max(below, above) > most:
            worst, side, most = row, LEAST if below > above else MOST, max(below, above)
    return worst, side


@inline
def _entering(lp: Simplex, row: int, direction: float) -> int:
    """The column that moves the row in this direction at the least cost, or -1."""
    best, least_cost = -1, math.inf
    for j in range(len(lp.column_labels)):
        label = lp.column_labels[j]
        effect = lp.tableau[row, j] * (
            direction if lp.values[label] == lp.limits[label, LEAST] else -direction
        )
        # The small extra cost lets the larger pivot win a tie.
        cost = (abs(lp.tableau[0, j]) + _NEGLIGIBLE) / effect
        if effect > _NEGLIGIBLE and cost < least_cost and lp.limits[label, LEAST] < lp.limits[label, MOST]:
            best, least_cost = j, cost
    return best


@inline
def _exchange(lp: Simplex, rows: int, row: int, column: int) -> None:
    tableau, n = lp.tableau, len(lp.column_labels)
    inverse = 1 / tableau[row, column]
    tableau[row, column] = -1.0
    for j in range(n):
        tableau[row, j] *= -inverse
    for other in range(rows):
        factor = tableau[other, column]
        if other != row and factor != 0:
            tableau[other, column] = 0.0
            for j in range(n):
                tableau[other, j] += factor * tableau[row, j]
    lp.row_labels[row], lp.column_labels[column] = lp.column_labels[column], lp.row_labels[row]
