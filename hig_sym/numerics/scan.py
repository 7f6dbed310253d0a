"""Look along each variable's whole range for a lower valley. In floats, so the result is only a candidate."""

import math

from hig_sym.jit import Floats, entry, inline
from hig_sym.jit.lanes import LANES
from hig_sym.kernels.program import Program, run
from hig_sym.kernels.programs import value_row
from hig_sym.kernels.space import INNER_HI, INNER_LO, Space, inside
from hig_sym.kernels.workspace import LO, WIDTH

POINTS_PER_VARIABLE = 2 * WIDTH


@entry
def scan(program: Program, space: Space, x: Floats, value: float, samples: Floats) -> bool:
    """Move x, one variable at a time, wherever the value is lower. `samples` is scratch space, WIDTH long."""
    n, work, has_moved = len(x), program.work, False
    for i in range(n):
        for j in range(WIDTH):
            work[i, LO, j] = x[i]
    for i in range(n):
        first = space.limits[INNER_LO, i]
        spacing = (space.limits[INNER_HI, i] - first) / WIDTH
        if space.integer[i] or not 0 < spacing < math.inf:
            continue
        for j in range(WIDTH):
            work[i, LO, j] = first + (j + 0.5) * spacing
        run(program, WIDTH)
        for j in range(WIDTH):
            samples[j] = work[value_row(n, 0), LO, j]
        # Look more closely around each of the lowest few samples.
        for column in range(0, WIDTH, LANES):
            centre = first + (_take_lowest(samples) + 0.5) * spacing
            for j in range(LANES):
                work[i, LO, column + j] = inside(space, i, centre + ((j + 0.5) / LANES - 0.5) * spacing)
        run(program, WIDTH)
        for j in range(WIDTH):
            if work[value_row(n, 0), LO, j] < value - 1e-9 * abs(value):
                x[i], value, has_moved = work[i, LO, j], work[value_row(n, 0), LO, j], True
        for j in range(WIDTH):
            work[i, LO, j] = x[i]
    return has_moved


@inline
def _take_lowest(samples: Floats) -> int:
    lowest = 0
    for j in range(WIDTH):
        if samples[j] < samples[lowest]:
            lowest = j
    samples[lowest] = math.inf
    return lowest
