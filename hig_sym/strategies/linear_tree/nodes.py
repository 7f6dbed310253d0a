"""The boxes that wait. The search dives while that looks useful, and otherwise takes the lowest bound."""

import heapq
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hig_sym.jit import Floats, Floats2D, Ints
from hig_sym.strategies.linear_tree.branching import Split

MOST_BASES = 16
_LONGEST_DIVE, _NODE_BYTES = 300, 700
_DIVE_REACH = 0.45  # the share of the gap up to which a dive goes on

Origin = tuple[Split, int, float]  # the split, the side, and the parent's value


class Node(NamedTuple):
    bound: float
    order: int  # of equal bounds, the newest goes first
    # Where its box differed from the whole box, as places in the flattened array, and the ends there.
    places: Ints
    ends: Floats
    changed: Ints  # the columns to propagate from
    origin: Origin | None
    basis: Any  # the parent's, which is kept only during a dive


class Nodes:
    """Each point up to the cutoff is in the box of a node, and is not below that node's bound.

    A node is in its new place before it leaves the old, so that Ctrl-C cannot lose it.
    """

    def __init__(self, whole: Floats2D) -> None:
        self.whole = whole
        self.in_hand: Node | None = None  # the one that is being worked on
        self.floor = -math.inf  # no point up to the cutoff is below this
        self.beyond = math.inf  # and no point past the cutoff is below this
        self.set_aside = math.inf  # the least bound of the boxes that could not be split
        self._heap: list[Node] = []
        self._stack: list[Node] = []
        self._made = self._dived = self.bytes = 0

    def __len__(self) -> int:
        """How many wait."""
        return len(self._heap) + len(self._stack)

    def __iter__(self) -> Iterator[Node]:
        return iter(self._heap + self._stack + ([self.in_hand] if self.in_hand else []))

    @property
    def lower(self) -> float:
        """A bound on the points up to the cutoff."""
        least = min(self.set_aside, self.in_hand.bound if self.in_hand else math.inf)
        return max(self.floor, min([least, *(node.bound for node in self._heap[:1] + self._stack)]))

    def push(
        self, bound: float, box: Floats2D, changed: Ints, origin: Origin | None = None, basis: Any = None
    ) -> None:
        places = (box != self.whole).ravel().nonzero()[0]
        self._made += 1
        self._stack.append(Node(bound, -self._made, places, box.take(places), changed, origin, basis))
        if len(self._stack) > MOST_BASES:
            self._stack[-MOST_BASES] = self._stack[-MOST_BASES]._replace(basis=None)
        self.bytes += _NODE_BYTES + 16 * len(places)

    def take(self, cutoff: float, *, must_dive: bool) -> Node:
        """Take the next node in hand. The last one must be done with."""
        heap, stack = self._heap, self._stack
        self._dived += 1
        if stack and not must_dive:
            lowest = min(stack[0].bound, heap[0].bound if heap else math.inf)
            if self._dived > _LONGEST_DIVE or cutoff >= stack[-1].bound > lowest + _DIVE_REACH * (
                cutoff - lowest
            ):
                self.end_dive()
        node = self.in_hand = stack[-1] if stack else heap[0]
        if stack:
            stack.pop()
        else:
            heapq.heappop(heap)
            self._dived = 0
        self.bytes -= _NODE_BYTES + 16 * len(node.places)
        return node

    def end_dive(self) -> None:
        while self._stack:
            heapq.heappush(self._heap, self._stack[-1]._replace(basis=None))
            self._stack.pop()

    def box_of(self, node: Node) -> Floats2D | None:
        """None if the whole box has since shrunk away from it."""
        whole, box = self.whole, self.whole.copy()
        box.put(node.places, node.ends)
        np.maximum(box[0], whole[0], out=box[0])
        np.minimum(box[1], whole[1], out=box[1])
        return None if np.count_nonzero(box[0] > box[1]) else box
