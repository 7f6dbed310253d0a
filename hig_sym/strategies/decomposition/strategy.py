"""Search a sum by its parts: rounds of elimination, with polish and subproblems in between."""

import math
from collections.abc import Generator, Iterator
from contextlib import closing

import numpy as np

from hig_sym.bounds.boxes import Boxes
from hig_sym.exact.doubles import parameter_doubles
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import Work
from hig_sym.primal.local import LocalSolver
from hig_sym.strategies.decomposition.elimination import Elimination, Pieces
from hig_sym.strategies.decomposition.families import assemble, find_families
from hig_sym.strategies.decomposition.structure import Structure, read_separable, read_structure
from hig_sym.strategies.decomposition.subproblems import Subproblems
from hig_sym.strategies.decomposition.survivors import covering_boxes

_WHY = "a decomposition of the sum"
_FAMILY_WORK, _STEP_WORK = 100_000, 250_000
_MOST_BOXES_HANDED_OVER = 4096


def separable_steps(ledger: Ledger) -> Iterator[Work]:
    """For a sum of functions of one variable each."""
    if structure := ledger.shared(_separable):
        yield from _Decomposition(structure, ledger).steps()


def steps(ledger: Ledger) -> Iterator[Work]:
    """For any other sum whose terms hold few variables."""
    if not ledger.shared(_separable) and (structure := read_structure(ledger)):
        yield from _Decomposition(structure, ledger).steps()


def _separable(ledger: Ledger) -> Structure | None:
    return read_separable(ledger.evaluators)


class _Decomposition:
    def __init__(self, structure: Structure, ledger: Ledger) -> None:
        self._ledger = ledger
        forest, self._shapes, self._total = structure
        self._families = find_families(forest.bags, len(ledger.space.integer))
        members = [member for family in self._families for member in family.members]
        self._elimination = Elimination(forest, members, ledger.space)
        self._subproblems = Subproblems(
            self._families, self._shapes, ledger, self._elimination, self._total.steepness
        )
        # A polish takes about this long. Each tree has a curvature of its own, which slows it.
        evaluations = 200 + 3 * len(self._elimination.trees.records)
        self._polish_work = 50_000 + evaluations * ledger.evaluators.programs.gradient.cost
        self._polished_at = self._boxes_reported = 0
        self._offered: list[float] = []  # the trees' values at the last point that went to the incumbent
        self._considered = math.inf  # the value of the last incumbent that the trees know
        self._lower = -math.inf

    def steps(self) -> Iterator[Work]:
        with closing(self._subproblems):
            work = 0
            for piece in self._pieces():
                work, boxes = work + piece, self._new_boxes
                if work < _STEP_WORK and boxes < self._ledger.boxes_left:
                    continue
                self._boxes_reported += boxes
                is_ahead = self._elimination.is_converging or self._lower >= self._ledger.cover.lower
                yield Work(work, boxes, is_ahead)
                work = 0
            yield Work(work, self._new_boxes)

    def _pieces(self) -> Pieces:
        """The whole search. It ends with the gap closed, or by confining the cover to what is left."""
        elimination, ledger, model = self._elimination, self._ledger, self._ledger.model
        parameters, first = parameter_doubles(model.graph, model.parameters), 0
        for family in self._families:
            elimination.programs.append(assemble(family, self._shapes, model.graph, parameters, first))
            first += len(family.members)
            yield _FAMILY_WORK
        wants_all = ledger.options.all_optimizers
        while True:
            yield from elimination.examine(self._room)
            trees = elimination.trees
            self._lower = max(self._lower, self._total.lower(trees.records["lower"], trees.tree_of))
            ledger.raise_lower(self._lower, _WHY)
            self._find_points()
            if self._is_closed and (not wants_all or (yield from self._hand_over(narrow=True))):
                return
            if ledger.upper < self._considered:
                self._considered = ledger.upper
                yield from elimination.consider(ledger.point, self._room)
            if not elimination.has_room(ledger.options.max_memory // 2):
                break
            is_finer = yield from elimination.refine(whatever_the_gap=wants_all and self._is_closed)
            if not is_finer and (self._is_closed or not self._subproblems.is_open):
                break
            yield from self._subproblems.advance(self._room, is_urgent=not is_finer)
        yield from self._hand_over(narrow=False)

    @property
    def _is_closed(self) -> bool:
        return self._lower >= self._ledger.target

    @property
    def _new_boxes(self) -> int:
        return self._elimination.boxes + self._subproblems.boxes - self._boxes_reported

    def _room(self) -> int:
        return max(1, self._ledger.boxes_left - self._new_boxes)

    def _find_points(self) -> None:
        elimination, ledger = self._elimination, self._ledger
        if (reached := elimination.trees.records["upper"].tolist()) != self._offered:
            self._offered, before = reached, ledger.upper
            if ledger.offer(elimination.trees.point) and before == self._considered:
                self._considered = ledger.upper
        if elimination.work - self._polished_at >= self._polish_work and not self._is_closed:
            self._polished_at, before = elimination.work, ledger.upper
            ledger.shared(LocalSolver).improve(elimination.trees.candidate)
            if ledger.upper == before:
                self._polish_work *= 2

    def _hand_over(self, *, narrow: bool) -> Generator[int, None, bool]:
        """Confine the cover to the survivors, if they are few and, if asked, within `xtol`."""
        ledger = self._ledger
        if ledger.model.constraints or not self._total.keeps_minimizers:
            return True  # the parts' minimizers need not be the problem's
        plan, tables = self._elimination.plan, self._elimination.tables
        cover = yield from covering_boxes(plan, tables, ledger.space, _MOST_BOXES_HANDED_OVER)
        if cover is None:
            return False
        lo, hi = cover
        radius = ledger.options.xtol / 2 * np.maximum(1, np.maximum(lo, -hi))
        if narrow and not (hi / 2 - lo / 2 <= radius).all():
            return False
        ledger.confine(Boxes(lo, hi, np.full(len(lo), self._lower)), _WHY)
        return True
