"""A branch and bound for a mixture. Its boxes are few and costly, and it seldom splits the weights."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from hig_sym.bounds.boxes import Boxes
from hig_sym.jit import Floats
from hig_sym.ledger.ledger import Ledger
from hig_sym.strategies.mixture.dual_bound import DualBound
from hig_sym.strategies.mixture.sides import middles, sizes_of

_NARROW = 1e-9  # On a side this narrow, relative to its place, rounding decides the bound.
_FAR = 1e100
# A variable is split, whatever its harm, once it is this much wider than the most harmful one: if it is an
# integer or belongs to a constraint that fails at the box's point, and otherwise.
_SHORT_LAG, _LONG_LAG = 2, 4096


class _Box(NamedTuple):
    lower: float
    age: int
    lo: Floats
    hi: Floats
    cut: int | None  # the variable to split, if that can help


class MixtureSearch:
    """Every optimizer lies in one of `boxes`."""

    def __init__(self, ledger: Ledger, bound: DualBound) -> None:
        self._ledger, self._bound, self._ages = ledger, bound, itertools.count()
        model, assembler, variables = ledger.model, ledger.evaluators.assembler, range(len(ledger.point))
        nodes = [each.node for each in model.constraints]
        routine = assembler.routine("constraints", "interval", [model.graph.zero, *nodes])
        self._constraints = assembler.program(routine)
        self._is_equation = np.array([each.relation == "==" for each in model.constraints], bool)
        holds = [np.isin(variables, model.graph.reachable([node])) for node in nodes]
        self._holds = np.array(holds, bool).reshape(len(nodes), len(variables))
        self._is_whole = np.isin(variables, list(model.integers))
        self._heap: list[_Box] = []
        lo, hi = np.array(ledger.space.outer, float)
        self._add(lo, hi, -math.inf)

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def boxes(self) -> Boxes:
        ends = np.array([(box.lo, box.hi) for box in self._heap]).reshape(-1, 2, len(self._is_whole))
        return Boxes(ends[:, 0].copy(), ends[:, 1].copy(), np.array([box.lower for box in self._heap]))

    @property
    def lower(self) -> float:
        return self._heap[0].lower if self._heap else math.inf

    @property
    def is_stuck(self) -> bool:
        return self._heap[0].cut is None

    @np.errstate(all="ignore")
    def advance(self) -> list[Floats]:
        """Halve the lowest box, and return a promising point of each half that is kept."""
        lower, _, lo, hi, cut = heapq.heappop(self._heap)
        first_hi, second_lo = hi.copy(), lo.copy()
        first_hi[cut] = second_lo[cut] = middle = middles(lo, hi)[cut]
        if self._is_whole[cut] and abs(middle) < 2**52:  # No whole number lies between these.
            first_hi[cut], second_lo[cut] = np.floor(middle), np.floor(middle) + 1
        points = self._add(lo, first_hi, lower), self._add(second_lo, hi, lower)
        return [point for point in points if point is not None]

    @np.errstate(all="ignore")
    def _add(self, lo: Floats, hi: Floats, lower: float) -> Floats | None:
        ledger = self._ledger
        if (lo > hi).any() or self._failures(lo, hi).any():
            return None
        tolerance = 0.1 * (ledger.upper - ledger.target) if ledger.upper < math.inf else 1.0
        found = self._bound.examine(lo, hi, ledger.target, max(tolerance, 1e-9))
        lower = max(lower, found.lower)
        if lower > ledger.upper or lower == math.inf:
            return None
        is_urgent = self._is_whole | self._failures(found.point, found.point) @ self._holds
        cut = _choose_cut(lo, hi, found.harm, is_urgent)
        heapq.heappush(self._heap, _Box(lower, next(self._ages), lo, hi, cut))
        return found.point

    def _failures(self, lo: Floats, hi: Floats) -> np.ndarray:
        """For each constraint, whether it is proven to fail, or to be undefined, throughout the box."""
        (least,), (most,) = self._constraints.enclose(lo[None], hi[None], 1, len(self._is_equation))
        return ~(least <= 0) | (self._is_equation & (most < 0))


def _choose_cut(lo: Floats, hi: Floats, harm: Floats, is_urgent: np.ndarray) -> int | None:
    nearest = np.abs(np.clip(0, lo, hi))
    can_split = (hi - lo > _NARROW * nearest + 1 / _FAR) & (nearest < _FAR)
    sizes, harm = np.where(can_split, sizes_of(lo, hi), 0), np.where(can_split, harm, 0)
    cut = int(harm.argmax() if harm.any() else sizes.argmax())
    claims = sizes / np.where(is_urgent, _SHORT_LAG, _LONG_LAG)
    return int(claims.argmax()) if claims.max() > sizes[cut] else cut if can_split[cut] else None
