"""The search for good points: local polish and the GA. Whatever they find is verified before it counts."""

from hig_sym.genetic import evolution
from hig_sym.jit import Floats
from hig_sym.search.boxes import BoxSearch
from hig_sym.search.formulas import Evaluators
from hig_sym.search.incumbent import EQUAL
from hig_sym.search.space import INNER_HI, INNER_LO
from hig_sym.solver.local import LocalSolver

# The GA's share of the search's work, and the work below which it does not start.
_GA_SHARE = 0.06
_GA_START = 100_000


class Heuristics:
    def __init__(
        self, evaluators: Evaluators, search: BoxSearch, seed: int, *, genetic: bool, polish: bool = True
    ) -> None:
        self._evaluators, self._search, self._seed = evaluators, search, seed
        self._genetic, self.polishes = genetic, polish
        self.local = LocalSolver(evaluators, search)
        self._evolution: evolution.Evolution | None = None
        self._ga_work = 0

    @property
    def generations(self) -> int:
        return self._evolution.generations if self._evolution else 0

    @property
    def point_evaluations(self) -> int:
        return self.local.evaluations + (self._evolution.evaluations if self._evolution else 0)

    def run(self, search_work: int) -> None:
        """Take a turn, after the search has done `search_work` in all."""
        if self.polishes:
            self.local.run()
        allowance = int(_GA_SHARE * search_work) - self._ga_work
        if self._genetic and allowance >= _GA_START and not self._search.is_done:
            cost = evolution.SIZE * (
                self._evaluators.point.cost // 4 + 8 * len(self._search.space.integer) + 30
            )
            if allowance >= cost:
                self.breed(allowance // cost)
                self._ga_work += allowance

    def offer(self, point: Floats) -> None:
        self.local.offer(point)

    def improve(self, start: Floats) -> None:
        if self.polishes:
            self.local.improve(start)

    def breed(self, generations: int) -> None:
        """Advance the GA, from the live boxes if its population has converged, and offer its best point."""
        program, space = self._evaluators.point, self._search.space
        if self._evolution is None:
            equalities = self._evaluators.formulas.relations == EQUAL
            lo, hi = space.limits[INNER_LO], space.limits[INNER_HI]
            self._evolution = evolution.Evolution(lo, hi, space.integer, equalities, self._seed)
        ga = self._evolution
        if ga.has_converged:
            lo, hi, _ = self._search.live_boxes(evolution.SIZE)
            ga.restart(program, lo, hi)
        ga.advance(program, generations)
        self.offer(ga.best)
        if ga.has_converged:
            self.improve(ga.best)
