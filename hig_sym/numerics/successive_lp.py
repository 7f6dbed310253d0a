"""Local solves by successive linear programs, which are sparse. Their results are only candidates.

Each step minimizes the tangent of the objective plus a penalty on the tangents of broken constraints, within
a limit on each variable's move. At a vertex that is Newton's method. Elsewhere the limits shrink as the steps
zigzag, which gives fewer digits than `sqp.py`. But it needs no rank, and gets out of infeasible places.
"""

import math
from typing import NamedTuple

import numpy as np

from hig_sym import deadline
from hig_sym.jit import Floats, Floats2D
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.programs import EQUAL
from hig_sym.numerics.sparse_lp import SparseSolver, stacked

_SHARES = np.array([1.0, 0.7, 0.5, 0.3, 0.15, 0.05, 0.01, 0.001])[:, None]  # of a step, all tried at once
_PENALTY = 1e3
_FIRST_REACH, _FAR = 0.5, 1e4  # in units of a variable's scale
_ROUGHLY, _EXACTLY = 1e-5, 1e-12  # violations
_MOST_RESTORATIONS = 20
_HUGE = 1e300


class Tangents:
    """The Jacobian's entries, and which of them vary."""

    def __init__(self, evaluators: Evaluators) -> None:
        self._evaluators, pattern = evaluators, evaluators.pattern
        self.m, self.n = pattern.shape[0] - 1, pattern.shape[1]
        self.rows = np.repeat(np.arange(self.m), np.diff(pattern.starts[1:]))
        self.columns = pattern.variables[self.n :]
        self.is_equality = evaluators.programs.relations == EQUAL
        varies = np.array([evaluators.graph.varies[node] for node in evaluators.derivatives], bool)
        self.is_curved_row = np.bincount(self.rows, varies[self.n :], self.m) > 0
        self.is_curved_column = np.bincount(pattern.variables, varies, self.n) > 0
        self.evaluation_work = 40_000 + 4 * evaluators.point_gradient.cost + 30 * len(varies)

    def at(self, points: Floats2D) -> tuple[Floats2D, Floats2D]:
        """As `Evaluators.at_points`, but with 0 for a slope that is not finite."""
        values, slopes = self._evaluators.at_points(points)
        return values, np.where(np.isfinite(slopes), slopes, 0.0)

    def sizes(self, slopes: Floats, scale: Floats) -> Floats:
        """How much each constraint can change if each variable moves by its scale, or 1 if not at all."""
        sizes = np.bincount(self.rows, abs(slopes[self.n :]) * scale[self.columns], self.m)
        return np.where(sizes > 0, sizes, 1.0)

    def excess(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.is_equality, abs(values[..., 1:]), np.maximum(values[..., 1:], 0))

    def sides(self, levels: Floats) -> Floats2D:
        return np.array([np.where(self.is_equality, levels, -math.inf), levels])


class _Point(NamedTuple):
    x: Floats
    values: Floats
    slopes: Floats
    scale: Floats  # by variable: a natural length for its moves
    sizes: Floats  # by constraint
    violation: float


class _Step(NamedTuple):
    move: Floats
    missed: Floats  # by how much, for each constraint's tangent
    multipliers: Floats


class Outcome(NamedTuple):
    x: Floats
    value: float
    violation: float  # relative to the sizes of the constraints' terms
    multipliers: Floats
    is_settled: bool  # whether more steps would gain next to nothing


class SuccessiveLp:
    def __init__(self, tangents: Tangents) -> None:
        self._tangents, self._solver, self._evaluations = tangents, SparseSolver(), 0
        self._restores_first = False

    @property
    def work(self) -> int:
        return self._solver.work + self._evaluations * (200_000 + self._tangents.evaluation_work)

    def solve(self, start: Floats, box: Floats2D, iterations: int, cutoff: float = math.inf) -> Outcome:
        """It gives up once it seems unable to get below `cutoff`."""
        at = self._best(start.clip(*box)[None], box, np.zeros(self._tangents.m), 0.0)[1]
        multipliers, is_settled = np.zeros(self._tangents.m), False
        if np.isfinite(at.values).all():
            # An objective would pull an infeasible start to where slopes vanish, such as no flow at all.
            # But it can also lead round such places, so a failure changes the way for the next solve.
            steps = _MOST_RESTORATIONS if self._restores_first else 1
            if (found := self._restore(at, box, _ROUGHLY, steps)) is None:
                return Outcome(at.x, math.inf, math.inf, multipliers, False)
            at = found
            if at.violation < 10 * _ROUGHLY or steps == 1:
                at, multipliers, is_settled = self._descend(at, box, iterations, cutoff)
                if at.values[0] < cutoff and not is_settled:
                    at = self._restore(at, box, _EXACTLY, _MOST_RESTORATIONS) or at
            self._restores_first ^= at.violation > _ROUGHLY
        return Outcome(at.x, at.values.item(0), at.violation, multipliers, is_settled)

    def _restore(self, at: _Point, box: Floats2D, goal: float, steps: int) -> _Point | None:
        """Meet the constraints by short moves. None if the linear ones cannot be met."""
        tangents, reach, stalls = self._tangents, _FAR, 0
        for iteration in range(steps):
            if at.violation <= goal or stalls > 3:
                break
            weights = 1 / at.sizes
            step = self._step(at, box, np.full(len(at.x), reach), 0.0, _PENALTY * weights, 1.0)
            if step is None:
                return at if iteration else None
            # The first step is whole if it can be, since the linear constraints hold from then on.
            best, new = self._best(
                at.x + _SHARES * step.move, box, weights, 0.0, -math.inf if iteration else _HUGE
            )
            before, after = (weights @ tangents.excess(each.values) for each in (at, new))
            stalls += not after < 0.9 * before
            if after < before or (iteration == 0 and after < math.inf):
                length = abs(step.move / at.scale)[tangents.is_curved_column].max(initial=0)
                at, reach = new, max(length, 0.01) * _SHARES[best, 0] * 3
            else:
                reach *= 0.01
        return at

    def _descend(
        self, at: _Point, box: Floats2D, iterations: int, cutoff: float
    ) -> tuple[_Point, Floats, bool]:
        """The end, its multipliers, and whether more steps would gain next to nothing."""
        tangents, n = self._tangents, len(at.x)
        is_curved = tangents.is_curved_column & (box[0] < box[1])
        reach, last_move, (weights, multipliers) = (
            np.full(n, _FIRST_REACH),
            np.zeros(n),
            np.zeros((2, tangents.m)),
        )
        for _ in range(iterations):
            unit = abs(at.slopes[:n]) @ at.scale or 1.0
            step = self._step(at, box, reach, _PENALTY / unit, _PENALTY**2 / at.sizes, 1e-6)
            if step is None:
                break
            multipliers = step.multipliers * unit / _PENALTY
            weights = np.maximum(1.5 * abs(multipliers), (weights + abs(multipliers)) / 2)
            weights = np.maximum(weights, 1e-2 * unit / at.sizes)
            penalty = weights @ tangents.excess(at.values)
            merit, hope = at.values[0] + penalty, penalty - weights @ step.missed - at.slopes[:n] @ step.move
            shares = abs(step.move / at.scale)
            enough = _HUGE if shares.max() < 1e-7 else merit - 0.1 * hope
            best, new = self._best(at.x + _SHARES * step.move, box, weights, 1.0, enough)
            if best == 0 or new.values[0] + weights @ tangents.excess(new.values) < merit:
                at = new
            is_flat = hope <= 1e-9 * abs(merit) + 1e-13 * unit or not is_curved.any()
            if is_flat and (at.violation < _EXACTLY or step.missed.any()):
                return at, multipliers, at.violation < _EXACTLY
            if at.values[0] - 20 * abs(hope) - penalty > cutoff:
                break
            if best == 0:
                reach *= np.where(step.move * last_move < 0, 0.5, np.where(shares >= 0.99 * reach, 2.0, 1.0))
            else:
                reach = np.minimum(reach, shares[is_curved].max(initial=0)) * max(_SHARES[best, 0], 0.2)
            last_move = step.move
        return at, multipliers, False

    def _best(
        self, points: Floats2D, box: Floats2D, weights: Floats, factor: float, enough: float = -math.inf
    ) -> tuple[int, _Point]:
        """The point with the least merit, or the first if its merit is low `enough`."""
        tangents, points = self._tangents, points.clip(*box)
        self._evaluations += 1
        values, slopes = tangents.at(points)
        merits = factor * values[:, 0] + tangents.excess(values) @ weights
        merits[~np.isfinite(values).all(axis=1)] = math.inf
        k = 0 if merits[0] < enough else merits.argmin().item()
        width = box[1] - box[0]
        scale = np.clip(np.maximum(abs(points[k]), np.where(width < 1e4, 0.1 * width, 0)) + 1, 1e-300, None)
        scale = np.minimum(scale, np.maximum(width, 1e-300))
        sizes = tangents.sizes(slopes[k], np.maximum(scale, abs(points[k]))) + abs(values[k, 1:])
        violation = (tangents.excess(values[k]) / sizes).max(initial=0).item()
        return k, _Point(points[k], values[k], slopes[k], scale, sizes, violation)

    def _step(
        self, at: _Point, box: Floats2D, reach: Floats, factor: float, penalties: Floats, friction: float
    ) -> _Step | None:
        """Minimize `factor` times the objective's tangent, plus penalties, plus `friction` times the move.

        The columns are the moves up, the moves down, and the slacks of the curved rows.
        """
        deadline.check()
        tangents, n = self._tangents, len(at.x)
        above = np.flatnonzero(tangents.is_curved_row)
        below = above[tangents.is_equality[above]]
        soft = np.concatenate([above, below])
        matrix = stacked(
            (tangents.rows, tangents.columns, at.slopes[n:]),
            (tangents.rows, n + tangents.columns, -at.slopes[n:]),
            (soft, 2 * n + np.arange(len(soft)), np.repeat([-1.0, 1.0], [len(above), len(below)])),
        )
        room = np.minimum(abs(box - at.x), np.where(tangents.is_curved_column, reach, _FAR**2) * at.scale)
        ends = np.zeros((2, 2 * n + len(soft)))
        ends[1] = np.concatenate([room[1], room[0], np.full(len(soft), math.inf)])
        gains, drag = factor * at.slopes[:n], np.where(box[0] < box[1], friction / at.scale, 0.0)
        cost = np.concatenate([drag + gains, drag - gains, penalties[soft]])
        solution = self._solver.solve(cost, ends, matrix, tangents.sides(-at.values[1:]))
        if solution is None:
            return None
        up, down, slacks = np.split(solution.x, [n, 2 * n])
        return _Step(up - down, np.bincount(soft, slacks, tangents.m), solution.multipliers)
