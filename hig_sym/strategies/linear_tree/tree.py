"""The search. Each feasible point is above the cutoff, or in a node, or in a box that was set aside.

`value == value` says that a linear program was solved, since its value is NaN otherwise.
"""

import math
from fractions import Fraction

import numpy as np

from hig_sym.bounds.linear.relaxation import Relaxation
from hig_sym.formula.literals import doubles_around
from hig_sym.jit import Floats2D
from hig_sym.ledger.ledger import Ledger
from hig_sym.strategies.linear_tree import root
from hig_sym.strategies.linear_tree.bounder import Bounder, Effort, Outcome, Paused
from hig_sym.strategies.linear_tree.branching import BROKEN, FRACTIONAL, Brancher
from hig_sym.strategies.linear_tree.neighbourhoods import Neighbourhoods
from hig_sym.strategies.linear_tree.nodes import Node, Nodes
from hig_sym.strategies.linear_tree.points import PointFinder
from hig_sym.strategies.linear_tree.pseudocosts import keep_splittable

_AT_ROOT, _AT_NODE, _AT_LEAF = Effort(40, -1.0, 10**7), Effort(4, 0.03, 300_000), Effort(25, 0.002, 300_000)
_LEAST_GAIN = 0.03  # the share of the gap that cuts must close to be kept
_NODE_WORK = 60_000
_NEARBY_SHARE, _NEARBY_NODES, _NODES_BEFORE_NEARBY, _FEW_INTEGERS = 0.06, 60, 5, 12


class Tree:
    def __init__(self, ledger: Ledger, relaxation: Relaxation, nodes: Nodes, memory: int) -> None:
        """The nodes hold all points, and may grow to `memory` bytes."""
        self._ledger, self._relaxation, self._memory = ledger, relaxation, memory
        self.nodes, self._whole = nodes, nodes.whole
        self._bounder = Bounder(relaxation, nodes.whole)
        self._brancher = Brancher(self._bounder)
        self._cutter = root.Cutter(self._bounder, self._brancher.integers)
        self._neighbourhoods = Neighbourhoods(relaxation, self._brancher.integers, ledger.options.seed)
        self._points = PointFinder(ledger, relaxation, self._brancher.integers)
        self.searched = self._nearby_work = 0
        self._nearby_gains = 0.0  # fades with each search
        self._upper = self._tightened_at = math.inf

    @property
    def work(self) -> int:
        return self._bounder.work + self._points.work + _NODE_WORK * self.searched

    @property
    def lower(self) -> float:
        return min(self._next_value(self.nodes.lower), self.nodes.beyond)

    def search(self) -> Paused[None]:
        nodes = self.nodes
        is_possible = yield from self._prepare()
        next_review = 4 * self.work
        while is_possible and nodes and nodes.bytes < self._memory:
            yield from self._take_next(nodes, must_dive=nodes.bytes > 0.9 * self._memory)
            if nodes and self._is_time_to_search_nearby():
                yield from self._search_nearby()
            if nodes and self.work > next_review and self._bounder.cutoff < self._tightened_at:
                before = self.work
                is_possible = yield from self._tighten_root(self.work // 4)
                next_review = self.work + 5 * (self.work - before)
        if not is_possible:
            nodes.floor = math.inf

    def _take_next(self, nodes: Nodes, *, must_dive: bool) -> Paused[None]:
        self._follow_incumbent()
        cutoff = self._bounder.cutoff
        node = nodes.take(cutoff, must_dive=must_dive)
        is_open = node.bound <= cutoff and node.bound < self.nodes.beyond
        if is_open and (box := nodes.box_of(node)) is not None:
            self.searched += 1
            self._bounder.solver.restore(node.basis)
            yield from self._work_on(node, box, nodes)
        nodes.in_hand = None
        if is_open:
            yield

    def _is_time_to_search_nearby(self) -> bool:
        share = min(0.5, _NEARBY_SHARE * (1 + self._nearby_gains))
        is_due = self.searched > _NODES_BEFORE_NEARBY and self._nearby_work < share * self.work
        return is_due and self._ledger.upper < math.inf and len(self._brancher.integers) >= _FEW_INTEGERS

    def _search_nearby(self) -> Paused[None]:
        """Look for a better point round the incumbent. These nodes are apart, and prove nothing."""
        ledger, before, upper = self._ledger, self.work, self._ledger.upper
        nearby, basis = Nodes(self._whole), self._bounder.solver.saved()
        box = self._neighbourhoods.next_box(self._whole, ledger.point, self._bounder.solver.x)
        nearby.push(-math.inf, box, self._relaxation.all_columns)
        for _ in range(_NEARBY_NODES):
            if nearby:
                yield from self._take_next(nearby, must_dive=True)
        self._bounder.solver.restore(basis)
        has_gained = ledger.upper < upper - self._bounder.tolerance
        if not has_gained:
            self._neighbourhoods.learn(was_exhausted=not nearby)
        self._nearby_gains = 0.8 * self._nearby_gains + 3 * has_gained
        self._nearby_work += self.work - before + _NODE_WORK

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
        if step and cutoff > -math.inf:  # The values next below and above the target are a whole step apart.
            last = offset + (math.ceil((Fraction(cutoff) - offset) / step) - 1) * step
            cutoff = doubles_around(last + Fraction(step) / 1000)[1]
        self.nodes.beyond = min(self.nodes.beyond, beyond)
        bounder.set_cutoff(cutoff)
        bounder.tolerance = max(ledger.upper - ledger.target, 1e-12 * abs(ledger.upper), 1e-13)
        # At a convex model's optimum, these tangents make the relaxation exact.
        if (point := self._relaxation.extended(ledger.point)) is not None:
            bounder.separate(self._whole, point, is_forced=True)

    def _bound_root(self, effort: Effort = _AT_ROOT) -> Paused[Outcome]:
        self._follow_incumbent()
        outcome = yield from self._bounder.bound_with_retry(self._whole, self._relaxation.all_columns, effort)
        self.nodes.floor = max(self.nodes.floor, outcome.bound)
        self._bounder.narrow_by_costs(self._whole)
        yield
        return outcome

    def _prepare(self) -> Paused[bool]:
        """The root. False if it holds no point."""
        bounder, whole, integers = self._bounder, self._whole, self._brancher.integers
        solver = bounder.solver
        smallest = np.clip(0, *whole)
        ends = np.where(np.isfinite(whole), whole, smallest + np.array([[-1], [1]]) * (1 + abs(smallest)))
        if len(bounder.envelopes.curves) and not (len(integers) or len(self._brancher.nonconvex)):
            # A local solve finds a convex quadratic's optimum, and with its tangents one program proves it.
            self._points.start_from(ends.mean(axis=0), self.work, looks_feasible=True)
        for share in (0.5, 0.0, 1.0):
            point = ends[0] + share * (ends[1] - ends[0])
            point[self._relaxation.one] = 1
            bounder.separate(whole, point, is_forced=True)
        if (yield from self._bound_root(Effort(6, 0.01, 10**7))).bound == math.inf:
            return False
        if not len(self._brancher.fractional(solver.x)):
            self._points.start_from(solver.x, self.work, looks_feasible=True)
        if not (yield from root.probe(bounder, integers, 10_000_000)):
            return False
        if not (yield from self._tighten_root(10 * self.work + 20_000_000)):
            return False
        first = last = (yield from self._bound_root()).value
        stalls = 0
        for _ in range(50):
            if self.nodes.floor == math.inf or last != last or not self._cutter.cut(solver.x.copy()):
                break
            value = (yield from self._bound_root(_AT_NODE)).value
            stalls += not value - last > 0.02 * (value - first) + bounder.tolerance
            last = value
            self._cutter.retire_slack(solver.x)
            if stalls >= 3:
                break
        gap = bounder.cutoff - first if bounder.cutoff < math.inf else abs(first)
        self._cutter.close_up(drop_all=not last - first > _LEAST_GAIN * gap)
        return self.nodes.floor < math.inf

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

    def _work_on(self, node: Node, box: Floats2D, nodes: Nodes) -> Paused[None]:
        bounder, brancher = self._bounder, self._brancher
        bound, value = yield from bounder.bound_with_retry(box, node.changed, _AT_NODE)
        if node.origin:
            split, side, before = node.origin
            brancher.learn(split, side, min(value, bounder.cutoff) - before)
        if bound == math.inf:
            return
        columns = brancher.fractional(bounder.solver.x)
        if value == value and not len(columns) and len(brancher.integers):
            again, value = yield from bounder.bound_with_retry(box, columns, _AT_LEAF)
            if (bound := max(bound, again)) == math.inf:
                return
            columns = brancher.fractional(bounder.solver.x)
        bound = max(bound, node.bound)
        x, kind = bounder.solver.x.copy(), FRACTIONAL
        changed = bounder.narrow_by_costs(box)
        if value == value and not len(columns):
            columns, kind = brancher.broken(box, x), BROKEN
            self._points.start_from(x, self.work, looks_feasible=not len(columns))
            self._follow_incumbent()
            if bound > bounder.cutoff:
                return
        if len(changed) and not self._relaxation.propagate(box, changed):
            return
        saved = bounder.solver.saved()
        if value == value and len(columns):
            if not (count := keep_splittable(columns, box, x, kind == FRACTIONAL)):
                nodes.push(bound, box, changed)  # It has shrunk away from x, so it is solved again.
                return
            chosen = yield from brancher.choose(box, x, value, columns[:count], kind, saved)
        elif (
            fallback := brancher.fallback(box, x, value == value and bound > value - bounder.tolerance)
        ) is not None:
            chosen = fallback
        else:
            nodes.set_aside = min(nodes.set_aside, bound)
            return
        changed = self._relaxation.all_columns[chosen.column : chosen.column + 1]
        for side in (1 - chosen.first, chosen.first):
            if chosen.bounds[side] < math.inf:
                is_new = chosen.bounds[side] == -math.inf and chosen.distances[side] > 0
                origin = (chosen, side, value) if is_new else None
                nodes.push(
                    max(bound, chosen.bounds[side]),
                    chosen.part(box, side),
                    changed,
                    origin,
                    saved if side != chosen.first else None,
                )
