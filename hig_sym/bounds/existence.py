"""Krawczyk's proof that a tiny box holds an exact solution of some equations h = 0.

As many variables as there are equations may move, by at most r from x. Let C be any matrix, and J the
enclosure of the Jacobian on the box. If |C h(x)| + |I - C J| r < r, then the map x - C h(x) takes the box
into itself. By Brouwer's theorem it has a fixed point, and as |I - C J| r < r makes C regular, h is 0 there.

A proof here checks every constraint, bound and integer itself. Its arguments only say where to look.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hig_sym.bounds.incumbent import NO_WITNESS, Witness
from hig_sym.formula.operations import CONTINUOUS, DEFINED
from hig_sym.interval.allowances import KRAWCZYK
from hig_sym.jit import Flags, Floats, Floats2D
from hig_sym.kernels.programs import BELOW, EQUAL, Programs
from hig_sym.kernels.space import INNER_HI, INNER_LO, Space
from hig_sym.numerics.rank import square_part

_MOST_EQUATIONS, _ROUNDING, _UNDERFLOW = KRAWCZYK
MOST_ENTRIES = 2_000_000  # of a dense Jacobian


class Solutions(NamedTuple):
    """For all values of the others, the moving variables have values in the box that meet the constraints."""

    box: Floats2D
    witness: Witness


def proven_point(programs: Programs, space: Space, x: Floats) -> Witness:
    """A feasible point next to x, where the equalities are independent and the inequalities have room."""
    equations = np.flatnonzero(programs.relations == EQUAL).tolist()
    may_move = np.ones(len(x), bool)
    found = box_of_solutions(programs, space, box_at(space, x), may_move, equations, lambda k: False)
    return found.witness if found else NO_WITNESS


def box_at(space: Space, x: Floats) -> Floats2D:
    """The point x. Where that may be beyond the bounds, a range that reaches them."""
    return np.array([np.minimum(x, space.limits[INNER_HI]), np.maximum(x, space.limits[INNER_LO])])


def box_of_solutions(
    programs: Programs,
    space: Space,
    box: Floats2D,
    may_move: Flags,
    equations: Sequence[int],
    is_implied: Callable[[int], bool],
) -> Solutions | None:
    """The core of the proofs. The box holds a point within the bounds, of which some variables may move.

    `is_implied` proves that a constraint, if defined, holds wherever the `equations` are then 0.
    """
    lo, hi = box.copy()
    if not np.isfinite(box).all() or (space.integer & ((lo != hi) | (lo != np.rint(lo)))).any():
        return None
    x, enclosed = np.clip(lo, *space.limits[[INNER_LO, INNER_HI]]), programs.on_boxes(lo[None], hi[None])
    if equations:
        rows = np.array(equations) + 1
        if len(rows) > min(len(x), _MOST_EQUATIONS) or len(rows) * len(x) > MOST_ENTRIES:
            return None
        first, last = space.limits[INNER_LO], space.limits[INNER_HI]
        room = np.where(may_move & ~space.integer & (lo == hi), np.minimum(x - first, last - x), 0.0)
        with np.errstate(all="ignore"):
            jacobian = programs.pattern.dense(enclosed.slopes[0, 0], rows)
            moving = square_part(jacobian * np.clip(room, 0, abs(x) + 1), 0.0)[1]
            try:
                inverse = np.linalg.inv(jacobian[:, moving])
            except np.linalg.LinAlgError:  # It is singular, or some row has no variable of its own.
                return None
            residuals = abs(enclosed.values[:, 0, rows]).max(axis=0)
            newton_step = abs(inverse) @ residuals * (1 + _ROUNDING) + _UNDERFLOW
            radius = 2 * newton_step + 1e-6 * newton_step.max()
            # Stepping out by one double covers the rounding of these sums.
            lo[moving] = np.nextafter(x[moving] - radius, -math.inf)
            hi[moving] = np.nextafter(x[moving] + radius, math.inf)
            enclosed = programs.on_boxes(lo[None], hi[None])
            slopes = programs.pattern.dense(enclosed.slopes[:, 0], rows)[:, :, moving]
            reach = newton_step + _departure(inverse, *slopes) @ radius
        is_within = (lo[moving] >= first[moving]).all() and (hi[moving] <= last[moving]).all()
        has_solution = (reach * (1 + _ROUNDING) < radius).all()
        # The choice of the moving variables is a guess, which must not undo a pin or an integer.
        if not (is_within and has_solution and (room[moving] > 0).all()):
            return None
    if not enclosed.grades[0] >= (CONTINUOUS if equations else DEFINED):
        return None
    least, most = enclosed.values[:, 0, 1:].copy()
    least[list(equations)] = most[list(equations)] = 0.0
    relations = programs.relations
    holds = np.where(relations == BELOW, most < 0, (most <= 0) & ((relations != EQUAL) | (least >= 0)))
    if not all(map(is_implied, np.flatnonzero(~holds).tolist())):
        return None
    return Solutions(np.array([lo, hi]), Witness(enclosed.values[1, 0, 0].item(), x))


def _departure(inverse: Floats2D, lo: Floats2D, hi: Floats2D) -> Floats2D:
    """A bound on |I - C J| for every J between lo and hi."""
    unsure = hi - lo + _ROUNDING * (abs(lo) + abs(hi))
    return (abs(np.eye(len(lo)) - inverse @ lo) + abs(inverse) @ unsure) * (1 + _ROUNDING) + _ROUNDING**4
