"""One thread's part of a search: its live boxes, its scratch space and its counts."""

import math
from functools import cached_property

import numpy as np

from hig_sym.jit import Floats2D
from hig_sym.kernels.workspace import WIDTH
from hig_sym.search import loop
from hig_sym.search.batch import State, good_enough, new_batch
from hig_sym.search.formulas import Formulas
from hig_sym.search.frontier import Frontier
from hig_sym.search.incumbent import Incumbent
from hig_sym.search.pacing import new_paces
from hig_sym.search.second_order import MOST_VARIABLES, new_quadratic
from hig_sym.search.space import Space
from hig_sym.search.store import ENDS

NO_LIMIT = 2**62


class Searcher:
    def __init__(self, space: Space, incumbent: Incumbent, state: State, max_memory: int) -> None:
        self.space, self.incumbent, self.state = space, incumbent, state
        self.counts = state[0]
        self.frontier = Frontier(len(space.integer), max_memory)
        self._atol, self._rtol, self._xtol = self.counts.item()[:3]

    @property
    def target(self) -> float:
        """Boxes with a bound below this need work."""
        return math.inf if self._xtol > 0 else good_enough(self.incumbent.upper, self._atol, self._rtol)

    @cached_property
    def _bench(self) -> loop.Bench:
        n = len(self.space.integer)
        quadratic = new_quadratic(n if n <= MOST_VARIABLES else 0)
        return loop.Bench(new_batch(n), quadratic, new_paces(), np.empty((4 * WIDTH, ENDS + 2 * n)))

    def advance(self, formulas: Formulas, work: int, boxes: int) -> list[Floats2D]:
        """Search for about `work` tape instructions, or `boxes` boxes. Returns the rows that were parked."""
        counts, frontier, bench = self.counts, self.frontier, self._bench
        until_boxes, until_work = min(counts["boxes"].item() + boxes, NO_LIMIT), counts["work"].item() + work
        parked = []
        while True:
            frontier.arrange(self.incumbent.upper, self.target)
            count = loop.advance(
                formulas,
                self.space,
                frontier.store,
                self.incumbent,
                self.state,
                bench,
                until_boxes,
                until_work,
            )
            if count:
                parked.append(bench.parked[:count].copy())
            if not frontier.is_stalled(self.target) or frontier.is_full:
                return parked
            if counts["boxes"] >= until_boxes or counts["work"] >= until_work:
                return parked


def add_counts(total: np.void, part: np.void) -> None:
    """Move the counts of boxes and evaluations from `part` to `total`."""
    for name in ("boxes", "interval_evaluations", "gradient_evaluations"):
        total[name] += part[name]
        part[name] = 0
