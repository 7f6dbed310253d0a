"""Several searchers at once, each in a thread, without the GIL.

Between slices they share the best incumbent and even out their lowest boxes. Within a slice they share
nothing that changes, so no lock is needed, no incumbent is read half written, and a run repeats exactly.
"""

import os
from collections.abc import Collection
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from typing import Any

from hig_sym.jit import Floats2D
from hig_sym.kernels.programs import Programs
from hig_sym.search.searcher import Searcher, add_counts

# Waking threads does not pay before a search has done this much work, nor for fewer boxes than this each.
_WORK_ALONE = 1_000_000
_LEAST_BOXES = 64
_MOST_DEALT = 4096
# Each slice ends with a wait for the slowest thread, so in a long run slices grow up to this many times.
_LONGEST_SLICE = 4
_LONGEST_WAIT = 0.05  # seconds


def usable_cores() -> int:
    """The cores that this process may run on. A batch system often allows fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def wait_for(futures: Collection[Future[Any]]) -> None:
    """Wait until all are done, or raise the first error. On Windows, Ctrl-C is seen only between waits."""
    while futures:
        done, futures = wait(futures, _LONGEST_WAIT, FIRST_EXCEPTION)
        for future in done:
            future.result()


class Threads:
    """The first searcher has the incumbent and the counts of them all."""

    def __init__(self, searchers: list[Searcher]) -> None:
        self._searchers = searchers
        self._pool = ThreadPoolExecutor(len(searchers) - 1, "hig_sym")
        self._programs: list[Programs] = []

    def advance(self, programs: Programs, work: int, boxes: int) -> list[Floats2D]:
        """Give each thread `work` or more, and all together `boxes`. Returns the rows that were parked."""
        first, *others = self._searchers
        if not self._programs or self._programs[0] is not programs:
            self._programs = [programs, *(programs.for_another_thread() for _ in others)]
        for other in others:
            other.incumbent.accept(first.incumbent.witness)
        work_before = first.counts["work"].item()
        if work_before >= _WORK_ALONE:
            self._deal(first.target)
        work *= min(_LONGEST_SLICE, 1 + work_before // (4 * work))

        turns = sorted(
            zip(self._searchers, self._programs, strict=True), key=lambda turn: turn[0].frontier.lower
        )
        busy = sum(searcher.frontier.lower < first.target for searcher in self._searchers)
        turns = turns[: max(1, min(busy, boxes // _LEAST_BOXES))]
        share = boxes // len(turns)
        futures = [self._pool.submit(searcher.advance, own, work, share) for searcher, own in turns[1:]]
        searcher, own = turns[0]
        parked = searcher.advance(own, work, share)
        wait_for(futures)
        for future in futures:
            parked += future.result()

        for other in others:
            first.incumbent.accept(other.incumbent.witness)
            add_counts(first.counts, other.counts)
            # The solver's other parts run on one thread and take their turns by this count. So it follows
            # the time that has passed, and not the sum over threads.
            first.counts["work"] = max(first.counts["work"], work_before + other.counts["work"])
            other.counts["work"] = 0
        return parked

    def close(self) -> None:
        self._pool.shutdown()

    def _deal(self, target: float) -> None:
        """Pair those that lag with those that lead, and halve the boxes by which they lag."""
        frontiers = sorted((searcher.frontier for searcher in self._searchers), key=lambda each: each.lower)
        for giver, taker in zip(frontiers[: len(frontiers) // 2], reversed(frontiers), strict=False):
            level = min(taker.lower, target)
            if giver.lower < level and not (taker.is_diving and level < target):
                rows, ties = giver.take_lowest(min(_MOST_DEALT, taker.spare), level)
                giver.add(rows[::2].copy(), ties[::2].copy())
                taker.add(rows[1::2].copy(), ties[1::2].copy())
