"""Bound one box: propagate, solve its linear program, tighten the envelopes, and prove what the duals say."""

import math
from collections.abc import Generator
from typing import NamedTuple, TypeVar

import numpy as np

from hig_sym.bounds.linear.relaxation import Relaxation
from hig_sym.bounds.linear.rows import dual_bound, narrow_by_costs
from hig_sym.jit import Floats, Floats2D, Ints
from hig_sym.numerics.linear.dual_simplex import DualSimplex
from hig_sym.numerics.linear.highs import Highs
from hig_sym.numerics.linear.program import ABOVE_LIMIT, FAR, INFEASIBLE, OPTIMAL, UNFINISHED, Solver
from hig_sym.strategies.linear_tree import separation
from hig_sym.strategies.linear_tree.layout import OPERAND, OTHER, Layout

Value = TypeVar("Value")
# Long work is a generator, which yields wherever the search may pause.
Paused = Generator[None, None, Value]

_SLICE_WORK, _CALL_WORK = 5_000_000, 12_000
_FRESH_SHARE = 0.2  # of the work, at most, for solves from no basis
_LARGEST_DENSE = 1000  # columns
_MOST_STALLS = 3  # slices in which the value does not rise
_PERTURBATION = 1e-7  # the first, as a share of the largest cost


class Effort(NamedTuple):
    rounds: int  # of separation
    progress: float  # another round must close at least this share of the gap
    work: int  # the most for one solve, per column


class Outcome(NamedTuple):
    bound: float  # proven for the points in the box, and infinite if there are none
    value: float  # the program's, or NaN if it was not solved


NO_POINT = Outcome(math.inf, math.inf)


class Bounder:
    def __init__(self, relaxation: Relaxation, whole: Floats2D) -> None:
        """`whole` holds all points. It may shrink later."""
        layout = Layout(relaxation, whole)
        self.relaxation, self.whole, self.rows = relaxation, whole, relaxation.rows
        self.envelopes, self.opaque = layout.envelopes, layout.opaque
        products, curves = self.envelopes.products, self.envelopes.curves
        self.operands = np.unique([*products[:, OPERAND], *products[:, OTHER], *curves[:, OPERAND]]).astype(
            np.int32
        )
        units = (whole[1] - whole[0]).clip(1e-4, 1e4) ** 0.5
        self.solver: Solver = DualSimplex(
            self.rows.matrix, np.where(whole[1] - whole[0] < math.inf, units, 1)
        )
        if relaxation.size > _LARGEST_DENSE:
            self.solver = Highs(self.rows.matrix, relaxation.size)
        self.cutoff, self.tolerance = math.inf, 1e-9
        self.reduced, self._no_cost = np.zeros((2, 2, relaxation.size))
        self._cost = relaxation.cost[0].copy()
        self._changed = relaxation.all_columns.copy()
        self._shared = self.envelopes, self.rows, relaxation.tapes, relaxation.is_integer
        self._has_lines = len(self.envelopes.curves) + len(self.envelopes.norms) > 0
        self._work = self._fresh_work = self._clock = 0
        self._is_tilted = False
        self._proven = -math.inf  # the bound that `reduced` belongs to

    @property
    def work(self) -> int:
        return self._work + self.solver.work + self.relaxation.work

    def set_cutoff(self, cutoff: float) -> None:
        self.cutoff = min(cutoff, self.cutoff)
        self.relaxation.set_cutoff(cutoff)

    def bound(self, box: Floats2D, changed: Ints, effort: Effort) -> Paused[Outcome]:
        """The box is narrowed in place."""
        self._proven = -math.inf
        if not self.relaxation.propagate(box, changed):
            return NO_POINT
        self.fit(box)
        solver, before, limit = self.solver, -math.inf, self.cutoff + self.tolerance / 100
        bound = -math.inf
        for attempt in range(3):
            status = yield from self.solve(self._cost, box, limit, effort.work)
            for _ in range(effort.rounds if self._has_lines else 0):
                value = float(self._cost.dot(solver.x))
                gap = self.cutoff - value if self.cutoff < math.inf else 0.1 * abs(value) + self.tolerance
                if (
                    status != OPTIMAL
                    or value - before < effort.progress * gap
                    or not self.separate(box, solver.x)
                ):
                    break
                before = value
                status = yield from self.solve(self._cost, box, limit, effort.work)
            if status == INFEASIBLE and self.is_refuted(box):
                return NO_POINT
            proven, leak = self.prove(self.relaxation.cost, solver.multipliers, box)
            self._proven = -math.inf if leak else proven
            bound = max(bound, self._proven)
            if bound > self.cutoff:
                return NO_POINT
            if leak and attempt < 2 and self.tilt(self._cost, box):
                continue
            # A column that costs nothing, and that nothing holds back, runs away at the least tilt.
            if self._is_tilted and abs(solver.x).max() >= FAR / 2:
                self._cost[:], self._is_tilted = self.relaxation.cost[0], False
                continue
            if status != ABOVE_LIMIT:
                break
            limit = math.inf
        return Outcome(bound, float(self._cost.dot(solver.x)) if status == OPTIMAL else math.nan)

    def bound_with_retry(self, box: Floats2D, changed: Ints, effort: Effort) -> Paused[Outcome]:
        """A basis that has gone bad would spoil each later solve, so after a failure it starts from none."""
        outcome = yield from self.bound(box, changed, effort)
        if not math.isnan(outcome.value) or self._fresh_work > _FRESH_SHARE * self.work:
            return outcome
        before = self.work
        self.solver.reset()
        again = yield from self.bound(box, self.relaxation.all_columns, effort)
        self._fresh_work += self.work - before
        return Outcome(max(outcome.bound, again.bound), again.value)

    def fit(self, box: Floats2D) -> None:
        self._work += _CALL_WORK + separation.fit(*self._shared, box, self.whole, self.solver.multipliers)

    def separate(self, box: Floats2D, x: Floats, *, is_forced: bool = False) -> int:
        self._clock += 1
        duals, clock = self.solver.multipliers, float(self._clock)
        count, work = separation.separate(*self._shared, box, self.whole, x, duals, clock, is_forced)
        self._work += _CALL_WORK + work
        return count

    def solve(
        self, cost: Floats, box: Floats2D, limit: float, most_work: int, accuracy: float = 0.0
    ) -> Paused[int]:
        until = self.solver.work + most_work * (100 + len(cost))
        used, highest, stalls, share = cost, -math.inf, 0, _PERTURBATION
        while True:
            before = self.solver.work
            status = self.solver.solve(
                used, box, limit, accuracy or self.tolerance / 1000, min(until - before, _SLICE_WORK)
            )
            self._work += _CALL_WORK
            is_long = self.solver.work - before > _SLICE_WORK // 5
            if is_long:
                yield
            if status == UNFINISHED and self.solver.work - before >= _SLICE_WORK and self.solver.work < until:
                value = float(used.dot(self.solver.x))
                stalls, highest = (0, value) if value > highest + self.tolerance else (stalls + 1, highest)
                if stalls == _MOST_STALLS and isinstance(self.solver, DualSimplex):  # HiGHS has its own
                    used, highest, share = _perturbed(cost, share, box, self.solver.x), -math.inf, share / 100
            elif used is cost or status == INFEASIBLE:
                return status
            else:  # It ends with the true costs.
                used, highest = cost, -math.inf

    def prove(self, cost: Floats2D, multipliers: Floats, box: Floats2D) -> tuple[float, float]:
        self._work += _CALL_WORK + 40 * self.relaxation.size
        self._proven = -math.inf
        return dual_bound(self.rows, cost, multipliers, box, self.reduced)

    def narrow_by_costs(self, box: Floats2D) -> Ints:
        """Call it straight after `bound`, on the same box. Returns the columns that changed."""
        count, is_integer = 0, self.relaxation.is_integer
        if -math.inf < self._proven <= self.cutoff < math.inf:
            count = narrow_by_costs(self.reduced, self._proven, self.cutoff, box, is_integer, self._changed)
        self._proven = -math.inf
        return self._changed[:count].copy()

    def tilt(self, cost: Floats, box: Floats2D) -> bool:
        """Shift the solver's costs, so that the true reduced costs point firmly away from infinite ends."""
        is_open = np.isinf(box)
        up = is_open[1] & ~is_open[0] & (self.reduced[0] < 0)
        down = is_open[0] & ~is_open[1] & (self.reduced[1] > 0)
        leaks = np.where(up, -self.reduced[0], np.where(down, self.reduced[1], 0))
        largest = abs(cost).max()
        is_noise = (leaks > 0) & (leaks < 1e-7 * largest)
        cost -= is_noise * np.where(up, 1, -1) * (4 * leaks + max(2e-13 * largest, 1e-5 * self.tolerance))
        self._is_tilted = self._is_tilted or bool(cost is self._cost and is_noise.any())
        return bool(is_noise.any())

    def is_refuted(self, box: Floats2D) -> bool:
        solver = self.solver
        bound, leak = self.prove(self._no_cost, solver.ray, box)
        if bound > 0 and leak and self.cutoff < math.inf:
            # Along the ray the dual bound grows without end, and the tilt of the costs covers a short way.
            shortfall = abs(self.cutoff - self._cost @ solver.x) + self.tolerance
            far, leak = self.prove(
                self.relaxation.cost, solver.multipliers + 4 * shortfall / bound * solver.ray, box
            )
            return far > self.cutoff and not leak
        return bound > 0 and not leak


def _perturbed(cost: Floats, share: float, box: Floats2D, x: Floats) -> Floats:
    """Where the duals tie, the dual simplex method may wander for ever. Small random costs break the ties."""
    widths, factors = box[1] - box[0], np.random.default_rng(0).uniform(1, 2, len(cost))
    sizes = share * (abs(cost).max() or 1.0) * factors / np.maximum(widths, 1.0)
    return cost + np.where(x - box[0] <= box[1] - x, sizes, -sizes)
