"""Krawczyk's proof that a box holds exactly one zero of as many equations as there are moving variables.

Let X reach r from a centre c, let J enclose the Jacobian on X, and let C be any matrix. If
|C f(c)| + |I - C J| r < r, then x - C f(x) maps X into itself, and has a fixed point by Brouwer's theorem.
The same inequality makes C and every matrix in J regular. So that point is a zero, and by the mean value
theorem there is no second one. All this holds for each value of the variables that do not move.
"""

from typing import NamedTuple

import numpy as np

from hig_sym.formula.operations import CONTINUOUS
from hig_sym.interval.allowances import KRAWCZYK
from hig_sym.jit import Flags, Floats2D, Floats3D
from hig_sym.kernels.programs import Programs

_MOST_EQUATIONS, _ROUNDING, _UNDERFLOW = KRAWCZYK
_INFLATIONS = 3


class Isolation(NamedTuple):
    """By box. Where `is_proven`, the equations `rows` have one zero in `outer`, and it lies in `inner`."""

    is_proven: Flags
    rows: np.ndarray  # [box, moving variable]: functions of the programs
    outer: Floats3D  # [end, box, variable]. It holds the box that was given
    inner: Floats3D


@np.errstate(all="ignore")
def isolate(
    programs: Programs, lo: Floats2D, hi: Floats2D, equations: np.ndarray, moving: np.ndarray
) -> Isolation:
    """Inflate each box until the proof holds. Of more equations than it needs, it picks the best."""
    count, size = len(lo), len(moving)
    outer, inner = np.array([lo, hi]), np.array([lo, hi])
    is_proven = np.full(count, size == 0)
    if not 0 < size <= min(len(equations), _MOST_EQUATIONS):
        return Isolation(is_proven, np.zeros((count, 0), int), outer, inner)
    is_finite = np.isfinite(hi - lo).all(axis=1)
    centre = np.where(is_finite[:, None], lo / 2 + hi / 2, 0.0)[:, moving]

    def around(radius: Floats2D) -> Floats3D:
        ends = np.array([lo, hi])
        # Stepping out by one double covers the rounding of these sums.
        ends[:, :, moving] = np.nextafter(centre - radius, -np.inf), np.nextafter(centre + radius, np.inf)
        return ends

    def picked(slopes: Floats3D) -> np.ndarray:
        return programs.pattern.dense(slopes, equations)[..., moving]

    at_centre = np.array([lo, hi])
    at_centre[:, :, moving] = centre
    _, values, slopes = programs.on_boxes(*at_centre)
    jacobian = picked(slopes).mean(axis=0)
    box, places = np.arange(count)[:, None], _independent_rows(jacobian)
    residuals = abs(values).max(axis=0)[box, equations[places]]
    reach = _times(abs(_inverses(jacobian[box, places])), residuals) + np.spacing(abs(centre)) + _UNDERFLOW
    least = 1.125 * np.maximum(hi[:, moving] - centre, centre - lo[:, moving])
    for _ in range(_INFLATIONS):
        radius = np.fmin(np.fmax(least, 8 * reach + 1e-9 * reach.max(axis=1, keepdims=True)), 1e300)
        grades, _, slopes = programs.on_boxes(*(tried := around(radius)))
        falls, rises = picked(slopes)[:, box, places]
        middle = falls / 2 + rises / 2
        inverse = _inverses(middle)
        unsure = np.maximum(rises - middle, middle - falls) + _ROUNDING * (abs(falls) + abs(rises))
        departure = (abs(np.eye(size) - inverse @ middle) + abs(inverse) @ unsure) * (1 + _ROUNDING)
        step = _times(abs(inverse), residuals) * (1 + _ROUNDING) + _UNDERFLOW
        reach = (step + _times(departure + _ROUNDING**4, radius)) * (1 + _ROUNDING)
        holds = is_finite & (grades >= CONTINUOUS) & ((reach < radius) & (least <= radius)).all(axis=1)
        holds &= ~is_proven
        outer[:, holds], inner[:, holds] = tried[:, holds], around(reach)[:, holds]
        is_proven |= holds
        if is_proven.all():
            break
    return Isolation(is_proven, equations[places], outer, inner)


def _times(matrices: Floats3D, vectors: Floats2D) -> Floats2D:
    return (matrices @ vectors[:, :, None])[:, :, 0]


def _inverses(matrices: Floats3D) -> Floats3D:
    """Any matrix is sound in place of an inverse, so a singular one gets the identity."""
    matrices = np.nan_to_num(matrices, posinf=0, neginf=0)
    matrices[~np.isfinite(np.linalg.slogdet(matrices)[1])] = np.eye(matrices.shape[1])
    return np.linalg.inv(matrices)


def _independent_rows(jacobians: Floats3D) -> np.ndarray:
    """For each box as many rows as there are columns, by Gram and Schmidt's method with pivoting."""
    count, rows, columns = jacobians.shape
    if rows == columns:
        return np.tile(np.arange(rows), (count, 1))
    rest = np.nan_to_num(jacobians / abs(jacobians).max(axis=2, keepdims=True), posinf=0, neginf=0)
    places = np.zeros((count, columns), int)
    for column in range(columns):
        places[:, column] = np.linalg.norm(rest, axis=2).argmax(axis=1)
        best = rest[np.arange(count), places[:, column]]
        best = np.nan_to_num(best / np.linalg.norm(best, axis=1, keepdims=True))
        rest = rest - _times(rest, best)[:, :, None] * best[:, None]
    return places
