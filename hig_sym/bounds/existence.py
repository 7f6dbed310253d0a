"""Krawczyk's proof that a tiny box holds an exact solution of some equations h = 0.

As many variables as there are equations may move, by at most r from x. Let C be any matrix, and J the
enclosure of the Jacobian on the box. If |C h(x)| + |I - C J| r < r, then the map x - C h(x) takes the box
into itself. By Brouwer's theorem it has a fixed point, and as |I - C J| r < r makes C regular, h is 0 there.
"""

import math
from collections.abc import Sequence

import numpy as np

from hig_sym.bounds.incumbent import Witness
from hig_sym.formula.operations import CONTINUOUS
from hig_sym.interval.allowances import KRAWCZYK
from hig_sym.jit import Floats, Floats2D, Floats3D
from hig_sym.kernels.programs import BELOW, Programs
from hig_sym.kernels.space import INNER_HI, INNER_LO, Space

_MOST_EQUATIONS, _ROUNDING, _UNDERFLOW = KRAWCZYK


def proven_point(
    programs: Programs, space: Space, x: Floats, equations: Sequence[int], implied: Sequence[int] = ()
) -> Witness:
    return Witness(proven_upper(programs, space, x, equations, implied), x.copy())


def proven_upper(
    programs: Programs, space: Space, x: Floats, equations: Sequence[int], implied: Sequence[int] = ()
) -> float:
    """An upper bound on the objective at a feasible point next to x, or infinity if there is no proof.

    The constraints `equations` are solved for 0, and the caller vouches that those `implied` are then 0 too.
    Every other constraint must be an inequality.
    """
    if len(equations) > _MOST_EQUATIONS:
        return math.inf
    first, last = space.limits[INNER_LO], space.limits[INNER_HI]
    # Where no double is within the bounds, the argument holds for all of a range that reaches them.
    lo, hi = np.minimum(x, last), np.maximum(x, first)
    if (space.integer & ((lo != hi) | (x != np.rint(x)))).any():
        return math.inf
    if len(equations) > len(x):
        return math.inf
    rows = np.array(equations, int) + 1
    _, values, jacobian = _enclose(programs, lo, hi, rows)
    room = np.where(space.integer, 0.0, np.minimum(x - first, last - x))
    with np.errstate(all="ignore"):
        moving = _choose_variables(jacobian[0] * np.clip(room, 0, abs(x) + 1))
        if moving is None:
            return math.inf
        try:
            inverse = np.linalg.inv(jacobian[0][:, moving])
        except np.linalg.LinAlgError:
            return math.inf
        newton_step = abs(inverse) @ abs(values[:, rows]).max(axis=0) * (1 + _ROUNDING) + _UNDERFLOW
        radius = 2 * newton_step + 1e-6 * newton_step.max(initial=0)
        # Stepping out by one double covers the rounding of these sums.
        lo[moving] = np.nextafter(x[moving] - radius, -math.inf)
        hi[moving] = np.nextafter(x[moving] + radius, math.inf)
        grade, values, jacobian = _enclose(programs, lo, hi, rows)
        reach = newton_step + _departure(inverse, *jacobian[:, :, moving]) @ radius
    is_within = (lo[moving] >= first[moving]).all() and (hi[moving] <= last[moving]).all()
    excess = values[1, 1:].copy()
    excess[[*equations, *implied]] = 0.0
    others_hold = np.where(programs.relations == BELOW, excess < 0, excess <= 0).all()
    has_solution = (reach * (1 + _ROUNDING) < radius).all()
    return (
        values[1, 0].item()
        if grade >= CONTINUOUS and is_within and others_hold and has_solution
        else math.inf
    )


def _enclose(
    programs: Programs, lo: Floats, hi: Floats, rows: np.ndarray
) -> tuple[float, Floats2D, Floats3D]:
    """The grade, the values and some rows of the Jacobian. The first index of the last two picks the end."""
    grades, values, slopes = programs.on_boxes(lo[None], hi[None])
    return grades[0], values[:, 0], programs.pattern.dense(slopes[:, 0], rows)


def _departure(inverse: Floats2D, lo: Floats2D, hi: Floats2D) -> Floats2D:
    """A bound on |I - C J| for every J between lo and hi."""
    unsure = hi - lo + _ROUNDING * (abs(lo) + abs(hi))
    return (abs(np.eye(len(lo)) - inverse @ lo) + abs(inverse) @ unsure) * (1 + _ROUNDING) + _ROUNDING**4


def _choose_variables(jacobian: Floats2D) -> list[int] | None:
    """One column for each row, by Gaussian elimination with complete pivoting."""
    rest = np.nan_to_num(jacobian / abs(jacobian).max(axis=1, keepdims=True, initial=0), posinf=0, neginf=0)
    chosen = []
    for _ in rest:
        row, column = divmod(int(abs(rest).argmax()), rest.shape[1])
        if rest[row, column] == 0 or column in chosen:
            return None
        chosen.append(column)
        rest = rest - np.outer(rest[:, column] / rest[row, column], rest[row])
    return chosen
