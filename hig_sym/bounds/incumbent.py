"""The best proven point so far. Its value is the upper bound, and only interval arithmetic may lower it."""

import math
from typing import NamedTuple

import numpy as np

from hig_sym.formula.operations import DEFINED
from hig_sym.jit import Floats, Floats2D, Ints, entry, inline, jit
from hig_sym.jit.lanes import Lanes, greatest, least, whole_below
from hig_sym.kernels.program import Program, run
from hig_sym.kernels.programs import BELOW, EQUAL, grade_row, value_row
from hig_sym.kernels.space import INNER_HI, INNER_LO, Space, inside
from hig_sym.kernels.workspace import HI, LO, WIDTH, put


class Witness(NamedTuple):
    """A feasible point at or next to `point` is proven to have a value of at most `upper`.

    Only the proofs in this package make one. With an infinite `upper` it says nothing.
    """

    upper: float
    point: Floats


NO_WITNESS = Witness(math.inf, np.empty(0))


class Incumbent(NamedTuple):
    value: Floats  # one number, in an array so that jitted code can change it
    point: Floats

    @property
    def upper(self) -> float:
        return self.value.item()

    @property
    def witness(self) -> Witness:
        return Witness(self.upper, self.point.copy())

    def accept(self, witness: Witness) -> None:
        """Take a point that was proven elsewhere, if it is better."""
        if witness.upper < self.upper:
            self.point[:] = witness.point
            self.value[0] = witness.upper


def no_incumbent(n: int) -> Incumbent:
    return Incumbent(np.array([math.inf]), np.array([math.nan] * n))


@inline
def place_points(program: Program, space: Space, i: int, column: int, x: Lanes) -> None:
    """Set variable i to x, or if x may be outside the bounds, to a tiny interval that reaches them."""
    put(
        program.work, i, column, (least(x, space.limits[INNER_HI, i]), greatest(x, space.limits[INNER_LO, i]))
    )


@jit
def harvest(program: Program, space: Space, relations: Ints, count: int, incumbent: Incumbent) -> None:
    """Lower the incumbent to the best point that an interval program was just run on."""
    work, n = program.work, len(incumbent.point)
    for j in range(count):
        # Each tiny box holds a point within the bounds. The formulas are defined on all of the box and
        # the constraints hold on all of it, so that point is feasible, and its value is at most `upper`.
        upper = work[value_row(n, 0), HI, j]
        if not (upper < incumbent.value[0] and work[grade_row(n), LO, j] >= DEFINED):
            continue
        feasible = True
        for k in range(len(relations)):
            lo, hi = work[value_row(n, k + 1), LO, j], work[value_row(n, k + 1), HI, j]
            feasible &= hi < 0 if relations[k] == BELOW else hi <= 0 and (relations[k] != EQUAL or lo >= 0)
        for i in range(n):
            lo, hi = work[i, LO, j], work[i, HI, j]
            feasible &= abs(hi - lo) < math.inf and (not space.integer[i] or lo == hi == whole_below(lo))
        if feasible:
            incumbent.value[0] = upper
            for i in range(n):
                incumbent.point[i] = inside(space, i, work[i, LO, j])


@entry
def verify(program: Program, space: Space, relations: Ints, points: Floats2D, incumbent: Incumbent) -> None:
    """Offer points, one to a row, that were found with floats."""
    for start in range(0, len(points), WIDTH):
        count = min(WIDTH, len(points) - start)
        for i in range(points.shape[1]):
            for j in range(count):
                x = points[start + j, i]
                x = inside(space, i, whole_below(x + 0.5) if space.integer[i] else x)
                program.work[i, LO, j] = least(x, space.limits[INNER_HI, i])
                program.work[i, HI, j] = greatest(x, space.limits[INNER_LO, i])
        run(program, count)
        harvest(program, space, relations, count, incumbent)
