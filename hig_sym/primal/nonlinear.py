"""Choose between the two local solvers under constraints: dense SQP, and sparse successive LPs."""

import math
from functools import cached_property

import numpy as np

from hig_sym.jit import Floats, Floats2D
from hig_sym.kernels.space import INNER_HI, INNER_LO, Space
from hig_sym.ledger.ledger import Ledger
from hig_sym.numerics import sqp
from hig_sym.numerics.successive_lp import Outcome, SuccessiveLp, Tangents

# The work of one solve is capped, so that the search gets its turn.
_MOST_WORK, _MOST_WORK_ON_THE_BEST = 200_000_000, 600_000_000
_CALL_WORK = 30_000
# An iteration of SQP with less work than this is quicker than a linear program.
_SMALL_ITERATION = 600_000
_LP_ITERATIONS, _LP_ITERATIONS_ALONE = 25, 150
NEARLY_FEASIBLE = 1e-4


class NonlinearSolvers:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._evaluators = ledger, ledger.evaluators
        pattern = ledger.evaluators.pattern
        m, n = pattern.shape[0] - 1, pattern.shape[1]
        self._shape = m, n
        self._has_sqp = sqp.can_solve(pattern)
        self.is_small = self._has_sqp and (4 * n * n * (n + m) <= _SMALL_ITERATION or bool(ledger.model.rows))
        self._failures = 0  # of SQP to reach any feasible point, in a row
        self.work = 0

    @cached_property
    def tangents(self) -> Tangents:
        return Tangents(self._evaluators)

    def solve(self, start: Floats, *, relaxed: bool = False) -> Outcome:
        """Descend from `start`. Its integers are rounded and stay, unless they are `relaxed` to reals."""
        space = self._ledger.space
        if relaxed:
            space = space._replace(integer=np.zeros_like(space.integer))
        limits = space.limits[[INNER_LO, INNER_HI]]
        start = np.where(space.integer, np.rint(start), start).clip(*limits)
        box = np.where(space.integer, start, [limits.min(axis=0), limits[1]])
        if self.is_small:
            found = self._by_sqp(start, space)
            self._failures = 0 if found.violation < NEARLY_FEASIBLE else self._failures + 1
            if not self._is_time_for_a_change():
                return found
        found = self._by_lps(start, box, _LP_ITERATIONS if self._has_sqp else _LP_ITERATIONS_ALONE, relaxed)
        is_hopeful = found.violation < 1e-2 and found.value < self._ledger.upper + 1e-2 * abs(found.value)
        if found.is_settled or not (self._has_sqp and is_hopeful) or relaxed:
            return found
        # A convex model closes only once its best point has all its digits.
        is_best = found.violation < 1e-9 and found.value < self._ledger.upper and not space.integer.any()
        polished = self._by_sqp(found.x, space, _MOST_WORK_ON_THE_BEST if is_best else _MOST_WORK)
        is_better = polished.violation < max(found.violation, 1e-9) and (
            polished.value <= found.value or found.violation > 1e-9
        )
        return polished if is_better else found

    def moved_inside(self, x: Floats, margin: float, at_bounds: float) -> Floats:
        """A near point that meets the inequalities with a margin."""
        self._run_sqp(x, self._ledger.space, sqp.Aim(6, False, margin, at_bounds))
        return self._state.x.copy()

    @cached_property
    def _state(self) -> sqp.Sqp:
        return sqp.new_sqp(self._evaluators.pattern)

    @cached_property
    def _successive_lp(self) -> SuccessiveLp:
        return SuccessiveLp(self.tangents)

    def _is_time_for_a_change(self) -> bool:
        """SQP often sticks where constraints depend on each other. HiGHS takes a while to load, though."""
        ledger = self._ledger
        return self._failures % 4 == 3 and ledger.upper == math.inf and self.work > 3_000_000

    def _by_lps(self, start: Floats, box: Floats2D, iterations: int, relaxed: bool) -> Outcome:
        solver = self._successive_lp
        before = solver.work
        found = solver.solve(start, box, iterations, math.inf if relaxed else self._ledger.upper)
        self.work += solver.work - before
        return found

    def _by_sqp(self, start: Floats, space: Space, most_work: int = _MOST_WORK) -> Outcome:
        iterations = (
            100 if self._ledger.model.rows else min(100, 3 + most_work // self._iteration_work(space))
        )
        violation, state = self._run_sqp(start, space, sqp.Aim(iterations, True)), self._state
        return Outcome(state.x.copy(), state.values.item(0), violation, state.multipliers[1:].copy(), True)

    def _iteration_work(self, space: Space) -> int:
        (m, n), reals = self._shape, np.count_nonzero(~space.integer)
        algebra = 3 * reals * reals * (reals + m) // 2 + 20 * n * (n + m)
        return 4 * self._evaluators.point_gradient.cost + int(algebra) + 1000

    def _run_sqp(self, start: Floats, space: Space, aim: sqp.Aim) -> float:
        evaluators, state = self._evaluators, self._state
        state.x[:] = start
        iterations, violation = sqp.solve(
            evaluators.point_gradient, space, evaluators.programs.relations, aim, state
        )
        self.work += _CALL_WORK + iterations * self._iteration_work(space)
        self._ledger.point_evaluations += 8 * iterations
        return violation
