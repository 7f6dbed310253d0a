"""The nearest point of a polyhedron, by the dual method of Goldfarb and Idnani, in floats."""

import math
from typing import NamedTuple

import numpy as np

from hig_sym.jit import Floats, Floats2D, Ints, inline, jit
from hig_sym.numerics.polish import add_multiple, dot


class Polyhedron(NamedTuple):
    """The points d with least <= normals @ d <= most, and scratch space. Normals have length 1 or 0."""

    normals: Floats2D
    least: Floats
    most: Floats
    multipliers: Floats  # positive where `most` holds the point back, and negative for `least`
    active: Ints
    projector: Floats2D  # onto the moves that keep the active rows as they are
    inverse: Floats2D  # for each active row, the move that changes it alone
    vectors: Floats2D


def new_polyhedron(rows: int, n: int) -> Polyhedron:
    least, most, multipliers = np.zeros((3, rows))
    projector, inverse = np.zeros((2, n, n))
    normals, active = np.zeros((rows, n)), np.zeros(n, np.int32)
    return Polyhedron(normals, least, most, multipliers, active, projector, inverse, np.zeros((2, n)))


@jit
def project(polyhedron: Polyhedron, point: Floats) -> bool:
    """Move the point, and say whether it has reached the polyhedron."""
    normals, _, _, multipliers, active, projector, inverse, vectors = polyhedron
    n, count, noise = len(point), 0, 1e-14 * math.sqrt(dot(point, point))
    move, effects = vectors[0], vectors[1]
    for k in range(len(normals)):
        multipliers[k] = 0.0
    for i in range(n):
        for j in range(n):
            projector[i, j] = i == j
    row, excess = -1, 0.0
    for _ in range(10 + 4 * n):
        if row < 0:
            row, excess = _most_violated(polyhedron, point, noise)
            if row < 0:
                return True
        sign = 1.0 if excess > 0 else -1.0
        for i in range(n):
            move[i] = dot(projector[i], normals[row])
        freedom = dot(move, move)
        # Go until the row is met, or until an active row's multiplier is used up.
        step, leaving = abs(excess) / freedom if freedom > 1e-15 and count < n else math.inf, -1
        for j in range(count):
            effects[j] = dot(inverse[j], normals[row])
            limit = multipliers[active[j]] / (sign * effects[j])
            if abs(effects[j]) > 1e-13 and 0 < limit < step:
                step, leaving = limit, j
        if not step < math.inf:
            return False
        add_multiple(point, -sign * step, move)
        excess -= sign * step * freedom
        multipliers[row] += sign * step
        for j in range(count):
            multipliers[active[j]] -= sign * step * effects[j]

        if leaving < 0:
            _update(polyhedron, count, -1 / freedom, move)
            for i in range(n):
                inverse[count, i] = move[i] / freedom
            active[count], count, row = row, count + 1, -1
        else:
            multipliers[active[leaving]] = 0.0
            count -= 1
            for i in range(n):
                move[i], inverse[leaving, i] = inverse[leaving, i], inverse[count, i]
            active[leaving] = active[count]
            for j in range(count):
                effects[j] = -dot(inverse[j], move)
            _update(polyhedron, count, 1 / dot(move, move), move)
    return False


@jit
def _update(polyhedron: Polyhedron, count: int, factor: float, move: Floats) -> None:
    """Take `move` from the free moves, or with a positive factor give it back."""
    for i in range(len(move)):
        add_multiple(polyhedron.projector[i], factor * move[i], move)
    for j in range(count):
        add_multiple(polyhedron.inverse[j], factor * polyhedron.vectors[1, j], move)


@inline
def _most_violated(polyhedron: Polyhedron, point: Floats, noise: float) -> tuple[int, float]:
    worst, excess, most = -1, 0.0, noise + 1e-12 * math.sqrt(dot(point, point))
    for k in range(len(polyhedron.normals)):
        if polyhedron.multipliers[k] != 0:
            continue
        value = dot(polyhedron.normals[k], point)
        above, below = value - polyhedron.most[k], polyhedron.least[k] - value
        if max(above, below) > most:
            worst, excess, most = k, above if above > below else -below, max(above, below)
    return worst, excess
