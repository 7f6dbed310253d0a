"""Local solves, which turn a good point into a better one that is proven feasible."""

import numpy as np

from hig_sym.bounds.incumbent import verify
from hig_sym.jit import Floats
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.workspace import WIDTH
from hig_sym.numerics.polish import descend, new_descent
from hig_sym.numerics.scan import POINTS_PER_VARIABLE, scan
from hig_sym.search.box_search import BoxSearch

# The work of one polish is capped, so that Ctrl-C never waits for it.
_POLISH_WORK = 30_000_000


class LocalSolver:
    def __init__(self, evaluators: Evaluators, search: BoxSearch) -> None:
        self._evaluators, self._search = evaluators, search
        self._descent = new_descent(len(search.incumbent.point), 1 + len(evaluators.model.constraints))
        self._polished = np.inf  # the incumbent's value after its last polish
        self._descent_evaluations = 0
        self._scan_pays = not evaluators.model.constraints
        self._constrained = None
        if evaluators.model.constraints:
            from hig_sym.strategies.heuristics import constrained as local

            if local.sqp.can_solve(evaluators.pattern):
                self._constrained = local.ConstrainedSolver(evaluators, search)

    @property
    def evaluations(self) -> int:
        return self._descent_evaluations + (self._constrained.evaluations if self._constrained else 0)

    def run(self) -> None:
        """Take a turn after a slice of the search."""
        incumbent = self._search.incumbent
        if incumbent.upper < self._polished:
            self.improve(incumbent.point)
        if self._constrained:
            self._constrained.explore()
            self._polished = incumbent.upper
        elif self._scan_pays and incumbent.upper < np.inf and not self._search.is_done:
            self._scan()

    def offer(self, point: Floats) -> None:
        programs, search = self._evaluators.programs, self._search
        points = np.array(point, float, ndmin=2)
        verify(programs.interval, search.space, programs.relations, points, search.incumbent)

    def improve(self, start: Floats) -> None:
        """Offer the end of a local descent from `start`."""
        if self._constrained:
            self._constrained.improve(start)
            return
        program, x = self._evaluators.point_gradient, start.copy()
        iterations = min(100 + 20 * len(x), 2 + _POLISH_WORK // (8 * program.cost + 100 * len(x) + 1))
        self._descent_evaluations += descend(program, self._search.space, x, iterations, self._descent)
        self.offer(x)
        self._polished = self._search.incumbent.upper

    def _scan(self) -> None:
        incumbent, program = self._search.incumbent, self._evaluators.point_gradient
        x, before = incumbent.point.copy(), incumbent.upper
        points = POINTS_PER_VARIABLE * len(x)
        if points * program.cost <= _POLISH_WORK:
            self._descent_evaluations += points
            if scan(program, self._search.space, x, before, np.empty(WIDTH)):
                self.improve(x)
        self._scan_pays = incumbent.upper < before
