"""The search. Each feasible point is above the cutoff, or in a waiting box, or in one that was set aside."""

import math
from fractions import Fraction

import numpy as np

from hig_sym.bounds.linear.relaxation import Relaxation
from hig_sym.formula.literals import doubles_around
from hig_sym.jit import Floats, Floats2D
from hig_sym.ledger.ledger import Ledger
from hig_sym.primal.local import LocalSolver
from hig_sym.strategies.linear_tree import root
from hig_sym.strategies.linear_tree.bounder import Bounder, Effort, Outcome, Paused
from hig_sym.strategies.linear_tree.branching import Brancher
from hig_sym.strategies.linear_tree.nodes import Node, Nodes

_AT_ROOT, _AT_NODE, _AT_LEAF = Effort(40, -1.0, 10**7), Effort(4, 0.03, 300_000), Effort(25, 0.002, 300_000)
_LEAST_GAIN = 0.03  # the share of the gap that cuts must close to be kept
_NODE_WORK = 80_000
_LOCAL_SHARE, _LOCAL_SHARE_WITHOUT_POINT = 0.1, 0.5


class Tree:
    def __init__(self, ledger: Ledger, relaxation: Relaxation, whole: Floats2D, memory: int) -> None:
        """The waiting nodes may take `memory` bytes."""
        self._ledger, self._relaxation, self._whole, self._memory = ledger, relaxation, whole, memory
        self._bounder = Bounder(relaxation, whole)
        self._brancher, self.nodes = Brancher(self._bounder), Nodes(whole)
        self._cutter = root.Cutter(self._bounder, self._brancher.integers)
        self.searched = self._local_work = 0
        self._in_hand = -math.inf  # the bound of the box that is being worked on
        self._set_aside = self._beyond_cutoff = self._upper = math.inf
        self._tried: set[bytes] = set()
        self._tightened_at = math.inf

    @property
    def work(self) -> int:
        return self._bounder.work + self._local_work + _NODE_WORK * self.searched

    @property
    def lower(self) -> float:
        least = min(self._in_hand, self.nodes.lower, self._set_aside)
        return min(self._next_value(least), self._beyond_cutoff)

    def search(self) -> Paused[None]:
        if (yield from self._prepare()):
            self.nodes.push(self._in_hand, self._whole, self._relaxation.all_columns)
        self._in_hand = math.inf
        memory, next_review = self._memory, 4 * self.work
        while self.nodes and self.nodes.bytes < memory:
            self._follow_incumbent()
            if self.work > next_review and self._bounder.cutoff < self._tightened_at:
                before = self.work
                if not (yield from self._tighten_root(self.work // 4)):
                    self.nodes = Nodes(self._whole)
                    break
                next_review = self.work + 5 * (self.work - before)
            node = self.nodes.pop(self._bounder.cutoff, must_dive=self.nodes.bytes > 0.9 * memory)
            self._in_hand = node.bound
            if node.bound <= self._bounder.cutoff and (box := self.nodes.box_of(node)) is not None:
                self.searched += 1
                self._bounder.solver.restore(node.basis)
                yield from self._work_on(node, box)
                self._in_hand = math.inf
                yield
            self._in_hand = math.inf

    def _next_value(self, bound: float) -> float:
        """The least value from `bound` up that the objective can take, rounded down."""
        offset, step = self._relaxation.formulation.offset, self._relaxation.formulation.step
        if not step or not math.isfinite(bound):
            return bound
        return doubles_around(offset + math.ceil((Fraction(bound) - offset) / step) * step)[0]

    def _follow_incumbent(self) -> None:
        """Points that would not improve on it by more than the tolerance need not be searched."""
        ledger, bounder = self._ledger, self._bounder
        if ledger.upper == self._upper:
            return
        self._upper, cutoff = ledger.upper, ledger.target
        offset, step = self._relaxation.formulation.offset, self._relaxation.formulation.step
        beyond = self._next_value(cutoff)
        if step:  # The values next below and above the target are a whole step apart.
            last = offset + (math.ceil((Fraction(cutoff) - offset) / step) - 1) * step
            cutoff = doubles_around(last + Fraction(step) / 1000)[1]
        self._beyond_cutoff = min(self._beyond_cutoff, beyond)
        bounder.set_cutoff(cutoff)
        bounder.tolerance = max(ledger.upper - ledger.target, 1e-12 * abs(ledger.upper), 1e-13)
        # At a convex model's optimum, these tangents make the relaxation exact.
        if (point := self._relaxation.extended(ledger.point)) is not None:
            bounder.separate(self._whole, point, is_forced=True)

    def _bound_root(self, effort: Effort = _AT_ROOT) -> Paused[Outcome]:
        self._follow_incumbent()
        outcome = yield from self._bounder.bound(self._whole, self._relaxation.all_columns, effort)
        if not self.searched:
            self._in_hand = max(self._in_hand, outcome.bound)
        self._bounder.narrow_by_costs(self._whole)
        yield
        return outcome

    def _prepare(self) -> Paused[bool]:
        """The root. False if it holds no point."""
        bounder, whole, integers = self._bounder, self._whole, self._brancher.integers
        solver = bounder.solver
        for share in (0.5, 0.0, 1.0):
            ends = np.where(
                np.isfinite(whole),
                whole,
                np.clip(0, *whole) + np.array([[-1], [1]]) * (1 + abs(np.clip(0, *whole))),
            )
            point = ends[0] + share * (ends[1] - ends[0])
            point[self._relaxation.one] = 1
            bounder.separate(whole, point, is_forced=True)
        if (yield from self._bound_root(Effort(6, 0.01, 10**7))).bound == math.inf:
            return False
        if not len(self._brancher.fractional(solver.x)):
            self._search_locally(solver.x, is_urgent=True)
        if not (yield from root.probe(bounder, integers, 10_000_000)):
            return False
        if not (yield from self._tighten_root(10 * self.work + 20_000_000)):
            return False
        first = last = (yield from self._bound_root()).value
        stalls = 0
        for _ in range(50):
            if self._in_hand == math.inf or last != last or not self._cutter.cut(solver.x.copy()):
                break
            value = (yield from self._bound_root(_AT_NODE)).value
            stalls += not value - last > 0.02 * (value - first) + bounder.tolerance
            last = value
            self._cutter.retire_slack(solver.x)
            if stalls >= 3:
                break
        gap = bounder.cutoff - first if bounder.cutoff < math.inf else abs(first)
        self._cutter.close_up(drop_all=not last - first > _LEAST_GAIN * gap)
        return self._in_hand < math.inf

    def _tighten_root(self, most_work: int) -> Paused[bool]:
        bounder, whole, until = self._bounder, self._whole, self.work + most_work
        self._tightened_at = (
            bounder.cutoff - 10 * bounder.tolerance if bounder.cutoff < math.inf else math.inf
        )
        is_binary = self._relaxation.is_integer & (whole[1] - whole[0] <= 1)
        for _ in range(8):
            outcome = yield from self._bound_root()
            if outcome.bound == math.inf:
                return False
            is_wanted = np.isinf(whole).any(axis=0)
            is_wanted[self._brancher.nonconvex] = True
            columns = np.flatnonzero(is_wanted & ~is_binary).astype(np.int32)
            before = whole[1, columns] - whole[0, columns]
            if not (yield from root.tighten(bounder, whole, columns, until - self.work)):
                return False
            after = whole[1, columns] - whole[0, columns]
            if self.work > until or (after < 0.8 * before).sum() <= 0.1 * len(columns):
                break
        return True

    def _work_on(self, node: Node, box: Floats2D) -> Paused[None]:
        bounder, brancher = self._bounder, self._brancher
        bound, value = yield from bounder.bound(box, node.changed, _AT_NODE)
        if node.origin:
            split, side, before = node.origin
            brancher.learn(split, side, min(value, bounder.cutoff) - before)
        if bound == math.inf:
            return
        columns = brancher.fractional(bounder.solver.x)
        if value == value and not len(columns) and len(brancher.integers):
            again, value = yield from bounder.bound(box, columns, _AT_LEAF)
            if (bound := max(bound, again)) == math.inf:
                return
            columns = brancher.fractional(bounder.solver.x)
        self._in_hand = bound = max(bound, node.bound)
        x, kind = bounder.solver.x.copy(), 0
        changed = bounder.narrow_by_costs(box)
        if value == value and not len(columns):
            columns, kind = brancher.broken(box, x), 1
            self._search_locally(x, is_urgent=not len(columns))
            self._follow_incumbent()
            if bound > bounder.cutoff:
                return
        if len(changed) and not self._relaxation.propagate(box, changed):
            return
        saved = bounder.solver.saved()
        lo, hi = box[:, columns]
        is_inside = (lo < x[columns]) & (x[columns] < hi) if kind == 0 else lo < hi
        if value == value and len(columns) and not is_inside.any():
            self.nodes.push(bound, box, changed)
            return
        if value == value and len(columns):
            chosen = yield from brancher.choose(box, x, value, columns[is_inside], kind, saved)
        elif (
            fallback := brancher.fallback(box, x, value == value and bound > value - bounder.tolerance)
        ) is not None:
            chosen = fallback
        else:
            self._set_aside = min(self._set_aside, bound)
            return
        changed = self._relaxation.all_columns[chosen.column : chosen.column + 1]
        for side in (1 - chosen.first, chosen.first):
            if chosen.bounds[side] < math.inf:
                is_new = chosen.bounds[side] == -math.inf and chosen.distances[side] > 0
                origin = (chosen, side, value) if is_new else None
                self.nodes.push(
                    max(bound, chosen.bounds[side]),
                    chosen.part(box, side),
                    changed,
                    origin,
                    saved if side != chosen.first else None,
                )

    def _search_locally(self, x: Floats, *, is_urgent: bool) -> None:
        """`is_urgent` says that x looks feasible."""
        ledger, point = self._ledger, x[: self._relaxation.one].copy()
        integers = self._brancher.integers
        point[integers] = np.rint(point[integers])
        share = _LOCAL_SHARE if ledger.upper < math.inf else _LOCAL_SHARE_WITHOUT_POINT
        if is_urgent and ledger.offer(point) and len(integers) == len(point):
            return
        key = point[integers].tobytes()
        is_new = key not in self._tried and len(self._tried) < 10_000
        if self._local_work > (0.7 if is_urgent else share * (2 if is_new else 1)) * self.work:
            return
        self._tried.add(key)
        self._local_work += ledger.shared(LocalSolver).improve(point)
