"""Rewrites that enclose tighter, made once a search has run long enough to repay them."""

import math
from collections.abc import Iterator
from random import Random
from typing import TYPE_CHECKING

import numpy as np

from hig_sym.formula.graph import Node
from hig_sym.kernels.batch import good_enough
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.program import ABSENT
from hig_sym.reading.options import Options
from hig_sym.reductions.logarithms import tighten_logarithms
from hig_sym.search.box_search import BoxSearch
from hig_sym.solver.heuristics import Heuristics

if TYPE_CHECKING:
    from hig_sym.solver.fitting import Fitting
    from hig_sym.solver.lifting import Lifting

# Each of these takes about as long as the general search has run by then. Searches in one or two
# variables mostly end within some hundred boxes.
_FIT_AFTER_WORK = 200_000
_LIFT_AFTER_WORK, _LIFT_AFTER_BOXES = 5_000_000, 20_000
_GLANCE_AFTER_BOXES, _GLANCE_AT_FEW_VARIABLES_AFTER_BOXES = 90, 600
_REWRITE_AFTER_BOXES = 3500
# Rewriting a longer formula would keep Ctrl-C waiting.
_MOST_INSTRUCTIONS = 1500
_HOPS = (0.1, 0.03, 0.01, 0.003) * 2


class Tightening:
    def __init__(
        self, evaluators: Evaluators, search: BoxSearch, heuristics: Heuristics, options: Options
    ) -> None:
        self.lower = -math.inf  # on the whole problem
        self.boxes = 0
        self._evaluators, self._search, self._heuristics = evaluators, search, heuristics
        self._options = options
        self._sides: list[Fitting | Lifting] = []  # searches of other forms of the whole problem
        self._lift_after_work: float = (
            _LIFT_AFTER_WORK + _LIFT_AFTER_BOXES * evaluators.programs.gradient.cost
        )
        self._objective = evaluators.model.objective
        self._has_curves = False
        self._turns = self._rewrites()

    def run(self, most_boxes: int) -> bool:
        """Take a turn if one is due. If so, the other searches rest for this step."""
        if self._search.counts["work"] >= _FIT_AFTER_WORK:
            self._start_what_is_due()
            if any(side.run(most_boxes) for side in self._sides):
                self.lower = max(self.lower, *(side.lower for side in self._sides))
                self.boxes = sum(side.boxes for side in self._sides)
                return True
        return next(self._turns, False)

    def close(self) -> None:
        """A waiting generator and its owner hold each other, and with them all boxes, long after the run."""
        self._turns = iter(())
        for side in self._sides:
            side.close()

    def _start_what_is_due(self) -> None:
        shared = self._evaluators, self._search, self._heuristics, self._options
        if not self._sides:
            from hig_sym.solver.fitting import Fitting

            self._sides.append(Fitting(*shared))
        if self._search.counts["work"] >= self._lift_after_work:
            from hig_sym.solver.lifting import Lifting

            self._sides.append(Lifting(*shared))
            self._lift_after_work = math.inf

    def _rewrites(self) -> Iterator[bool]:
        """For each step, whether a rewrite took it."""
        evaluators, model = self._evaluators, self._evaluators.model
        if evaluators.programs.interval.cost > _MOST_INSTRUCTIONS:
            return
        # Unbounded boxes would soon go to the precise search, so this cannot wait.
        self._use(*tighten_logarithms(model.graph, [model.objective]))
        if not model.constraints:
            is_small = len(model.graph.variables) <= 2
            yield from self._wait(_GLANCE_AT_FEW_VARIABLES_AFTER_BOXES if is_small else _GLANCE_AFTER_BOXES)
            from hig_sym.reductions.hints import Hint, find_hint

            if hint := find_hint(model.graph, model.objective):
                yield self._rewrite(curves=hint is Hint.RADIAL)
        if self._has_curves:
            self._hop()
            yield True
        yield from self._wait(_REWRITE_AFTER_BOXES)
        if not self._has_curves:
            yield self._rewrite(curves=True)
        if evaluators.programs.hessian is not ABSENT and not model.constraints:
            from hig_sym.reductions.curvature import curvature

            if entries := curvature(model.graph, self._objective):
                evaluators.add_program("hessian", entries, [])

    def _hop(self) -> None:
        """Polish points at several distances from the incumbent, which often lies on the wrong ring."""
        incumbent, (lo, hi), options = self._search.incumbent, self._search.space.outer, self._options
        widths, random = np.minimum(hi / 2 - lo / 2, 1e3), Random(options.seed)
        for distance in _HOPS:
            if self.lower < good_enough(incumbent.upper, options.atol, options.rtol) < math.inf:
                self._heuristics.improve(
                    incumbent.point + distance * widths * [random.uniform(-1, 1) for _ in lo]
                )

    def _wait(self, boxes: int) -> Iterator[bool]:
        while self._search.counts["boxes"] < boxes:
            yield False

    def _rewrite(self, *, curves: bool) -> bool:
        from hig_sym.strategies.reformulation.trial import best_form

        found = best_form(self._evaluators, self._search, curves=curves)
        if found is None or found.objective == self._objective:
            return False
        self._use(found.objective)
        self._has_curves, self.lower = curves, max(self.lower, found.lower)
        return True

    def _use(self, objective: Node) -> None:
        if objective != self._objective:
            self._objective = objective
            self._evaluators.rewrite([objective, *self._evaluators.model.functions[1:]])
