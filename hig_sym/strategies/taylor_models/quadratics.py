"""Lower bounds on many quadratics at once, each on the cube |t_i| <= 1. The last axis counts the boxes."""

from typing import NamedTuple

import numpy as np

from hig_sym.interval.allowances import TAYLOR_MODEL
from hig_sym.jit import Floats, Floats2D, Floats3D

_SWEEPS = 2


class Quadratics(NamedTuple):
    """level + slopes . t + t . curvature t, where `curvature` is symmetric."""

    level: Floats
    slopes: Floats2D
    curvature: Floats3D
    size: Floats  # at least the sum of the magnitudes of all that went into it

    def plus(self, weight: Floats, other: "Quadratics") -> "Quadratics":
        """The weights are not negative. Where one is zero, `other` need not be finite."""
        pairs = zip(self, other, strict=True)
        return Quadratics(*(a + np.where(weight > 0, weight * b, 0.0) for a, b in pairs))


class Lowest(NamedTuple):
    bound: Floats  # NaN if there is none
    place: Floats2D  # a point that is nearly the lowest
    rise: Floats2D  # q(t) >= bound + sum of rise_i |t_i - place_i|. It is positive only at a face


def lowest(q: Quadratics) -> Lowest:
    """Expand about a low point, and bound each variable's part by itself."""
    n = len(q.slopes)
    squares = q.curvature[range(n), range(n)]
    place = _descend(q, squares)
    pull = np.einsum("ijb,jb->ib", q.curvature, place)
    value, slopes = q.level + ((q.slopes + pull) * place).sum(axis=0), q.slopes + 2 * pull
    # With s = t - place, a product of two steps that can only go inward has a known sign. Of any other,
    # the squares pay the price, since |2 s_i s_j| <= s_i^2 + s_j^2.
    inward = np.where(abs(place) == 1, -place, 0.0)
    harm = np.where(q.curvature * inward * inward[:, None] > 0, 0.0, abs(q.curvature))
    harm[range(n), range(n)] = 0.0
    squares = squares - harm.sum(axis=1)
    ends = -1 - place, 1 - place
    vertex = np.clip(np.where(squares > 0, -slopes / (2 * squares), 0.0), *ends)
    parts = np.minimum.reduce([(slopes + squares * step) * step for step in (*ends, vertex)])
    slack = TAYLOR_MODEL.share * q.size + TAYLOR_MODEL.underflow
    # An inward step is at most 2 long. Where the rise is positive, the variable's part of the bound is 0.
    rise = np.maximum(slopes * inward + 2 * np.minimum(squares, 0) - slack, 0.0)
    return Lowest(value + parts.sum(axis=0) - slack, place, rise)


def best_weight(q: Quadratics, other: Quadratics) -> Floats:
    """A weight for `other` that makes the sum's bound high. Any weight that is not negative is sound."""
    # The bound on the linear parts is concave in the weight, with a corner wherever a slope passes zero.
    corners = np.nan_to_num(-q.slopes / other.slopes, nan=0.0, posinf=0.0, neginf=0.0).clip(0, 1e9)
    weights = np.concatenate([np.zeros_like(corners[:1]), corners])
    bounds = weights * other.level - abs(q.slopes + weights[:, None] * other.slopes).sum(axis=1)
    best = np.nan_to_num(bounds, nan=-np.inf).argmax(axis=0)
    return np.where(np.isfinite(other.size), weights[best, np.arange(len(best))], 0.0)


def _descend(q: Quadratics, squares: Floats2D) -> Floats2D:
    place = np.where(q.slopes > 0, -1.0, 1.0)
    for _ in range(_SWEEPS):
        for i, square in enumerate(squares):
            slope = q.slopes[i] + 2 * (np.einsum("jb,jb->b", q.curvature[i], place) - square * place[i])
            place[i] = np.where(abs(slope) < 2 * square, -slope / (2 * square), np.where(slope > 0, -1, 1))
    return place.clip(-1, 1)
