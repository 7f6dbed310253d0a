"""Run a search for all roots to its end: budgets, Ctrl-C, and a closer look at what stays unproven."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hig_sym import deadline
from hig_sym.bounds.boxes import Boxes, are_far, chosen, hull, joined, relative_widths
from hig_sym.bounds.roots import RootProver
from hig_sym.deadline import OutOfTime
from hig_sym.formula.model import Model
from hig_sym.formula.operations import LIPSCHITZ
from hig_sym.formula.sums import write_sum
from hig_sym.jit import Flags
from hig_sym.kernels.space import space_of
from hig_sym.reading.options import Options
from hig_sym.reductions.restriction import within
from hig_sym.search.cover import groups, hulls_by
from hig_sym.search.root_search import RootSearch, as_boxes
from hig_sym.solver.clock import Clock
from hig_sym.solver.engines import EngineChoice
from hig_sym.solver.schedule import Schedule

_FINEST = 1e-15
_MOST_LOOKS = 64  # More groups than this share their closer looks.
_PATIENCE, _PATIENCE_PER_LEAF = 200_000, 30  # boxes, for all closer looks of a pass
_SMALL = 1e-3  # A group within this width is reported as one box.
_ENTRIES_AT_A_TIME = 200_000  # of Jacobians
# High precision gets so many rounds for a box, until it has failed on so many.
_PRECISE_ROUNDS, _PRECISE_FAILURES = 12, 8
# The answer must fit the budgets too. This is what one side of a box takes to prove and to write out.
_SIDE_BYTES, _SIDE_SECONDS = 500, 5e-6


class Cover(NamedTuple):
    """Every root lies in one of these boxes."""

    unique: Boxes  # each with exactly one root, and no two with the same
    unproven: Boxes
    unsearched: Boxes
    stopped_by: str  # the budget's option, or "interrupt", or nothing


class _Stop(Exception):
    """Names the budget that has run out."""


class RootRun:
    def __init__(self, model: Model, options: Options, clock: Clock) -> None:
        self._model, self._options, self._clock = model, options, clock
        lo, hi = space_of(model).outer
        self._none = as_boxes(lo[None][:0], hi[None][:0])
        # Boxes reach their new list before they leave the old, so that an exception loses none.
        self._unique, self._unproven = [self._none], [self._none]
        self._waiting = deque([as_boxes(lo[None], hi[None]) if (lo <= hi).all() else self._none])
        self._is_searching = False  # whether the search has taken over the first of those waiting
        self._search: RootSearch | None = None
        sides = min(options.max_memory / _SIDE_BYTES, (0.2 + clock.limit / 20) / _SIDE_SECONDS)
        self._most_held = 2000 + int(sides) // (1 + len(lo))

    @property
    def boxes(self) -> int:
        return self._search.boxes if self._search else 0

    @property
    def engine(self) -> str:
        return "generated" if self._search and self._search.evaluators.is_generated else "tape"

    @np.errstate(all="ignore")
    def finish(self) -> Cover:
        stopped_by = ""
        try:
            with self._clock.enforced():
                self._run()
        except _Stop as stop:
            stopped_by = str(stop)
        except OutOfTime:
            stopped_by = "time_limit"
        except KeyboardInterrupt:
            stopped_by = "interrupt"
        except MemoryError:
            stopped_by = "max_memory"
        if self._search and self._is_searching:
            self._unproven.append(self._sort(self._search.leaves(), exactly=False))
            self._waiting[0] = self._search.waiting()
        unique = self._without_repeats(joined(self._unique))
        return Cover(unique, joined(self._unproven), joined([self._none, *self._waiting]), stopped_by)

    def _run(self) -> None:
        search = self._search = RootSearch(self._model)
        self._prover = RootProver(search.evaluators, search.space)
        self._engines = EngineChoice(search.evaluators, self._options.engine)
        unproven = self._look(search, self._options.xtol)
        patience = _PATIENCE + search.boxes
        self._go_on(unproven)
        # A continuum makes leaves wider, also beside it. The second pass looks at those by themselves.
        for _ in range(2):
            self._regroup()
            share = patience // max(1, len(self._waiting))
            for _ in range(len(self._waiting)):
                search.tighten()
                self._go_on(self._look(search, min(_FINEST, self._options.xtol), share))
        self._unproven += self._waiting
        self._waiting.clear()
        self._unproven = [self._without_empty(search, self._merged(joined(self._unproven)))]

    def _regroup(self) -> None:
        boxes = joined([self._none, *self._waiting])
        # Around an isolated zero only rounding is left, and a closer look would split that without end.
        is_isolated = self._are_isolated(boxes)
        self._unproven.append(chosen(boxes, is_isolated))
        boxes = chosen(boxes, ~is_isolated)
        labels = groups(boxes, 0.0) % _MOST_LOOKS
        self._waiting = deque(chosen(boxes, labels == label) for label in np.unique(labels))

    def _look(self, search: RootSearch, width: float, patience: float = math.inf) -> Boxes:
        """Search the first boxes that wait. Keeps the unique roots, and returns the boxes that are left.

        It gives up after `patience` boxes, and some more for each leaf that it finds.
        """
        options, clock = self._options, self._clock
        most_boxes = 2**62 if options.max_boxes is None else options.max_boxes
        search.start(self._waiting[0], width)
        self._is_searching, patience = True, patience + search.boxes
        while not search.is_done and search.boxes < patience + _PATIENCE_PER_LEAF * search.held:
            if search.boxes >= most_boxes:
                raise _Stop("max_boxes")
            if search.boxes and not clock.left:
                raise _Stop("time_limit")
            if search.held > self._most_held:
                raise _Stop("max_memory and time_limit")
            self._engines.review(clock.seconds, clock.left)
            search.advance(most_boxes - search.boxes)
        return joined([self._sort(search.leaves(), exactly=True), search.waiting()])

    def _go_on(self, later: Boxes) -> None:
        self._waiting.append(later)
        self._is_searching = False
        self._waiting.popleft()

    def _sort(self, leaves: Boxes, *, exactly: bool) -> Boxes:
        parts = [self._prover.sort(block, exactly=exactly) for block in self._blocks(leaves)]
        self._unique += [each.unique for each in parts]
        return joined([self._none, *(each.unproven for each in parts)])

    def _are_isolated(self, boxes: Boxes) -> Flags:
        parts = (self._prover.isolated(lo, hi).is_proven for lo, hi, _ in self._blocks(boxes))
        return np.concatenate([np.empty(0, bool), *parts])

    def _blocks(self, boxes: Boxes) -> Iterator[Boxes]:
        stride = 1 + _ENTRIES_AT_A_TIME // (len(self._model.functions) * boxes.lo.shape[1] + 1)
        for start in range(0, len(boxes.lower), stride):
            deadline.check()
            yield chosen(boxes, slice(start, start + stride))

    def _without_repeats(self, unique: Boxes) -> Boxes:
        """A root on a cut is found from both sides. Boxes that are apart hold different roots."""
        labels = groups(unique, 0.0)
        _, firsts, sizes = np.unique(labels, return_index=True, return_counts=True)
        if len(firsts) == len(labels):
            return unique
        around = chosen(hulls_by(unique, labels), sizes > 1)
        is_one = np.full(len(firsts), True)
        is_one[sizes > 1] = self._prover.isolated(around.lo, around.hi).is_proven
        self._unproven.append(chosen(around, ~is_one[sizes > 1]))
        return chosen(unique, firsts[is_one])

    def _merged(self, boxes: Boxes) -> Boxes:
        """One box for each small group, and for each stretch along an axis. A curve stays in pieces."""
        labels = groups(boxes, self._options.xtol)
        parts, order = [self._none], np.argsort(labels, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else ():
            deadline.check()
            around = hull(group := chosen(boxes, rows))
            is_compact = (relative_widths(around) > _SMALL).sum() <= 1
            parts.append(around if is_compact or are_far(group).all() else group)
        return joined(parts)

    def _without_empty(self, search: RootSearch, boxes: Boxes) -> Boxes:
        """Doubles cannot rule out a box at a jump, at a hole or beyond their range. High precision may."""
        is_small = (relative_widths(boxes) <= _SMALL).all(axis=1)
        is_rough = search.evaluators.on_boxes(boxes.lo, boxes.hi).grades < LIPSCHITZ
        stays, failures = np.full(len(boxes.lower), True), 0
        for row in np.flatnonzero((is_small & is_rough) | are_far(boxes)):
            stays[row] = not _has_no_root(within(search.model, boxes.lo[row], boxes.hi[row]))
            if (failures := failures + stays[row]) >= _PRECISE_FAILURES:
                break
        return chosen(boxes, stays)


def _has_no_root(model: Model) -> bool:
    """Either the constraints cannot hold, or some equation stays away from 0 even without them."""
    sizes = (model.graph.apply("abs", node) for node, relation in model.constraints if relation == "==")
    residual = write_sum(model.graph, [(size, 1) for size in sizes])
    return _is_positive(model) or _is_positive(replace(model, objective=residual, constraints=[]))


def _is_positive(model: Model) -> bool:
    with closing(Schedule(model, Options(atol=0, rtol=0.5, method="interval"))) as schedule:
        ledger = schedule.ledger
        for _ in range(_PRECISE_ROUNDS):
            deadline.check()
            schedule.step(2**62)
            if ledger.is_closed or ledger.is_stuck or ledger.lower > 0:
                break
        return ledger.lower > 0
