"""The solves of a sweep, on this machine."""

import contextlib
import itertools
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hig_sym.errors import InputError
from hig_sym.formula.loosening import loosened
from hig_sym.formula.model import Model
from hig_sym.formula.names import key_shape
from hig_sym.jit.environment import in_standard_arithmetic, resetting_mode
from hig_sym.jobs.sweep_cases import Cases, tabulated
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.space import space_of
from hig_sym.reading.given_arrays import is_array
from hig_sym.reading.modelling import build_model, variable_order
from hig_sym.reading.options import Options
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import Compiled, read_formula
from hig_sym.reading.tracing.recorded import Recorded
from hig_sym.search.opening import BOXES, POINTS
from hig_sym.solver.conflict import explained
from hig_sym.solver.driver import Run
from hig_sym.solver.opening import Answer, Opening, suits
from hig_sym.solver.result import Result, Stats, Status
from hig_sym.solver.start import read_start

_CASES_IN_A_CALL = 256


class LocalSolves:
    """Each worker takes one stretch of neighbours, so that its warm starts are good and a sweep repeats."""

    @in_standard_arithmetic
    def __init__(self, problems: list[Problem], choices: Mapping[Any, list[Any]], options: Options) -> None:
        self._problems, self._options = problems, options
        self.results: list[Result | None] = [None] * len(problems)
        # A function was recorded for each value, and may have another formula for each.
        self._objective = None if isinstance(problems[0].objective, Recorded) else _read_once(problems[0])
        self._first = self._model_at(0)
        self._cases = None
        if suits(self._first, options) and not options.verbose:
            self._cases = tabulated(self._as_read(0), self._first, choices)
        self._stop = threading.Event()
        self._count_one: Callable[[], object] = lambda: None

    def run(self, count_one: Callable[[], object]) -> None:
        self._count_one = count_one
        if self._options.workers == 1 or len(self._problems) == 1:
            self._solve(range(len(self._problems)), self._options)
        else:
            self._share_out()

    def _share_out(self) -> None:
        from concurrent.futures import ThreadPoolExecutor

        from hig_sym.search.threads import usable_cores, wait_for

        def should_stop(result: Result) -> object:
            return self._stop.is_set() or (self._options.callback and self._options.callback(result))

        options = replace(self._options, workers=1, callback=should_stop)
        count = len(self._problems)
        workers = min(count, usable_cores() if self._options.workers == -1 else self._options.workers)
        edges = [count * k // workers for k in range(workers + 1)]
        tasks = []
        with ThreadPoolExecutor(workers) as pool:
            try:
                for ends in itertools.pairwise(edges):
                    tasks.append(pool.submit(self._solve, range(*ends), options))
                wait_for(tasks)
            finally:
                self._stop.set()
                wait_for(tasks)

    @in_standard_arithmetic
    def _solve(self, places: range, options: Options) -> None:
        results = (
            self._in_bulk(places, options, self._cases) if self._cases else self._in_turn(places, options)
        )
        for place in places:
            if self._stop.is_set():
                return
            result = self.results[place] = next(results)
            self._count_one()
            if result.status is Status.interrupted:
                self._stop.set()

    def _in_turn(self, places: range, options: Options) -> Iterator[Result]:
        point = None
        for place in places:
            model = self._model_at(place)
            start = point if point and _is_within(point, model) else None if place else options.x0
            result = self._finish(place, model, replace(options, x0=start))
            point = result.point or point
            yield result

    def _in_bulk(self, places: range, options: Options, cases: Cases) -> Iterator[Result]:
        """Jitted code goes from case to case, until it meets one that needs the strategies."""
        model, order = self._first, variable_order(self._problems[0])
        # Building programs adds to a graph, so each thread needs its own.
        opening, space = Opening(Evaluators(self._model_at(0)), options), space_of(model)
        start = None if options.x0 is None or places.start else read_start(options.x0, order, model)
        callback = options.callback and resetting_mode(options.callback)
        place = places.start
        while place < places.stop:
            values = cases.values(range(place, min(place + _CASES_IN_A_CALL, places.stop)))
            alike: dict[object, Stats] = {}  # Fewer objects spare the garbage collector.
            for answer in opening.solve_each(space, values, options, start):
                if answer.cover is None:
                    work = answer.row[BOXES], answer.row[POINTS]
                    stats = alike.get(work) or alike.setdefault(work, answer.stats(answer.seconds))
                    result = answer.result(self._problems[place], model, order, stats, options.constraint_tol)
                    if callback:
                        callback(result)
                else:
                    result = self._finish(place, self._model_at(place), replace(options, x0=None), answer)
                place += 1
                yield result
            if result.point:
                start = np.array([result.point[name] for name in model.graph.variables])

    def _finish(self, place: int, model: Model, options: Options, opened: Answer | None = None) -> Result:
        run = Run(self._problems[place], loosened(model, options.constraint_tol), options, opened=opened)
        return explained(run.finish(), model, options, self._stop)

    def _as_read(self, place: int) -> Problem:
        problem = self._problems[place]
        return problem if self._objective is None else replace(problem, objective=self._objective)

    def _model_at(self, place: int) -> Model:
        return build_model(self._as_read(place))


def _read_once(problem: Problem) -> Any:
    """The objective in a form that need not be parsed and differentiated again for each value."""
    # The values of an array may differ in their number, and its zeros save work.
    has_arrays = any(
        is_array(value) and not key_shape(key) for key, value in (problem.parameters or {}).items()
    )
    if not isinstance(problem.objective, Compiled) and not has_arrays:
        # This fails if a parameter is an index or the limit of a sum. Each value then has its own formula.
        with contextlib.suppress(InputError):
            graph, root = read_formula(
                problem.objective, variable_order(problem), problem.parameters or (), problem.floats
            )
            return Compiled(graph, root)
    return problem.objective


def _is_within(point: dict[str, float], model: Model) -> bool:
    """Bounds may depend on the parameters."""
    ranges = zip(model.graph.variables, model.lower, model.upper, strict=True)
    return all(lower.below <= point[name] <= upper.above for name, lower, upper in ranges)
