"""A branch-and-bound search as Python sees it: boxes go in, work is done in slices, and bounds come out."""

import math
from typing import NamedTuple

import numpy as np

from hig_sym.jit import Floats, Floats2D
from hig_sym.kernels.workspace import WIDTH
from hig_sym.search import loop
from hig_sym.search.batch import STATE, good_enough, new_batch
from hig_sym.search.formulas import Formulas
from hig_sym.search.incumbent import Incumbent
from hig_sym.search.pacing import new_paces
from hig_sym.search.second_order import MOST_VARIABLES, new_quadratic
from hig_sym.search.space import Space
from hig_sym.search.store import BOUND, ENDS, VARIABLE, bytes_per_box, enlarged, new_store, purge

_FIRST_CAPACITY = 512
_NO_LIMIT = 2**62


class Boxes(NamedTuple):
    """Boxes, one to a row, each with a lower bound on its feasible values."""

    lo: Floats2D
    hi: Floats2D
    lower: Floats


def _as_boxes(rows: Floats2D) -> Boxes:
    lo, hi = np.hsplit(rows[:, ENDS:], 2)
    return Boxes(lo, hi, rows[:, BOUND])


class BoxSearch:
    """Every point that was added and may be optimal lies in a live box, or in a parked one."""

    def __init__(
        self, space: Space, incumbent: Incumbent, atol: float, rtol: float, max_memory: int, xtol: float = 0.0
    ) -> None:
        self.space, self.incumbent = space, incumbent
        self._n = n = len(space.integer)
        self._state = np.array([(atol, rtol, xtol, 0, 0, 0, 0)], STATE)
        self.counts = self._state[0]
        self._tolerances, self._wants_all = (atol, rtol), xtol > 0
        # While the store grows, its old copy exists too.
        self._most_boxes = max(4 * WIDTH, min(2**31 - 1, max_memory * 2 // 3 // bytes_per_box(n)))
        self._store = new_store(n, min(_FIRST_CAPACITY, self._most_boxes))
        quadratic = new_quadratic(n if n <= MOST_VARIABLES else 0)
        self._bench = loop.Bench(new_batch(n), quadratic, new_paces(), np.empty((4 * WIDTH, ENDS + 2 * n)))
        self._parked: list[Floats2D] = []
        self.parked_lower = math.inf  # the least bound of the parked boxes that are still here
        self.is_full = False

    def __len__(self) -> int:
        return self._store.size.item()

    @property
    def live_lower(self) -> float:
        return self._store.keys.item(0) if len(self) else math.inf

    @property
    def lower(self) -> float:
        """A lower bound on the boxes that are still here. Those that were discarded hold no optimizer."""
        return min(self.live_lower, self.parked_lower)

    @property
    def is_done(self) -> bool:
        """Whether no live box needs work."""
        if self._wants_all:
            return not len(self)
        return self.live_lower >= good_enough(self.incumbent.upper, *self._tolerances)

    def add_whole_space(self) -> None:
        lo, hi = self.space.outer
        # Rounding inward reverses the range of an integer variable if it holds no integer.
        if (lo <= hi).all():
            self.add(Boxes(lo[None], hi[None], np.array([-math.inf])))

    def add(self, boxes: Boxes) -> None:
        start, end = len(self), len(self) + len(boxes.lower)
        if end + WIDTH > len(self._store.slots):
            self._store = enlarged(self._store, end + 4 * WIDTH)
        rows, keys, slots, size = self._store
        unexamined = np.full((end - start, ENDS - 1), loop.UNEXAMINED)
        rows[slots[start:end]] = np.concatenate(
            [boxes.lower[:, None], unexamined, boxes.lo, boxes.hi], axis=1
        )
        keys[start:end] = boxes.lower[:, None]
        size[0] = end
        purge(self._store, self.incumbent.upper)

    def advance(self, formulas: Formulas, work: int, boxes: int = _NO_LIMIT) -> None:
        """Search for about `work` tape instructions, or `boxes` boxes. It ends early to hand over parked boxes."""
        until = min(self.counts["boxes"].item() + boxes, _NO_LIMIT), self.counts["work"].item() + work
        while True:
            parked = loop.advance(
                formulas, self.space, self._store, self.incumbent, self._state, self._bench, *until
            )
            if parked:
                self._parked.append(self._bench.parked[:parked].copy())
                self.parked_lower = min(self.parked_lower, self._parked[-1][:, BOUND].min().item())
            if len(self) + WIDTH <= len(self._store.slots) or not self._make_room():
                return

    def live_boxes(self, most: int | None = None) -> Boxes:
        """Copies of the live boxes, or of the first few in the heap, which are among the lowest."""
        return _as_boxes(self._store.rows[self._store.slots[: len(self)][:most]])

    def take_parked(self, kind: int) -> Boxes:
        """Hand over the boxes that are `loop.STUCK` or `loop.NARROW`. The caller now answers for their bounds."""
        rows = np.concatenate([*self._parked, self._bench.parked[:0]])
        rows = rows[rows[:, BOUND] <= self.incumbent.upper]
        taken = rows[:, VARIABLE] == kind
        self._parked = [rows[~taken]]
        self.parked_lower = rows[~taken, BOUND].min(initial=math.inf).item()
        return _as_boxes(rows[taken])

    def _make_room(self) -> bool:
        purge(self._store, self.incumbent.upper)
        capacity = len(self._store.slots)
        if len(self) > capacity * 3 // 4 and capacity < self._most_boxes:
            wanted = capacity * (8 if capacity < 2**15 else 2)
            self._store = enlarged(
                self._store, wanted if 2 * wanted <= self._most_boxes else self._most_boxes
            )
        self.is_full = len(self) + WIDTH > len(self._store.slots) * 15 // 16
        return not self.is_full
