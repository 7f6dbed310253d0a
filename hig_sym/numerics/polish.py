"""Local descent within the bounds, by projected L-BFGS. In floats, so its result is only a candidate."""

import math
from typing import NamedTuple

import numpy as np

from hig_sym.jit import Floats, Floats2D, entry, inline, jit
from hig_sym.jit.lanes import LANES, lane, spread
from hig_sym.jit.memory import read
from hig_sym.kernels.program import Program, run
from hig_sym.kernels.programs import slope_row, value_row
from hig_sym.kernels.space import INNER_HI, INNER_LO, Space, inside
from hig_sym.kernels.workspace import LO

_MEMORY = 12
_LONG = 32  # from here on, a dot product is quicker in lanes
# One run of the program tries all these multiples of a step at once.
_STEPS = (1.0, 0.5, 2.0, 0.2, 5.0, 0.04, 25.0, 0.004)


class Descent(NamedTuple):
    """Scratch space. Steps and slopes are scaled by each variable's range."""

    scale: Floats
    slope: Floats
    direction: Floats
    moves: Floats2D  # the latest steps, in a ring
    changes: Floats2D  # what each did to the slope
    weights: Floats
    functions: int  # in the program: the objective, and constraints, which a descent ignores


def new_descent(n: int, functions: int = 1) -> Descent:
    rows = np.zeros((3 + 2 * _MEMORY, n))
    moves, changes = rows[3 : 3 + _MEMORY], rows[3 + _MEMORY :]
    return Descent(rows[0], rows[1], rows[2], moves, changes, np.zeros(_MEMORY), functions)


@inline
def step_scale(space: Space, i: int, x: float) -> float:
    """A natural length for steps in variable i. It is 0 for a variable that a local solver must not move."""
    width = min(space.limits[INNER_HI, i] - space.limits[INNER_LO, i], 1000 * max(1.0, abs(x)))
    return 0.0 if space.integer[i] else max(0.0, width)


@entry
def descend(program: Program, space: Space, x: Floats, iterations: int, scratch: Descent) -> int:
    """Move x downhill, and return the number of points evaluated."""
    n, work = len(x), program.work
    scale, slope, direction, moves, changes, _, functions = scratch
    for i in range(n):
        x[i] = inside(space, i, x[i])
        scale[i], slope[i], direction[i] = step_scale(space, i, x[i]), 0.0, 0.0
    value, length, remembered, failures = math.inf, 1.0, 0, 0
    for iteration in range(iterations):
        for i in range(n):
            for j in range(LANES):
                work[i, LO, j] = inside(space, i, x[i] + _STEPS[j] * length * direction[i] * scale[i])
        run(program, LANES)
        best, before = -1, value
        for j in range(LANES):
            if -math.inf < work[value_row(n, 0), LO, j] < value:
                best, value = j, work[value_row(n, 0), LO, j]
        failures = 0 if before - value > 1e-14 * abs(value) else failures + 1
        if failures > 3:
            return LANES * (iteration + 1)
        if best < 0:
            length /= 1000
            continue

        newest, curvature = remembered % _MEMORY, 0.0
        for i in range(n):
            new_slope = work[slope_row(n, functions, i), LO, best] * scale[i]
            new_slope = new_slope if abs(new_slope) < math.inf else 0.0
            moves[newest, i] = (work[i, LO, best] - x[i]) / scale[i] if scale[i] > 0 else 0.0
            x[i] = work[i, LO, best]
            changes[newest, i] = 0.0 if _is_blocked(space, i, x[i], new_slope) else new_slope - slope[i]
            slope[i] = new_slope
            curvature += moves[newest, i] * changes[newest, i]
        remembered = remembered + 1 if curvature > 0 else 0
        _aim(space, x, remembered, scratch)
        length = 1.0
    return LANES * iterations


@inline
def _is_blocked(space: Space, i: int, x: float, slope: float) -> bool:
    return (x <= space.limits[INNER_LO, i]) if slope > 0 else (x >= space.limits[INNER_HI, i])


@jit
def dot(a: Floats, b: Floats) -> float:
    total, whole = 0.0, len(a) - len(a) % LANES if len(a) >= _LONG else 0
    if whole:
        sums = spread(0.0)
        for i in range(0, whole, LANES):
            sums += read(a, i) * read(b, i)
        for j in range(LANES):
            total += lane(sums, j)
    for i in range(whole, len(a)):
        total += a[i] * b[i]
    return total


@jit
def add_multiple(a: Floats, factor: float, b: Floats) -> None:
    for i in range(len(a)):
        a[i] += factor * b[i]


@jit
def _aim(space: Space, x: Floats, remembered: int, scratch: Descent) -> None:
    """The quasi-Newton direction, by the two-loop recursion."""
    _, slope, direction, moves, changes, weights, _ = scratch
    for i in range(len(x)):
        direction[i] = 0.0 if _is_blocked(space, i, x[i], slope[i]) else -slope[i]
    oldest = max(0, remembered - _MEMORY)
    for age in range(remembered - 1, oldest - 1, -1):
        k = age % _MEMORY
        weights[k] = dot(moves[k], direction) / dot(moves[k], changes[k])
        add_multiple(direction, -weights[k], changes[k])
    if remembered:
        k = (remembered - 1) % _MEMORY
        factor = dot(moves[k], changes[k]) / dot(changes[k], changes[k])
    else:
        factor = 0.01 / (math.sqrt(dot(direction, direction)) + 1e-300)
    for i in range(len(x)):
        direction[i] *= factor
    for age in range(oldest, remembered):
        k = age % _MEMORY
        add_multiple(direction, weights[k] - dot(changes[k], direction) / dot(moves[k], changes[k]), moves[k])
    for i in range(len(x)):
        if _is_blocked(space, i, x[i], slope[i]):
            direction[i] = 0.0
