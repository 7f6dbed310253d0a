"""A lower bound on a sum of squares |r|^2, and a smaller box, from Taylor forms of the residuals r.

For any vector w, |r|^2 = 2 w.r - |w|^2 + |r - w|^2. Let w be the residuals of the best linearized fit within
the box. Then the rows' changes cancel in w.r, whose least value gives a bound L. A point that matches the
incumbent U has |r - w|^2 <= U - L. That confines it to a thin ellipsoid, which pins linear parameters down.

Any w is sound, so it is found in plain floats. Arrays are indexed by box first, and a box is
centre + radius * t with all |t_j| <= 1.
"""

from typing import NamedTuple

import numpy as np

from hig_sym import deadline
from hig_sym.interval.allowances import (
    LARGEST_RESIDUAL,
    NARROWEST_RADIUS,
    Allowance,
    for_least_squares,
    require,
)
from hig_sym.jit import Floats, Floats2D, Floats3D
from hig_sym.strategies.least_squares.residuals import Enclosures, Residuals


class Examined(NamedTuple):
    lo: Floats2D
    hi: Floats2D
    lower: Floats  # infinite if no point of the box matches the incumbent
    harm: Floats2D  # how much each variable's width costs the bound, or NaN if that is unknown
    points: Floats2D  # the best linearized fits
    promise: Floats  # their likely values


class _Forms(NamedTuple):
    """Each row's residual is within `slack` of a quadratic in t. A row without such a form is all zero."""

    quadratics: Floats3D
    errors: Floats3D  # the share of the slack that each monomial brings
    slack: Floats2D
    usable: np.ndarray


class _Projection(NamedTuple):
    """For some vectors p, p.r lies from `drop` below value + slopes.t to `climb` above it."""

    value: Floats2D
    slopes: Floats3D
    curvatures: Floats3D
    drop: Floats2D
    climb: Floats2D


def examine(residuals: Residuals, lo: Floats2D, hi: Floats2D, upper: float) -> Examined:
    """Bound finite boxes, and cut off points whose sum of squares exceeds `upper` < LARGEST_RESIDUAL."""
    n, (first, second) = lo.shape[1], residuals.pairs
    allowance = for_least_squares(residuals.count, n)
    require(allowance, residuals.count)
    _, rounding, underflow = allowance
    centre = np.clip(lo / 2 + hi / 2, lo, hi)
    radius = np.maximum(hi - centre, centre - lo) * (1 + rounding) + NARROWEST_RADIUS
    scale = np.hstack([np.ones((len(lo), 1)), radius, radius[:, first] * radius[:, second]])
    enclosures = residuals.enclose(lo, hi, centre)
    forms = _scaled_forms(enclosures, scale[:, None], allowance)
    floors = np.maximum(np.maximum(enclosures.least, -enclosures.most), 0) ** 2
    # An empty enclosure proves that its row is defined nowhere in the box.
    is_undefined = np.isnan(enclosures.least).any(1)
    del enclosures
    # Rows without a form stay out of r, and add only their own least squares.
    others = np.where(forms.usable, 0, floors).sum(1)

    deadline.check()
    affine = forms.quadratics[..., : n + 1]
    across = affine[..., 1:].transpose(0, 2, 1)
    products = across @ affine
    gram = products[..., 1:]
    # This outweighs the rounding in the matrix, so that it is never singular.
    gram += (np.einsum("bjj->bj", gram) * (n * rounding / 2) + underflow)[..., None] * np.eye(n)
    step = _best_step(gram, products[..., 0])
    w = affine[..., 0] + (step[:, None] @ across)[:, 0]
    length = (w * w).sum(1)
    # Each row of a damped pseudo-inverse sees one variable, and little of the others.
    blur = np.maximum(upper - others - length, 0) + (forms.slack**2).sum(1) + length / 1000
    probes = np.linalg.inv(gram + blur[:, None, None] / 100 * np.eye(n)) @ across
    probes = np.concatenate([w[:, None], np.nan_to_num(probes)], axis=1)
    deadline.check()
    seen = _project(probes, forms, first == second, underflow)

    # The best multiple of w gives (w.r)^2 / |w|^2.
    tilt = np.abs(seen.slopes[:, 0])
    lowest = np.fmax(seen.value[:, 0] - tilt.sum(1) - seen.drop[:, 0], 0)
    multiple = np.fmax(lowest / (length + underflow), 0)
    bound = (multiple * lowest + others) * (1 - rounding) - underflow
    lower = np.maximum(np.fmax(floors.sum(1) * (1 - rounding) - underflow, bound), 0)

    room = np.sqrt(upper - bound) + 2 * rounding * np.sqrt(upper)
    start, end = _confine(probes, seen, multiple, room, underflow)
    new_lo = np.fmax(lo, np.nextafter(centre + (start - rounding) * radius, -np.inf))
    new_hi = np.fmin(hi, np.nextafter(centre + (end + rounding) * radius, np.inf))
    lower[(lower > upper) | (new_lo > new_hi).any(1) | is_undefined] = np.inf

    harm = (np.abs(w)[:, None] @ forms.errors[..., n + 1 :])[:, 0] + np.abs(seen.curvatures[:, 0])
    harm = harm @ (np.eye(n)[first] + np.eye(n)[second]) + tilt + seen.slopes[:, 0] * step
    is_whole = np.asarray(forms.usable.all(1))
    harm = np.where(is_whole[:, None], harm * np.fmin((new_hi - new_lo) / (hi - lo), 1), np.nan)
    promise = np.where(is_whole, length + 2 * seen.drop[:, 0], np.inf)
    return Examined(new_lo, new_hi, lower, harm, centre + step * radius, promise)


def _scaled_forms(enclosures: Enclosures, scale: Floats3D, allowance: Allowance) -> _Forms:
    below, above, ones = enclosures.below, enclosures.above, np.ones(scale.shape[2])
    # These arrays are the largest, so the enclosures' own are overwritten.
    errors = above - below
    quadratics = np.add(below, above, out=below)
    quadratics *= scale / 2
    errors *= scale / 2
    deadline.check()
    slack = errors @ ones
    size = np.abs(quadratics, out=above) @ ones + slack
    # The slack also pays for rounding in any weighted sum of rows, which is a share of their sizes.
    slack += size * allowance.share + allowance.underflow
    usable = enclosures.is_smooth & (size < LARGEST_RESIDUAL)
    if not usable.all():
        quadratics[~usable] = errors[~usable] = slack[~usable] = 0
    return _Forms(quadratics, errors, slack, usable)


def _project(probes: Floats3D, forms: _Forms, is_square: np.ndarray, underflow: float) -> _Projection:
    n, sums = probes.shape[1] - 1, probes @ forms.quadratics
    unsure = (np.abs(probes) @ forms.slack[..., None])[..., 0] + underflow
    curvatures = sums[..., n + 1 :]
    # A product t_j t_k ranges from -1 to 1, and a square from 0 to 1.
    swing, lean = np.abs(curvatures) @ np.where(is_square, 0.5, 1.0) + unsure, curvatures @ (is_square / 2)
    return _Projection(sums[..., 0], sums[..., 1 : n + 1], curvatures, swing - lean, swing + lean)


def _confine(
    probes: Floats3D, seen: _Projection, multiple: Floats, room: Floats, underflow: float
) -> tuple[Floats2D, Floats2D]:
    """The range of each t_j where |r - multiple w| <= room, by Cauchy-Schwarz on probe j. NaN if unknown."""
    w, probes, slopes = probes[:, 0], probes[:, 1:], seen.slopes[:, 1:]
    middle = multiple[:, None] * (probes @ w[..., None])[..., 0] - seen.value[:, 1:]
    pivot = np.einsum("bjj->bj", slopes)
    reach = room[:, None] * np.sqrt((probes * probes).sum(2) + underflow) + (np.abs(slopes).sum(2) - pivot)
    pivot = np.where(pivot > 0, pivot, np.nan)
    return (middle - reach - seen.climb[:, 1:]) / pivot, (middle + reach + seen.drop[:, 1:]) / pivot


def _best_step(gram: Floats3D, slope: Floats2D) -> Floats2D:
    """Roughly the least point of t.gram.t / 2 + slope.t within the box, by a few active-set steps."""
    eye, boxes = np.eye(slope.shape[1]), np.arange(len(slope))
    step, fixed = np.zeros(slope.shape), np.zeros(slope.shape, bool)
    for _ in range(slope.shape[1] + 2):
        system, wanted = np.where(fixed[..., None], eye, gram), np.where(fixed, step, -slope)
        aim = np.linalg.solve(system, wanted[..., None])[..., 0]
        shares = np.where(fixed | (np.abs(aim) <= 1), 1, (np.sign(aim) - step) / (aim - step))
        blocker = shares.argmin(1)
        share = shares[boxes, blocker]
        step = step + share[:, None] * (aim - step)
        is_pulled_in = (share == 1)[:, None] & fixed & (((gram @ step[..., None])[..., 0] + slope) * step > 0)
        if (share == 1).all() and not is_pulled_in.any():
            break
        fixed[boxes, blocker] |= share < 1
        fixed &= ~is_pulled_in
    return np.clip(np.nan_to_num(step), -1, 1)
