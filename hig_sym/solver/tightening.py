"""Rewrites that enclose tighter, made once a search has run long enough to repay them."""

import math
from typing import TYPE_CHECKING

from hig_sym.search.boxes import BoxSearch
from hig_sym.search.formulas import Evaluators
from hig_sym.solver.heuristics import Heuristics
from hig_sym.solver.options import Options

if TYPE_CHECKING:
    from hig_sym.solver.fitting import Fitting

# Each of these takes about as long as the general search has run by then.
_FIT_AFTER_WORK = 200_000
_REWRITE_AFTER_BOXES = 1400
# Rewriting a longer formula would keep Ctrl-C waiting.
_MOST_INSTRUCTIONS = 3000


class Tightening:
    def __init__(
        self, evaluators: Evaluators, search: BoxSearch, heuristics: Heuristics, options: Options
    ) -> None:
        self.lower = -math.inf  # on the whole problem
        self.boxes = 0
        self._evaluators, self._search, self._heuristics = evaluators, search, heuristics
        self._options = options
        self._fitting: Fitting | None = None
        self._may_rewrite = evaluators.formulas.interval.cost <= _MOST_INSTRUCTIONS

    def run(self, most_boxes: int) -> bool:
        """Take a turn if one is due. If so, the general search rests for this step."""
        counts = self._search.counts
        if counts["work"] >= _FIT_AFTER_WORK and self._fit(most_boxes):
            return True
        if self._may_rewrite and counts["boxes"] >= _REWRITE_AFTER_BOXES:
            self._may_rewrite = False
            return self._rewrite()
        return False

    def _fit(self, most_boxes: int) -> bool:
        if self._fitting is None:
            from hig_sym.solver.fitting import Fitting

            self._fitting = Fitting(self._evaluators, self._search, self._heuristics, self._options)
        took_turn = self._fitting.run(most_boxes)
        self.lower, self.boxes = max(self.lower, self._fitting.lower), self._fitting.boxes
        return took_turn

    def _rewrite(self) -> bool:
        from hig_sym.rewrites.trial import best_form

        model = self._evaluators.model
        found = best_form(self._evaluators, self._search)
        if found is not None:
            self._evaluators.rewrite([found.objective, *(each.node for each in model.constraints)])
            self.lower = max(self.lower, found.lower)
        return found is not None
