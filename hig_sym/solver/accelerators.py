"""Costly ways to bound boxes, each built once the search has run about as long as building it takes."""

import math

from hig_sym.bounds.second_order import MOST_VARIABLES
from hig_sym.bounds.tangent import Tangent
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.search.box_search import BoxSearch

_AFTER_BOXES = 1500
AFTER_BOXES_CONSTRAINED = 200
_TANGENT_AFTER_BOXES = 6000
# The incumbent's cut says next to nothing about one term of a sum this long.
_LONGEST_TO_CONTRACT = 3000


class Accelerators:
    def __init__(self, evaluators: Evaluators, search: BoxSearch) -> None:
        self.lower = -math.inf  # on the whole problem
        self._evaluators, self._search = evaluators, search
        self._is_constrained = bool(evaluators.model.constraints)
        self._is_built = False
        self._tangent: Tangent | None = None
        self._next_tangent = _TANGENT_AFTER_BOXES
        if self._is_constrained:
            from hig_sym.bounds.planes import add_weights

            evaluators.add_contractor()
            add_weights(evaluators)

    def run(self) -> None:
        """Take a turn before a slice of the search."""
        boxes = self._search.counts["boxes"].item()
        if not self._is_built and boxes >= (
            AFTER_BOXES_CONSTRAINED if self._is_constrained else _AFTER_BOXES
        ):
            self.build()
            if self._is_constrained and boxes < 5 * AFTER_BOXES_CONSTRAINED:
                self._start_over()
        if boxes >= self._next_tangent and self._search.incumbent.upper < math.inf:
            self._next_tangent = 4 * boxes
            self._tangent = self._tangent or Tangent(self._evaluators)
            if hull := self._search.hull():
                self.lower = max(
                    self.lower, self._tangent.bound(hull.lo[0], hull.hi[0], self._search.incumbent)
                )

    def build(self) -> None:
        evaluators, self._is_built = self._evaluators, True
        if self._is_constrained:
            from hig_sym.bounds.planes import add_planes

            add_planes(evaluators)
        elif evaluators.programs.interval.cost <= _LONGEST_TO_CONTRACT:
            evaluators.add_contractor()
        if 0 < len(evaluators.graph.variables) <= MOST_VARIABLES:
            evaluators.add_hessian()

    def _start_over(self) -> None:
        """Undo the first splits, which had no relaxation to guide them. The hull holds every box."""
        if hull := self._search.hull():
            self._search.replace(hull)
