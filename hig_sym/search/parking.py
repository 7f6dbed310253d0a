"""Boxes that the fast search can do no more for."""

import math

import numpy as np

from hig_sym.jit import Floats2D
from hig_sym.search.rows import hull, least_bound, no_rows
from hig_sym.search.store import BOUND, VARIABLE


class Parking:
    """Boxes wait here to be taken. Those taken are remembered, so that a checkpoint can cover them."""

    def __init__(self, n: int, most_remembered: int) -> None:
        self._n, self._most_remembered = n, most_remembered
        self._waiting: dict[int, list[Floats2D]] = {}  # by kind
        self._lowers: dict[int, float] = {}
        self.lower = math.inf  # the least bound of the waiting boxes
        self.count = 0
        self.handed_out: list[Floats2D] = []
        self._remembered = 0

    @property
    def waiting(self) -> list[Floats2D]:
        return [rows for blocks in self._waiting.values() for rows in blocks]

    def put(self, rows: Floats2D) -> None:
        for kind in map(int, set(rows[:, VARIABLE].tolist())):
            of_kind = rows[rows[:, VARIABLE] == kind]
            blocks = self._waiting.setdefault(kind, [])
            # An array costs as much as a box, so small ones are joined.
            is_small = blocks and len(blocks[-1]) < 512
            blocks.append(np.concatenate([blocks.pop(), of_kind]) if is_small else of_kind)
            self._lowers[kind] = min(self._lowers.get(kind, math.inf), least_bound(of_kind))
        self.lower = min(self._lowers.values(), default=math.inf)
        self.count += len(rows)

    def take(self, kind: int, upper: float) -> Floats2D:
        """The boxes of one kind, apart from those whose every value is above `upper`."""
        if kind not in self._waiting:
            return no_rows(self._n)
        rows = np.concatenate(self._waiting.pop(kind))
        del self._lowers[kind]
        self.lower = min(self._lowers.values(), default=math.inf)
        self.count -= len(rows)
        rows = rows[rows[:, BOUND] <= upper]
        self.remember(rows.copy())
        return rows

    def take_all(self) -> None:
        for kind in list(self._waiting):
            self.take(kind, math.inf)

    def remember(self, rows: Floats2D) -> None:
        if len(rows):
            self.handed_out.append(rows)
            self._remembered += len(rows) + 2  # an array's own cost counts too
        if self._remembered > self._most_remembered:
            self.handed_out, self._remembered = [hull(self.handed_out)], 1
