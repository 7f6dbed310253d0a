"""Find feasible points: solve locally from promising places, and prove a point next to the end."""

import math
from functools import cached_property

import numpy as np

from hig_sym.jit import Floats
from hig_sym.ledger.ledger import Ledger
from hig_sym.primal.nonlinear import NEARLY_FEASIBLE, NonlinearSolvers
from hig_sym.primal.proving import Prover
from hig_sym.primal.starts import middle, random_point

# The share of the search's work that goes into solves from live boxes, with and without an incumbent.
_SHARE, _SHARE_WITHOUT_POINT = 0.05, 0.5


class ConstrainedSolver:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self.solvers = ledger, NonlinearSolvers(ledger)
        self._prover = Prover(ledger, self.solvers)
        self._unproven: list[float] = []  # values at points that resisted every proof
        self._starts = self._repeats = self._explored = 0

    @property
    def work(self) -> int:
        return self.solvers.work + self._prover.work

    def explore(self) -> None:
        """Solve from the midpoints of some of the lowest boxes, and from random points."""
        ledger = self._ledger
        share = _SHARE if ledger.upper < math.inf else _SHARE_WITHOUT_POINT
        allowance = share * ledger.work
        # Larger models with integers are left to the dives.
        if ledger.model.integers and not self.solvers.is_small:
            return
        if self._explored > allowance or ledger.cover.is_done:
            return
        lo, hi, _ = ledger.cover.live_boxes(32)
        for _ in range(min(8, len(lo))):
            # The lowest box, and then others in turn.
            k = self._starts % 2 and self._starts * 7 // 2 % len(lo)
            self._starts += 1
            start, before = middle(lo[k], hi[k]), self.work
            # Boxes huddle together, and their midpoints are often symmetric, where slopes vanish.
            if self._starts > 4 and self._starts % 3:
                least, most = ledger.space.outer if self._starts % 3 == 1 else (lo[k], hi[k])
                start = random_point(least, most, self._random)
            if ledger.model.integers and self._starts % 4 == 1:
                start = self.solvers.solve(start, relaxed=True).x
            self.improve(start)
            self._explored += self.work - before
            if self._explored > allowance:
                break

    def improve(self, start: Floats) -> None:
        if not np.isfinite(start).all():
            return
        x, value, violation, multipliers, _ = self.solvers.solve(start)
        if not (violation < NEARLY_FEASIBLE and np.isfinite(x).all() and math.isfinite(value)):
            return
        tie, upper = 1e-11 * abs(value), self._ledger.upper
        if value <= upper + 1e4 * tie and violation < 1e-8:
            self._ledger.evaluators.set_multipliers(multipliers)
        if value < upper - tie and self._is_worth_a_try(value, tie) and not self._prover.prove(x, value):
            self._unproven = [value, *self._unproven[:20]]
            self._ledger.has_near_miss |= violation < 1e-11

    def adopt(self, x: Floats, value: float) -> None:
        """Prove x as it is, or else solve from it."""
        if np.isfinite(x).all():
            self._prover.prove(x, value)
            if self._ledger.upper > value + 1e-9 * abs(value) + 1e-11:
                self.improve(x)

    @cached_property
    def _random(self) -> "np.random.Generator":
        return np.random.default_rng(self._ledger.options.seed)

    def _is_worth_a_try(self, value: float, tie: float) -> bool:
        """A value that resisted may come back at an easier point, so it gets ever rarer tries."""
        if all(abs(value - other) > 100 * tie for other in self._unproven):
            return True
        self._repeats += 1
        return self._repeats.bit_count() == 1
