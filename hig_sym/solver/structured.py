"""Decides when a sum is searched by its parts, in turns with the general search.

The general search keeps a cover of all optimizers throughout, so the other one may stop at any time.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from hig_sym.kernels.evaluators import Evaluators
from hig_sym.reading.options import Options
from hig_sym.search.box_search import BoxSearch
from hig_sym.solver.heuristics import Heuristics
from hig_sym.strategies.decomposition.structure import Structure, read_separable, read_structure

if TYPE_CHECKING:
    from hig_sym.solver.partwise import PartwiseSearch

# Until then the general search runs alone, and with its accelerators closes most small problems.
_START_BOXES, _START_WORK = 3000, 1_000_000
_LARGE = 64  # variables, from which on there is no waiting
# The parts ignore constraints, which seldom closes the gap.
_CONSTRAINED_START_WORK = 20_000_000
# Sums of functions of one variable are so cheap that they start after this many boxes over 2^n.
_SEPARABLE_START_BOXES = 2**14

# The parts get a head start, and then a multiple of the general search's work. They are ahead while they
# have the better lower bound, or their tables have all but stopped growing.
_HEAD_START, _HEAD_START_BOXES = 1_000_000, 1000
_SHARE_AHEAD, _SHARE_BEHIND = 16, 1
_TURN_WORK = 3_000_000


class Structured:
    def __init__(
        self, evaluators: Evaluators, search: BoxSearch, heuristics: Heuristics, options: Options
    ) -> None:
        self.lower = -math.inf  # on the whole problem
        self.boxes = 0
        self._evaluators, self._search, self._heuristics = evaluators, search, heuristics
        self._options = options
        self._may_start = len(search.space.integer) > 1
        self._may_be_separable = not evaluators.model.constraints
        self._parts: PartwiseSearch | None = None
        self._pieces: Iterator[int] = iter(())
        self._credit, self._searched = _HEAD_START + _HEAD_START_BOXES * evaluators.programs.gradient.cost, 0

    def run(self, most_boxes: int) -> bool:
        """Take a turn if one is due. If so, the general search rests for this step."""
        if self._may_start:
            self._start_if_due()
        if (parts := self._parts) is None:
            return False
        searched = int(self._search.counts["work"])
        share = _SHARE_AHEAD if parts.is_converging or self.lower >= self._search.lower else _SHARE_BEHIND
        self._credit += share * (searched - self._searched)
        self._searched = searched
        if self._credit <= 0:
            return False
        until, before = max(0, self._credit - _TURN_WORK), parts.boxes
        parts.most_boxes = before + most_boxes
        for work in self._pieces:
            self._credit -= work
            if self._credit <= until or parts.boxes >= parts.most_boxes:
                break
        else:
            self._parts = None
        self.lower = max(self.lower, parts.lower)
        self.boxes += parts.boxes - before
        return True

    def _start_if_due(self) -> None:
        evaluators, search = self._evaluators, self._search
        boxes, work, n = search.counts["boxes"], search.counts["work"], len(search.space.integer)
        if evaluators.model.constraints:
            is_due = work >= _CONSTRAINED_START_WORK
        else:
            is_due = boxes >= _START_BOXES or work >= _START_WORK or n >= _LARGE
        if is_due and not search.is_done:
            self._may_start = False
            self._start(read_structure(evaluators, search))
        elif self._may_be_separable and boxes >= _SEPARABLE_START_BOXES >> n and not search.is_done:
            self._may_be_separable = False
            self._start(read_separable(evaluators))

    def _start(self, structure: Structure | None) -> None:
        if structure is None:
            return
        from hig_sym.solver.partwise import PartwiseSearch

        self._parts = PartwiseSearch(
            structure, self._evaluators, self._search, self._heuristics, self._options
        )
        self._pieces, self._searched = self._parts.pieces(), int(self._search.counts["work"])
        self._may_start = False
