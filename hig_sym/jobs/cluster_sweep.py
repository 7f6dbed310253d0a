"""A sweep on a Dask cluster, one task for each value. The client solves what the cluster does not."""

import contextlib
import functools
import itertools
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from hig_sym.errors import InputError
from hig_sym.reading.problem import Problem
from hig_sym.solver.api import solve
from hig_sym.solver.cluster.dispatcher import ClusterFailed, Dispatcher, has_killed_workers
from hig_sym.solver.cluster.shipping import check_stamp, stamp
from hig_sym.solver.result import Result, Status

_CLIENT_OPTIONS = ("client", "callback", "progress")
# Enough to keep the workers busy and to make an adaptive cluster grow, yet quick to send and to cancel.
_LEAST_TASKS, _TASKS_PER_THREAD = 256, 4


class ClusterSolves:
    """Fills `results`, in which a value that was not reached stays None."""

    def __init__(self, problems: list[Problem], options: Mapping[str, Any]) -> None:
        self.results: list[Result | None] = [None] * len(problems)
        self._problems, self._callback = problems, options.get("callback")
        self._options = {name: value for name, value in options.items() if name not in _CLIENT_OPTIONS}
        self._dispatcher = Dispatcher(options["client"])
        self._unsent = iter(range(len(problems)))
        self._running: dict[Any, int] = {}  # each task's future, and its place in the sweep
        self._count_one: Callable[[], object] = lambda: None
        self._has_warned = self._is_stopped = False

    def run(self, count_one: Callable[[], object]) -> None:
        self._count_one = count_one
        try:
            self._share_out()
        except ClusterFailed as failure:
            self._salvage()
            failure.warn("sweep")
        finally:
            self._dispatcher.cancel_all()
        for place, result in enumerate(self.results):
            if result is None and not self._is_stopped:
                self._solve_here(place)

    def _share_out(self) -> None:
        dispatcher = self._dispatcher
        while not self._is_stopped:
            threads = dispatcher.count_threads()
            self._send(max(_LEAST_TASKS, _TASKS_PER_THREAD * threads) - len(self._running))
            if not self._running:
                return
            if threads and not dispatcher.is_silent:
                self._receive(dispatcher.next_answer())
            elif answer := dispatcher.next_answer(0):
                self._receive(answer)
            else:
                if not threads:
                    self._warn_of_no_workers()
                self._race(next(reversed(self._running)))  # the task that Dask would start last

    def _send(self, count: int) -> None:
        for place in itertools.islice(self._unsent, max(0, count)):
            # Dask would look into a Problem for futures, and rebuild it. It leaves a function alone.
            task = functools.partial(solve_value, stamp(), self._problems[place], self._options)
            self._running[self._dispatcher.submit(task)] = place

    def _receive(self, answer: tuple[Any, Any] | None) -> None:
        if answer is None:
            return
        future, outcome = answer
        place = self._running.pop(future)
        if isinstance(outcome, Result):
            self._keep(place, outcome)
        elif isinstance(outcome, InputError):
            raise outcome
        elif not has_killed_workers(outcome):  # That value waits for the client, at the end.
            raise ClusterFailed(repr(outcome))

    def _salvage(self) -> None:
        """Keep the results that arrived before the failure was noticed."""
        with contextlib.suppress(ClusterFailed):
            while not self._is_stopped and (answer := self._dispatcher.next_answer(0)):
                if isinstance(answer[1], Result):
                    self._receive(answer)

    def _race(self, future: Any) -> None:
        """Solve a task's value here too, since it may be queued for long. The first result counts."""
        place = self._running[future]

        def is_overtaken(_: Result) -> bool:
            try:
                while not self._is_stopped and (answer := self._dispatcher.next_answer(0)):
                    self._receive(answer)
            except KeyboardInterrupt:  # The solve would catch it, and its result may be dropped.
                self._is_stopped = True
            return self._is_stopped or self.results[place] is not None

        self._solve_here(place, is_overtaken)
        self._running.pop(future, None)
        self._dispatcher.cancel(future)

    def _solve_here(self, place: int, callback: Callable[[Result], bool] | None = None) -> None:
        result = solve(self._problems[place], callback=callback, **self._options)
        if self.results[place] is None:
            self._keep(place, result)

    def _keep(self, place: int, result: Result) -> None:
        result = self.results[place] = replace(result, problem=self._problems[place])
        self._count_one()
        if result.status is Status.interrupted or (self._callback and self._callback(result)):
            self._is_stopped = True

    def _warn_of_no_workers(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            message = "The Dask cluster has no workers, so the sweep runs on the client until one arrives."
            warnings.warn(message, RuntimeWarning, stacklevel=1)


def solve_value(client_stamp: bytes, problem: Problem, options: Mapping[str, Any]) -> Result:
    """What a worker does."""
    check_stamp(client_stamp)
    return solve(problem, **options)
