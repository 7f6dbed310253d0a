"""A branch and bound for sums of squares, in rounds of many boxes. It never splits the linear unknowns."""

import itertools
import math

import numpy as np

from hig_sym.bounds.boxes import Boxes
from hig_sym.jit import Floats, Floats2D
from hig_sym.strategies.least_squares.charts import chart_for
from hig_sym.strategies.least_squares.dual_bound import Examined
from hig_sym.strategies.least_squares.halving import Halves, halve
from hig_sym.strategies.least_squares.likeness import swaps
from hig_sym.strategies.least_squares.natural import Natural
from hig_sym.strategies.least_squares.residuals import Residuals

# The work of a round lies between these. Below the first, Python's overhead would take most of the time.
_LEAST_WORK, _MOST_WORK = 100_000, 5_000_000
_MOST_BOXES = 200_000
_PATIENCE = 20  # in rounds
# The boxes after which the other forms repay building them.
_CLEAR_AFTER = 100


class LeastSquares:
    """The least sum of squares is at least `lower`.

    If `is_cover`, then every point that reaches it lies in one of `boxes`. If that is not needed, the search
    may take a chart, and put terms that can swap in order.
    """

    def __init__(self, residuals: Residuals, needs_cover: bool, natural: Natural | None = None) -> None:
        self._downhill, self._natural = residuals.downhill, natural
        self._tables = {residuals.table}
        residuals = self._residuals = natural.residuals if natural else residuals
        lo, hi = residuals.lo[None], residuals.hi[None]
        self._chart = None if needs_cover else chart_for(residuals)
        if self._chart:
            rows, lo, hi = self._chart[:3]
            self._residuals = Residuals(rows, lo.min(0), hi.max(0), residuals.table.room)
        self._tables.add(self._residuals.table)
        may_order = not (needs_cover or self._chart)
        self._orders = swaps(residuals.rows.graph, residuals.separated, lo[0], hi[0]) if may_order else []
        self.is_cover = not (natural or self._chart or self._orders)
        n = self._n = lo.shape[1]
        # A box's row: its lower bound, its lower ends, its upper ends, and the harm of each width.
        self._rows = np.column_stack([np.zeros(len(lo)), lo, hi, np.full(lo.shape, np.inf)])
        self._scales = np.ones(n)
        self._upper = math.inf
        self.examined = self.work = self._rounds = self._waited = 0
        self.candidate: Floats | None = None  # a point of the last round that may beat the incumbent
        self.is_stuck = False

    @property
    def boxes(self) -> Boxes:
        return Boxes(self._rows[:, 1 : self._n + 1], self._rows[:, self._n + 1 : -self._n], self._rows[:, 0])

    @property
    def lower(self) -> float:
        return float(self._rows[:, 0].min(initial=math.inf))

    def set_scales(self, point: Floats) -> None:
        """Far beyond the sizes of a good point, ranges are divided by their logarithms."""
        sizes = np.abs(self._natural.image(point) if self._natural else point)
        sizes = np.where((sizes > 1e-30) & (sizes < 1e30), sizes, 1.0)
        for order in self._orders:
            sizes[order] = np.median(sizes[order])
        self._scales = self._chart.scales(sizes) if self._chart else sizes

    def advance(self, upper: float, target: float, most_boxes: int) -> None:
        """Divide the lowest of the boxes whose bound is below `target`. The least sum is at most `upper`."""
        rows, cost = self._rows, self._residuals.plain.cost
        before = sum(table.work for table in self._tables)
        most = max(1, min(_MOST_WORK // cost, most_boxes) // 2)
        is_due = rows[:, 0] < target
        if np.count_nonzero(is_due) > most:
            is_due[np.argsort(rows[:, 0], kind="stable")[most:]] = False
        children, rest = rows[is_due], rows[~is_due & (rows[:, 0] <= upper)]
        if self._rounds or upper < math.inf:
            room = np.empty((max(2 * len(children), min(_LEAST_WORK // cost, most_boxes)), rows.shape[1]))
            room[: len(children)] = children
            count, is_spent = halve(Halves(room, self._scales, self._residuals.nonlinear), len(children))
            children = room[:count]
            # With a better incumbent, even a box that cannot be divided may get a better bound.
            self._waited = self._waited + is_spent if upper >= self._upper else 0
        self._rows = np.concatenate([rest, self._examine(children, upper, target)])
        self._rounds, self._upper = self._rounds + 1, upper
        self.examined += len(children)
        self.work += sum(table.work for table in self._tables) - before + _LEAST_WORK
        self.is_stuck = len(self._rows) > _MOST_BOXES or self._waited > _PATIENCE

    def _examine(self, rows: Floats2D, upper: float, target: float) -> Floats2D:
        residuals, n = self._residuals, self._n
        lo, hi = rows[:, 1 : n + 1].copy(), rows[:, n + 1 : -n].copy()
        boxes = Examined(lo, hi, rows[:, 0].copy(), np.zeros(lo.shape))
        for order in self._orders:
            _put_in_order(boxes, order)
        residuals.contract(boxes, upper)
        if self.examined > _CLEAR_AFTER and residuals.cleared:
            boxes = _alive(boxes)
            residuals.cleared.examine(boxes, upper)
        boxes = _alive(boxes)
        before = boxes.lower.copy()
        harm = residuals.plain.examine(boxes, upper)
        if upper < math.inf and residuals.limits:
            harm[np.isinf(boxes.hi - boxes.lo)[:, residuals.separated.linear].any(1)] = np.inf
            is_stalled = boxes.lower <= before
            for limits in residuals.limits:
                limits.examine(boxes, upper, self._scales, harm, is_stalled)
        self._suggest(boxes.points[boxes.lower < target], upper)
        return np.column_stack([boxes.lower, boxes.lo, boxes.hi, harm])[boxes.lower < np.inf]

    def _suggest(self, points: Floats2D, upper: float) -> None:
        """Descend from the best fit of one box. The choice goes round, so that no region hogs it."""
        self.candidate = None
        if len(points):
            point = points[self._rounds * 7919 % len(points)]
            point = self._chart.original(point) if self._chart else point
            point = self._natural.original(point) if self._natural else point
            value = self._downhill.move(point, 1 / 16)
            if value < 100 * upper and not upper * (1 - 1e-9) < value < upper * (1 + 1e-6):
                value = self._downhill.move(point)
            if value < upper * (1 - 1e-9):
                self.candidate = point


def _alive(boxes: Examined) -> Examined:
    is_alive = boxes.lower < np.inf
    return boxes if is_alive.all() else Examined(*(part[is_alive] for part in boxes))


def _put_in_order(boxes: Examined, order: list[int]) -> None:
    """Keep the points at which these unknowns increase. Every other point has a twin among those."""
    for first, second in itertools.combinations(order, 2):
        boxes.lower[boxes.lo[:, first] > boxes.hi[:, second]] = np.inf
        boxes.lo[:, second] = np.maximum(boxes.lo[:, second], boxes.lo[:, first])
        boxes.hi[:, first] = np.minimum(boxes.hi[:, first], boxes.hi[:, second])
