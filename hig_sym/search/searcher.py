"""One thread's part of a search: its live boxes, its scratch space and its counts."""

import math
from functools import cached_property

import numpy as np

from hig_sym.bounds.incumbent import Incumbent
from hig_sym.bounds.second_order import MOST_VARIABLES, new_quadratic
from hig_sym.jit import Floats2D
from hig_sym.kernels.batch import STATE, good_enough, new_batch
from hig_sym.kernels.programs import Programs
from hig_sym.kernels.space import Space
from hig_sym.kernels.workspace import WIDTH
from hig_sym.search import loop
from hig_sym.search.frontier import Frontier
from hig_sym.search.pacing import new_paces
from hig_sym.search.store import ENDS

NO_LIMIT = 2**62

Tolerances = tuple[float, float, float]  # atol, rtol and xtol


class Searcher:
    def __init__(self, space: Space, incumbent: Incumbent, tolerances: Tolerances, max_memory: int) -> None:
        self.space, self.incumbent, self.tolerances = space, incumbent, tolerances
        self._state = np.zeros(1, STATE)
        self.counts = counts = self._state[0]
        counts["atol"], counts["rtol"], counts["xtol"] = tolerances
        self._aim = math.inf, math.inf  # the last upper bound, and its target
        self.frontier = Frontier(len(space.integer), max_memory)

    @property
    def target(self) -> float:
        """Boxes with a bound below this need work."""
        if (upper := self.incumbent.upper) != self._aim[0]:
            atol, rtol, xtol = self.tolerances
            self._aim = upper, math.inf if xtol > 0 else good_enough(upper, atol, rtol)
        return self._aim[1]

    @cached_property
    def _bench(self) -> loop.Bench:
        n = len(self.space.integer)
        quadratic = new_quadratic(n if n <= MOST_VARIABLES else 0)
        return loop.Bench(new_batch(n), quadratic, new_paces(), np.empty((4 * WIDTH, ENDS + 2 * n)))

    def advance(self, programs: Programs, work: int, boxes: int) -> list[Floats2D]:
        """Search for about `work` tape instructions, or `boxes` boxes. Returns the rows that were parked."""
        counts, frontier, bench = self.counts, self.frontier, self._bench
        until_boxes, until_work = min(counts["boxes"].item() + boxes, NO_LIMIT), counts["work"].item() + work
        parked = []
        while True:
            frontier.arrange(self.incumbent.upper, self.target)
            count = loop.advance(
                programs,
                self.space,
                frontier.store,
                self.incumbent,
                self._state,
                bench,
                until_boxes,
                until_work,
            )
            if count:
                parked.append(bench.parked[:count].copy())
            frontier.relieve()
            if not frontier.is_stalled(self.target) or frontier.is_full:
                return parked
            if counts["boxes"] >= until_boxes or counts["work"] >= until_work:
                return parked


def add_counts(total: np.void, part: np.void) -> None:
    """Move the counts of boxes and evaluations from `part` to `total`."""
    for name in ("boxes", "interval_evaluations", "gradient_evaluations"):
        total[name] += part[name]
        part[name] = 0
