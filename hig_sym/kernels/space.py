"""Where the search takes place: the variables' ranges in doubles."""

import math
from typing import NamedTuple

import numpy as np

from hig_sym.formula.model import Model
from hig_sym.jit import Flags, Floats, Floats2D, inline
from hig_sym.jit.lanes import Lanes, greatest, least

# An exact bound need not be a double. The outer box holds the exact one, which holds the inner one.
# The inner box is reversed if no double lies within the bounds.
OUTER_LO, INNER_LO, INNER_HI, OUTER_HI = range(4)


class Space(NamedTuple):
    limits: Floats2D
    integer: Flags

    @property
    def outer(self) -> tuple[Floats, Floats]:
        return self.limits[OUTER_LO], self.limits[OUTER_HI]


def space_of(model: Model) -> Space:
    ends = [[lo.below, lo.above, hi.below, hi.above] for lo, hi in zip(model.lower, model.upper, strict=True)]
    integer = np.zeros(len(ends), bool)
    for i in model.integers:
        integer[i] = True
        ends[i] = [_whole(end, inward) for end, inward in zip(ends[i], (1, 1, -1, -1), strict=True)]
    return Space(np.array(ends).reshape(-1, 4).T.copy(), integer)


def _whole(end: float, inward: int) -> float:
    return float(inward * math.ceil(inward * end)) if math.isfinite(end) else end


@inline
def inside(space: Space, i: int, x: Lanes) -> Lanes:
    """x, moved into the inner range of variable i."""
    return least(greatest(x, space.limits[INNER_LO, i]), space.limits[INNER_HI, i])
