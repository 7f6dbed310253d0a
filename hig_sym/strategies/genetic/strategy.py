"""The GA's steps. Whatever it finds is verified before it counts.

It divides its work between two moves. Breeding needs no slopes, so it copes with steps and integers.
A hop polishes a mutant of the incumbent or a live box's midpoint, which is far quicker among smooth minima.
"""

import math
from collections.abc import Iterator

from hig_sym.kernels.programs import EQUAL
from hig_sym.kernels.space import INNER_HI, INNER_LO
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import IDLE, Work
from hig_sym.numerics.genetic import evolution
from hig_sym.primal.local import LocalSolver

# Python's part of a move. This and the other estimates of work are measured against the search's own.
_CALL_WORK = 10_000
_GENERATIONS_PER_MOVE, _MOST_MOVE_WORK = 8, 1_000_000
_PAPER_BOXES_PER_GENERATION = 100


def steps(ledger: Ledger) -> Iterator[Work]:
    population = Population(ledger, polishes=True)
    can_hop = not ledger.space.integer.all()
    generations = min(_GENERATIONS_PER_MOVE, math.ceil(_MOST_MOVE_WORK / population.generation_work))
    lead = 0  # of the work of breeding over that of hopping
    while True:
        if ledger.cover.is_done:
            yield IDLE
        elif can_hop and ledger.upper < math.inf and lead > 0:
            lead -= (work := population.hop())
            yield Work(work)
        else:
            lead += (work := population.breed(generations))
            yield Work(work)


def paper_steps(ledger: Ledger) -> Iterator[Work]:
    """The paper's second phase: breeding alone, in step with the subdivision."""
    # The GA all but never meets an equation exactly, so constraints still need local solves.
    population = Population(ledger, polishes=bool(ledger.model.constraints))
    seen = max(0, ledger.searched - _PAPER_BOXES_PER_GENERATION)
    while True:
        generations, seen = math.ceil((ledger.searched - seen) / _PAPER_BOXES_PER_GENERATION), ledger.searched
        yield IDLE if ledger.cover.is_done else Work(population.breed(generations))


class Population:
    """Each move offers its best point to the ledger, and returns an estimate of its work."""

    def __init__(self, ledger: Ledger, *, polishes: bool) -> None:
        self._ledger, self._polishes, self._hops = ledger, polishes, 0
        limits, integer = ledger.space
        equalities = ledger.evaluators.programs.relations == EQUAL
        self._evolution = evolution.Evolution(
            limits[INNER_LO], limits[INNER_HI], integer, equalities, ledger.options.seed, polish=polishes
        )
        self.generation_work = evolution.SIZE * (ledger.evaluators.point.cost // 10 + 4 * len(integer) + 25)

    def breed(self, generations: int) -> int:
        """Advance the population, or a new one if it has converged."""
        ledger, ga = self._ledger, self._evolution
        program, evaluations = ledger.evaluators.point, ga.evaluations
        if ga.has_converged:
            # In many variables the lowest boxes huddle together, so every other start is from anywhere.
            whole = ledger.space.limits[[INNER_LO]], ledger.space.limits[[INNER_HI]]
            ga.restart(program, *(whole if ga.restarts % 2 else ledger.cover.live_boxes(evolution.SIZE)[:2]))
        ga.advance(program, generations)
        ledger.generations += generations
        ledger.point_evaluations += ga.evaluations - evaluations
        ledger.offer(ga.best)
        work = _CALL_WORK + generations * self.generation_work
        if ga.has_converged and self._polishes:
            work += ledger.shared(LocalSolver).improve(ga.best)
        return work

    def hop(self) -> int:
        ledger = self._ledger
        self._hops += 1
        # The search has a midpoint polished only if it beats the incumbent, which the GA's successes make
        # rare. Hops from the boxes make up for that. Under constraints the local solver does so itself.
        if self._hops % 2 and not ledger.model.constraints:
            lo, hi, _ = ledger.cover.live_boxes(evolution.SIZE)
            box = self._hops // 2 % len(lo)
            start = self._evolution.midpoint(lo[box], hi[box])
        else:
            start = self._evolution.mutant(ledger.point)
        return ledger.shared(LocalSolver).improve(start)
