"""Turns for the precise search, which is a thousand times slower than doubles, and far sharper.

It takes over the boxes that the fast search parks. A fast search may also crawl along a hole or a plateau
without ever finishing. Then a second precise search, the trial, starts afresh on the whole space.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from hig_sym.bounds.boxes import Boxes, chosen, joined
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import IDLE, Work
from hig_sym.primal.local import LocalSolver

if TYPE_CHECKING:
    from hig_sym.strategies.high_precision.search import PreciseSearch

_WHY = "exact and ball arithmetic"
_PRICE_OF_A_UNIT = 10_000  # of the precise search's work, in the fast search's

# Amounts of the fast search's work, of which a million take about a millisecond.
_TRIAL_IF_STUCK = 2_000_000
_TRIAL_ANYWAY = {1: 10_000_000, 2: 100_000_000, 3: 300_000_000, 4: 1_000_000_000}  # by number of variables
_LAST_CHANCE = 50_000_000  # to find a better point, once the lower bound can rise no further

# A trial gets this much of its own work, and one unit for so many of the fast search's: behind, and ahead.
_TRIAL_ADVANCE = 4_000
_PRICE_BEHIND, _PRICE_AHEAD = 200_000, 2_000
_PRICES = {1: 4_000, 2: 50_000}  # behind, with few variables
_TRIAL_ALONE = 20_000
_STALL = 20_000  # a trial's work without a tenth off its gap, beyond a quarter of its work before
_EXTRA_SLICES = 3  # in one turn, for a trial that is ahead
_MOST_ROOTS = 8  # local solves from the lowest parked boxes


def steps(ledger: Ledger) -> Iterator[Work]:
    turns = _Turns(ledger)
    while True:
        yield turns.take()


class _Turns:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._cover, self._model = ledger, ledger.cover, ledger.model
        self._loan = ledger.borrow(self._held, _WHY)
        self._waiting: list[Boxes] = []  # taken over, but not yet worth the cost of high precision
        self._waiting_lower = math.inf
        self._main: PreciseSearch | None = None
        self._trial: PreciseSearch | None = None
        self._is_trial_over = False
        self._probe_at = _TRIAL_ANYWAY[1]
        self._share_after = _TRIAL_ALONE if len(ledger.model.graph.variables) > 1 else math.inf
        self._give_up_at = math.inf
        self._trial_lower = -math.inf
        self._algebra_upper, self._algebra_at = math.inf, _TRIAL_ADVANCE
        self._trial_gap, self._stalls_at = math.inf, _STALL
        self._work = self._boxes = 0  # of this turn

    def take(self) -> Work:
        self._work = self._boxes = 0
        if self._cover.parked_lower < math.inf and len((stuck := self._loan.take_stuck()).lower):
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
        main = self._main
        # Each box that was taken is waiting, or in the main search, or was given back.
        self._loan.report(
            min(self._waiting_lower, main.lower if main else math.inf),
            is_done=not self._has_urgent_boxes() and (main is None or main.finished),
        )
        if main:
            self._look_for_dead_end(main)
        return Work(self._work * _PRICE_OF_A_UNIT, self._boxes) if self._work else IDLE

    def _held(self) -> Boxes:
        none = np.empty((0, len(self._model.graph.variables)))
        of_main = [Boxes(*self._main.live_boxes())] if self._main else []
        boxes = joined([Boxes(none, none, np.empty(0)), *self._waiting, *of_main])
        return chosen(boxes, boxes.lower <= self._ledger.upper)

    @property
    def _boxes_lower(self) -> float:
        return min(self._cover.lower, self._loan.lower)

    @property
    def _is_stuck(self) -> bool:
        return self._main is not None or self._cover.live_lower < -1e300

    @property
    def _is_trial_ahead(self) -> bool:
        return self._trial is not None and self._trial.lower > self._boxes_lower

    def _has_urgent_boxes(self) -> bool:
        if self._ledger.options.all_optimizers:
            return bool(self._waiting) and self._waiting_lower <= self._ledger.upper
        return self._waiting_lower < self._ledger.target

    def _solve_equations_in(self, stuck: Boxes) -> None:
        """Contraction can pin down the roots of equations, and so end the search, before any local solve.

        Exact points do not help at a root without a closed form. That takes the local solver's proof.
        """
        model, cover = self._model, self._cover
        if cover.is_done and any(relation == "==" for _, relation in model.constraints):
            local = self._ledger.shared(LocalSolver)
            for row in stuck.lower.argsort()[:_MOST_ROOTS]:
                ends = np.array([stuck.lo[row], stuck.hi[row]])
                if stuck.lower[row] < self._ledger.target and np.isfinite(ends).all():
                    local.improve((ends / 2).sum(axis=0))

    def _run_main(self) -> None:
        cover = self._cover
        # While the fast search has lower boxes, it may yet find a point that makes these needless.
        if self._has_urgent_boxes() and (cover.is_done or self._waiting_lower <= cover.live_lower):
            self._main = self._main or self._new_search()
            self._main.add(*joined(self._waiting))
            self._waiting, self._waiting_lower = [], math.inf
        main = self._main
        if main and (cover.is_done or main.lower <= cover.live_lower):
            self._advance(main)
            if len((regular := main.take_regular()).lower):
                self._loan.give_back(Boxes(*regular))
            if self._ledger.options.all_optimizers and cover.is_done and main.lower >= self._ledger.target:
                main.narrow(self._ledger.options.xtol)

    def _is_trial_due(self) -> bool:
        cover, trial = self._cover, self._trial
        work = self._ledger.work
        if (
            self._is_trial_over
            or (work < _TRIAL_IF_STUCK and not self._main)
            or self._boxes_lower >= self._ledger.target
        ):
            return False
        main_work = self._main.work if self._main else 0
        if trial is None:
            if work < _TRIAL_IF_STUCK:
                return main_work > _TRIAL_ADVANCE
            return self._is_stuck or work > _TRIAL_ANYWAY.get(len(self._model.graph.variables), math.inf)
        if trial.finished:
            return False
        if cover.is_done or (self._main and self._main.finished and self._main.lower <= cover.live_lower):
            return self._main is not None and (self._main.finished or trial.work < main_work)
        is_ahead = self._is_trial_ahead
        price = _PRICE_AHEAD if is_ahead else _PRICES.get(len(self._model.graph.variables), _PRICE_BEHIND)
        return trial.work < _TRIAL_ADVANCE + (1 + is_ahead) * main_work + work // price

    def _run_trial(self) -> None:
        trial = self._trial = self._trial or self._whole_search()
        work = self._ledger.work
        if work >= self._probe_at and self._cover.live_lower < math.inf:
            # The fast search may have the right place, but no double there, as on an edge or an equality.
            self._probe_at = 2 * work
            lo, hi, _ = self._cover.live_boxes(1)
            trial.try_near([a / 2 + b / 2 for a, b in zip(lo[0].tolist(), hi[0].tolist(), strict=True)])
        self._advance(trial)
        if self._ledger.upper < self._algebra_upper and trial.work >= self._algebra_at:
            # Algebra is sharp only at the true optimum, so a better point earns it another try.
            self._algebra_upper, self._algebra_at = self._ledger.upper, 4 * trial.work
            self._ledger.raise_lower(trial.bound_by_algebra(), _WHY)
        self._trial_lower = trial.lower
        self._ledger.raise_lower(trial.lower, _WHY)
        if trial.lower >= self._ledger.target:
            self._restart(trial)
            self._is_trial_over = True
        elif self._is_stuck and self._is_trial_ahead and trial.work > self._share_after:
            # Neither gets there alone. Let high precision fence off the edges, and doubles search the rest.
            self._restart(self._whole_search(suits_doubles=True))
            self._share_after = math.inf
        elif self._has_stalled(trial) and self._is_trial_ahead:
            # What it has left may be easy for doubles. They also get its bound, and with that its turns.
            main = self._new_search()
            main.add(*trial.live_boxes(), suits_doubles=True)
            self._restart(main)

    def _has_stalled(self, trial: "PreciseSearch") -> bool:
        """True once for each stretch of work in which the gap has hardly shrunk."""
        gap = self._ledger.upper - trial.lower
        has_gained = gap < 0.9 * self._trial_gap
        if not has_gained and trial.work < self._stalls_at and not trial.finished:
            return False
        self._trial_gap, self._stalls_at = gap, trial.work * 5 // 4 + _STALL
        return not has_gained

    def _restart(self, main: "PreciseSearch") -> None:
        """Drop every box, which is sound since `main` began with a cover of all optimizers."""
        self._loan.take_all()
        self._main, self._waiting, self._waiting_lower = main, [], math.inf

    def _whole_search(self, suits_doubles: bool = False) -> "PreciseSearch":
        precise = self._new_search()
        self._algebra_upper = self._ledger.upper
        lo, hi = self._ledger.space.outer
        precise.add(
            lo[None], hi[None], np.array([max(self._trial_lower, precise.bound_by_algebra())]), suits_doubles
        )
        return precise

    def _new_search(self) -> "PreciseSearch":
        from hig_sym.strategies.high_precision.search import PreciseSearch

        options, incumbent = self._ledger.options, self._ledger.witness
        precise = PreciseSearch(self._model, options.atol, options.rtol)
        if incumbent.upper < math.inf:
            precise.try_near(incumbent.point.tolist())
        return precise

    def _advance(self, precise: "PreciseSearch") -> None:
        work, boxes = precise.work, precise.boxes
        precise.advance(self._ledger.upper)
        self._ledger.accept(precise.witness)
        if precise.unbounded:
            self._ledger.declare_unbounded(_WHY)
        self._work += precise.work - work
        self._boxes += precise.boxes - boxes

    def _look_for_dead_end(self, main: "PreciseSearch") -> None:
        cover = self._cover
        work = self._ledger.work
        is_hope_left = not main.finished or (self._trial is not None and not self._trial.finished)
        if is_hope_left or main.lower >= self._ledger.target or main.lower > cover.live_lower:
            self._give_up_at = math.inf
            return
        self._give_up_at = min(self._give_up_at, 2 * work + _LAST_CHANCE)
        if cover.is_done or work >= self._give_up_at:
            self._ledger.obstacle = main.trouble
