"""Blankenship and Falk's exchange: the designer answers the scenarios so far, and the adversary adds more."""

import math
import sys
from collections.abc import Callable

import numpy as np

from hig_sym.exact.ratios import Ratios
from hig_sym.jit import Floats
from hig_sym.kernels.batch import good_enough
from hig_sym.reading.options import Options
from hig_sym.reductions.scenarios import Demand, Game, Scenario, enclosure
from hig_sym.solver.minimax.adversary import Adversary, Verdict
from hig_sym.solver.minimax.designer import Bounds, Designer, GeneralDesigner, Proposal
from hig_sym.solver.minimax.linear_designer import LinearDesigner, ratios_of
from hig_sym.solver.minimax.searches import Searches

_SAMPLES = 3  # scenarios at the start, for each variable of a linear design
_LEAST_MARGIN, _WIDEST = 1e-16, 1e8
_ROUNDING, _NOISE = 1e-10, 2e-14


class Exchange:
    """At any moment the least worst case lies from `lower` to `upper`."""

    def __init__(self, game: Game, options: Options, searches: Searches) -> None:
        self._game, self._options, self._searches = game, options, searches
        self._adversary = Adversary(game, searches, options.seed)
        self._designer: Designer = GeneralDesigner(game, searches)
        self._lower = -math.inf
        # The upper bound, the design and its worst case change together, so that Ctrl-C finds them in step.
        self.best: tuple[float, Floats | None, Floats | None] = math.inf, None, None
        self._caution = 2.0  # a margin, as a multiple of the violation that it is to make up for

    @property
    def upper(self) -> float:
        return self.best[0]

    @property
    def unclipped_lower(self) -> float:
        return max(self._lower, self._designer.lower)

    @property
    def lower(self) -> float:
        return min(self.unclipped_lower, self.upper)

    @property
    def is_closed(self) -> bool:
        return self.lower >= good_enough(self.upper, self._options.atol, self._options.rtol)

    @property
    def _is_final(self) -> bool:
        """Whether the gap is closed, or is too narrow for doubles to hold a better design."""
        return self.is_closed or self.upper - self.lower < _NOISE * abs(self.upper)

    def run(self, start: Floats | None, after_round: Callable[[], None]) -> None:
        """Until the gap is closed, or more rounds cannot help."""
        game, adversary = self._game, self._adversary
        least = enclosure(game.model, game.model.objective)[0]
        is_empty = np.greater(*game.design_space.outer).any()
        self._lower = math.inf if math.isnan(least) or is_empty else least
        if self.is_closed:
            return
        general, points = self._designer, adversary.first_points
        general.add([Scenario(each, y) for each in game.pieces + game.conditions for y in points], None)
        if start is not None:
            self._judge(Proposal(start, -math.inf))
        if ratios := ratios_of(game):
            is_settled = self._play_linearly(ratios, after_round)
            if not is_settled and self.upper == math.inf and ratios.denominator is not None:
                # With no level to aim at, the programs may have offered only designs with poles.
                self._play(general, after_round, until=lambda: self.upper < math.inf)
                is_settled = self.upper < math.inf and self._play_linearly(ratios, after_round)
            if is_settled:
                return
        self._play(general, after_round)

    def _play_linearly(self, ratios: Ratios, after_round: Callable[[], None]) -> bool:
        """Says whether the gap is closed but for rounding. A ratio of 0 to 0 can leave a wider one."""
        game, adversary = self._game, self._adversary
        linear = LinearDesigner(game, ratios, self._searches)
        points = np.vstack([adversary.first_points, adversary.random_points(_SAMPLES * len(game.design))])
        linear.add([Scenario(game.pieces[0], y) for y in points], None)
        self._play(linear, after_round)
        return self._is_final or (
            linear.is_done and self.upper - self.lower <= _ROUNDING * max(1, abs(self.lower))
        )

    def _play(
        self, designer: Designer, after_round: Callable[[], None], until: Callable[[], bool] = lambda: False
    ) -> None:
        self._lower = self.unclipped_lower
        self._designer = designer
        while not (self._is_final or until()):
            self._searches.spend(1)
            lower, upper = self.lower, self.upper
            has_learned = self._round()
            after_round()
            has_gained = max(self.lower - lower, upper - self.upper, 0) > self._known().gap / 64
            has_gained |= self.lower > lower == -math.inf or self.upper < upper == math.inf
            if not (
                self._searches.allow_more() or has_learned or has_gained or self._designer.try_otherwise()
            ):
                return

    def _round(self) -> bool:
        """Says whether the next would differ."""
        proposal = self._designer.propose(self._known(), {})
        if proposal is None or self.is_closed:
            return False
        verdict, has_learned = self._judge(proposal)
        # The designs of a relaxation break the constraints, however slightly. Margins keep one inside.
        margins: dict[Demand, float] = {}
        for _ in range(3):
            if not verdict.violations:
                break
            for demand, violation in verdict.violations.items():
                margin = margins.get(demand, 0) + self._caution * max(violation, _LEAST_MARGIN)
                margins[demand] = min(margin, sys.float_info.max)
            if (proposal := self._designer.propose(self._known(), margins)) is None:
                break
            verdict, is_new = self._judge(proposal)
            has_learned |= is_new
        if verdict.violations and not has_learned and self._caution < _WIDEST:
            self._caution, has_learned = 10 * self._caution, True
        return has_learned

    def _judge(self, proposal: Proposal) -> tuple[Verdict, bool]:
        gap = self._known().gap if self.upper < math.inf else self._gap_at(proposal.claim)
        verdict = self._adversary.judge(*proposal, self.upper, gap)
        if verdict.upper < self.upper:
            self.best = verdict.upper, proposal.design, verdict.worst
        return verdict, self._designer.add(verdict.scenarios, proposal.design)

    def _known(self) -> Bounds:
        return Bounds(
            self.lower, self.upper, self._gap_at(self.upper if self.upper < math.inf else self.lower)
        )

    def _gap_at(self, value: float) -> float:
        return max(self._options.atol, self._options.rtol * abs(value) if math.isfinite(value) else 0.0)
