"""Short searches in small parts of the space, once the gap is closed.

They discard points by the rules of the main search, so what they leave still holds every global optimizer
that they were given.
"""

import numpy as np

from hig_sym.bounds.boxes import Boxes, chosen, joined, relative_widths
from hig_sym.ledger.ledger import Ledger
from hig_sym.search.cover import groups, hulls
from hig_sym.search.loop import NARROW, STUCK

_MEMORY = 2**26
_MOST_WORK = 20_000_000  # in one search: about 20 ms
_SHARPENING_BOXES = 8192
_BEAM = 64


class Zoom:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._xtol = ledger, ledger.options.xtol
        self.work = 0

    def sharpened(self, box: Boxes) -> Boxes:
        """The hulls of what is left of one box, after a search to a small share of its width."""
        width = min(1 / 8, max(relative_widths(box).max(), self._xtol) / 32)
        left, _ = self._search(box, width, _SHARPENING_BOXES, self.work + _MOST_WORK)
        return hulls(left, min(width, self._xtol))

    @np.errstate(over="ignore", invalid="ignore")
    def finds_continuum(self, boxes: Boxes, start: int) -> bool:
        """Whether, zooming in from box `start`, the boxes still form a crowd when they are `xtol` wide.

        Near an isolated optimizer only a few would survive. This decides when to stop, and proves nothing.
        """
        until = self.work + _MOST_WORK
        focus = _centres(boxes)[start]
        while self.work < until:
            centres = _centres(boxes)
            nearest = np.argsort(abs(centres - focus).sum(axis=1), kind="stable")[:_BEAM]
            focus = centres[nearest[0]]
            boxes, is_done = self._search(chosen(boxes, nearest), self._xtol, 8 * _BEAM, until)
            if is_done or not len(boxes.lower):
                return np.bincount(groups(boxes, self._xtol)).max(initial=0) >= _BEAM // 2
        return False

    def _search(self, boxes: Boxes, width: float, most_boxes: int, until_work: int) -> tuple[Boxes, bool]:
        """What is left of `boxes`, and whether all of it is within `width`."""
        ledger = self._ledger
        search = ledger.side_search(boxes, width, _MEMORY)
        counts, most_work = search.counts, until_work - self.work
        while (
            len(search) and not search.is_full and counts["boxes"] < most_boxes and counts["work"] < most_work
        ):
            search.advance(
                ledger.evaluators.programs, int(most_work - counts["work"]), int(most_boxes - counts["boxes"])
            )
        self.work += int(counts["work"]) + 200_000  # Python's share
        left = joined([search.live_boxes(), search.take_parked(NARROW), search.take_parked(STUCK)])
        return chosen(left, left.lower <= ledger.upper), not len(search)


def _centres(boxes: Boxes) -> np.ndarray:
    return np.nan_to_num(boxes.lo / 2 + boxes.hi / 2)
