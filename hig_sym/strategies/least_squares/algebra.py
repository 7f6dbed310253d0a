"""Small dense linear algebra in floats. A vector over the rows is padded with zeros to whole lanes."""

from typing import NamedTuple

import numpy as np

from hig_sym.jit import Floats, Floats2D, Ints, inline, jit
from hig_sym.jit.lanes import LANES, Lanes, lane, spread
from hig_sym.jit.memory import aligned_zeros, read

_DEPENDENT = 1e-15  # a pivot below this share of its diagonal entry is only rounding


class System(NamedTuple):
    """Minimize |residuals + step @ jacobian|^2, for `step` from `least` to `most`."""

    jacobian: Floats2D  # [unknown, row]
    residuals: Floats
    least: Floats
    most: Floats
    step: Floats
    gram: Floats2D
    slope: Floats
    factor: Floats2D
    aim: Floats
    free: Ints


def padded(rows: int) -> int:
    return -(-rows // LANES) * LANES


def new_system(n: int, rows: int) -> System:
    least, most, step, slope, aim = np.zeros((5, n))
    gram, factor = np.zeros((2, n, n))
    vectors = aligned_zeros(n + 1, padded(rows))
    return System(vectors[:n], vectors[n], least, most, step, gram, slope, factor, aim, np.zeros(n, np.int32))


@inline
def total(x: Lanes) -> float:
    result = 0.0
    for j in range(LANES):
        result += lane(x, j)
    return result


@jit
def dot(x: Floats, y: Floats) -> float:
    result = spread(0.0)
    for i in range(0, len(x), LANES):
        result = result + read(x, i) * read(y, i)
    return total(result)


@jit
def form_normal_equations(system: System) -> None:
    """Unknowns that cannot move are left out."""
    jacobian, gram = system.jacobian, system.gram
    for j in range(len(gram)):
        moves = system.least[j] < system.most[j]
        system.slope[j] = dot(jacobian[j], system.residuals) if moves else 0.0
        for k in range(j + 1):
            both = moves and system.least[k] < system.most[k]
            gram[j, k] = gram[k, j] = dot(jacobian[j], jacobian[k]) if both else 0.0


@jit
def factorize(system: System, count: int) -> None:
    """Cholesky, for the first `count` of `free`, with the diagonal inverted. Dependent unknowns get zero."""
    gram, factor, free = system.gram, system.factor, system.free
    for j in range(count):
        for k in range(j + 1):
            rest = gram[free[j], free[k]]
            for i in range(k):
                rest -= factor[j, i] * factor[k, i]
            if k < j:
                factor[j, k] = rest * factor[k, k]
            else:
                factor[j, j] = 1 / np.sqrt(rest) if rest > _DEPENDENT * gram[free[j], free[j]] else 0.0


@jit
def substitute(system: System, count: int) -> None:
    """Solve the factorized equations for the right side in `aim`, in place."""
    factor, aim = system.factor, system.aim
    for j in range(count):
        for k in range(j):
            aim[j] -= factor[j, k] * aim[k]
        aim[j] *= factor[j, j]
    for j in range(count - 1, -1, -1):
        for k in range(j + 1, count):
            aim[j] -= factor[k, j] * aim[k]
        aim[j] *= factor[j, j]


@jit
def best_step(system: System) -> None:
    """Roughly solve the normal equations within the limits, by an active-set method. It uses up `slope`."""
    step, slope, aim, free = system.step, system.slope, system.aim, system.free
    for j in range(len(step)):
        step[j] = 0.0
    count = _release(system, 0)
    for _ in range(2 * len(step)):
        factorize(system, count)
        for j in range(count):
            aim[j] = -slope[free[j]]
        substitute(system, count)
        share, blocker, stop = 1.0, -1, 0.0
        for j in range(count):
            end = system.most[free[j]] if aim[j] > 0 else system.least[free[j]]
            if abs(aim[j]) * share > abs(end - step[free[j]]):
                share, blocker, stop = (end - step[free[j]]) / aim[j], j, end
        for j in range(count):
            step[free[j]] += share * aim[j]
            for k in range(len(step)):
                slope[k] += share * aim[j] * system.gram[free[j], k]
        if blocker >= 0:
            step[free[blocker]] = stop
            count -= 1
            for j in range(blocker, count):
                free[j] = free[j + 1]
        else:
            before, count = count, _release(system, count)
            if count == before:
                return


@jit
def _release(system: System, count: int) -> int:
    """Add to `free` the unknowns that the slope pulls away from a limit, and return their new number."""
    for j in range(len(system.step)):
        step, slope = system.step[j], system.slope[j]
        is_pulled = (slope <= 0 and step < system.most[j]) or (slope >= 0 and step > system.least[j])
        for k in range(count):
            is_pulled = is_pulled and system.free[k] != j
        if is_pulled and system.gram[j, j] > 0:
            system.free[count] = j
            count += 1
    return count
