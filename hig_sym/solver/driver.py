"""Run a search to its end: budgets, Ctrl-C, the callback, the checkpoint, and the result."""

import dataclasses
import functools
import math
import operator
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from hig_sym.deadline import OutOfTime
from hig_sym.formula.model import Model
from hig_sym.jit import Floats
from hig_sym.jit.environment import resetting_mode
from hig_sym.jit.functions import load
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.ledger.ledger import ON_BOXES, Ledger
from hig_sym.ledger.optimizers import Optimizer, OptimizerBoxes
from hig_sym.ledger.strategy import Work
from hig_sym.primal.local import LocalSolver
from hig_sym.reading.modelling import variable_order
from hig_sym.reading.options import Options
from hig_sym.reading.problem import Problem
from hig_sym.search.loop import advance
from hig_sym.search.opening import FIRST_SLICE_BOXES
from hig_sym.solver import opening
from hig_sym.solver.clock import Clock
from hig_sym.solver.engines import EngineChoice
from hig_sym.solver.result import CLOSED, Result, Stats, Status
from hig_sym.solver.schedule import Schedule
from hig_sym.solver.start import read_start
from hig_sym.solver.tables import Row

if TYPE_CHECKING:
    from hig_sym.solver.checkpoint.checkpointer import Checkpointer

Ending = tuple[Status, str]
Answer = TypeVar("Answer")

_SEARCHING, _STOPPED = "Still searching.", "The callback stopped the search."
_GAP_OPEN = "with the gap still open"


class Run:
    """One solve. Inside, it is always a minimization."""

    def __init__(
        self,
        problem: Problem,
        model: Model,
        options: Options,
        clock: Clock | None = None,
        opened: opening.Answer | None = None,
        table: Sequence[Row] | None = None,
    ) -> None:
        """`opened` is the model's opening, if that has been played already. `table` replaces the method's."""
        self._problem = dataclasses.replace(problem, options={}) if problem.options else problem
        if options.callback:  # It is the caller's code, so it keeps the caller's NumPy warnings.
            callback = resetting_mode(np.errstate(**np.geterr())(options.callback))
            options = dataclasses.replace(options, callback=callback)
        self._model, self._options = model, options
        self._order = variable_order(problem, model)
        self._clock = clock or Clock(options.time_limit)
        # Set together after each whole step, so that Ctrl-C in the midst of one finds proven values.
        self._proven: tuple[float, float, list[float]] = (-math.inf, math.inf, [])
        self._history: list[tuple[float, float, float]] = []
        self._schedule: Schedule | None = None
        self._optimizers: OptimizerBoxes | None = None
        self._checkpointer: Checkpointer | None = None
        self._earlier: Stats | None = None  # the work of a checkpoint, or of the opening
        self._engine = "tape"
        self._opened, self._table = opened, table
        self.evaluators: Evaluators | None = None  # until they are built

    @np.errstate(all="ignore")  # Infinities and NaNs are ordinary values in a search.
    def finish(self) -> Result:
        try:
            result = self._open() or self._result(*self._search())
        except KeyboardInterrupt:
            result = self._result(Status.interrupted, f"Interrupted {self._state}.", is_settled=False)
        except OutOfTime:
            result = self._cut_short()
        except MemoryError:
            message = f"The machine ran out of memory {self._state}. Lower max_memory."
            result = self._result(Status.limit, message, is_settled=False)
        finally:
            if self._checkpointer is not None:
                self._checkpointer.end(self._stats(), self._history)
            if self._schedule is not None:
                self._schedule.close()
        if self._options.verbose:
            reason = self._schedule.ledger.reason if self._schedule else self._opened and ON_BOXES
            print(
                result.stats.table(),
                f"The bound rests on {reason or 'nothing yet'}.",
                sep="\n",
                file=sys.stderr,
            )
        return result

    @property
    def _state(self) -> str:
        if self._schedule is None and self._proven[2]:
            return _GAP_OPEN
        return _state(self._schedule.ledger if self._schedule else None)

    def _open(self) -> Result | None:
        """The result, if the solve ends with the opening."""
        problem, model, options = self._problem, self._model, self._options
        path = options.checkpoint
        if self._opened is None and opening.suits(model, options) and not (path and os.path.exists(path)):
            may_stop = path is None and (options.callback or not self._clock.left)
            if may_stop and (stopped := self._stop_after_a_slice()):
                return stopped
            answer, self.evaluators = opening.play(problem, model, options, self._start())
            # A checkpoint needs the boxes, which a closed opening does not keep.
            self._opened = None if path is not None and answer.cover is None else answer
        if self._opened is None:
            return None
        self._proven = self._opened.proven
        if self._opened.cover is not None:
            return None
        stats = self._opened.stats(self._clock.seconds, self._clock.compile_seconds)
        result = self._opened.result(problem, model, self._order, stats, options.constraint_tol)
        if options.callback:
            options.callback(result)
        return result

    def _stop_after_a_slice(self) -> Result | None:
        """Nothing can stop an opening, so try its first slice alone. Repeating that costs little."""
        options = self._options
        if options.max_boxes is not None and options.max_boxes <= FIRST_SLICE_BOXES:
            return None
        few = dataclasses.replace(options, max_boxes=FIRST_SLICE_BOXES)
        answer, _ = opening.play(self._problem, self._model, few, self._start())
        if answer.cover is None:
            return None
        self._proven, self._earlier = answer.proven, answer.stats(0.0)
        if options.callback and options.callback(self._result(Status.limit, _SEARCHING)):
            return self._result(Status.interrupted, _STOPPED)
        return None if self._clock.left else self._result(*_out_of("time", "time_limit", self._state))

    def _start(self) -> Floats | None:
        return None if self._options.x0 is None else read_start(self._options.x0, self._order, self._model)

    def _set_up(self) -> tuple[Schedule, OptimizerBoxes, EngineChoice]:
        options = self._options
        start, opened = self._start(), self._opened
        load(advance)
        schedule = self._schedule = Schedule(self._model, options, self._table, self.evaluators)
        ledger, self.evaluators = schedule.ledger, schedule.ledger.evaluators
        if opened is not None and opened.cover is not None:
            self._earlier = opened.stats(0.0)
            ledger.take_over(opened.witness, opened.cover, Work(opened.work, self._earlier.boxes))
            self._record(ledger, self._clock.seconds)
        optimizers = self._optimizers = OptimizerBoxes(ledger, self._order)
        _share_out(ledger, options)
        if options.checkpoint is not None:
            self._resume(options.checkpoint, ledger)
        engines = EngineChoice(ledger.evaluators, options.engine)
        if start is not None:
            self._watched(lambda: (ledger.offer(start), ledger.shared(LocalSolver).improve(start)))
        return schedule, optimizers, engines

    def _search(self) -> Ending:
        options, clock = self._options, self._clock
        with clock.enforced():
            schedule, optimizers, engines = self._set_up()
        ledger = schedule.ledger
        most_boxes = (2**62 if options.max_boxes is None else options.max_boxes) - ledger.searched
        seconds = 0.0

        def step() -> None:
            schedule.step(most_boxes - schedule.boxes)
            optimizers.run()

        while True:
            with clock.enforced():
                engines.review(seconds, clock.limit - seconds)
                self._engine = engines.name
                self._watched(step)
            seconds = clock.seconds
            self._record(ledger, seconds)
            ending = _proof_or_dead_end(ledger, optimizers)
            if self._checkpointer is not None and self._checkpointer.is_due() and not ending:
                self._checkpointer.save(self._stats(), self._history)
            if options.callback and options.callback(
                self._result(*ending or (Status.limit, _SEARCHING), is_settled=bool(ending))
            ):
                return ending or (Status.interrupted, _STOPPED)
            if ending:
                return ending
            if seconds >= clock.limit:
                return _out_of("time", "time_limit", self._state)
            if schedule.boxes >= most_boxes:
                return _out_of("boxes", "max_boxes", self._state)
            if ledger.cover.is_full:
                return _out_of("memory", "max_memory", self._state)
            if optimizers.is_full:
                return _out_of("room in the answer", "max_memory and time_limit", self._state)

    def _watched(self, work: Callable[[], Answer]) -> Answer:
        """With many rows as data one call may take long, so it is done in a way that can be stopped."""
        if self._model.rows is None or self._table or self._schedule is None:
            return work()
        from hig_sym.solver.stopping import watched

        ledger = self._schedule.ledger
        try:
            return watched(
                work, ledger, self._checkpointer.check_signals if self._checkpointer else lambda: None
            )
        except KeyboardInterrupt:
            self._record(ledger, self._clock.seconds)
            raise

    def _merged(self, optimizers: OptimizerBoxes, point: dict[str, float] | None) -> list[Optimizer]:
        if self._model.rows is None or not self._options.all_optimizers:
            return optimizers.merged(point)
        try:
            with self._clock.enforced():
                return self._watched(lambda: optimizers.merged(point))
        except OutOfTime:
            return optimizers.so_far()

    def _cut_short(self) -> Result:
        """Time ran out within a step. What the ledger holds by then is proven."""
        if self._schedule is None or self._optimizers is None:
            return self._result(Status.limit, "Ran out of time while setting up. Raise time_limit.")
        ledger = self._schedule.ledger
        self._record(ledger, self._clock.seconds)
        ending = _proof_or_dead_end(ledger, self._optimizers) or _out_of("time", "time_limit", self._state)
        return self._result(*ending, is_settled=self._optimizers.is_done)

    def _resume(self, path: str | os.PathLike[str], ledger: Ledger) -> None:
        from hig_sym.solver.checkpoint.checkpointer import Checkpointer

        checkpointer = Checkpointer(path, ledger)
        earlier, history = checkpointer.resume()
        if history or self._opened is None:  # An opening is played only if there is no file.
            self._earlier, self._history = earlier, history
        if self._history:
            self._record(ledger, 0.0)
        self._checkpointer = checkpointer
        checkpointer.begin()

    def _record(self, ledger: Ledger, seconds: float) -> None:
        upper = -math.inf if ledger.is_unbounded else ledger.upper
        bounds = min(ledger.lower, upper), upper
        if bounds != self._proven[:2] or not self._history:
            seconds += self._earlier.seconds if self._earlier else 0.0
            self._history.append((seconds, *self._as_asked(*bounds)))
            if len(self._history) > 2000:
                del self._history[1:-1:2]
        self._proven = *bounds, ledger.point.tolist() if ledger.upper < math.inf else []

    def _as_asked(self, lower: float, upper: float) -> tuple[float, float]:
        return (0.0 - upper, 0.0 - lower) if self._model.negated else (lower + 0.0, upper + 0.0)

    def _result(self, status: Status, message: str, *, is_settled: bool = True) -> Result:
        """`is_settled` says that the search has stopped after a whole step, so that its boxes can be read."""
        lower, upper, coordinates = self._proven
        point, optimizers = None, []
        if coordinates or math.isfinite(upper):
            by_name = dict(zip(self._model.graph.variables, coordinates, strict=True))
            point = {name: by_name[name] + 0.0 for name in self._order}
        if self._optimizers is not None:
            optimizers = self._merged(self._optimizers, point) if is_settled else self._optimizers.so_far()
            message = f"{message} {self._optimizers.remark}".strip()
        if self._checkpointer is not None:
            message = f"{message} {self._checkpointer.remark}".strip()
        history = list(self._history)
        return Result(
            status,
            *self._as_asked(lower, upper),
            point,
            message,
            optimizers,
            self._stats(),
            history,
            self._problem,
            constraint_tol=self._options.constraint_tol,
        )

    def _stats(self) -> Stats:
        times = self._clock.seconds, self._clock.compile_seconds
        if self._schedule is None:
            return dataclasses.replace(self._earlier or Stats(), seconds=times[0], compile_seconds=times[1])
        ledger = self._schedule.ledger
        work = self._schedule.boxes, *ledger.interval_counts, ledger.point_evaluations, ledger.generations
        numbers: list[Any] = [*work, *times]
        if self._earlier is not None:
            numbers = list(map(operator.add, numbers, vars(self._earlier).values()))
        strategies = self._schedule.stats()
        if self._opened is not None:
            strategies = self._opened.stats(0.0).strategies + strategies
        return Stats(*numbers, engine=self._engine, strategies=strategies)  # type: ignore[misc]


def _share_out(ledger: Ledger, options: Options) -> None:
    if options.client is not None and ledger.model.rows:
        warnings.warn(
            "A fit of this many rows runs here, and not on the cluster.", RuntimeWarning, stacklevel=1
        )
    elif options.client is not None:
        from hig_sym.solver.cluster import Cluster

        ledger.use_crew(functools.partial(Cluster, options.client))
    elif options.workers != 1:
        from hig_sym.search.threads import usable_cores

        cores = usable_cores()
        # More threads than cores would only make each slice longer.
        threads = cores if options.workers == -1 else min(options.workers, cores)
        if threads > 1:
            ledger.use_threads(threads)


def _proof_or_dead_end(ledger: Ledger, optimizers: OptimizerBoxes) -> Ending | None:
    if ledger.is_unbounded:
        direction = "above" if ledger.model.negated else "below"
        return Status.unbounded, f"The formula is proven to have no bound {direction}. Narrow the bounds."
    if ledger.lower == math.inf:
        demand = "meets the constraints" if ledger.model.constraints else "has the formula defined"
        return Status.infeasible, f"It is proven that no point within the bounds {demand}."
    if ledger.is_closed and optimizers.is_done:
        return Status.optimal, CLOSED
    if ledger.obstacle:
        return Status.precision, ledger.obstacle
    return None


def _out_of(what: str, option: str, state: str) -> Ending:
    return (
        Status.limit,
        f"Ran out of {what} {state}. Raise {option}, loosen atol or rtol, or narrow the bounds.",
    )


def _state(ledger: Ledger | None) -> str:
    if ledger is None or ledger.upper == math.inf:
        hint = " (some miss by a rounding error; if the data are rounded, set constraint_tol)"
        return "before finding a feasible point" + hint * bool(ledger and ledger.has_near_miss)
    if ledger.is_closed and ledger.options.all_optimizers:
        return "before each optimizer had a box of its own"
    return _GAP_OPEN
