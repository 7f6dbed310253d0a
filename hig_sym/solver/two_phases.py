"""`method="hig"`: the paper's two phases, with a stop that is a proof.

The paper stops once its population has gathered, which it may do in the wrong place. Here the live boxes
are kept and halved between generations, and the lower bound is the least of theirs.
"""

import math

from hig_sym.formula.model import Model
from hig_sym.kernels.batch import good_enough
from hig_sym.reading.options import Options
from hig_sym.solver.hybrid import Hybrid

# Phase 1 ends at this gap, relative or absolute, or after this many boxes.
_EPS = 0.1
_MOST_FIRST_BOXES = 200
# Each generation is followed by the halves of the 50 lowest boxes.
_BOXES_PER_GENERATION = 100
# In a long run a turn grows to this share of the boxes so far, so that Python's part stays small.
_TURN_SHARE = 0.02
_MOST_WORK = 10_000_000


class TwoPhases(Hybrid):
    """Subdivision and the GA, without the accelerators and the searches by structure."""

    def __init__(self, model: Model, options: Options) -> None:
        super().__init__(model, options)
        # The GA all but never meets an equation exactly, so constraints still need local solves.
        self.heuristics.polishes = bool(model.constraints)

    def step(self, most_boxes: int) -> None:
        search, before = self.search, self.boxes
        turn = max(_BOXES_PER_GENERATION, int(_TURN_SHARE * before))
        search.advance(self.evaluators.programs, _MOST_WORK, min(turn, most_boxes))
        if self.model.constraints:
            self.heuristics.local.run()
        if self._is_in_phase_two and not search.is_done:
            self.heuristics.breed(math.ceil((self.boxes - before) / _BOXES_PER_GENERATION))
        self.refinement.run()
        # The GA only lowers the incumbent. Every optimizer lies in a box that one of these two answers for.
        self.lower = min(max(self.lower, min(search.lower, self.refinement.lower)), self.upper)

    @property
    def _is_in_phase_two(self) -> bool:
        return self.boxes >= _MOST_FIRST_BOXES or self.lower >= good_enough(self.upper, _EPS, _EPS)
