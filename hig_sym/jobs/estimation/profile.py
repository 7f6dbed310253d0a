"""The profile of one unknown: the least objective that the others can reach, as it moves out to one side."""

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hig_sym import deadline
from hig_sym.formula.model import Bound, Model
from hig_sym.jit import Floats
from hig_sym.ledger.ledger import Ledger
from hig_sym.primal.local import LocalSolver
from hig_sym.reading.options import Options
from hig_sym.solver.schedule import Schedule
from hig_sym.solver.stopping import watched

_BOXES_IN_A_STEP = 2**40


class Probe(NamedTuple):
    """A feasible point, and a bound above its objective. If that is infinite, none was found."""

    value: float
    point: Floats


class Side:
    """One direction of one unknown. A `place` is its value times that sign, so that outward is upward."""

    def __init__(self, model: Model, unknown: int, sign: int) -> None:
        self._model, self.unknown, self.sign = model, unknown, sign
        self.is_whole = unknown in model.integers
        ends = (model.upper if sign > 0 else model.lower)[unknown]
        # The last value that the bounds allow lies between these two places.
        self.last, self.end = sorted((sign * ends.below, sign * ends.above))
        if self.is_whole:
            self.last, self.end = float(np.floor(self.last)), float(np.floor(self.end))

    def place_of(self, point: Floats) -> float:
        return self.sign * float(point[self.unknown])

    def probe(self, place: float, start: Floats, *, is_fixed: bool = False) -> Probe:
        """A local solve with the unknown at this place, or if it is not fixed, there or beyond."""
        deadline.check()
        start = start.copy()
        start[self.unknown] = self.sign * place
        with self._search(place, is_fixed, Options()) as schedule:
            ledger = schedule.ledger

            def descend() -> None:
                ledger.offer(start)
                ledger.shared(LocalSolver).improve(start)

            watched(descend, ledger, deadline.check) if self._model.rows else descend()
            return Probe(ledger.upper, ledger.point if ledger.upper < math.inf else start)

    def decide(self, place: float, threshold: float, known: Probe, *, is_fixed: bool = False) -> Probe | bool:
        """True if it is proven that the objective exceeds the threshold at this place, or from there on.

        Otherwise a point out there at which it does not, or False if the search can tell neither.
        """
        margin = min(known.value - threshold, 1 + abs(threshold))
        with self._search(place, is_fixed, Options(margin / 2, 0.0, method="interval")) as schedule:
            ledger = schedule.ledger
            ledger.offer(known.point)
            while not ledger.lower > threshold:
                deadline.check()
                if ledger.upper <= threshold + margin / 2 and (ledger.upper <= threshold or ledger.is_closed):
                    return Probe(ledger.upper, ledger.point)
                if ledger.is_stuck:
                    return False
                _step(schedule, ledger)
        return True

    @contextmanager
    def _search(self, place: float, is_fixed: bool, options: Options) -> Iterator[Schedule]:
        model, value = self._model, self.sign * place
        bound = Bound(model.graph.number(Fraction(value)), value, value)
        lower, upper = list(model.lower), list(model.upper)
        if is_fixed or self.sign > 0:
            lower[self.unknown] = bound
        if is_fixed or self.sign < 0:
            upper[self.unknown] = bound
        with (
            np.errstate(all="ignore"),
            closing(Schedule(replace(model, lower=lower, upper=upper), options)) as schedule,
        ):
            yield schedule


def _step(schedule: Schedule, ledger: Ledger) -> None:
    if ledger.model.rows:
        watched(lambda: schedule.step(_BOXES_IN_A_STEP), ledger, deadline.check)
    else:
        schedule.step(_BOXES_IN_A_STEP)
