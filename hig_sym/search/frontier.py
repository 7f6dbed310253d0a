"""One thread's live boxes, within a budget of memory.

The lowest boxes are in a heap of a few megabytes, and the rest on a shelf. Taking the lowest first raises the
lower bound fastest, but keeps ever more boxes. So when memory runs short the search dives: it finishes one
block at a time, depth-first, and merges the boxes that are within the tolerance into a hull.
"""

import math
from collections.abc import Iterator

import numpy as np

from hig_sym.jit import Floats, Floats2D
from hig_sym.kernels.workspace import WIDTH
from hig_sym.search.rows import hull, least_bound, no_rows, row_bytes
from hig_sym.search.shelf import Shelf
from hig_sym.search.store import BOUND, LEVEL, enlarged, new_store, pop_rows, push_rows

_FIRST_HEAP = 512
_LARGEST_HEAP = 2**15
_HEAP_BYTES = 8 * 2**20
# A search has room for this many boxes whatever `max_memory` says, or for fewer if they are very large.
_LEAST_CAPACITY, _LEAST_CAPACITY_BYTES = 4096, 32 * 2**20

# Shares of the capacity. The heap's free rows, its copies and the handed-out boxes take the last fifth.
_DIVE, _FULL = 0.7, 0.8
# A dive stacks up a batch of boxes for every few halvings, however small the capacity is.
_LEAST_DIVING_ROOM = 2500
_SURFACE = 0.85  # of the boxes at which the dive began


class Frontier:
    def __init__(self, n: int, max_memory: int) -> None:
        self._n = n
        size = row_bytes(n)
        self.capacity = max(
            min(_LEAST_CAPACITY, _LEAST_CAPACITY_BYTES // size), max_memory // size, _FIRST_HEAP
        )
        room = min(_LEAST_DIVING_ROOM, _DIVE * self.capacity)
        self._dive_above = int(min(_DIVE * self.capacity, _FULL * self.capacity - room))
        self._largest_heap = max(_FIRST_HEAP, min(_LARGEST_HEAP, _HEAP_BYTES // size, self.capacity // 16))
        self.store = new_store(n, _FIRST_HEAP)
        self.shelf = Shelf(min(512, self._largest_heap // 8))
        self.held_elsewhere = 0  # boxes that count against this budget too
        self.is_diving = self._always_dives = False
        self._is_overfilled = False  # whether added boxes took some of the room that is kept for a dive

    def __len__(self) -> int:
        return self.store.size.item() + self.shelf.count

    @property
    def lower(self) -> float:
        # In a dive, the first box of the heap need not be the lowest.
        in_heap = least_bound(self._heap_rows()) if self.is_diving else self._first_key
        return min(in_heap, self.shelf.lower)

    @property
    def is_full(self) -> bool:
        return self._held > _FULL * self.capacity

    @property
    def spare(self) -> int:
        """How many boxes can come in at once without harm."""
        return self._largest_heap // 2

    def blocks(self, most: int | None = None) -> Iterator[Floats2D]:
        """All the boxes, or at most `most` from the heap and then the shelf's. Low ones come early."""
        yield self._heap_rows(most)
        yield from self.shelf

    def add(self, rows: Floats2D, ties: Floats | None = None) -> None:
        """Add boxes. If memory cannot hold them, the highest merge into a hull, to be searched anew."""
        if self.store.size.item() + len(rows) + WIDTH > self._largest_heap:
            self.shelf.put(rows)
        else:
            self._push(rows, ties)
        self._is_overfilled = self._held > self._dive_above
        self.relieve()

    def relieve(self) -> None:
        """If added boxes leave a dive too little room, merge the highest, which loses the work on them."""
        if self._is_overfilled and self.is_full:
            self.shelf.shrink_to(self._dive_above)
            self._is_overfilled = False

    def take_lowest(self, most: int, limit: float) -> tuple[Floats2D, Floats]:
        """Remove up to about `most` low boxes, mostly below `limit`, with what breaks their ties."""
        blocks = [no_rows(self._n)]
        while most > 0 and self.shelf.lower < (limit if self.is_diving else min(limit, self._first_key)):
            blocks.append(self.shelf.take_lowest())
            most -= len(blocks[-1])
        ties = np.zeros(sum(map(len, blocks)))
        # Only a dive's own stack is of no use to others: its first boxes are nearly finished.
        if most > 0 and not (self.is_diving and len(ties)):
            rows, more_ties = self._pop(most, math.nextafter(limit, -math.inf))
            blocks, ties = [*blocks, rows], np.concatenate([ties, more_ties])
        return np.concatenate(blocks), ties

    def is_stalled(self, target: float) -> bool:
        """Whether the heap needs `arrange` before the search can go on."""
        return self._room < WIDTH or self._first_key >= target > self.shelf.lower

    def arrange(self, upper: float, target: float) -> None:
        """Make room in the heap, and bring in the boxes that are due. Those below `target` need work."""
        if self.shelf.count or self.held_elsewhere or self.is_diving:
            self.tidy(upper, target)
            if self.is_diving:
                self._restack(upper, target)
            else:
                self._refill(upper, target)
        self._make_room(WIDTH, upper)

    def tidy(self, upper: float, target: float) -> None:
        """Free what memory can be freed on the shelf, and begin or end a dive."""
        self.shelf.discard_above(upper)
        if self._held > _SURFACE * self._dive_above:
            self.shelf.merge_from(target)
        dives = self._always_dives or self._held > (_SURFACE if self.is_diving else 1) * self._dive_above
        if dives != self.is_diving:
            self._shelve(0, upper)
            self.is_diving, self.store.dive[LEVEL] = dives, -math.inf

    def dive_for_good(self, target: float) -> None:
        """Dive whatever the memory, and meet the boxes that are added next in their order."""
        self.is_diving = self._always_dives = True
        self.store.dive[LEVEL] = target

    def take_all(self) -> Floats2D:
        """Remove all the boxes. Those of a dive come in the order in which it would go on."""
        blocks = [self._pop(self.store.size.item())[0]]
        while self.shelf.count:
            blocks.append(self.shelf.take_lowest())
        return np.concatenate(blocks)

    @property
    def _held(self) -> int:
        return len(self) + self.held_elsewhere

    @property
    def _first_key(self) -> float:
        return self.store.keys.item(0) if self.store.size.item() else math.inf

    @property
    def _room(self) -> int:
        return len(self.store.slots) - self.store.size.item()

    def _refill(self, upper: float, target: float) -> None:
        level = min(self._first_key, target)
        for _ in range(self._largest_heap // 2 // self.shelf.block_size):
            if not self.shelf.lower < level:
                break
            self._make_room(self.shelf.block_size + WIDTH, upper)
            self._push(self.shelf.take_lowest())

    def _restack(self, upper: float, target: float) -> None:
        """Clear the dive's stack of boxes that need no more work, or start on the next block."""
        rows, _ = self._pop(self.store.size.item())
        if not least_bound(rows) < target and self.shelf.lower < target:
            rows = np.concatenate([rows, self._next_to_dive(target)])
        is_open = rows[:, BOUND] < target
        close_enough = rows[~is_open & (rows[:, BOUND] <= upper)]
        if len(close_enough):
            self.shelf.put(hull([close_enough]))
            self.shelf.merge_from(target)
        self.store.dive[LEVEL] = target
        rows, kept = rows[is_open], self._largest_heap * 3 // 4
        self._push(rows[:kept])
        self.shelf.put(rows[kept:])

    def _next_to_dive(self, target: float) -> Floats2D:
        """The lowest block, if a whole dive has room. Otherwise the one that is nearest to being finished.

        A dive that was cut short, as by a checkpoint, has left its stack here. Such stacks must not pile up.
        """
        if self._held > self._dive_above:
            return self.shelf.take_highest_below(target)
        return self.shelf.take_lowest()

    def _make_room(self, count: int, upper: float) -> None:
        if self._room >= count:
            return
        if len(self.store.slots) == self._largest_heap:
            self._shelve(self._largest_heap // 4, upper)
        self._grow_for(count)

    def _grow_for(self, count: int) -> None:
        while self._room < count and len(self.store.slots) < self._largest_heap:
            self.store = enlarged(self.store, min(8 * len(self.store.slots), self._largest_heap))

    def _shelve(self, kept: int, upper: float) -> None:
        """Move all but the first boxes from the heap to the shelf, or drop them if they are above `upper`."""
        first, store = self._pop(kept), self.store
        rest = store.slots[: store.size.item()]
        self.shelf.put(store.rows, rest[store.rows[rest, BOUND] <= upper])
        store.size[0] = 0
        self._push(*first)

    def _push(self, rows: Floats2D, ties: Floats | None = None) -> None:
        self._grow_for(len(rows) + WIDTH)
        assert len(rows) <= self._room  # jitted code would write beyond the heap
        push_rows(self.store, rows, np.zeros(len(rows)) if ties is None else ties)

    def _pop(self, most: int, limit: float = math.inf) -> tuple[Floats2D, Floats]:
        rows, ties = np.empty((most, self.store.rows.shape[1])), np.empty(most)
        count = pop_rows(self.store, limit, rows, ties)
        return rows[:count], ties[:count]

    def _heap_rows(self, most: int | None = None) -> Floats2D:
        return self.store.rows[self.store.slots[: self.store.size.item()][:most]]
