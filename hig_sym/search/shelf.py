"""Live boxes that wait outside the heap, in small blocks.

Memory thus grows and shrinks a block at a time, and no step has to move or scan millions of boxes.
"""

import bisect
import math
from collections.abc import Iterator

import numpy as np

from hig_sym.jit import Floats2D, Ints
from hig_sym.search.rows import hull
from hig_sym.search.store import BOUND

_MERGED_AT_ONCE = 32


def _rank(block: Floats2D) -> float:
    return -block.item(0, BOUND)


class Shelf:
    """Each block is sorted by bound. The block with the least bound comes last."""

    def __init__(self, block_size: int) -> None:
        self.block_size = block_size
        self._blocks: list[Floats2D] = []
        self.count = 0

    def __iter__(self) -> Iterator[Floats2D]:
        return reversed(self._blocks)

    @property
    def lower(self) -> float:
        return self._blocks[-1].item(0, BOUND) if self._blocks else math.inf

    def put(self, rows: Floats2D, chosen: Ints | None = None) -> None:
        """Shelve copies of all the rows, or of the chosen ones."""
        order = np.argsort(rows[:, BOUND]) if chosen is None else chosen[np.argsort(rows[chosen, BOUND])]
        for start in range(0, len(order), self.block_size):
            bisect.insort(self._blocks, rows.take(order[start : start + self.block_size], axis=0), key=_rank)
        self.count += len(order)

    def take_lowest(self) -> Floats2D:
        self.count -= len(self._blocks[-1])
        return self._blocks.pop()

    def take_highest_below(self, level: float) -> Floats2D:
        """Remove the highest of the blocks that have a bound below `level`. There must be one."""
        block = self._blocks.pop(bisect.bisect_right(self._blocks, -level, key=_rank))
        self.count -= len(block)
        return block

    def discard_above(self, upper: float) -> None:
        """Drop blocks in which every value is above the incumbent's."""
        self._take_highest(min(8 * _MERGED_AT_ONCE, bisect.bisect_left(self._blocks, -upper, key=_rank)))

    def merge_from(self, level: float) -> None:
        """Replace the highest few of the blocks that have no bound below `level` by their hull."""
        count = min(_MERGED_AT_ONCE, bisect.bisect_right(self._blocks, -level, key=_rank))
        if count:
            self.put(hull(self._take_highest(count)))

    def shrink_to(self, count: int) -> None:
        """Replace the highest blocks by one hull, until about `count` boxes are left."""
        merged: list[Floats2D] = []
        while self.count > count:
            merged = [hull(merged + self._take_highest(1))]
        if merged:
            self.put(merged[0])

    def _take_highest(self, count: int) -> list[Floats2D]:
        blocks, self._blocks[:count] = self._blocks[:count], []
        self.count -= sum(map(len, blocks))
        return blocks
