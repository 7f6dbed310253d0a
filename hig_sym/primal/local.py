"""Local solves, which turn a good point into a better one that is proven feasible."""

import math

import numpy as np

from hig_sym.jit import Floats
from hig_sym.kernels.workspace import WIDTH
from hig_sym.ledger.ledger import Ledger
from hig_sym.numerics.polish import descend, new_descent
from hig_sym.numerics.scan import POINTS_PER_VARIABLE, scan

# The work of one polish is capped, so that Ctrl-C never waits for it.
_POLISH_WORK = 30_000_000
_CALL_WORK = 10_000


class LocalSolver:
    """Get it by `ledger.shared(LocalSolver)`, so that no point is polished twice."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        n = len(ledger.model.graph.variables)
        self._descent = new_descent(n, 1 + len(ledger.model.constraints))
        self.polished = math.inf  # the incumbent's value after its last polish
        self.constrained = None
        if ledger.model.constraints:
            from hig_sym.primal.constrained import ConstrainedSolver

            self.constrained = ConstrainedSolver(ledger) if n else None

    def improve(self, start: Floats) -> int:
        """Offer the end of a local descent from `start`, and return an estimate of the work."""
        ledger = self._ledger
        if self.constrained:
            before, upper = self.constrained.work, ledger.upper
            self.constrained.improve(start)
            if ledger.upper < upper:
                self.polished = ledger.upper
            return _CALL_WORK + self.constrained.work - before
        program, n, x = ledger.evaluators.point_gradient, len(start), start.copy()
        iterations = 100 + 20 * n
        if not ledger.model.rows:  # A loop over rows can be stopped at any time.
            iterations = min(iterations, 2 + _POLISH_WORK // (8 * program.cost + 100 * n + 1))
        points = descend(program, ledger.space, x, iterations, self._descent)
        ledger.point_evaluations += points
        ledger.offer(x)
        self.polished = ledger.upper
        return _CALL_WORK + points * (program.cost // 8 + 4 * n)

    def adopt(self, x: Floats, value: float) -> int:
        """Prove a point that another search has found to have this value, and return the work."""
        ledger = self._ledger
        if not self.constrained:
            ledger.offer(x)
            return _CALL_WORK
        before, upper = self.constrained.work, ledger.upper
        self.constrained.adopt(x, value)
        if ledger.upper < upper:
            self.polished = ledger.upper
        return _CALL_WORK + self.constrained.work - before

    def relaxed(self, start: Floats) -> tuple[Floats, int]:
        """Where a descent ends if the integers may be any reals, and its work."""
        if not self.constrained:
            return start, 0
        solvers = self.constrained.solvers
        before, x = solvers.work, solvers.solve(start, relaxed=True).x
        return np.where(np.isfinite(x), x, start), solvers.work - before

    def scan(self) -> int:
        """Look along each variable from the incumbent for a lower valley, and return the work."""
        ledger, program = self._ledger, self._ledger.evaluators.point_gradient
        x = ledger.point
        points = POINTS_PER_VARIABLE * len(x)
        if points * program.cost > _POLISH_WORK:
            return 0
        ledger.point_evaluations += points
        has_found = scan(program, ledger.space, x, ledger.upper, np.empty(WIDTH))
        return points * program.cost // 8 + (self.improve(x) if has_found else 0)
