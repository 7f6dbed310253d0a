"""The client's side of a search: lend boxes to tasks, and take back what they leave.

A box stays in `search.lent`, and so in the lower bound and the checkpoint, until its task has answered.
The client keeps a share of the boxes and searches it between answers, so a slow cluster does not hold it up.
"""

from typing import Any

from hig_sym.jit import Floats2D
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.programs import Programs
from hig_sym.search.box_search import BoxSearch
from hig_sym.search.rows import least_bound, row_bytes
from hig_sym.search.searcher import add_counts
from hig_sym.solver.cluster.dispatcher import ClusterFailed, Dispatcher, has_killed_workers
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
_PROBE_WAIT = 0.2  # seconds, in which an idle cluster answers many times over


class Cluster:
    def __init__(self, client: Any, search: BoxSearch, evaluators: Evaluators) -> None:
        self._dispatcher, self._evaluators = Dispatcher(client), evaluators
        self._search, self._home = search, search.searchers[0]
        self._running: dict[Any, int] = {}  # each task's future, and how many boxes it may examine
        self._stacks: list[object] = []  # the keys in `search.lent` of dives that wait to go on
        self._shipped: tuple[Programs, bytes, Any] | None = None
        self._probe: Any = None
        self._threads = 0  # none until a probe has been answered
        self._has_failed = False

    def advance(self, programs: Programs, work: int, boxes: int) -> list[Floats2D]:
        if not self._has_failed and self._home.counts["work"] >= _WORK_ALONE:
            try:
                if self._is_answering():
                    self._deal(boxes)
                    if self._running:
                        return self._take_turn(programs, work, boxes - sum(self._running.values()))
            except ClusterFailed as failure:
                self.close()
                self._has_failed = True
                failure.warn("search")
        self._recall()
        return self._home.advance(programs, work, boxes)

    def close(self) -> None:
        self._recall()
        self._dispatcher.cancel_all()
        self._shipped = None

    def _recall(self) -> None:
        """Take back all that is lent."""
        lent = self._search.lent
        while lent:
            self._home.frontier.shelf.put(lent.popitem()[1])
        for future in self._running:
            self._dispatcher.cancel(future)
        self._running, self._stacks = {}, []

    def _is_answering(self) -> bool:
        """Whether to lend boxes. In a queue, they would hold the lower bound back.

        So a task that does nothing goes first, and again after a silence. It also wakes an adaptive cluster.
        """
        dispatcher = self._dispatcher
        if self._threads:
            self._threads = 0 if self._running and dispatcher.is_silent else dispatcher.count_threads()
            return self._threads > 0
        wait = 0.0
        if self._probe is None:
            self._probe = dispatcher.submit(int)
            wait = _PROBE_WAIT if dispatcher.count_threads() else 0.0
        if answer := dispatcher.next_answer(wait):
            self._probe = None
            _check(answer[1])
            self._threads = dispatcher.count_threads()
        return self._threads > 0

    def _take_turn(self, programs: Programs, work: int, boxes: int) -> list[Floats2D]:
        """Take back one task's boxes, or else search the client's own. Returns those that were parked."""
        home = self._home
        has_room = not home.frontier.is_diving or self._room // _LEAST_TASK_CAPACITY > len(self._running)
        if boxes > 0 and has_room and home.frontier.lower < home.target:
            answer = self._dispatcher.next_answer(0)
            return self._take_back(*answer) if answer else home.advance(programs, work, boxes)
        answer = self._dispatcher.next_answer()
        return self._take_back(*answer) if answer else []

    @property
    def _room(self) -> int:
        """How many boxes all dives together may hold, the client's own included."""
        return int(_TASKS_SHARE * self._home.frontier.capacity)

    def _deal(self, boxes: int) -> None:
        home, lent = self._home, self._search.lent
        frontier, target = home.frontier, home.target
        frontier.tidy(home.incumbent.upper, target)
        room = self._room
        slots = min(_TASKS_PER_THREAD * self._threads, room // _LEAST_TASK_CAPACITY, boxes // _LEAST_BOXES)
        if slots <= len(self._running):
            return
        budget, box_bytes = boxes // (slots + 1), row_bytes(len(home.space.integer))
        capacity = max(_LEAST_TASK_CAPACITY, min(room, _TASKS_MEMORY // box_bytes) // (slots + 1))
        free = min(slots - len(self._running), (boxes - sum(self._running.values())) // budget)

        keys = [self._stacks.pop() for _ in range(min(free, len(self._stacks)))]
        if (fresh := free - len(keys)) > 0:
            share = frontier.shelf.block_size if frontier.is_diving else capacity // 8
            rows, _ = frontier.take_lowest((fresh + 1) * share, target)
            kept, *others = (rows[turn :: fresh + 1] for turn in range(fresh + 1))
            frontier.shelf.put(kept)
            keys += [self._lend(part.copy()) for part in others if len(part)]
        for key in filter(lent.__contains__, keys):
            limits = _TASK_WORK, budget, capacity * box_bytes
            task = Task(lent[key], home.incumbent.upper, home.tolerances, *limits, frontier.is_diving)
            future = self._dispatcher.submit(search_boxes, self._ship(), task)
            lent[future], self._running[future] = lent.pop(key), budget

    def _lend(self, rows: Floats2D) -> object:
        key = object()
        self._search.lent[key] = rows
        return key

    def _ship(self) -> Any:
        """The future of the packed programs."""
        programs = self._evaluators.programs
        multipliers = programs.multipliers.tobytes()
        if self._shipped is None or self._shipped[0] is not programs or self._shipped[1] != multipliers:
            future = self._dispatcher.share(pack(self._evaluators, self._home.space))
            self._shipped = programs, multipliers, future
        return self._shipped[2]

    def _take_back(self, future: Any, outcome: Outcome | BaseException) -> list[Floats2D]:
        del self._running[future]
        # The search may have replaced its boxes since the task went out.
        if (rows := self._search.lent.pop(future, None)) is None:
            return []
        if isinstance(outcome, Outcome):
            self._absorb(outcome)
            return outcome.parked
        self._home.frontier.shelf.put(rows)
        _check(outcome)
        return []

    def _absorb(self, outcome: Outcome) -> None:
        home = self._home
        home.incumbent.accept(outcome.incumbent.witness)
        # As with threads, this count follows the time that has passed.
        home.counts["work"] += outcome.counts["work"] // max(1, self._threads)
        add_counts(home.counts, outcome.counts)
        if home.frontier.is_diving and least_bound(outcome.live) < home.target:
            self._stacks.append(self._lend(outcome.live))
        else:
            home.frontier.shelf.put(outcome.live)


def _check(outcome: object) -> None:
    if isinstance(outcome, BaseException) and not has_killed_workers(outcome):
        raise ClusterFailed(repr(outcome))
