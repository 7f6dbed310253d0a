"""The search for good points: local polish and the GA. Whatever they find is verified before it counts.

The GA divides its work between two moves. Breeding needs no slopes, so it copes with steps and integers.
A hop polishes a mutant of the incumbent or a live box's midpoint, which is far quicker among smooth minima.
"""

import math
from functools import cached_property

from hig_sym.jit import Floats
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.programs import EQUAL
from hig_sym.kernels.space import INNER_HI, INNER_LO
from hig_sym.numerics.genetic import evolution
from hig_sym.search.box_search import BoxSearch
from hig_sym.solver.local import LocalSolver

# The GA's share of the search's work, and its further share of a stretch that ends in a better point.
_SHARE, _REWARD = 0.04, 0.2
# After this much work, about half a second, the best point is mostly known, and the first share shrinks.
_LATE, _LATE_SHARE = 500_000_000, 0.01
# A smaller relative gain is only a better polish of the same minimum.
_PROGRESS = 1e-4
# The least work that repays the fixed cost of a turn, and the most that a turn may take.
_LEAST_TURN, _MOST_TURN = 100_000, 3_000_000
# Python's part of a move. This and the other estimates of work are measured against the search's own.
_CALL_WORK = 10_000
_GENERATIONS_PER_MOVE = 8


class Heuristics:
    def __init__(
        self, evaluators: Evaluators, search: BoxSearch, seed: int, *, genetic: bool, polish: bool = True
    ) -> None:
        self._evaluators, self._search, self._seed = evaluators, search, seed
        self._genetic, self.polishes = genetic, polish
        self.local = LocalSolver(evaluators, search)
        self.generations = self._evaluations = self._hops = 0
        self._breeding_work = self._hopping_work = 0
        self._rewarded_work = 0  # the search's work when the GA last found a better point

    @property
    def point_evaluations(self) -> int:
        return self.local.evaluations + self._evaluations

    def run(self, search_work: int) -> None:
        """Take a turn, after the search has done `search_work` in all."""
        if self.polishes:
            self.local.run()
        early = min(search_work, _LATE)
        allowed = _SHARE * early + _LATE_SHARE * (search_work - early) + _REWARD * self._rewarded_work
        if self._genetic and allowed - self._work >= _LEAST_TURN and not self._search.is_done:
            before = self._search.incumbent.upper
            self._move_until(min(allowed, self._work + _MOST_TURN))
            after = self._search.incumbent.upper
            if before - after > _PROGRESS * (1 + abs(after)):
                self._rewarded_work = search_work

    def offer(self, point: Floats) -> None:
        self.local.offer(point)

    def improve(self, start: Floats) -> None:
        if self.polishes:
            self.local.improve(start)

    def breed(self, generations: int) -> None:
        """Advance the population, or a new one if it has converged, and offer its best point."""
        ga, program, search = self._evolution, self._evaluators.point, self._search
        evaluations = ga.evaluations
        if ga.has_converged:
            # In many variables the lowest boxes huddle together, so every other start is from anywhere.
            whole = search.space.limits[[INNER_LO]], search.space.limits[[INNER_HI]]
            ga.restart(program, *(whole if ga.restarts % 2 else search.live_boxes(evolution.SIZE)[:2]))
        ga.advance(program, generations)
        self.generations += generations
        self._evaluations += ga.evaluations - evaluations
        self._breeding_work += _CALL_WORK + generations * self._generation_work
        self.offer(ga.best)
        if ga.has_converged and self.polishes:
            self._breeding_work += self._descend(ga.best)

    @property
    def _work(self) -> int:
        return self._breeding_work + self._hopping_work

    def _move_until(self, work: float) -> None:
        incumbent = self._search.incumbent
        can_descend = self.polishes and not self._search.space.integer.all()
        while self._work < work and not self._search.is_done:
            if can_descend and incumbent.upper < math.inf and self._hopping_work < self._breeding_work:
                self._hopping_work += self._descend(self._next_hop())
            else:
                self.breed(min(_GENERATIONS_PER_MOVE, math.ceil((work - self._work) / self._generation_work)))

    def _next_hop(self) -> Floats:
        self._hops += 1
        # The search has a midpoint polished only if it beats the incumbent, which the GA's successes make
        # rare. Hops from the boxes make up for that. Under constraints the local solver does so itself.
        if self._hops % 2 and not self._evaluators.model.constraints:
            lo, hi, _ = self._search.live_boxes(evolution.SIZE)
            box = self._hops // 2 % len(lo)
            return self._evolution.midpoint(lo[box], hi[box])
        return self._evolution.mutant(self._search.incumbent.point)

    def _descend(self, start: Floats) -> int:
        """Polish from `start`, and return an estimate of the work."""
        before = self.local.evaluations
        self.local.improve(start)
        n, m = len(start), len(self._evaluators.model.constraints)
        algebra = n * n * (n + m) // 12 if m else 4 * n
        return _CALL_WORK + (self.local.evaluations - before) * (
            self._evaluators.point_gradient.cost // 8 + algebra
        )

    @property
    def _generation_work(self) -> int:
        return evolution.SIZE * (self._evaluators.point.cost // 10 + 4 * len(self._search.space.integer) + 25)

    @cached_property
    def _evolution(self) -> evolution.Evolution:
        limits, integer = self._search.space.limits, self._search.space.integer
        equalities = self._evaluators.programs.relations == EQUAL
        return evolution.Evolution(
            limits[INNER_LO], limits[INNER_HI], integer, equalities, self._seed, polish=self.polishes
        )
