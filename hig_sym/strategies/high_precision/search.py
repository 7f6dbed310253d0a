"""A best-first branch and bound in exact and ball arithmetic, for the boxes that doubles cannot decide."""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from flint import fmpq

from hig_sym.bounds.boxes import Boxes, chosen, joined
from hig_sym.bounds.incumbent import Witness
from hig_sym.bounds.polynomial.orderings import holds_by_ordering
from hig_sym.bounds.precise.anchors import Anchors
from hig_sym.bounds.precise.best_point import BestPoint
from hig_sym.bounds.precise.model import ExactModel
from hig_sym.bounds.precise.points import try_near
from hig_sym.bounds.precise.signs import BRIEF_WORK, bound_by_algebra
from hig_sym.exact.budget import Budget
from hig_sym.exact.guesses import around, simplest
from hig_sym.exact.numbers import (
    LARGEST,
    LEAST_PRECISION,
    MOST_PRECISION,
    double_below,
    from_double,
    precision,
    size_in_bits,
)
from hig_sym.exact.reals import ZERO
from hig_sym.exact.symbolic import Real
from hig_sym.formula.model import Model
from hig_sym.jit import Floats, Floats2D
from hig_sym.strategies.high_precision.cells import Cell, gather, halve, widest_beyond
from hig_sym.strategies.high_precision.inspection import Inspection
from hig_sym.strategies.high_precision.trouble import describe

SLICE = 1_500  # units of work that take some 15 ms
_PATIENCE = 100_000  # work without halving the gap, beyond half of the work before, until it gives up
_DEEPEST = 400


class PreciseSearch:
    """Takes boxes of doubles, and closes the gap on them a slice of work at a time."""

    def __init__(self, model: Model, atol: float, rtol: float) -> None:
        self.unbounded = False  # True only with a proof
        self.boxes = 0  # how many were inspected
        self._program = ExactModel(model)
        self._incumbent = BestPoint(self._program, atol, rtol)
        self._anchors = Anchors(self._program)
        self._waiting: list[tuple[float, int, Cell]] = []
        self._tickets = itertools.count(0, -1)  # of equal bounds, the newest comes first
        self._current: tuple[Cell, Iterator[None]] | None = None
        self._resting: list[Cell] = []  # close enough, or given up
        self._resting_lower = math.inf
        self._regular: list[Cell] = []
        self._xtol = 0.0
        self._gap = math.inf
        self._work_limit = _PATIENCE

    @property
    def lower(self) -> float:
        """A bound on every feasible point of the added boxes that is not above the best value."""
        current = self._current[0].lower if self._current else math.inf
        return min(current, self._resting_lower, self._waiting[0][0] if self._waiting else math.inf)

    @property
    def upper(self) -> float:
        return self._incumbent.upper

    @property
    def point(self) -> list[float] | None:
        return self._incumbent.point

    @property
    def witness(self) -> Witness:
        return self._incumbent.witness

    @property
    def work(self) -> int:
        return self._program.work

    @property
    def pass_work(self) -> int:
        """The work of evaluating the model once, which is about the least that a slice can take."""
        return len(self._program.steps) + len(self._program.graph.variables)

    @property
    def finished(self) -> bool:
        """Whether more work cannot help, unless boxes are added or a better value is found elsewhere."""
        if self.work > self._work_limit:
            return True
        if self._current:
            return False
        lowest = self._waiting[0][0] if self._waiting else math.inf
        if self._xtol:
            return lowest == math.inf or lowest > self._incumbent.to_beat
        return lowest >= self._resting_lower or self._incumbent.is_close_enough(lowest)

    @property
    def trouble(self) -> str:
        """Where the gap stays open, and why. Empty if it does not."""
        worst = min(self._cells(), key=lambda cell: (cell.lower, -cell.level), default=None)
        if worst is None:
            return ""
        with precision(worst.bits):
            return describe(worst, self._incumbent, self._anchors)

    def add(self, lo: Floats2D, hi: Floats2D, lower: Floats, suits_doubles: bool = False) -> None:
        """Take over boxes, one to a row, with their known lower bounds.

        If doubles suit them, their parts that are clear of poles and jumps come back from `take_regular`.
        """
        if self._incumbent.is_close_enough(self.lower):
            self._gap, self._work_limit = math.inf, self.work + _PATIENCE
        with precision(LEAST_PRECISION):
            parent = Cell((), -math.inf, suits_doubles=suits_doubles)
            self._push(gather(self._program, Boxes(lo, hi, lower), parent))

    def take_regular(self) -> Boxes:
        """Hand over boxes. The caller now answers for their bounds."""
        cells, self._regular = self._regular, []
        return self._as_doubles(cells)

    def narrow(self, xtol: float) -> None:
        """From now on, also divide the boxes that may hold an optimizer, while that is cheap."""
        if not self._xtol:
            self._xtol, self._incumbent.keeps_ties = xtol, True
            self._push(self._resting)
            self._resting, self._resting_lower = [], math.inf
            self._work_limit = self.work + _PATIENCE // 4

    def advance(self, upper: float, work: int = SLICE) -> None:
        """Search on. `upper` is the best value that is proven so far."""
        self._incumbent.to_beat = min(self._incumbent.to_beat, upper)
        self._note_progress()
        stop = self.work + work
        while self.work < stop and not self.finished:
            if self._current is None:
                cell = self._waiting[0][2]
                with precision(cell.bits):
                    cell.bits = max(cell.bits, _bits_to_resolve(cell))
                self._current = cell, self._inspect(cell)
                heapq.heappop(self._waiting)
            cell, steps = self._current
            try:
                with precision(cell.bits):
                    is_settled = next(steps, True)
            except BaseException:
                # A generator that was cut short would look finished, and its cell would be lost.
                self._current = cell, self._inspect(cell)
                raise
            if is_settled:
                self._current = None
                self._note_progress()

    def try_at(self, coordinates: Sequence[Real]) -> None:
        """Offer an exact point, moved into the bounds."""
        with precision(LEAST_PRECISION):
            self._incumbent.offer([self._incumbent.coordinate(v, x) for v, x in enumerate(coordinates)])

    def bound_by_algebra(self) -> float:
        """A lower bound on the whole problem, which is exact for many polynomials."""
        program, upper = self._program, self._incumbent.to_beat
        if len(program.steps) > 300 or len(program.used) > 6:
            return -math.inf
        with precision(LEAST_PRECISION):
            level = simplest(around(from_double(upper), from_double(1e-9))) if math.isfinite(upper) else None
            values, _ = bound_by_algebra(
                program, Budget(BRIEF_WORK), level if isinstance(level, fmpq) else ZERO, [holds_by_ordering]
            )
            return double_below(values.lo)

    def try_near(self, point: Sequence[float]) -> None:
        """Look for a better proven point, at and near a point of doubles."""
        before = self.work
        with precision(LEAST_PRECISION):
            try_near(self._incumbent, point)
        self._work_limit += self.work - before

    def live_boxes(self) -> Boxes:
        """Boxes of doubles, with lower bounds, that cover whatever may still hold an optimizer."""
        return self._as_doubles(self._cells() + self._regular)

    def _as_doubles(self, cells: list[Cell]) -> Boxes:
        size = len(self._program.graph.variables)
        parts = [Boxes(np.empty((0, size)), np.empty((0, size)), np.empty(0))]
        with precision(LEAST_PRECISION):
            parts += [cell.as_doubles() for cell in cells]
        boxes = joined(parts)
        return chosen(boxes, boxes.lower <= self._incumbent.to_beat)

    def _cells(self) -> list[Cell]:
        current = [self._current[0]] if self._current else []
        return [*current, *self._resting, *(cell for _, _, cell in self._waiting)]

    def _push(self, cells: list[Cell]) -> None:
        for cell in cells:
            heapq.heappush(self._waiting, (cell.lower, next(self._tickets), cell))

    def _inspect(self, cell: Cell) -> Iterator[None]:
        incumbent, before, bits = self._incumbent, cell.lower, cell.bits
        self.boxes += 1
        inspection = Inspection(cell, incumbent, self._anchors)
        if cell.suits_doubles and inspection.is_regular():
            self._regular.append(cell)
            return
        for _ in inspection.run():
            self.unbounded |= inspection.is_unbounded
            yield
        if cell.lower > incumbent.to_beat or cell.lower == math.inf:
            return  # no feasible point in it is as good as one that is proven
        has_risen = cell.lower > before and not incumbent.to_beat - cell.lower > 0.9 * (
            incumbent.to_beat - before
        )
        cell.stalls = 0 if has_risen or cell.members else cell.stalls + 1
        if incumbent.is_close_enough(cell.lower) or self._is_hopeless(cell):
            self._rest(cell)
        elif self._xtol and incumbent.meets_tolerances(cell.lower) and not cell.members:
            widest = widest_beyond(cell, inspection.wide, self._xtol)
            if widest is None:
                self._rest(cell)
            else:
                self._push(halve(self._program, cell, widest))
        elif inspection.wide or cell.members:
            self._push(inspection.children())
        elif bits < MOST_PRECISION:
            cell.bits = min(4 * bits, MOST_PRECISION)
            self._push([cell])
        else:
            self._rest(cell)

    def _is_hopeless(self, cell: Cell) -> bool:
        beyond_doubles = any(size_in_bits(abs(side).lo) > 1024 for side in cell.box)
        overflows = self._incumbent.to_beat == -LARGEST and cell.level > 12
        return beyond_doubles or overflows or cell.level > _DEEPEST

    def _rest(self, cell: Cell) -> None:
        self._resting.append(cell)
        self._resting_lower = min(self._resting_lower, cell.lower)

    def _note_progress(self) -> None:
        gap = self._incumbent.to_beat - self.lower
        if 0 < gap < self._gap / 2 and not self._xtol:
            self._gap = gap
            self._work_limit = max(self._work_limit, self.work * 3 // 2 + _PATIENCE)


def _bits_to_resolve(cell: Cell) -> int:
    """Enough precision to tell the ends of each side apart twice over, in steps that caches can follow."""
    narrowness = [
        size_in_bits(abs(side).hi) - size_in_bits(side.hi - side.lo)
        for side in cell.box
        if side.is_bounded and not side.is_point
    ]
    return min(LEAST_PRECISION + 64 * (max([0, *narrowness]) // 32), MOST_PRECISION)
