"""The boxes that hold the optimizers: how strategies see them, and how they borrow some."""

import math
from collections.abc import Callable, Iterator
from typing import Protocol

from hig_sym.bounds.boxes import Boxes
from hig_sym.search.box_search import BoxSearch
from hig_sym.search.loop import STUCK


class Cover(Protocol):
    """The part of `BoxSearch` that only reads."""

    @property
    def lower(self) -> float: ...
    @property
    def live_lower(self) -> float: ...
    @property
    def parked_lower(self) -> float: ...
    @property
    def is_done(self) -> bool: ...
    @property
    def is_full(self) -> bool: ...
    @property
    def is_changing(self) -> bool: ...
    def live_boxes(self, most: int | None = None) -> Boxes: ...
    def live_blocks(self) -> Iterator[Boxes]: ...
    def parked_blocks(self) -> Iterator[Boxes]: ...
    def all_blocks(self) -> Iterator[Boxes]: ...
    def hull(self) -> Boxes | None: ...


class Loan:
    """Boxes that a strategy has taken out of the cover. They count in the ledger's `lower` all along.

    Each method lowers `lower` before it takes a box, so that Ctrl-C cannot come between the two.
    """

    def __init__(self, search: BoxSearch, held: Callable[[], Boxes], on_report: Callable[[], None]) -> None:
        self._search, self._on_report = search, on_report
        self.held = held  # what is left of the boxes
        self.lower = math.inf
        self.is_done = True  # whether none of them needs work

    def take_stuck(self) -> Boxes:
        """The boxes that doubles cannot decide."""
        before, self.lower = self.lower, min(self.lower, self._search.parked_lower)
        boxes = self._search.take_parked(STUCK)
        self.lower = boxes.lower.min(initial=before).item()
        return boxes

    def take_all(self) -> None:
        """Take over the whole space."""
        self.lower = min(self.lower, self._search.lower)
        self._search.clear()

    def give_back(self, boxes: Boxes) -> None:
        self._search.add(boxes)

    def report(self, lower: float, *, is_done: bool) -> None:
        """`lower` is proven for every optimizer in the boxes that were taken and not given back."""
        if math.isnan(lower):
            raise ValueError("A bound must be a number.")
        self.lower, self.is_done = lower, is_done
        self._on_report()

    def close(self) -> None:
        """Let go of the borrower and the ledger. The bound still counts."""
        del self.held, self._on_report
