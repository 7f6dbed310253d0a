"""The search keeps boxes of its own, which start as the whole space, and reports their least bound."""

import math
from collections.abc import Iterator

import numpy as np

from hig_sym.bounds.boxes import Boxes, chosen, joined
from hig_sym.formula.model import Model
from hig_sym.interval.allowances import TAYLOR_MODEL
from hig_sym.jit import Ints
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import Work
from hig_sym.reductions.normal_form import normal_forms
from hig_sym.strategies.taylor_models.bounds import TaylorBounds
from hig_sym.strategies.taylor_models.models import SUITED

_WHY = "Taylor models on boxes"
_STEP_WORK, _STEP_OVERHEAD, _LEAST_BATCH = 10_000_000, 400_000, 32
_LARGEST_MODEL = 300_000  # operations times coefficients
_WORK_PER_NODE = 2000
_PATIENCE = 20  # steps without a better bound, beyond as many as came before
_POINTS = 16  # to offer in a step


def steps(ledger: Ledger) -> Iterator[Work]:
    lo, hi = ledger.space.outer
    if not np.isfinite([lo, hi]).all() or (bounds := _bounds_for(ledger.model)) is None:
        return
    yield Work(_WORK_PER_NODE * bounds.cost)
    batch = max(_LEAST_BATCH, _STEP_WORK // bounds.cost // 2)
    most_boxes = ledger.options.max_memory // 20 // (16 * len(lo) + 16)
    queue = _Queue(len(lo), 16 * batch)
    boxes = Boxes(lo[None], hi[None], np.array([-math.inf]))
    best, turns, rose_at = -math.inf, 0, 0
    while len(boxes.lower) and len(queue) < most_boxes:
        found = bounds.examine(boxes, ledger.upper)
        ledger.offer(found.points[found.boxes.lower.argsort()[:_POINTS]])
        queue.add(found.boxes, found.splits)
        # A box that is gone held no feasible point with a value as low as the incumbent's.
        ledger.raise_lower(min(queue.lower, ledger.upper), _WHY)
        count, turns = len(boxes.lower), turns + 1
        if queue.lower > best:
            best, rose_at = queue.lower, turns
        is_gaining = best >= ledger.lower > -math.inf and turns <= 2 * rose_at + _PATIENCE
        yield Work(count * bounds.cost + _STEP_OVERHEAD, count, is_promising=is_gaining)
        whole, splits = queue.take(min(batch, max(1, ledger.boxes_left // 2)), ledger.target)
        if (halves := _halves(whole, splits)) is None:
            return
        boxes = halves


def _bounds_for(model: Model) -> TaylorBounds | None:
    graph, n = model.graph.copy(), len(model.graph.variables)
    if model.integers or max(n, 2 * len(model.constraints)) > TAYLOR_MODEL.largest:
        return None
    ends = zip(model.lower, model.upper, strict=True)
    fixed = {v: lo.node for v, (lo, hi) in enumerate(ends) if lo.node is not None and lo.node == hi.node}
    functions = normal_forms(graph, graph.substitute(model.functions, fixed), model.parameters)
    nodes = [node for node in graph.reachable(functions) if node >= n and graph.varies[node]]
    if len(nodes) * n * n // 2 > _LARGEST_MODEL or any(graph.ops[node] not in SUITED for node in nodes):
        return None
    return TaylorBounds(model, graph, functions)


def _halves(boxes: Boxes, splits: Ints) -> Boxes | None:
    """None if the lowest box is too narrow for doubles to halve."""
    rows = np.arange(len(splits))
    lo, hi = boxes.lo[rows, splits], boxes.hi[rows, splits]
    cut = np.clip(lo / 2 + hi / 2, lo, hi)
    if not ((lo < cut) & (cut < hi))[boxes.lower == boxes.lower.min(initial=math.inf)].all():
        return None
    both = joined([boxes, boxes])
    both.hi[rows, splits] = both.lo[rows + len(rows), splits] = cut
    return both


class _Queue:
    """Boxes with the variables to split. The lowest are kept apart, so that a step need not look at all."""

    def __init__(self, n: int, front_size: int) -> None:
        self._n, self._front_size = n, front_size
        self._front = np.empty((0, 2 * n + 2))  # a row holds the bound, the split and the ends
        self._back: list[np.ndarray] = []
        self._threshold = math.inf  # no bound in the back is below it

    def __len__(self) -> int:
        return len(self._front) + sum(map(len, self._back))

    @property
    def lower(self) -> float:
        return float(self._front[:, 0].min(initial=self._threshold))

    def add(self, boxes: Boxes, splits: Ints) -> None:
        is_live = boxes.lower < math.inf
        lo, hi, lower = chosen(boxes, is_live)
        self._front = np.concatenate([self._front, np.column_stack([lower, splits[is_live], lo, hi])])
        if len(self._front) > 2 * self._front_size:
            self._trim()

    def take(self, count: int, target: float) -> tuple[Boxes, Ints]:
        """The lowest boxes, of those with bounds below `target`."""
        if self._back and (self._front[:, 0] <= self._threshold).sum() < count // 4 + 1:
            self._front = np.concatenate([self._front, *self._back])
            self._back, self._threshold = [], math.inf
            self._trim()
        order = self._front[:, 0].argsort()
        count = min(count, int((self._front[:, 0] < target).sum()))
        rows, self._front = self._front[order[:count]], self._front[order[count:]]
        return Boxes(rows[:, 2 : 2 + self._n], rows[:, 2 + self._n :], rows[:, 0]), rows[:, 1].astype(int)

    def _trim(self) -> None:
        if len(self._front) > self._front_size:
            order = self._front[:, 0].argpartition(self._front_size)
            self._front, rest = self._front[order[: self._front_size]], self._front[order[self._front_size :]]
            self._back.append(rest)
            self._threshold = min(self._threshold, rest[:, 0].min())
