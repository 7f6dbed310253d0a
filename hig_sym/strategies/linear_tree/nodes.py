"""The boxes that wait. The search dives while that looks useful, and otherwise takes the lowest bound."""

import heapq
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hig_sym.jit import Floats, Floats2D, Ints
from hig_sym.strategies.linear_tree.branching import Split

_LONGEST_DIVE, MOST_BASES, _NODE_BYTES = 300, 16, 700


class Node(NamedTuple):
    bound: float
    order: int  # of equal bounds, the newest goes first
    # Where its box differed from the whole box, as places in the flattened array, and the ends there.
    places: Ints
    ends: Floats
    changed: Ints  # the columns to propagate from
    origin: tuple[Split, int, float] | None  # the split, the side, and the parent's value
    basis: Any  # the parent's, which is kept only during a dive


class Nodes:
    def __init__(self, whole: Floats2D) -> None:
        self._whole = whole
        self._heap: list[Node] = []
        self._stack: list[Node] = []
        self._made = self._dived = self.bytes = 0

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    def __iter__(self) -> Iterator[Node]:
        return iter(self._heap + self._stack)

    @property
    def lower(self) -> float:
        return min((node.bound for node in self._heap[:1] + self._stack), default=math.inf)

    def push(
        self,
        bound: float,
        box: Floats2D,
        changed: Ints,
        origin: tuple[Split, int, float] | None = None,
        basis: Any = None,
    ) -> None:
        places = np.flatnonzero(box != self._whole)
        self._made += 1
        self._stack.append(Node(bound, -self._made, places, box.take(places), changed, origin, basis))
        if len(self._stack) > MOST_BASES:
            self._stack[-MOST_BASES] = self._stack[-MOST_BASES]._replace(basis=None)
        self.bytes += _NODE_BYTES + 16 * len(places)

    def pop(self, cutoff: float, *, must_dive: bool) -> Node:
        heap, stack = self._heap, self._stack
        self._dived += 1
        if stack and not must_dive:
            lowest = min(stack[0].bound, heap[0].bound if heap else math.inf)
            if self._dived > _LONGEST_DIVE or cutoff >= stack[-1].bound > lowest + 0.6 * (cutoff - lowest):
                while stack:
                    heapq.heappush(heap, stack.pop()._replace(basis=None))
        if not stack:
            self._dived = 0
        node = stack.pop() if stack else heapq.heappop(heap)
        self.bytes -= _NODE_BYTES + 16 * len(node.places)
        return node

    def box_of(self, node: Node) -> Floats2D | None:
        """None if the whole box has since shrunk away from it."""
        whole, box = self._whole, self._whole.copy()
        box.put(node.places, node.ends)
        np.maximum(box[0], whole[0], out=box[0])
        np.minimum(box[1], whole[1], out=box[1])
        return None if (box[0] > box[1]).any() else box
