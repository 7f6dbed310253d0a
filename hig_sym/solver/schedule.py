"""Give a table's strategies their turns. This decides how soon a gap closes, and never what is proven."""

import functools
import importlib
import math
import time
from collections.abc import Iterator, Sequence

from hig_sym.formula.model import Model
from hig_sym.jit.functions import compile_seconds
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

    def __init__(self, model: Model, options: Options, table: Sequence[Row] | None = None) -> None:
        self.ledger = Ledger(model, options, Schedule)
        self._players = [_Player(row, self.ledger) for row in table or table_for(model, options.method)]
        self.boxes = 0

    def step(self, most_boxes: int) -> Work:
        """One round down the table."""
        self.ledger.boxes_left, amount = most_boxes, 0
        try:
            for player in self._players:
                if (work := player.take_turn()) is not None:
                    amount += work
                    if player.row.ends_round:
                        break
        finally:  # A round that is cut short counts too.
            boxes = most_boxes - self.ledger.boxes_left
            self.boxes += boxes
        return Work(amount, boxes)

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
        self._steps: Iterator[Work] | None = None
        self._is_over = self._is_promising = False
        self._credit, self._credited_at, self._rewarded_at = 0.0, 0, 0
        self.turns = self._work = self._boxes = self._bounds = self._points = 0
        self._seconds = self._bound_gain = self._point_gain = 0.0
        if row.start is None:
            self._start()

    def take_turn(self) -> int | None:
        """The work of its turn, or None if it took none."""
        ledger, start, share = self._ledger, self.row.start, self.row.share
        if self._steps is None:
            if self._is_over or start is None or not start(ledger):
                return None
            self._start()
        if share and not self._has_credit(share):
            return None
        lower, upper, clock = ledger.lower, ledger.upper, time.perf_counter() - compile_seconds()
        work = self._run(min(self._credit, _TURN_WORK))
        self._seconds += time.perf_counter() - compile_seconds() - clock
        if work is not None or ledger.lower > lower or ledger.upper < upper:
            self.turns += 1
            self._note_gains(ledger.lower - lower, upper - ledger.upper)
        return work

    def stop(self) -> None:
        """A waiting generator may hold subsolves, and with them many boxes."""
        steps, self._steps, self._is_over = self._steps, None, True
        if close := getattr(steps, "close", None):
            close()

    def stats(self) -> StrategyStats:
        gains = self._bounds, self._bound_gain, self._points, self._point_gain
        return StrategyStats(self.row.name, self.turns, self._seconds, self._work, self._boxes, *gains)

    def _start(self) -> None:
        ledger, share = self._ledger, self.row.share
        self._steps = _strategy(self.row.strategy)(ledger)
        if share:
            self._credit = (
                share.head_start + share.head_start_boxes * ledger.evaluators.programs.gradient.cost
            )
            self._credited_at = ledger.work

    def _has_credit(self, share: Share) -> bool:
        now = self._ledger.work
        rate = max(share.rate, share.if_promising) if self._is_promising else share.rate
        self._credit += (now - self._credited_at) * (rate if now < _LATE_WORK else min(rate, share.if_late))
        self._credited_at = now
        return self._credit > 0

    def _run(self, allowed: float) -> int | None:
        """Take one step, and more while they are allowed and needed."""
        ledger, total = self._ledger, None
        for work in self._steps or ():
            if work is IDLE:
                break
            total = (total or 0) + work.amount
            ledger.boxes_left -= work.boxes
            self._credit -= work.amount
            self._work += work.amount
            self._boxes += work.boxes
            self._is_promising = work.is_promising
            is_solved = ledger.is_closed and not ledger.options.all_optimizers
            if total >= allowed or ledger.boxes_left <= 0 or is_solved:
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
