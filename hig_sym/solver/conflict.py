"""Say why a problem is infeasible: which constraints conflict, and whether they miss only by a hair.

Each question is a small solve of its own, without an objective. Only what such a solve proves is said.
"""

import math
import threading
from collections.abc import Collection
from dataclasses import replace
from typing import Any, Self

from hig_sym.formula.grades import grade
from hig_sym.formula.loosening import loosened
from hig_sym.formula.model import Model
from hig_sym.formula.operations import DEFINED
from hig_sym.reading.expressions import Row
from hig_sym.reading.options import Options
from hig_sym.reading.reader import as_list
from hig_sym.reading.tracing.recorded import Recorded
from hig_sym.solver.clock import Clock
from hig_sym.solver.driver import Run
from hig_sym.solver.result import Result, Status

_HAIR, _FINE_HAIR = 1e-6, 1e-9
_MOST_NAMED = 8

# Work is counted in boxes, so that the answer repeats. A box costs in proportion to the graph's nodes.
_FREE_NODES = 6_000_000  # a few seconds, which any problem may use
_TIMES_THE_PROOF = 6  # and on top of that, this many times the boxes of the proof
_SET_UP = 50  # the boxes that starting a solve is worth
_MOST_SECONDS = 10  # in place of the free nodes, should boxes be far slower than their size suggests


def explained(result: Result, model: Model, options: Options, stop: threading.Event | None = None) -> Result:
    """An infeasible result with its conflict, found within what is left of the budgets.

    `model` is not yet loosened. Ctrl-C ends the search for a conflict, and sets `stop`.
    """
    if result.status is not Status.infeasible or not model.constraints:
        return result
    given = as_list(result.problem.subject_to, "subject_to")
    diagnosis = _Diagnosis(result, model, options, stop or threading.Event())
    diagnosis.run()
    conflict = {number + 1: given[number] for number in diagnosis.conflict}
    message = " ".join(filter(None, [result.message, _naming(conflict), diagnosis.remark]))
    stats = replace(
        result.stats,
        boxes=result.stats.boxes + diagnosis.boxes,
        seconds=result.stats.seconds + diagnosis.clock.seconds,
    )
    return replace(result, message=message, conflict=_AsGiven(conflict.values()), stats=stats)


class _AsGiven(tuple[Any, ...]):
    """Constraints, with the user's functions back in place. Those may not pickle, so their records do."""

    _recorded: tuple[Any, ...]

    def __new__(cls, constraints: Collection[Any]) -> Self:
        given = ((each.given or each) if isinstance(each, Recorded) else each for each in constraints)
        self = super().__new__(cls, given)
        self._recorded = tuple(constraints)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (self._recorded,)


class _Diagnosis:
    """A set of constraints is a list of their places in `subject_to`."""

    def __init__(self, result: Result, model: Model, options: Options, stop: threading.Event) -> None:
        self._result, self._model, self._options, self._stop = result, model, options, stop
        self._all = sorted(set(model.origins))
        used, limit = result.stats.seconds, math.inf if options.time_limit is None else options.time_limit
        self.clock = Clock(min(limit - used, _MOST_SECONDS + _TIMES_THE_PROOF * used))
        size = len(model.graph.reachable(model.functions[1:]))
        self._allowance = _FREE_NODES // size + _TIMES_THE_PROOF * result.stats.boxes
        self._solves = 0
        self._feasible: list[set[int]] = [set()]
        self.boxes = 0
        self.conflict: list[int] = []  # always proven, so that the search may end at any time
        self.remark = ""

    def run(self) -> None:
        try:
            self._begin()
            if self.conflict:
                is_near = self._try_loosening(self._all, "All constraints can be met")
                # A needless constraint mostly shows at once, so a hasty pass goes first.
                self._shrink(share=1024)
                self._shrink(share=32)
                if is_near is None and self.conflict != self._all:
                    is_near = self._try_loosening(self.conflict, "Those named can be met")
                if is_near is None:
                    self.remark = f"If the data are rounded, try constraint_tol={_HAIR}."
        except KeyboardInterrupt:
            self._stop.set()

    def _begin(self) -> None:
        """The proof in hand leaves out the points where the objective is undefined. A conflict may not."""
        graph = self._model.graph
        if self._model.integers and self._is_feasible([], 0.0, share=32) is False:
            self.remark = "The bounds of an integer hold no whole number."
            return
        is_total = graph.numbers.get(grade(graph, [self._model.objective]), 0) >= DEFINED
        is_feasible = not is_total and self._is_feasible(self._all, self._options.constraint_tol, share=2)
        if is_feasible:
            self.remark = "They can be met only where the formula is undefined."
        elif is_feasible is not None:
            self.conflict = self._all

    def _shrink(self, share: int) -> None:
        """The deletion filter, on ever smaller blocks. It finds k of n in about k log n solves."""
        size = len(self.conflict)
        while size > 1:
            size = (size + 1) // 2
            for block in [self.conflict[at : at + size] for at in range(0, len(self.conflict), size)]:
                # The last part of the allowance is kept for loosening what is found.
                if self._boxes_left() <= 0 or self._spent() >= self._allowance * 3 // 4:
                    return
                rest = sorted({*self.conflict} - {*block})
                if any(known.issuperset(rest) for known in self._feasible):
                    continue
                is_feasible = self._is_feasible(rest, self._options.constraint_tol, share)
                if is_feasible:
                    self._feasible.append(set(rest))
                elif is_feasible is not None:
                    self.conflict = rest
            size = min(size, len(self.conflict))

    def _try_loosening(self, places: list[int], subject: str) -> bool | None:
        """Whether these constraints miss only by a hair, which the remark then says."""
        if self._options.constraint_tol >= _HAIR:
            return False
        is_near = self._is_feasible(places, _HAIR, share=4)
        if is_near:
            is_finer = self._options.constraint_tol < _FINE_HAIR and self._is_feasible(
                places, _FINE_HAIR, share=8
            )
            hair = _FINE_HAIR if is_finer else _HAIR
            self.remark = (
                f"It is infeasible by a hair, as rounded data often are. {subject} within {hair}, "
                f"so try constraint_tol={hair}."
            )
        return is_near

    def _is_feasible(self, places: list[int], tolerance: float, share: int) -> bool | None:
        """None if neither answer is proven with one `share`th of the allowance, or the proof's boxes."""
        boxes = min(max(self._allowance // share, 2 * self._result.stats.boxes), self._boxes_left())
        if boxes <= 0:
            return None
        model, kept = self._model, set(places)
        pairs = zip(model.constraints, model.origins, strict=True)
        constraints = [constraint for constraint, origin in pairs if origin in kept]
        question = replace(
            model, objective=model.graph.zero, negated=False, constraints=constraints, rows=None
        )
        options = Options(
            time_limit=self.clock.left,
            max_boxes=boxes,
            max_memory=self._options.max_memory,
            engine="tape",
            seed=self._options.seed,
        )
        answer = Run(self._result.problem, loosened(question, tolerance), options).finish()
        self._solves += 1
        self.boxes += answer.stats.boxes
        if answer.status is Status.interrupted:
            raise KeyboardInterrupt
        return False if answer.status is Status.infeasible else True if answer.upper < math.inf else None

    def _spent(self) -> int:
        return self.boxes + _SET_UP * self._solves

    def _boxes_left(self) -> int:
        if self._stop.is_set() or self.clock.left <= 0:
            return 0
        left, most = self._allowance - self._spent(), self._options.max_boxes
        return left if most is None else min(left, most - self._result.stats.boxes - self.boxes)


def _naming(conflict: dict[int, Any]) -> str:
    if not conflict:
        return ""
    names = [_name(number, constraint) for number, constraint in list(conflict.items())[:_MOST_NAMED]]
    if len(conflict) == 1:
        return f"This one cannot hold: {names[0]}."
    more = f"; and {len(conflict) - len(names):,} more" if len(conflict) > len(names) else ""
    return f"These cannot hold together: {'; '.join(names)}{more}."


def _name(number: int, constraint: Any) -> str:
    if isinstance(constraint, Row):
        return constraint.name
    text = " ".join(str(constraint).split())
    return text if len(text) <= 60 and "<lambda>" not in text else f"constraint {number}"
