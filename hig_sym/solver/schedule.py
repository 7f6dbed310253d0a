"""Give a table's strategies their turns. This decides how soon a gap closes, and never what is proven."""

import functools
import importlib
import math
import time
from collections.abc import Iterator, Sequence

from hig_sym.formula.model import Model
from hig_sym.jit.functions import compile_seconds
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import IDLE, Strategy, Work
from hig_sym.reading.options import Options
from hig_sym.solver.result import StrategyStats
from hig_sym.solver.tables import Row, Share, table_for

_TURN_WORK = 3_000_000  # at most, so that budgets and Ctrl-C are seen soon
_LATE_WORK = 500_000_000
# A smaller relative gain is only a better polish of the same minimum.
_PROGRESS = 1e-4


class Schedule:
    """One search of one model."""

    def __init__(
        self,
        model: Model,
        options: Options,
        table: Sequence[Row] | None = None,
        evaluators: Evaluators | None = None,
    ) -> None:
        self.ledger = Ledger(model, options, Schedule, evaluators)
        # A row becomes a player as it starts, since most solves end before most rows do.
        self._seats: list[Row | _Player] = [
            row if row.start else _Player(row, self.ledger)
            for row in table or table_for(model, options.method)
        ]
        self.boxes = 0

    def step(self, most_boxes: int) -> Work:
        """One round down the table."""
        ledger, amount = self.ledger, 0
        ledger.boxes_left = most_boxes
        try:
            for place, player in enumerate(self._seats):
                if not isinstance(player, _Player):
                    if not (player.start and player.start(ledger)):
                        continue
                    player = self._seats[place] = _Player(player, ledger)
                if (work := player.take_turn()) is not None:
                    amount += work
                    if player.row.ends_round:
                        break
        finally:  # A round that is cut short counts too.
            boxes = most_boxes - ledger.boxes_left
            self.boxes += boxes
        return Work(amount, boxes)

    @property
    def _players(self) -> list["_Player"]:
        return [seat for seat in self._seats if isinstance(seat, _Player)]

    def stats(self) -> tuple[StrategyStats, ...]:
        return tuple(player.stats() for player in self._players if player.turns)

    def close(self) -> None:
        for player in self._players:
            player.stop()
        self.ledger.close()


class _Player:
    """A row's strategy, with its credit of work and the record of what it did."""

    def __init__(self, row: Row, ledger: Ledger) -> None:
        self.row, self._ledger = row, ledger
        self._steps: Iterator[Work] | None = _strategy(row.strategy)(ledger)
        self._is_promising = False
        self._credit, self._credited_at, self._rewarded_at = 0.0, ledger.work, 0
        if row.share:
            box_work = ledger.evaluators.programs.gradient.cost
            self._credit = row.share.head_start + row.share.head_start_boxes * box_work
        self.turns = self._work = self._boxes = self._bounds = self._points = 0
        self._seconds = self._bound_gain = self._point_gain = 0.0

    def take_turn(self) -> int | None:
        """The work of its turn, or None if it took none."""
        ledger, share = self._ledger, self.row.share
        if self._steps is None or (share and not self._has_credit(share)):
            return None
        lower, upper, clock = ledger.lower, ledger.upper, time.perf_counter() - compile_seconds()
        work = self._run(self._steps, min(self._credit, _TURN_WORK))
        self._seconds += time.perf_counter() - compile_seconds() - clock
        rise, fall = ledger.lower - lower, upper - ledger.upper
        if work is not None or rise > 0 or fall > 0:
            self.turns += 1
            self._note_gains(rise, fall)
        return work

    def stop(self) -> None:
        """A waiting generator may hold subsolves, and with them many boxes."""
        steps, self._steps = self._steps, None
        if close := getattr(steps, "close", None):
            close()

    def stats(self) -> StrategyStats:
        gains = self._bounds, self._bound_gain, self._points, self._point_gain
        return StrategyStats(self.row.name, self.turns, self._seconds, self._work, self._boxes, *gains)

    def _has_credit(self, share: Share) -> bool:
        now = self._ledger.work
        rate = max(share.rate, share.if_promising) if self._is_promising else share.rate
        self._credit += (now - self._credited_at) * (rate if now < _LATE_WORK else min(rate, share.if_late))
        self._credited_at = now
        return self._credit > 0

    def _run(self, steps: Iterator[Work], allowed: float) -> int | None:
        """Take one step, and more while they are allowed and needed."""
        ledger, total = self._ledger, None
        for work in steps:
            if work is IDLE:
                break
            total = (total or 0) + work.amount
            ledger.boxes_left -= work.boxes
            self._credit -= work.amount
            self._work += work.amount
            self._boxes += work.boxes
            self._is_promising = work.is_promising
            if total >= allowed or ledger.boxes_left <= 0:
                break
            if ledger.is_closed and not ledger.options.all_optimizers:
                break
        else:
            self.stop()
        return total

    def _note_gains(self, rise: float, fall: float) -> None:
        """A first finite bound counts, but its gain has no size."""
        ledger, share = self._ledger, self.row.share
        if rise > 0:
            self._bounds += 1
            self._bound_gain += rise if rise < math.inf else 0.0
        if fall > 0:
            self._points += 1
            self._point_gain += fall if fall < math.inf else 0.0
        if share and fall > _PROGRESS * (1 + abs(ledger.upper)):
            self._credit += share.reward * (ledger.work - self._rewarded_at)
            self._rewarded_at = ledger.work


@functools.cache
def _strategy(path: str) -> Strategy:
    folder, _, function = path.partition(":")
    return getattr(importlib.import_module(f"hig_sym.strategies.{folder}.strategy"), function or "steps")
