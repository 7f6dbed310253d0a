"""A branch-and-bound search as Python sees it: boxes go in, work is done in slices, and bounds come out."""

import math
import operator
import sys
from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np

from hig_sym.bounds.boxes import Boxes, joined
from hig_sym.bounds.boxes import hull as hull_of_boxes
from hig_sym.bounds.incumbent import Incumbent, no_incumbent
from hig_sym.jit import Floats2D
from hig_sym.kernels.programs import Programs
from hig_sym.kernels.space import Space
from hig_sym.search.frontier import Frontier
from hig_sym.search.loop import UNEXAMINED
from hig_sym.search.parking import Parking
from hig_sym.search.rows import as_boxes, as_rows, hull, least_bound, row_bytes
from hig_sym.search.searcher import NO_LIMIT, Searcher
from hig_sym.search.store import BOUND


class Crew(Protocol):
    """Threads or a cluster, which do a search's slices in place of its one searcher."""

    def advance(self, programs: Programs, work: int, boxes: int) -> list[Floats2D]: ...

    def close(self) -> None: ...


class BoxSearch:
    """Every point that was added and may be optimal lies in a live box, a parked one, or one handed out."""

    def __init__(
        self, space: Space, incumbent: Incumbent, atol: float, rtol: float, max_memory: int, xtol: float = 0.0
    ) -> None:
        self.space, self.incumbent = space, incumbent
        self._n, self._max_memory = len(space.integer), max_memory
        self.searchers = [Searcher(space, incumbent, (atol, rtol, xtol), max_memory)]
        self.counts = self.searchers[0].counts
        self.crew: Crew | None = None
        self.lent: dict[object, Floats2D] = {}  # live boxes that a cluster is working on, by task
        self._parking = Parking(self._n, max(256, min(2**16, max_memory // 50 // row_bytes(self._n))))
        # True while boxes are on the move. If an exception leaves it so, some may be lost.
        self.is_changing = False

    def __len__(self) -> int:
        return sum(len(each.frontier) for each in self.searchers) + sum(map(len, self.lent.values()))

    @property
    def live_lower(self) -> float:
        if self.crew is None:
            return self.searchers[0].frontier.lower
        return min(
            *(each.frontier.lower for each in self.searchers), *map(least_bound, self.lent.values()), math.inf
        )

    @property
    def parked_lower(self) -> float:
        """The least bound of the parked boxes that are still here."""
        return self._parking.lower

    @property
    def lower(self) -> float:
        """A lower bound on the boxes that are still here. Those that were discarded hold no optimizer."""
        return min(self.live_lower, self._parking.lower)

    @property
    def is_done(self) -> bool:
        """Whether no live box needs work."""
        return self.live_lower >= self.searchers[0].target

    @property
    def is_full(self) -> bool:
        """Whether the boxes outgrow the memory even depth-first, as parked ones can."""
        return any(each.frontier.is_full for each in self.searchers)

    def use_threads(self, count: int) -> None:
        from hig_sym.search.threads import Threads

        first, memory = self.searchers[0], self._max_memory // count
        blocks = list(first.frontier.blocks())
        for _ in range(count - 1):
            self.searchers.append(Searcher(self.space, no_incumbent(self._n), first.tolerances, memory))
        first.frontier = Frontier(self._n, memory)
        self.crew = Threads(self.searchers)
        for rows in blocks:
            self.add_rows(rows)

    def close(self) -> None:
        """End the threads or the cluster's tasks. The boxes can still be read."""
        if self.crew is not None:
            self.crew.close()

    def add_whole_space(self) -> None:
        lo, hi = (ends.tolist() for ends in self.space.outer)
        # Rounding inward reverses the range of an integer variable if it holds no integer.
        if all(map(operator.le, lo, hi)):
            self.searchers[0].frontier.add(np.array([[-math.inf, UNEXAMINED, 0.0, *lo, *hi]]))

    def add(self, boxes: Boxes) -> None:
        self.is_changing = True
        self.add_rows(as_rows(boxes))
        self.is_changing = False

    def add_rows(self, rows: Floats2D) -> None:
        # A box with a bound of +inf holds no feasible point, and one above the incumbent no optimizer.
        rows = rows[rows[:, BOUND] <= min(self.incumbent.upper, sys.float_info.max)]
        for turn, searcher in enumerate(self.searchers):
            searcher.frontier.add(np.ascontiguousarray(rows[turn :: len(self.searchers)]))

    def advance(self, programs: Programs, work: int, boxes: int = NO_LIMIT) -> None:
        """Search for about `work` tape instructions, or `boxes` boxes. Many parked boxes end it early."""
        self.is_changing = True
        elsewhere = (self._parking.count + sum(map(len, self.lent.values()))) // len(self.searchers)
        for searcher in self.searchers:
            searcher.frontier.held_elsewhere = elsewhere
        for rows in (self.crew or self.searchers[0]).advance(programs, work, boxes):
            self._parking.put(rows)
        self.is_changing = False

    def live_rows(self, most: int | None = None) -> Iterator[Floats2D]:
        for searcher in self.searchers:
            yield from searcher.frontier.blocks(most)
        yield from self.lent.values()

    def live_blocks(self) -> Iterator[Boxes]:
        """The live boxes, some thousands at a time. They must not be written to."""
        return map(as_boxes, self.live_rows())

    def live_boxes(self, most: int | None = None) -> Boxes:
        """Copies of the live boxes, or of a few that are among the lowest."""
        blocks, count = [], 0
        for rows in self.live_rows(most):
            blocks.append(rows)
            count += len(rows)
            if most is not None and count >= most:
                break
        return as_boxes(np.concatenate(blocks)[:most])

    def parked_blocks(self) -> Iterator[Boxes]:
        """The parked boxes that are still here, the newest last. They must not be written to."""
        return map(as_boxes, self._parking.waiting)

    def take_parked(self, kind: int) -> Boxes:
        """Hand over the boxes that are `loop.STUCK` or `loop.NARROW`. The caller now answers for them."""
        self.is_changing = True
        rows = self._parking.take(kind, self.incumbent.upper)
        self.is_changing = False
        return as_boxes(rows)

    def clear(self) -> None:
        """Give up every live and parked box. The caller now answers for them."""
        self.is_changing = True
        hulls = [hull([rows]) for rows in self.live_rows() if len(rows)]
        if hulls:
            self._parking.remember(hull(hulls))
        self._empty()
        self.is_changing = False

    def all_blocks(self) -> Iterator[Boxes]:
        """Boxes that hold every optimizer that was added: the live, the parked and those handed out."""
        yield from self.live_blocks()
        yield from map(as_boxes, self._parking.waiting + self._parking.handed_out)

    def hull(self) -> Boxes | None:
        """One box that holds every optimizer, unless no box is left."""
        parts = [hull_of_boxes(each) for each in self.all_blocks() if len(each.lower)]
        return hull_of_boxes(joined(parts)) if parts else None

    def replace(self, blocks: Iterable[Boxes]) -> None:
        """Forget the live and parked boxes, for others that are proven to hold every optimizer."""
        self.is_changing = True
        self._empty()
        for boxes in blocks:
            self.add_rows(as_rows(boxes))
        self.is_changing = False

    def _empty(self) -> None:
        self.lent.clear()
        self._parking.take_all()
        for searcher in self.searchers:
            searcher.frontier = Frontier(self._n, self._max_memory // len(self.searchers))
