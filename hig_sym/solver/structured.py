"""Decides when a sum is searched by its parts, in turns with the general search.

The general search keeps a cover of all optimizers throughout, so the other one may stop at any time.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from hig_sym.search.boxes import BoxSearch
from hig_sym.search.formulas import Evaluators
from hig_sym.solver.heuristics import Heuristics
from hig_sym.solver.options import Options
from hig_sym.structure.forest import plant
from hig_sym.structure.terms import read_sum

if TYPE_CHECKING:
    from hig_sym.solver.partwise import PartwiseSearch

# Work is counted in the general search's unit. That search goes first, for about as long as starting takes.
_START_WORK = 30_000
# The parts ignore constraints, which seldom closes the gap.
_CONSTRAINED_START_WORK = 20_000_000
_HEAD_START = 3_000_000
# Later work is a multiple of the general search's, and depends on which has the better lower bound.
_SHARE_AHEAD, _SHARE_BEHIND = 16, 0.25
_TURN_WORK = 4_000_000


class Structured:
    def __init__(
        self, evaluators: Evaluators, search: BoxSearch, heuristics: Heuristics, options: Options
    ) -> None:
        self.lower = -math.inf  # on the whole problem
        self.boxes = 0
        self._evaluators, self._search, self._heuristics = evaluators, search, heuristics
        self._options = options
        self._start: float = _CONSTRAINED_START_WORK if evaluators.model.constraints else _START_WORK
        self._parts: PartwiseSearch | None = None
        self._pieces: Iterator[int] = iter(())
        self._credit, self._searched = float(_HEAD_START), 0

    def run(self, most_boxes: int) -> bool:
        """Take a turn if one is due. If so, the general search rests for this step."""
        searched = int(self._search.counts["work"])
        if searched < self._start or not (parts := self._parts or self._begin()):
            return False
        share = _SHARE_AHEAD if self.lower >= self._search.lower else _SHARE_BEHIND
        self._credit += share * (searched - self._searched)
        self._searched = searched
        if self._credit <= 0:
            return False
        until, before = max(0.0, self._credit - _TURN_WORK), parts.boxes
        parts.most_boxes = before + most_boxes
        for work in self._pieces:
            self._credit -= work
            if self._credit <= until or parts.boxes >= parts.most_boxes:
                break
        else:
            self._parts, self._start = None, math.inf
        self.lower = max(self.lower, parts.lower)
        self.boxes += parts.boxes - before
        return True

    def _begin(self) -> "PartwiseSearch | None":
        model = self._evaluators.model
        found = read_sum(model.graph, model.objective)
        forest = found and plant(found.summands, len(model.graph.variables))
        if not (found and forest) or self._search.is_done:
            self._start = math.inf
            return None
        from hig_sym.solver.partwise import PartwiseSearch  # compiles on first use

        self._parts = PartwiseSearch(
            found, forest, self._evaluators, self._search, self._heuristics, self._options
        )
        self._pieces, self._searched = self._parts.pieces(), int(self._search.counts["work"])
        return self._parts
