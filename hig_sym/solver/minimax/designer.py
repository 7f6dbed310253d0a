"""The lower bound for any formula: solve the problem in the scenarios so far, by the ordinary search."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from hig_sym.jit import Floats, Floats2D
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.space import INNER_HI, INNER_LO
from hig_sym.primal.local import LocalSolver
from hig_sym.reductions.scenarios import Demand, Game, Scenario
from hig_sym.solver.minimax.searches import Searches

_PLAIN_ROUNDS = 2  # before scenarios start to follow the design


class Bounds(NamedTuple):
    lower: float
    upper: float
    gap: float  # that is allowed


class Proposal(NamedTuple):
    design: Floats
    claim: float  # its worst case in the scenarios so far


class Designer(Protocol):
    @property
    def lower(self) -> float:
        """A proven bound."""

    def add(self, scenarios: list[Scenario], design: Floats | None) -> bool:
        """Says whether any of them is new. They were found against `design`."""

    def propose(self, known: Bounds, margins: Mapping[Demand, float]) -> Proposal | None:
        """A design that meets the constraints with these margins, in the scenarios so far."""

    def try_otherwise(self) -> bool:
        """Called after a round without progress. Says whether another may bring some."""


class GeneralDesigner:
    def __init__(self, game: Game, searches: Searches) -> None:
        self._game, self._searches = game, searches
        self._scenarios: dict[tuple[Demand, bytes, bytes], Scenario] = {}
        self._evaluators: dict[Demand, Evaluators] = {}
        self._last: Floats | None = None
        self._rounds, self._is_exact = 0, False
        self.lower = -math.inf

    def add(self, scenarios: list[Scenario], design: Floats | None) -> bool:
        before = len(self._scenarios)
        for each in scenarios:
            self._scenarios[each.demand, each.point.tobytes(), b""] = each
        if design is not None and self._rounds > _PLAIN_ROUNDS:
            for demand in dict.fromkeys(each.demand for each in scenarios):
                worst = next(each for each in scenarios if each.demand == demand)
                if (slopes := self._response(worst, design)).any():
                    key = demand, worst.point.tobytes(), design.tobytes()
                    self._scenarios[key] = worst._replace(design=design, slopes=slopes)
        return len(self._scenarios) > before

    def propose(self, known: Bounds, margins: Mapping[Demand, float]) -> Proposal | None:
        self._rounds += not margins
        model = self._game.relaxation(self._scenarios.values(), known.lower, known.upper, margins)
        # Early rounds lack scenarios, so they need not be solved closely.
        width = 0.0 if self._is_exact else known.upper - known.lower
        tolerances = (max(known.gap / 4, width / 30), 0.0) if width < math.inf else (known.gap / 4, 1e-3)
        with self._searches.opened(model, *tolerances) as schedule:
            ledger, n = schedule.ledger, len(self._game.design)
            try:
                if self._last is not None and len(self._last) == len(model.graph.variables):
                    ledger.shared(LocalSolver).improve(self._last.clip(*ledger.space.outer))
                target = known.upper - known.gap / 2
                self._searches.run(schedule, lambda _: ledger.lower >= target, share=0.3 if margins else 1)
            finally:
                if not margins and not ledger.is_unbounded:
                    self.lower = max(self.lower, ledger.lower)
            if ledger.upper == math.inf:
                return None
            self._last = ledger.point
            return Proposal(ledger.point[:n], ledger.upper)

    def try_otherwise(self) -> bool:
        was_exact, self._is_exact = self._is_exact, True
        return not was_exact

    def _response(self, scenario: Scenario, design: Floats) -> Floats2D:
        """How a local maximum moves with the design, by the implicit function theorem, in floats.

        A fixed scenario holds only nearby designs to their worst case. One that follows holds many more.
        """
        game, demand, y = self._game, scenario.demand, scenario.point
        limits, integer = game.over_space
        slopes = np.zeros((len(y), len(design)))
        is_free = (limits[INNER_LO] < y) & (y < limits[INNER_HI]) & ~integer
        if not is_free.any():
            return slopes
        if demand not in self._evaluators:
            self._evaluators[demand] = Evaluators(replace(game.model, objective=demand.node, constraints=[]))
        point, free = np.empty(len(y) + len(design)), np.array(game.over)[is_free]
        point[game.design], point[game.over] = design, y
        steps = 1e-5 * np.minimum(1 + abs(y), limits[INNER_HI] - limits[INNER_LO])[is_free, None]
        moves = steps * np.eye(len(point))[free]
        ahead, behind = (self._evaluators[demand].at_points(point + sign * moves)[1] for sign in (1, -1))
        hessian = (ahead - behind) / (2 * steps)
        if np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian[:, free]).max() < 0:
            found = -np.linalg.lstsq(hessian[:, free], hessian[:, game.design], rcond=1e-8)[0]
            # Short numbers are often the exact ones.
            slopes[is_free] = np.where(abs(found) < 1e6, found, 0).astype(np.float32).round(7)
        return slopes
