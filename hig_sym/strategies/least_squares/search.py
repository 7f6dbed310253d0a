"""A branch and bound for sums of squares, in rounds of many boxes. It hardly splits the linear parameters."""

import math

import numpy as np

from hig_sym.bounds.boxes import Boxes
from hig_sym.interval.allowances import LARGEST_RESIDUAL
from hig_sym.jit import Floats, Floats2D
from hig_sym.strategies.least_squares.dual_bound import examine
from hig_sym.strategies.least_squares.residuals import Residuals

# The work of a round lies between these. Below the first, NumPy's overhead would take most of the time.
_LEAST_WORK, _MOST_WORK = 250_000, 4_000_000
_MOST_BOXES = 30_000
_LARGE_BOX_BYTES = 2**22  # Larger ones are examined one at a time.
_LINEAR_HARM = 0.01
# In a box this narrow, relative to its place, rounding decides the bound.
_NARROW = 1e-13


class LeastSquares:
    """Every optimizer within the first box lies in one of `boxes`."""

    def __init__(self, residuals: Residuals, lo: Floats, hi: Floats) -> None:
        self._residuals, self._n = residuals, len(lo)
        self._widths = np.maximum(hi - lo, 1e-300)
        self._weights = np.ones(len(lo))
        self._weights[residuals.linear] = _LINEAR_HARM
        # A box's row: its lower bound, its lower ends, its upper ends, and the harm of each width.
        self._rows = np.concatenate([[-math.inf], lo, hi, self._weights])[None]
        self.examined = self.work = 0
        self.candidate: Floats | None = None  # the most promising point of the last round
        self._promise = math.inf  # its likely value
        self.is_stuck = False

    @property
    def boxes(self) -> Boxes:
        lo, hi, _ = self._parts(self._rows)
        return Boxes(lo, hi, self._rows[:, 0])

    @property
    def lower(self) -> float:
        return float(self._rows[:, 0].min(initial=math.inf))

    def advance(self, upper: float, target: float, most_boxes: int) -> None:
        """Divide the lowest of the boxes whose bound is below `target`. `upper` is the incumbent's value."""
        rows, cost = self._rows[self._rows[:, 0] <= upper], self._residuals.cost
        count = min(np.count_nonzero(rows[:, 0] < target), max(1, min(_MOST_WORK // cost, most_boxes) // 2))
        order = np.argsort(rows[:, 0], kind="stable")
        parents, rest = rows[order[:count]], rows[order[count:]]
        lo, hi, _ = self._parts(parents)
        self.is_stuck = len(rows) > _MOST_BOXES or bool((hi - lo <= _NARROW * np.abs(hi)).all(1).any())
        children = self._halve(parents)
        while 0 < 2 * len(children) <= min(_LEAST_WORK // cost, most_boxes):
            children = self._halve(children)
        self.examined += len(children)
        self.work += len(children) * cost + _LEAST_WORK
        with np.errstate(all="ignore"):
            is_large = self._residuals.bytes_per_box > _LARGE_BOX_BYTES
            groups = np.array_split(children, len(children)) if is_large and len(children) else [children]
            self._promise = math.inf
            self._rows = np.concatenate([rest, *(self._examine(group, upper) for group in groups)])

    def _parts(self, rows: Floats2D) -> tuple[Floats2D, Floats2D, Floats2D]:
        n = self._n
        return rows[:, 1 : n + 1], rows[:, n + 1 : 2 * n + 1], rows[:, 2 * n + 1 :]

    def _halve(self, rows: Floats2D) -> Floats2D:
        lo, hi, harm = self._parts(rows)
        cut = np.arange(len(rows)), harm.argmax(1)
        middle = np.clip(lo[cut] / 2 + hi[cut] / 2, lo[cut], hi[cut])
        harm[cut] /= 3
        upper_halves = rows.copy()
        hi[cut] = self._parts(upper_halves)[0][cut] = middle
        return np.concatenate([rows, upper_halves])

    def _examine(self, rows: Floats2D, upper: float) -> Floats2D:
        residuals, constant = self._residuals, self._residuals.least_constant
        lo, hi, most = *self._parts(rows)[:2], most_squares(residuals, upper)
        lo, hi = residuals.contract(lo, hi, math.nextafter(math.sqrt(most), math.inf))
        possible = (lo <= hi).all(1)
        if not possible.any():
            return rows[:0]
        found = examine(residuals, lo[possible], hi[possible], most)
        if not (promise := found.promise.min()) > self._promise:
            self.candidate, self._promise = found.points[found.promise.argmin()], promise
        lower = np.nextafter(found.lower + constant, -np.inf) if constant else found.lower
        shares = (found.hi - found.lo) / self._widths
        harm = np.where((found.harm > 0).any(1, keepdims=True), found.harm, shares) * self._weights
        rows = np.column_stack([np.maximum(lower, rows[possible, 0]), found.lo, found.hi, harm])
        return rows[found.lower < np.inf]


def most_squares(residuals: Residuals, upper: float) -> float:
    """A bound on the sum of squares at any point whose value is at most `upper`."""
    return math.nextafter(upper - residuals.least_constant, math.inf)


def start_search(residuals: Residuals, lo: Floats, hi: Floats, upper: float) -> LeastSquares | None:
    """A search of the box, unless the incumbent leaves its ranges or its residuals too large for one."""
    most = most_squares(residuals, upper)
    if not 0 <= most < LARGEST_RESIDUAL:
        return None
    (lo,), (hi,) = residuals.contract(lo[None], hi[None], math.nextafter(math.sqrt(most), math.inf))
    return LeastSquares(residuals, lo, hi) if np.abs([lo, hi]).max() < LARGEST_RESIDUAL else None
