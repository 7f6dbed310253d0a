"""Turns for the precise search, which is a thousand times slower than doubles, and far sharper.

It takes over the boxes that the fast search parks. A fast search may also crawl along a hole or a plateau
without ever finishing. Then a second precise search, the trial, starts afresh on the whole space.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from hig_sym.bounds.boxes import Boxes, chosen, joined
from hig_sym.formula.model import Model
from hig_sym.kernels.batch import good_enough
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.reading.options import Options
from hig_sym.search.box_search import BoxSearch
from hig_sym.search.loop import STUCK
from hig_sym.solver.local import LocalSolver

if TYPE_CHECKING:
    from hig_sym.strategies.high_precision.search import PreciseSearch

# Amounts of the fast search's work, of which a million take about a millisecond.
_TRIAL_IF_STUCK = 2_000_000
_TRIAL_ANYWAY = {1: 10_000_000, 2: 100_000_000, 3: 300_000_000, 4: 1_000_000_000}  # by number of variables
_LAST_CHANCE = 50_000_000  # to find a better point, once the lower bound can rise no further

# A trial gets this much of its own work, and one unit for so many of the fast search's: behind, and ahead.
_TRIAL_ADVANCE = 4_000
_PRICE_BEHIND, _PRICE_AHEAD = 200_000, 2_000
_PRICES = {1: 4_000, 2: 50_000}  # behind, with few variables
_TRIAL_ALONE = 20_000
_EXTRA_SLICES = 3  # in one turn, for a trial that is ahead
_MOST_ROOTS = 8  # local solves from the lowest parked boxes


class Refinement:
    """Every optimizer that the fast search no longer holds lies in one of `live_boxes()`."""

    def __init__(self, model: Model, options: Options, search: BoxSearch) -> None:
        self._model, self._options, self._search = model, options, search
        self._waiting: list[Boxes] = []  # taken over, but not yet worth the cost of high precision
        self._waiting_lower = math.inf
        self._main: PreciseSearch | None = None
        self._trial: PreciseSearch | None = None
        self._is_trial_over = False
        self._probe_at = _TRIAL_ANYWAY[1]
        self._share_after = _TRIAL_ALONE if len(model.graph.variables) > 1 else math.inf
        self._give_up_at = math.inf
        self.lower = math.inf  # on the boxes taken over
        self.whole_lower = -math.inf  # on the whole problem
        self.boxes = 0
        self.is_unbounded = False
        self.trouble = ""  # once more search cannot help: where and why

    @property
    def is_done(self) -> bool:
        """Whether no box that was taken over needs work."""
        return not self._has_urgent_boxes() and (self._main is None or self._main.finished)

    def live_boxes(self) -> Boxes:
        none = np.empty((0, len(self._model.graph.variables)))
        of_main = [Boxes(*self._main.live_boxes())] if self._main else []
        boxes = joined([Boxes(none, none, np.empty(0)), *self._waiting, *of_main])
        return chosen(boxes, boxes.lower <= self._search.incumbent.upper)

    def run(self) -> None:
        """Take a turn after a slice of the fast search."""
        search = self._search
        if search.parked_lower < math.inf and len((stuck := search.take_parked(STUCK)).lower):
            self._solve_equations_in(stuck)
            self._waiting.append(stuck)
            self._waiting_lower = min(self._waiting_lower, stuck.lower.min().item())
        if self._is_trial_due():
            self._run_trial()
            for _ in range(_EXTRA_SLICES):
                if self._is_trial_ahead and self._is_trial_due():
                    self._run_trial()
        elif self._main or self._waiting:
            self._run_main()
        self.lower = min(self._waiting_lower, self._main.lower if self._main else math.inf)
        if self._main:
            self._look_for_dead_end(self._main)

    @property
    def _target(self) -> float:
        return good_enough(self._search.incumbent.upper, self._options.atol, self._options.rtol)

    @property
    def _boxes_lower(self) -> float:
        return min(self._search.lower, self.lower, self._waiting_lower)

    @property
    def _is_stuck(self) -> bool:
        return self._main is not None or self._search.live_lower < -1e300

    @property
    def _is_trial_ahead(self) -> bool:
        return self._trial is not None and self._trial.lower > self._boxes_lower

    def _has_urgent_boxes(self) -> bool:
        if self._options.all_optimizers:
            return bool(self._waiting) and self._waiting_lower <= self._search.incumbent.upper
        return self._waiting_lower < self._target

    def _solve_equations_in(self, stuck: Boxes) -> None:
        """Contraction can pin down the roots of equations, and so end the search, before any local solve.

        Exact points do not help at a root without a closed form. That takes the local solver's proof.
        """
        model, search = self._model, self._search
        if search.is_done and any(relation == "==" for _, relation in model.constraints):
            local = LocalSolver(Evaluators(model), search)
            for row in stuck.lower.argsort()[:_MOST_ROOTS]:
                ends = np.array([stuck.lo[row], stuck.hi[row]])
                if stuck.lower[row] < self._target and np.isfinite(ends).all():
                    local.improve((ends / 2).sum(axis=0))

    def _run_main(self) -> None:
        search = self._search
        # While the fast search has lower boxes, it may yet find a point that makes these needless.
        if self._has_urgent_boxes() and (search.is_done or self._waiting_lower <= search.live_lower):
            self._main = self._main or self._new_search()
            self._main.add(*joined(self._waiting))
            self._waiting, self._waiting_lower = [], math.inf
        main = self._main
        if main and (search.is_done or main.lower <= search.live_lower):
            self._advance(main)
            if len((regular := main.take_regular()).lower):
                search.add(Boxes(*regular))
            if self._options.all_optimizers and search.is_done and main.lower >= self._target:
                main.narrow(self._options.xtol)

    def _is_trial_due(self) -> bool:
        search, trial = self._search, self._trial
        work = int(search.counts["work"])
        if (
            self._is_trial_over
            or (work < _TRIAL_IF_STUCK and not self._main)
            or self._boxes_lower >= self._target
        ):
            return False
        main_work = self._main.work if self._main else 0
        if trial is None:
            if work < _TRIAL_IF_STUCK:
                return main_work > _TRIAL_ADVANCE
            return self._is_stuck or work > _TRIAL_ANYWAY.get(len(self._model.graph.variables), math.inf)
        if trial.finished:
            return False
        if search.is_done or (self._main and self._main.finished and self._main.lower <= search.live_lower):
            return self._main is not None and (self._main.finished or trial.work < main_work)
        is_ahead = self._is_trial_ahead
        price = _PRICE_AHEAD if is_ahead else _PRICES.get(len(self._model.graph.variables), _PRICE_BEHIND)
        return trial.work < _TRIAL_ADVANCE + (1 + is_ahead) * main_work + work // price

    def _run_trial(self) -> None:
        trial = self._trial = self._trial or self._whole_search()
        work = int(self._search.counts["work"])
        if work >= self._probe_at and self._search.live_lower < math.inf:
            # The fast search may have the right place, but no double there, as on an edge or an equality.
            self._probe_at = 2 * work
            lo, hi, _ = self._search.live_boxes(1)
            trial.try_near([a / 2 + b / 2 for a, b in zip(lo[0].tolist(), hi[0].tolist(), strict=True)])
        self._advance(trial)
        self.whole_lower = trial.lower
        if trial.lower >= self._target:
            self._restart(trial)
            self._is_trial_over = True
        elif self._is_stuck and self._is_trial_ahead and trial.work > self._share_after:
            # Neither gets there alone. Let high precision fence off the edges, and doubles search the rest.
            self._restart(self._whole_search(suits_doubles=True))
            self._share_after = math.inf

    def _restart(self, main: "PreciseSearch") -> None:
        """Drop every box, which is sound since `main` began with the whole space."""
        self._search.clear()
        self._main, self._waiting, self._waiting_lower = main, [], math.inf

    def _whole_search(self, suits_doubles: bool = False) -> "PreciseSearch":
        precise = self._new_search()
        lo, hi = self._search.space.outer
        precise.add(
            lo[None], hi[None], np.array([max(self.whole_lower, precise.bound_by_algebra())]), suits_doubles
        )
        return precise

    def _new_search(self) -> "PreciseSearch":
        from hig_sym.strategies.high_precision.search import PreciseSearch

        options, incumbent = self._options, self._search.incumbent
        precise = PreciseSearch(self._model, options.atol, options.rtol)
        if incumbent.upper < math.inf:
            precise.try_near(incumbent.point.tolist())
        return precise

    def _advance(self, precise: "PreciseSearch") -> None:
        incumbent, before = self._search.incumbent, precise.boxes
        precise.advance(incumbent.upper)
        if precise.point is not None:
            incumbent.accept(precise.upper, np.array(precise.point))
        self.is_unbounded |= precise.unbounded
        self.boxes += precise.boxes - before

    def _look_for_dead_end(self, main: "PreciseSearch") -> None:
        search = self._search
        work = int(search.counts["work"])
        is_hope_left = not main.finished or (self._trial is not None and not self._trial.finished)
        if is_hope_left or main.lower >= self._target or main.lower > search.live_lower:
            self._give_up_at = math.inf
            return
        self._give_up_at = min(self._give_up_at, 2 * work + _LAST_CHANCE)
        if search.is_done or work >= self._give_up_at:
            self.trouble = main.trouble
