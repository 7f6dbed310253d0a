"""Which boxes are proven to hold exactly one root: a point within the bounds that meets every constraint."""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hig_sym.bounds.boxes import Boxes, chosen
from hig_sym.bounds.isolation import Isolation, isolate
from hig_sym.formula.operations import DEFINED, LIPSCHITZ
from hig_sym.jit import Flags, Floats2D
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.programs import BELOW, EQUAL
from hig_sym.kernels.space import INNER_HI, INNER_LO, Space

if TYPE_CHECKING:
    from hig_sym.bounds.precise.zeros import ZeroCheck


class Sorted(NamedTuple):
    """Together these hold every root of the boxes that were sorted."""

    unique: Boxes  # each holds exactly one root. Two may hold the same
    unproven: Boxes  # as they came


class RootProver:
    def __init__(self, evaluators: Evaluators, space: Space) -> None:
        self._evaluators, self._space, model = evaluators, space, evaluators.model
        ends = zip(model.lower, model.upper, strict=True)
        self._is_fixed = np.array([lo.node is not None and lo.node == hi.node for lo, hi in ends], bool)
        self._is_fixed &= ~space.integer  # Its one value need not be whole.
        self.moving = np.flatnonzero(~self._is_fixed & ~space.integer)
        self.equations = np.flatnonzero(evaluators.programs.relations == EQUAL) + 1

    def isolated(self, lo: Floats2D, hi: Floats2D) -> Isolation:
        """Where this is proven, a box holds at most one root."""
        # A contraction may have cut a fixed variable's exact value out of the two doubles around it.
        lo, hi = (np.where(self._is_fixed, *ends) for ends in zip(self._space.outer, (lo, hi), strict=True))
        found = isolate(self._evaluators.programs, lo, hi, self.equations, self.moving)
        return found._replace(is_proven=found.is_proven & (lo == hi)[:, self._space.integer].all(axis=1))

    def sort(self, boxes: Boxes, *, exactly: bool) -> Sorted:
        """With `exactly`, what doubles leave open goes to exact arithmetic, which is slow."""
        found = self.isolated(boxes.lo, boxes.hi)
        lo, hi = found.inner
        # The box's only possible root is the zero in the inner box.
        is_empty = found.is_proven & ((lo > boxes.hi) | (hi < boxes.lo)).any(axis=1)
        is_root = found.is_proven & ~is_empty & self._hold_throughout(lo, hi, found.rows)
        if exactly and len(open_rows := np.flatnonzero(~is_root & ~is_empty)):
            is_lone = self._are_lone_points(boxes)
            for row in open_rows[(found.is_proven | is_lone)[open_rows]]:
                rows, moving = (found.rows[row], self.moving) if found.is_proven[row] else ((), ())
                verdict = self._check.is_root(
                    found.outer[:, row], found.inner[:, row], list(rows), list(moving)
                )
                is_root[row], is_empty[row] = verdict is True, verdict is False
        first, last = self._space.outer
        inner = Boxes(np.maximum(lo, first), np.minimum(hi, last), boxes.lower)
        return Sorted(chosen(inner, is_root), chosen(boxes, ~is_root & ~is_empty))

    @cached_property
    def _check(self) -> "ZeroCheck":
        from hig_sym.bounds.precise.zeros import ZeroCheck

        return ZeroCheck(self._evaluators, self._is_fixed)

    def _hold_throughout(self, lo: Floats2D, hi: Floats2D, solved: np.ndarray) -> Flags:
        """Whether all of a box is within the bounds, and meets the constraints that are not `solved`."""
        programs, limits = self._evaluators.programs, self._space.limits
        grades, (least, most), _ = programs.on_boxes(lo, hi)
        relations = np.append(EQUAL, programs.relations)  # The objective is 0.
        holds = np.where(relations == BELOW, most < 0, (most <= 0) & ((least >= 0) | (relations != EQUAL)))
        holds[np.arange(len(lo))[:, None], solved] = True
        is_within = self._is_fixed | ((lo >= limits[INNER_LO]) & (hi <= limits[INNER_HI]))
        return (grades >= DEFINED) & holds.all(axis=1) & is_within.all(axis=1)

    def _are_lone_points(self, boxes: Boxes) -> Flags:
        """Single points at the edge of a domain or of a jump. A smooth multiple root counts as several."""
        grades = self._evaluators.on_boxes(boxes.lo, boxes.hi).grades
        return (self._is_fixed | (boxes.lo == boxes.hi)).all(axis=1) & (grades < LIPSCHITZ)
