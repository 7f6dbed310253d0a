"""The client's side of a search: lend boxes to tasks, and take back what they leave.

A box stays in `search.lent`, and so in the lower bound and the checkpoint, until its task has answered.
"""

import asyncio
import contextlib
import queue
import time
import warnings
from collections.abc import Iterator
from typing import Any

from hig_sym.jit import Floats2D
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.programs import Programs
from hig_sym.search.box_search import BoxSearch
from hig_sym.search.rows import least_bound, row_bytes
from hig_sym.search.searcher import add_counts
from hig_sym.solver.cluster.shipping import pack
from hig_sym.solver.cluster.task import Outcome, Task, search_boxes

# A task is a few tenths of a second of work. A search shorter than the second amount stays on the client.
_TASK_WORK, _WORK_ALONE = 160_000_000, 20_000_000
_LEAST_BOXES = 64
# Each worker thread has one task running and one waiting, so that it never waits for the client.
_TASKS_PER_THREAD = 2
# All tasks together may hold this many bytes of boxes, or this share of the client's memory if that is less.
# A task that reaches its part dives, so the more workers there are, the less each sends back.
_TASKS_MEMORY, _TASKS_SHARE = 64 * 2**20, 0.1
_LEAST_TASK_CAPACITY = 4096
_LONGEST_WAIT, _CENSUS_EVERY = 0.05, 1.0  # seconds


class _ClusterFailed(Exception):
    pass


@contextlib.contextmanager
def _asking_dask() -> Iterator[None]:
    """Whatever Dask raises or passes on, the client can still do the work itself."""
    try:
        yield
    except (Exception, asyncio.CancelledError) as error:
        raise _ClusterFailed(repr(error)) from error


class Cluster:
    def __init__(self, client: Any, search: BoxSearch, evaluators: Evaluators) -> None:
        self._client, self._evaluators = client, evaluators
        self._search, self._home = search, search.searchers[0]
        self._running: dict[Any, int] = {}  # each task's future, and how many boxes it may examine
        self._finished: queue.SimpleQueue[tuple[Any, Outcome | BaseException]] = queue.SimpleQueue()
        self._stacks: list[object] = []  # the keys in `search.lent` of dives that wait to go on
        self._shipped: tuple[Programs, bytes, Any] | None = None
        self._threads, self._next_census = 0, 0.0

    def advance(self, programs: Programs, work: int, boxes: int) -> list[Floats2D]:
        if self._client is not None and self._home.counts["work"] >= _WORK_ALONE:
            try:
                self._take_census()
                self._deal(boxes)
                if self._running:
                    return self._collect()
            except _ClusterFailed as error:
                self.close()
                self._client = None
                message = f"The Dask cluster failed, so the search goes on without it: {error}"
                warnings.warn(message, RuntimeWarning, stacklevel=1)
        self._recall()
        return self._home.advance(programs, work, boxes)

    def close(self) -> None:
        self._recall()
        self._shipped = None

    def _recall(self) -> None:
        """Take back all that is lent. Dask drops a task once its future is released."""
        lent = self._search.lent
        while lent:
            self._home.frontier.shelf.put(lent.popitem()[1])
        for future in self._running:
            future.release()
        self._running, self._stacks = {}, []

    def _take_census(self) -> None:
        if time.monotonic() >= self._next_census:
            with _asking_dask():
                self._threads = sum(self._client.nthreads().values())
            self._next_census = time.monotonic() + _CENSUS_EVERY
            if not self._threads:
                self._recall()

    def _deal(self, boxes: int) -> None:
        home, lent = self._home, self._search.lent
        frontier, target = home.frontier, home.target
        frontier.tidy(home.incumbent.upper, target)
        room = int(_TASKS_SHARE * frontier.capacity)
        slots = min(_TASKS_PER_THREAD * self._threads, room // _LEAST_TASK_CAPACITY, boxes // _LEAST_BOXES)
        if slots <= len(self._running):
            return
        budget, box_bytes = boxes // slots, row_bytes(len(home.space.integer))
        capacity = max(_LEAST_TASK_CAPACITY, min(room, _TASKS_MEMORY // box_bytes) // slots)
        free = min(slots - len(self._running), (boxes - sum(self._running.values())) // budget)

        keys = [self._stacks.pop() for _ in range(min(free, len(self._stacks)))]
        if (fresh := free - len(keys)) > 0:
            share = frontier.shelf.block_size if frontier.is_diving else capacity // 8
            rows, _ = frontier.take_lowest(fresh * share, target)
            keys += [self._lend(rows[turn::fresh].copy()) for turn in range(min(fresh, len(rows)))]
        for key in filter(lent.__contains__, keys):
            limits = _TASK_WORK, budget, capacity * box_bytes
            task = Task(lent[key], home.incumbent.upper, home.tolerances, *limits, frontier.is_diving)
            with _asking_dask():
                future = self._client.submit(search_boxes, self._ship(), task, pure=False)
                future.add_done_callback(self._fetch)
            lent[future], self._running[future] = lent.pop(key), budget

    def _lend(self, rows: Floats2D) -> object:
        key = object()
        self._search.lent[key] = rows
        return key

    def _ship(self) -> Any:
        """The future of the packed programs. As a task's result, they outlive the workers that hold them."""
        programs = self._evaluators.programs
        multipliers = programs.multipliers.tobytes()
        if self._shipped is None or self._shipped[0] is not programs or self._shipped[1] != multipliers:
            future = self._client.submit(bytes, pack(self._evaluators, self._home.space), pure=False)
            self._shipped = programs, multipliers, future
        return self._shipped[2]

    def _fetch(self, future: Any) -> None:
        """Dask calls this in a thread of its own, so the search never waits for a transfer."""
        try:
            self._finished.put((future, future.result()))
        except (Exception, asyncio.CancelledError) as error:
            self._finished.put((future, error))

    def _collect(self) -> list[Floats2D]:
        """Take back one task's boxes, if one answers soon, and return those that it parked."""
        from distributed import KilledWorker

        try:
            future, outcome = self._finished.get(timeout=_LONGEST_WAIT)
        except queue.Empty:
            return []
        future.release()
        # The search may have replaced its boxes, or recalled them, since the task went out.
        if self._running.pop(future, None) is None or future not in self._search.lent:
            return []
        rows = self._search.lent.pop(future)
        if isinstance(outcome, Outcome):
            self._absorb(outcome)
            return outcome.parked
        self._home.frontier.shelf.put(rows)
        # Dask runs a task again if its worker dies, but gives up after a few such deaths.
        if not isinstance(outcome, KilledWorker):
            raise _ClusterFailed(repr(outcome))
        return []

    def _absorb(self, outcome: Outcome) -> None:
        home = self._home
        home.incumbent.accept(outcome.incumbent.upper, outcome.incumbent.point)
        # As with threads, this count follows the time that has passed.
        home.counts["work"] += outcome.counts["work"] // max(1, self._threads)
        add_counts(home.counts, outcome.counts)
        if home.frontier.is_diving and least_bound(outcome.live) < home.target:
            self._stacks.append(self._lend(outcome.live))
        else:
            home.frontier.shelf.put(outcome.live)
