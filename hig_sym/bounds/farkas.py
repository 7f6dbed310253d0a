"""Farkas's proof that no point of a box meets some inequalities `row . (x, 1) <= 0`, in Arb's balls.

A sum of the rows with weights of at least 0 is such an inequality too. It is enough that one is positive on
the whole box. Weights in floats leave slopes of about 1e-16, which a wide box magnifies. So most weights are
solved for anew, such that most slopes are exactly 0.
"""

from collections.abc import Sequence

import numpy as np
from flint import arb, arb_mat

from hig_sym.jit import Floats, Floats2D
from hig_sym.numerics.rank import square_part


def are_contradictory(rows: Sequence[arb_mat], weights: Floats, box: Floats2D) -> bool:
    """The weights are only a suggestion."""
    used = [k for k in np.argsort(weights).tolist() if weights[k] > 0]
    if not used:
        return False
    table, exact = [rows[k].entries() for k in used], [arb(weights[k]) for k in used]
    slopes = np.array(table, float)[:-1, :-1]
    slopes /= abs(slopes).max(axis=1, initial=1e-300, keepdims=True)
    solved, level = square_part(slopes / abs(slopes).max(axis=0, initial=1e-300), 1e-14)
    if solved:
        given = [k for k in range(len(used)) if k not in solved]
        matrix = arb_mat([[table[k][j] for k in solved] for j in level])
        rest = arb_mat([[-sum(exact[k] * table[k][j] for k in given)] for j in level])
        found = matrix.solve(rest, nonstop=True).entries()
        if all(weight >= 0 for weight in found):
            anew = [dict(zip(solved, found, strict=True)).get(k, weight) for k, weight in enumerate(exact)]
            if _is_positive(table, anew, box, level):
                return True
    return _is_positive(table, exact, box, [])


def _is_positive(table: list[list[arb]], weights: list[arb], box: Floats2D, level: list[int]) -> bool:
    """The slopes of the variables `level` are known to be 0."""
    *slopes, least = (arb_mat([weights]) * arb_mat(table)).entries()
    for j, (slope, (lo, hi)) in enumerate(zip(slopes, box.T.tolist(), strict=True)):
        if j not in level and not slope.is_zero():
            least += slope * (arb(lo) if slope > 0 else arb(hi) if slope < 0 else arb(lo).union(arb(hi)))
    return bool(least > 0)
