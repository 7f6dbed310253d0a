"""Many small searches on one budget."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from hig_sym.formula.model import Model
from hig_sym.ledger.ledger import Ledger
from hig_sym.reading.options import Options
from hig_sym.solver.clock import Clock
from hig_sym.solver.result import Stats
from hig_sym.solver.schedule import Schedule

_FIRST_ALLOWANCE = 30_000_000
_STEP_WORK = 50_000


class OutOfBudget(Exception):
    """Names the option that has run out."""


class Searches:
    """No search may keep the others waiting. Each gets an allowance of work, which grows if it is short."""

    def __init__(self, options: Options, clock: Clock) -> None:
        self._options, self._clock = options, clock
        self._most_boxes = 2**62 if options.max_boxes is None else options.max_boxes
        self._boxes = self._values = self._gradients = self._points = 0
        self._allowance, self._was_short = _FIRST_ALLOWANCE, False

    def stats(self) -> Stats:
        work = self._boxes, self._values, self._gradients, self._points, 0
        return Stats(*work, self._clock.seconds, self._clock.compile_seconds)

    def spend(self, boxes: int) -> None:
        """Before a step that is no search."""
        if self._boxes >= self._most_boxes:
            raise OutOfBudget("max_boxes")
        if not self._clock.left:
            raise OutOfBudget("time_limit")
        self._boxes += boxes

    def allow_more(self) -> bool:
        """Whether some search was cut short since the last call. Later ones then get more work."""
        was_short, self._was_short = self._was_short, False
        self._allowance *= 2 if was_short else 1
        return was_short

    @contextmanager
    def opened(self, model: Model, atol: float, rtol: float = 0.0) -> Iterator[Schedule]:
        given = self._options
        options = Options(atol, rtol, max_memory=given.max_memory, seed=given.seed, method=given.method)
        with closing(Schedule(model, options)) as schedule:
            try:
                yield schedule
            finally:
                values, gradients = schedule.ledger.interval_counts
                self._values, self._gradients = self._values + values, self._gradients + gradients
                self._points += schedule.ledger.point_evaluations

    def run(
        self, schedule: Schedule, is_enough: Callable[[Ledger], bool] = lambda ledger: False, share: float = 1
    ) -> None:
        ledger, work = schedule.ledger, 0
        while not (ledger.is_closed or ledger.is_stuck or is_enough(ledger)):
            if work >= share * self._allowance:
                self._was_short |= share >= 1
                return
            self.spend(0)
            step = schedule.step(self._most_boxes - self._boxes)
            work, self._boxes = work + step.amount + _STEP_WORK, self._boxes + step.boxes
        if ledger.cover.is_full and ledger.lower < math.inf:
            raise OutOfBudget("max_memory")
