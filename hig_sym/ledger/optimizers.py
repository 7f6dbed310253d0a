"""The boxes that hold the global optimizers.

Between steps, each global optimizer lies in a box of the cover or of a loan. Any set of
boxes that covers those is a cover for good. The run ends when all are `xtol` wide, or form a continuum.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hig_sym.bounds.boxes import Boxes, chosen, joined, relative_widths
from hig_sym.bounds.uniqueness import certify
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.zoom import Zoom
from hig_sym.search.cover import hulls

_FIRST_REVIEW = 2000  # boxes searched
_CROWD = 500  # boxes left, before a continuum is suspected
_MOST_SIDES = 100_000  # that are sorted at one time
_TURN_WORK = 20_000_000
# The answer must fit the budgets too. This is what one side of a box takes to write out, with room to spare.
_SIDE_BYTES, _SIDE_SECONDS = 500, 1e-6


@dataclass(frozen=True)
class Optimizer:
    """A box that may hold a global optimizer. If `unique`, it holds exactly one local optimizer."""

    bounds: dict[str, tuple[float, float]]
    unique: bool = False


class OptimizerBoxes:
    def __init__(self, ledger: Ledger, order: list[str]) -> None:
        self._ledger, self._order = ledger, order
        self._is_wanted, self._xtol = ledger.options.all_optimizers, ledger.options.xtol
        # Boxes this close together are more likely the scraps around one optimizer than several.
        self._near = max(self._xtol, min(32 * self._xtol, 1e-4))
        self._next_review = _FIRST_REVIEW
        self._zoom = Zoom(ledger)
        self._cover: Boxes | None = None  # what the search left
        # Once the search has done its part: the boxes that are final, and those still to be sharpened.
        self._final: list[Boxes] | None = None
        self._wide: deque[Boxes] = deque()
        self._tries_left = 0
        seconds = math.inf if ledger.options.time_limit is None else 0.2 + ledger.options.time_limit / 20
        sides = min(ledger.options.max_memory / _SIDE_BYTES, seconds / _SIDE_SECONDS)
        self._most_boxes = max(_CROWD, int(sides) // (1 + len(order)))
        self._final_count = 0
        self.is_full = False  # whether there are more boxes than the budgets allow the answer to list
        self.remark = ""  # for the result's message

    @property
    def is_done(self) -> bool:
        return not self._is_wanted or (self._final is not None and not self._wide)

    def run(self) -> None:
        """Take a turn after a step of the search."""
        if not self._is_wanted:
            return
        ledger = self._ledger
        if self._final is None and ledger.is_closed and ledger.is_exhausted:
            self._start_sharpening()
        elif self._final is None and ledger.is_closed and ledger.searched >= self._next_review:
            self._review()
        if self._final is not None:
            self._sharpen(self._final)

    def so_far(self) -> list[Optimizer]:
        """A cover that costs little to ask for, and holds even in the midst of a step."""
        if not self._is_wanted:
            return []
        lo, hi = self._ledger.space.outer
        return self._named(self._cover or Boxes(lo[None], hi[None], np.array([-math.inf])))

    def merged(self, point: dict[str, float] | None) -> list[Optimizer]:
        """The result's boxes. This also sets the remark."""
        ledger = self._ledger
        if ledger.is_unbounded or ledger.lower == math.inf:
            return []
        if not self._is_wanted:
            return [] if point is None else [Optimizer({name: (x, x) for name, x in point.items()})]
        boxes = self._hulls() if self._final is None else joined([*self._final, *self._wide])
        boxes = chosen(boxes, boxes.lower <= ledger.upper)
        unique = np.full(len(boxes.lower), False)
        if ledger.is_closed:
            boxes, unique = certify(ledger.evaluators, ledger.space, boxes, self._xtol)
        others = hulls(chosen(boxes, ~unique), self._near)
        self.remark = self._remark_on(others)
        return self._named(joined([chosen(boxes, unique), others]), int(unique.sum()))

    def _blocks(self) -> Iterator[Boxes]:
        yield from self._ledger.on_loan()
        yield from self._ledger.cover.parked_blocks()
        yield from self._ledger.cover.live_blocks()

    def _hulls(self) -> Boxes:
        """A few boxes that cover all. Too many to sort in good time count only with the box around them."""
        parts, sides, most = [], 0, min(_MOST_SIDES, self._most_boxes * len(self._order) // 2)
        for block in self._blocks():
            block = chosen(block, block.lower <= self._ledger.upper)
            sides += block.lo.size
            parts.append(block if sides <= most else hulls(block, math.inf))
        return hulls(joined(parts), self._near)

    def _review(self) -> None:
        ledger, cover = self._ledger, self._ledger.cover
        self._next_review = 2 * ledger.searched
        most = _MOST_SIDES // (1 + len(self._order))
        unfinished = joined([cover.live_boxes(most), *ledger.on_loan()])
        newest: list[Boxes] = []
        for block in reversed(list(cover.parked_blocks())):
            if most > 0:
                newest.insert(0, chosen(block, slice(-most, None)))
                most -= len(block.lower)
        boxes = joined([unfinished, *newest])
        count = len(unfinished.lower)
        if count and len(boxes.lower) >= _CROWD:
            starts = 0, count // 3, count * 2 // 3
            if any(self._zoom.finds_continuum(boxes, start) for start in starts):
                self._start_sharpening()

    def _start_sharpening(self) -> None:
        self._cover = self._hulls()
        self._final = []
        self._sort(self._cover, np.full(len(self._cover.lower), True), self._final)
        self._tries_left = 200 + 4 * len(self._wide)

    def _sharpen(self, final: list[Boxes]) -> None:
        until = self._zoom.work + _TURN_WORK
        while self._wide and self._zoom.work < until:
            box = self._wide[0]
            parts = self._zoom.sharpened(box)
            if self._final_count + len(self._wide) + len(parts.lower) > self._most_boxes:
                self.is_full = True
                return
            self._tries_left -= 1
            before, after = relative_widths(box), relative_widths(parts)
            has_shrunk = ((after < 0.9 * before) & (before > self._xtol)).any(axis=1)
            self._sort(parts, has_shrunk & (self._tries_left > len(self._wide)), final)
            self._wide.popleft()

    def _sort(self, boxes: Boxes, is_promising: np.ndarray, final: list[Boxes]) -> None:
        # Among a few narrow boxes some may be scraps, which vanish on a closer look.
        goes_on = is_promising & (self._is_wide(boxes) | (1 < len(boxes.lower) <= _CROWD))
        self._wide.extend(chosen(boxes, slice(row, row + 1)) for row in np.flatnonzero(goes_on))
        final.append(chosen(boxes, ~goes_on))
        self._final_count += len(final[-1].lower)

    def _is_wide(self, boxes: Boxes) -> np.ndarray:
        return relative_widths(boxes).max(axis=1, initial=0.0) > self._xtol

    def _remark_on(self, boxes: Boxes) -> str:
        wide = int(self._is_wide(boxes).sum())
        if not wide:
            return ""
        which = "One box is" if wide == 1 else f"{wide:,} boxes are"
        if not self.is_done:
            return f"{which} still wider than xtol."
        return (
            f"{which} wider than xtol: the optimizers there form a curve or a plateau, "
            "or their neighbours are too close in value to rule out."
        )

    def _named(self, boxes: Boxes, unique: int = 0) -> list[Optimizer]:
        """The boxes in the order of their midpoints. The first `unique` of those given are proven so."""
        places = {name: place for place, name in enumerate(self._ledger.model.graph.variables)}
        columns = [places[name] for name in self._order]
        lo, hi = boxes.lo[:, columns] + 0.0, boxes.hi[:, columns] + 0.0
        # Rounding lets boxes with one coordinate in common be ordered by the next.
        middles = lo / 2 + hi / 2
        middles = np.where(abs(middles) < 1e15, middles.round(4), middles)
        rows = np.lexsort([np.arange(len(lo)), *middles.T[::-1]]).tolist()
        sides = (zip(lo[row].tolist(), hi[row].tolist(), strict=True) for row in rows)
        return [
            Optimizer(dict(zip(self._order, box, strict=True)), row < unique)
            for row, box in zip(rows, sides, strict=True)
        ]
