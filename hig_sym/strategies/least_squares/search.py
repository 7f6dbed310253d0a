"""A branch and bound for sums of squares, in rounds of many boxes. It never splits the linear unknowns."""

import math

import numpy as np

from hig_sym.bounds.boxes import Boxes
from hig_sym.jit import Floats, Floats2D
from hig_sym.strategies.least_squares.dual_bound import Examined
from hig_sym.strategies.least_squares.residuals import Residuals

# The work of a round lies between these. Below the first, NumPy's overhead would take most of the time.
_LEAST_WORK, _MOST_WORK = 150_000, 5_000_000
_MOST_BOXES = 200_000
# In a range this narrow, relative to its place, rounding decides the bound.
_NARROW, _FARTHEST = 1e-13, 1e200
_FAR = 4.0  # half of a half-line lies within about e^4 times its scale


class LeastSquares:
    """Every point of the first box whose sum of squares can be the least lies in one of `boxes`."""

    def __init__(self, residuals: Residuals, lo: Floats, hi: Floats) -> None:
        self._residuals, self._n = residuals, len(lo)
        # A box's row: its lower bound, its lower ends, its upper ends, and the harm of each width.
        self._rows = np.concatenate([[0.0], lo, hi, np.full(len(lo), np.inf)])[None]
        self._scales = np.ones(len(lo))
        self.examined = self._rounds = 0
        self.candidate: Floats | None = None  # a point of the last round that may beat the incumbent
        self.is_stuck = False
        self._upper, self._has_news = math.inf, False

    @property
    def work(self) -> int:
        return self._residuals.work + self._rounds * _LEAST_WORK

    @property
    def boxes(self) -> Boxes:
        lo, hi, _ = self._parts(self._rows)
        return Boxes(lo, hi, self._rows[:, 0])

    @property
    def lower(self) -> float:
        return float(self._rows[:, 0].min(initial=math.inf))

    def set_scales(self, point: Floats) -> None:
        """Far beyond the sizes of a good point, ranges are divided by their logarithms."""
        self._scales = np.where(np.abs(point) > 1e-30, np.abs(point), 1.0)

    def advance(self, upper: float, target: float, most_boxes: int) -> None:
        """Divide the lowest of the boxes whose bound is below `target`. The least sum is at most `upper`."""
        rows, cost = self._rows, self._residuals.plain.cost
        # With a better incumbent, even a box that cannot be divided may get a better bound.
        self._has_news, self._upper = upper < self._upper, upper
        most = max(1, min(_MOST_WORK // cost, most_boxes) // 2)
        is_due = rows[:, 0] < target
        if np.count_nonzero(is_due) > most:
            is_due[np.argsort(rows[:, 0], kind="stable")[most:]] = False
        children, rest = rows[is_due], rows[~is_due & (rows[:, 0] <= upper)]
        with np.errstate(all="ignore"):
            if self._rounds:
                children = self._halve(children)
                for _ in range(
                    int(math.log2(1 + min(_LEAST_WORK // cost, most_boxes) // (1 + len(children))))
                ):
                    children = self._halve(children)
            self._rows = np.concatenate([rest, self._examine(children, upper, target)])
        self._rounds += 1
        self.examined += len(children)
        self.is_stuck |= len(self._rows) > _MOST_BOXES

    def _parts(self, rows: Floats2D) -> tuple[Floats2D, Floats2D, Floats2D]:
        n = self._n
        return rows[:, 1 : n + 1], rows[:, n + 1 : 2 * n + 1], rows[:, 2 * n + 1 :]

    def _halve(self, rows: Floats2D) -> Floats2D:
        lo, hi, harm = self._parts(rows)
        start, end = _squeezed(np.array([lo, hi]) / self._scales)
        is_spent = (hi - lo < _NARROW * np.abs(hi)) | (lo > _FARTHEST) | (hi < -_FARTHEST)
        widths = np.where(self._residuals.is_linear | is_spent, 0, end - start)
        is_known = (harm.sum(1) < np.inf) & ((harm * widths).sum(1) > 0)
        cut = np.arange(len(rows)), np.where(is_known[:, None], harm * (widths > 0), widths).argmax(1)
        is_wide = widths[cut] > 0
        self.is_stuck |= not (is_wide.all() or self._has_news)
        cut = cut[0][is_wide], cut[1][is_wide]
        middle = _unsqueezed(start[cut] / 2 + end[cut] / 2) * self._scales[cut[1]]
        middle = np.where(widths[cut] > 1e-6, middle, lo[cut] / 2 + hi[cut] / 2)
        middle = np.nan_to_num(middle)  # An infinite end may stay, but a NaN would lose the box.
        harm[cut] /= 3
        upper_halves = rows.copy()
        hi[cut] = self._parts(upper_halves)[0][cut] = np.clip(middle, lo[cut], hi[cut])
        return np.concatenate([rows, upper_halves[is_wide]])

    def _examine(self, rows: Floats2D, upper: float, target: float) -> Floats2D:
        residuals = self._residuals
        lo, hi, _ = self._parts(rows)
        boxes = Examined(lo.copy(), hi.copy(), rows[:, 0].copy(), np.clip(0.0, lo, hi))
        residuals.contract(boxes, upper)
        boxes = _chosen(boxes, boxes.lower < np.inf)
        if self.examined > 100 and residuals.cleared:
            residuals.cleared.examine(boxes, upper)
            boxes = _chosen(boxes, boxes.lower < np.inf)
        harm = residuals.plain.examine(boxes, upper)
        self._suggest(_chosen(boxes, boxes.lower < target), upper)
        return np.column_stack([boxes.lower, boxes.lo, boxes.hi, harm])[boxes.lower < np.inf]

    def _suggest(self, boxes: Examined, upper: float) -> None:
        """Descend from the best fit of one box. The choice goes round, so that no region hogs it."""
        self.candidate = None
        if len(boxes.lower):
            point = boxes.points[self._rounds * 7919 % len(boxes.lower)]
            value = self._residuals.descend(point, 1 / 16)
            if value < 100 * upper and not upper * (1 - 1e-9) < value < upper * (1 + 1e-6):
                value = self._residuals.descend(point)
            if value < upper * (1 - 1e-9):
                self.candidate = point


def _chosen(boxes: Examined, mask: np.ndarray) -> Examined:
    return Examined(*(part[mask] for part in boxes))


def _squeezed(x: np.ndarray) -> np.ndarray:
    """The whole line, mapped onto [-1, 1]."""
    size = np.arcsinh(x)
    return np.where(np.isinf(x), np.sign(x), size / (_FAR + np.abs(size)))


def _unsqueezed(x: np.ndarray) -> np.ndarray:
    return np.sinh(_FAR * x / (1 - np.abs(x)))
