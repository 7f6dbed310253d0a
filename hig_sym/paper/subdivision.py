"""Phase 1: interval subdivision down to a list of candidate boxes.

The paper's monotonicity test is kept with its fault: it drops a monotone box even at the edge of the bounds.
"""

import heapq
import itertools
import math
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from hig_sym.display.text import enclosure_text
from hig_sym.errors import InputError, shown
from hig_sym.jit import Floats, Floats2D, Ints
from hig_sym.jit.environment import in_standard_arithmetic
from hig_sym.numerics.genetic.operators import Population, new_population, scatter
from hig_sym.paper.objective import Box, Objective
from hig_sym.paper.settings import POPULATION_SIZE, check_positive


@dataclass(frozen=True, repr=False)
class Subdivision:
    """The outcome of phase 1. `upper` bounds the minimum, but `lower` may miss one on the boundary.

    Attributes:
        boxes: The candidates, lowest first, each a dict from names to pairs.
        finished: False if the budget ran out. The boxes that were waiting then count as candidates.
    """

    boxes: list[Box]
    lower: float
    upper: float
    interval_evaluations: int
    gradient_evaluations: int
    finished: bool
    _objective: Objective = field(compare=False)

    def __repr__(self) -> str:
        work = (
            f"{self.interval_evaluations:,} interval and {self.gradient_evaluations:,} gradient evaluations"
        )
        if not self.boxes:
            return f"No candidate box is left after {work}."
        found = f"{len(self.boxes):,} candidate {'box' if len(self.boxes) == 1 else 'boxes'}"
        ending = "" if self.finished else " The budget ran out."
        bounds = enclosure_text(self.lower, self.upper)
        return f"{found} with the unproven bounds {bounds}, after {work}.{ending}"


@in_standard_arithmetic
def subdivide(
    formula: Any,
    bounds: Any,
    *,
    eps: float = 0.1,
    loop: Literal["published", "printed"] = "published",
    max_evaluations: int = 200_000,
) -> Subdivision:
    """Run the paper's first phase. The formula and its finite bounds are as for `minimize`.

    Args:
        eps: The width at which a box becomes a candidate.
        loop: "published" gives the counts that the paper reports, and "printed" follows its pseudocode.
        max_evaluations: The budget of interval evaluations.

    Raises:
        InputError: If a formula, bound or setting cannot be used.
    """
    check_positive(eps=eps, max_evaluations=max_evaluations)
    if loop not in ("published", "printed"):
        raise InputError(f"loop must be 'published' or 'printed', not {shown(loop)}.")
    objective = Objective(formula, bounds)
    search = (_PublishedLoop if loop == "published" else _PrintedLoop)(objective, eps)
    while search.has_work() and search.interval_evaluations < max_evaluations:
        search.examine(heapq.heappop(search.waiting))
    kept = sorted(box for box in search.candidates + search.waiting if box.lower <= search.upper)
    return Subdivision(
        [objective.named(box.lo, box.hi) for box in kept],
        kept[0].lower + 0.0 if kept else math.inf,
        search.upper,
        search.interval_evaluations,
        search.gradient_evaluations,
        not search.has_work(),
        objective,
    )


def objective_of(start: Subdivision) -> Objective:
    if not isinstance(start, Subdivision):
        raise InputError(f"Pass what subdivide(formula, bounds) returns, not {shown(start)}.")
    return start._objective


def first_population(start: Subdivision, generator: Ints) -> Population:
    """The midpoints of all the candidates, filled up with random points from each in turn."""
    if not start.boxes:
        raise InputError(
            "Phase 1 left no box to start from. If the minimum is on the boundary, use minimize."
        )
    lo, hi = np.array([list(box.values()) for box in start.boxes]).transpose(2, 0, 1).copy()
    population = new_population(max(POPULATION_SIZE, len(lo)), lo.shape[1])
    scatter(population, lo, hi, start._objective.breeding(0.0, 0, 0), generator)
    return population


class _Entry(NamedTuple):
    lower: float
    age: int  # breaks ties
    lo: Floats
    hi: Floats


class _Loop:
    """What both readings share: the two lists, the upper bound and the counts."""

    def __init__(self, objective: Objective, eps: float) -> None:
        self._objective, self._eps = objective, eps
        self._ages = itertools.count()
        self.waiting = [_Entry(-math.inf, next(self._ages), *objective.box)]
        self.candidates: list[_Entry] = []
        self.upper = math.inf
        self.interval_evaluations = self.gradient_evaluations = 0

    def has_work(self) -> bool:
        return bool(self.waiting) and self.waiting[0].lower <= self.upper

    def examine(self, box: _Entry) -> None:
        raise NotImplementedError

    def _enclose(self, lo: Floats2D, hi: Floats2D) -> tuple[list[float], list[float]]:
        self.interval_evaluations += len(lo)
        lower, upper = self._objective.enclose(lo, hi)
        return lower.tolist(), upper.tolist()

    def _are_monotone(self, lo: Floats2D, hi: Floats2D) -> list[bool]:
        self.gradient_evaluations += len(lo)
        falls, rises = self._objective.slopes(lo, hi)
        return [any(sides) for sides in ((falls > 0) | (rises < 0)).tolist()]

    def _is_cut_off(self, lower: float) -> bool:
        return lower > self.upper or lower == math.inf


class _PublishedLoop(_Loop):
    """The upper bound comes from midpoints, and a box is accepted by relative widths."""

    def examine(self, box: _Entry) -> None:
        midpoint = ((box.lo + box.hi) / 2)[None]
        self.upper = min(self.upper, *self._enclose(midpoint, midpoint)[1])
        is_small = all(_relative_width(*side) <= self._eps for side in zip(box.lo, box.hi, strict=True))
        halves = _halves(box)
        if is_small or halves is None or _relative_width(box.lower, self.upper) <= self._eps:
            self.candidates.append(box)
            return
        lowers, _ = self._enclose(*halves)
        for lower, lo, hi, is_monotone in zip(lowers, *halves, self._are_monotone(*halves), strict=True):
            if not (self._is_cut_off(lower) or is_monotone):
                heapq.heappush(self.waiting, _Entry(lower, next(self._ages), lo, hi))


class _PrintedLoop(_Loop):
    """The upper bound comes from whole boxes, and a box is accepted once its enclosure is narrow."""

    def __init__(self, objective: Objective, eps: float) -> None:
        super().__init__(objective, eps)
        _, (self.upper,) = self._enclose(*np.atleast_2d(*objective.box))

    def has_work(self) -> bool:
        return bool(self.waiting)

    def examine(self, box: _Entry) -> None:
        halves = _halves(box)
        if halves is None:
            self.candidates.append(box)
            return
        lowers, uppers = self._enclose(*halves)
        self.upper = min(self.upper, *uppers)
        for lower, upper, lo, hi in zip(lowers, uppers, *halves, strict=True):
            if self._is_cut_off(lower) or self._are_monotone(lo[None], hi[None])[0]:
                continue
            half = _Entry(lower, next(self._ages), lo, hi)
            if upper - lower < self._eps:
                self.candidates.append(half)
            else:
                heapq.heappush(self.waiting, half)


def _halves(box: _Entry) -> tuple[Floats2D, Floats2D] | None:
    """Bisect the first longest side, unless no double lies inside it."""
    side = (box.hi - box.lo).argmax()
    middle = (box.lo[side] + box.hi[side]) / 2
    if not box.lo[side] < middle < box.hi[side]:
        return None
    lo, hi = np.array([box.lo, box.lo]), np.array([box.hi, box.hi])
    hi[0, side] = lo[1, side] = middle
    return lo, hi


def _relative_width(lo: float, hi: float) -> float:
    return hi - lo if lo <= 0 <= hi else (hi - lo) / min(abs(lo), abs(hi))
