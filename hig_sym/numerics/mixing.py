"""The blend of given densities that has the greatest likelihood."""

import numpy as np

from hig_sym.jit import Floats, Floats2D

_MOST_STEPS = 30
_NEGLIGIBLE = 1e-6
_TO_THE_BOUNDARY = 0.99
# Above its aim, the method stops once its gap is this share of the distance.
_NEAR_ENOUGH = 0.3


def best_blend(
    densities: Floats2D, counts: Floats, blocks: np.ndarray, faces: int, aim: float, tolerance: float
) -> tuple[Floats, int]:
    """Maximize sum(counts * log(x @ densities)) over shares x >= 0. Returns x and the number of steps.

    The densities are positive, at most 1, and sorted by their blocks: one for each component and face, with
    the number component * faces + face. The shares of a component add up to 1, and on any one face, all
    components have the same total. It is solved only as finely as it takes to compare its value with `aim`.
    """
    # Of the densities that are all but zero, one in each block stands for the rest.
    matters = (densities.sum(1) > _NEGLIGIBLE) | (np.diff(blocks, prepend=-1) > 0)
    shares = np.zeros(len(densities))
    shares[matters], steps = _interior_point(
        densities[matters], counts, blocks[matters], faces, aim, tolerance
    )
    return shares, steps


def _interior_point(
    densities: Floats2D, counts: Floats, blocks: np.ndarray, faces: int, aim: float, tolerance: float
) -> tuple[Floats, int]:
    """A primal-dual method, in which z is the multiplier of x >= 0."""
    size, total, roots, lengths = len(densities), counts.sum(), np.sqrt(counts), np.bincount(blocks)
    starts = lengths.cumsum() - lengths
    is_in = (blocks == np.arange(len(lengths))[:, None]).reshape(-1, faces, size)
    equations = np.vstack([is_in[0].sum(0), *(is_in[1:] - 1.0 * is_in[0])])
    matrix, right = np.zeros((size + len(equations),) * 2), np.zeros(size + len(equations))
    matrix[size:, :size], matrix[:size, size:] = equations, equations.T
    diagonal = np.einsum("ii->i", matrix)[:size]
    x = 1 / (faces * lengths[blocks])
    z, centring = 0.2 * total / size / x, 0.1
    for steps in range(_MOST_STEPS):
        blend = x @ densities
        scaled = densities * (roots / blend)
        slopes, excess = scaled @ roots, np.log(blend) @ counts - aim
        # By concavity, no blend beats this one by more than the gap.
        steepest = np.maximum.reduceat(slopes, starts).reshape(-1, faces).sum(0).max()
        gap = total * np.log(steepest / total)
        if not gap > max(-excess, _NEAR_ENOUGH * excess, tolerance):
            return x, steps
        barrier, stiffness = centring * (x @ z) / size / x, z / x
        matrix[:size, :size] = scaled @ scaled.T
        diagonal += stiffness + 1e-13 * diagonal
        right[:size] = slopes + barrier
        try:
            dx = np.linalg.solve(matrix, right)[:size]
        except np.linalg.LinAlgError:
            return x, steps
        dz = barrier - z - stiffness * dx
        length = _TO_THE_BOUNDARY / max(-(dx / x).min(), -(dz / z).min(), _TO_THE_BOUNDARY)
        x, z = x + length * dx, z + length * dz
        centring = min(max((1 - length) ** 2, 0.05), 0.5)
    return x, _MOST_STEPS
