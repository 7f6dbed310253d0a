"""Prove that a box holds exactly one local minimizer.

Take a slightly larger box X on which the formula is smooth and no constraint is active. A variable is held
if it has one value only, or if its slope pushes it to a bound throughout X. Suppose the Hessian in the
other variables has no eigenvalue below m > 0 on X. Then X has exactly one local minimizer x, and for any
feasible c in X, m |x - c|^2 <= -g(c) (x - c), so |x - c| <= |g(c)| / m. If that ball stays clear of the
faces of X, apart from the bounds, x is a local minimizer of the whole problem.
"""

import numpy as np

from hig_sym.bounds.boxes import Boxes, scales
from hig_sym.formula.derivatives import jacobian
from hig_sym.formula.operations import SMOOTH
from hig_sym.interval.allowances import EIGENVALUE, WIDEST
from hig_sym.jit import Flags, Floats, Floats2D, Floats3D
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.routines import outputs_of
from hig_sym.kernels.space import Space

_MOST_VARIABLES = 200  # for speed
_MOST_ENTRIES = 1_000_000  # in all the boxes' Hessians together
_NEWTON_STEPS = 3


@np.errstate(all="ignore")
def certify(evaluators: Evaluators, space: Space, boxes: Boxes, xtol: float) -> tuple[Boxes, Flags]:
    """The boxes, grown a little if need be, and which of them are proven to hold exactly one minimizer."""
    count, n = boxes.lo.shape
    if not (0 < n <= min(_MOST_VARIABLES, EIGENVALUE.largest) and 0 < count * n * n <= _MOST_ENTRIES):
        return boxes, np.full(count, n == 0)
    model, derivatives = evaluators.model, _Derivatives(evaluators)
    outer_lo, inner_lo, inner_hi, outer_hi = space.limits
    pad = np.where(space.integer, 0.0, min(xtol, 1e-6) / 8 * scales(boxes))
    lo, hi = np.maximum(boxes.lo - pad, outer_lo), np.minimum(boxes.hi + pad, outer_hi)
    unique, (falls, rises), hessian = derivatives.on(lo, hi)

    fixed = np.array([first == last for first, last in zip(model.lower, model.upper, strict=True)])
    single = fixed & (lo == outer_lo) & (hi == outer_hi)
    single |= space.integer & (lo == hi) & (inner_lo <= lo) & (hi <= inner_hi)
    at_lo, at_hi = (falls > 0) & (lo == outer_lo) & ~single, (rises < 0) & (hi == outer_hi) & ~single
    free = ~(single | at_lo | at_hi)
    unique &= (np.isfinite(hi - lo) & (single | ~space.integer & (inner_lo <= inner_hi))).all(axis=1)
    # A held variable stands as the tiny interval that holds its exact value.
    held_lo = np.where(at_hi, np.maximum(lo, inner_hi), lo)
    held_hi = np.where(at_lo, np.minimum(hi, inner_lo), hi)
    unique &= (~at_lo | (hi >= inner_lo)).all(axis=1) & (~at_hi | (lo <= inner_hi)).all(axis=1)

    units, middle, curvature = _least_curvature(hessian[0], hessian[1], free)
    unique &= curvature > 0
    middle[~unique] = np.eye(n)
    first, last = np.maximum(lo, inner_lo), np.minimum(hi, inner_hi)
    unique &= (~free | (first <= last)).all(axis=1)
    centre, step = lo / 2 + hi / 2, np.zeros_like(lo)
    for _ in range(_NEWTON_STEPS):
        centre = np.clip(centre - step, first, last)
        slopes = derivatives.on(np.where(free, centre, held_lo), np.where(free, centre, held_hi))[1]
        falls, rises = (np.where(free, slope * units, 0.0) for slope in slopes)
        step = np.linalg.solve(middle, (falls / 2 + rises / 2)[..., None])[..., 0] * units

    steepness = np.maximum(abs(falls), abs(rises)).sum(axis=1)
    radius = (steepness / curvature * (1 + EIGENVALUE.share) + EIGENVALUE.underflow)[:, None] * units
    near_lo = np.where(free, np.maximum(np.nextafter(centre - radius, -np.inf), outer_lo), held_lo)
    near_hi = np.where(free, np.minimum(np.nextafter(centre + radius, np.inf), outer_hi), held_hi)
    is_clear = ((near_lo > lo) | (lo == outer_lo)) & ((near_hi < hi) | (hi == outer_hi))
    unique &= (is_clear | ~free).all(axis=1) & np.isfinite(radius).all(axis=1)
    grown_lo = np.where(unique[:, None], np.minimum(boxes.lo, near_lo), boxes.lo)
    grown_hi = np.where(unique[:, None], np.maximum(boxes.hi, near_hi), boxes.hi)
    return Boxes(grown_lo, grown_hi, boxes.lower), unique


class _Derivatives:
    """Of the formula as typed, whatever the search has made of it."""

    def __init__(self, evaluators: Evaluators) -> None:
        model, graph = evaluators.model, evaluators.graph
        n = len(graph.variables)
        self._is_equality = np.array([constraint.relation == "==" for constraint in model.constraints], bool)
        grade, (_, *constraints), slopes = outputs_of(graph, model.functions)
        rows = jacobian(graph, slopes[:n])
        hessian = [rows[max(i, j)].get(min(i, j), graph.zero) for i in range(n) for j in range(n)]
        outputs = [grade, *constraints, *slopes[:n], *hessian]
        self._count = len(outputs)
        assembler = evaluators.assembler
        self._program = assembler.program(assembler.routine("uniqueness", "interval", outputs))

    def on(self, lo: Floats2D, hi: Floats2D) -> tuple[Flags, Floats3D, np.ndarray]:
        """Where all is smooth and no constraint is active; and both ends of the gradient and the Hessian."""
        (count, n), m = lo.shape, len(self._is_equality)
        ends = np.array(self._program.enclose(lo, hi, 0, self._count))
        grade, constraints, gradient, hessian = np.split(ends, [1, 1 + m, 1 + m + n], axis=2)
        is_inactive = (constraints[1] < 0) & ~self._is_equality
        return (grade[0, :, 0] >= SMOOTH) & is_inactive.all(axis=1), gradient, hessian.reshape(2, count, n, n)


def _least_curvature(lo: Floats3D, hi: Floats3D, free: np.ndarray) -> tuple[Floats2D, Floats3D, Floats]:
    """Units for the variables; in those, the middle Hessian and a bound below every Hessian's eigenvalues."""
    identity = np.eye(free.shape[1])
    lo, hi = (np.where(free[:, :, None] & free[:, None, :], end, identity) for end in (lo, hi))
    # Powers of two scale exactly, and bring the diagonal near 1.
    units = np.ldexp(1.0, np.clip(-np.frexp(np.einsum("kii->ki", hi))[1] // 2, -200, 200))
    lo, hi = (end * (units[:, :, None] * units[:, None, :]) for end in (lo, hi))
    is_finite = (np.maximum(abs(lo), abs(hi)) < WIDEST).all(axis=(1, 2))
    middle = np.where(is_finite[:, None, None], lo / 2 + hi / 2, identity)
    # The decomposition need not be accurate: F F' has no negative eigenvalue whatever F is, and the largest
    # row sum bounds the eigenvalues of the rest.
    values, vectors = np.linalg.eigh(middle)
    least = values[:, 0]
    factor = vectors * np.sqrt(values - least[:, None])[:, None, :]
    known = factor @ factor.mT + least[:, None, None] * identity
    magnitude = abs(factor) @ abs(factor).mT + abs(known) + abs(lo) + abs(hi)
    rest = np.maximum(abs(lo - known), abs(hi - known)) + EIGENVALUE.share * magnitude + EIGENVALUE.underflow
    return units, middle, np.where(is_finite, least - rest.sum(axis=2).max(axis=1), 0.0)
