"""Search a sum by its parts: rounds of elimination, with polish and floors in between."""

import dataclasses
import math
from collections.abc import Generator

import numpy as np

from hig_sym.bounds.boxes import Boxes
from hig_sym.exact.doubles import parameter_doubles
from hig_sym.kernels.batch import good_enough
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.reading.options import Options
from hig_sym.search.box_search import BoxSearch
from hig_sym.solver.floors import Floors
from hig_sym.solver.heuristics import Heuristics
from hig_sym.strategies.decomposition.elimination import Elimination, Pieces
from hig_sym.strategies.decomposition.families import assemble, find_families
from hig_sym.strategies.decomposition.structure import Structure
from hig_sym.strategies.decomposition.survivors import covering_boxes

_FAMILY_WORK = 100_000
_MOST_BOXES_HANDED_OVER = 4096


class PartwiseSearch:
    def __init__(
        self,
        structure: Structure,
        evaluators: Evaluators,
        search: BoxSearch,
        heuristics: Heuristics,
        options: Options,
    ) -> None:
        self._search, self._heuristics, self._options = search, heuristics, options
        self._model = evaluators.model
        forest, self._shapes, self._total = structure
        self._families = find_families(forest.bags, len(search.space.integer))
        members = [member for family in self._families for member in family.members]
        self._elimination = Elimination(forest, members, search.space)
        steepness = self._total.steepness
        finer = dataclasses.replace(options, atol=options.atol / steepness, rtol=options.rtol / steepness)
        self._floors = Floors(self._families, self._shapes, self._model, search, self._elimination, finer)
        # A polish takes about this long. Each tree has a curvature of its own, which slows it.
        evaluations = 200 + 3 * len(self._elimination.trees.records)
        self._polish_work = 50_000 + evaluations * evaluators.programs.gradient.cost
        self._polished_at = 0
        self._offered: list[float] = []  # the trees' values at the last point that went to the incumbent
        self._considered = math.inf  # the value of the last incumbent that the trees know
        self.lower = -math.inf
        self.most_boxes = 0

    @property
    def boxes(self) -> int:
        return self._elimination.boxes + self._floors.boxes

    @property
    def is_converging(self) -> bool:
        return self._elimination.is_converging

    def pieces(self) -> Pieces:
        """The whole search. It ends with the gap closed, or by handing what is left to the general search."""
        elimination, model = self._elimination, self._model
        parameters, first = parameter_doubles(model.graph, model.parameters), 0
        for family in self._families:
            elimination.programs.append(assemble(family, self._shapes, model.graph, parameters, first))
            first += len(family.members)
            yield _FAMILY_WORK
        wants_all, incumbent = self._options.all_optimizers, self._search.incumbent
        while True:
            yield from elimination.examine(self._room)
            trees = elimination.trees
            self.lower = max(self.lower, self._total.lower(trees.records["lower"], trees.tree_of))
            self._find_points()
            if self._is_closed and (not wants_all or (yield from self._hand_over(narrow=True))):
                return
            if incumbent.upper < self._considered:
                self._considered = incumbent.upper
                yield from elimination.consider(incumbent.point.copy(), self._room)
            if not elimination.has_room(self._options.max_memory // 2):
                break
            is_finer = yield from elimination.refine(whatever_the_gap=wants_all and self._is_closed)
            if not is_finer and (self._is_closed or not self._floors.is_open):
                break
            yield from self._floors.advance(self._room, is_urgent=not is_finer)
        yield from self._hand_over(narrow=False)

    @property
    def _is_closed(self) -> bool:
        return self.lower >= good_enough(self._search.incumbent.upper, self._options.atol, self._options.rtol)

    def _room(self) -> int:
        return max(1, self.most_boxes - self.boxes)

    def _find_points(self) -> None:
        elimination, incumbent = self._elimination, self._search.incumbent
        if (reached := elimination.trees.records["upper"].tolist()) != self._offered:
            self._offered, before = reached, incumbent.upper
            self._heuristics.offer(elimination.trees.point)
            if incumbent.upper < before == self._considered:
                self._considered = incumbent.upper
        if elimination.work - self._polished_at >= self._polish_work and not self._is_closed:
            self._polished_at, before = elimination.work, incumbent.upper
            self._heuristics.improve(elimination.trees.candidate)
            if incumbent.upper == before:
                self._polish_work *= 2

    def _hand_over(self, *, narrow: bool) -> Generator[int, None, bool]:
        """Confine the general search to the survivors, if they are few and, if asked, within `xtol`."""
        if self._model.constraints or not self._total.keeps_minimizers:
            return True  # the parts' minimizers need not be the problem's
        plan, tables, space = self._elimination.plan, self._elimination.tables, self._search.space
        cover = yield from covering_boxes(plan, tables, space, _MOST_BOXES_HANDED_OVER)
        if cover is None:
            return False
        lo, hi = cover
        if (
            narrow
            and not (hi / 2 - lo / 2 <= self._options.xtol / 2 * np.maximum(1, np.maximum(lo, -hi))).all()
        ):
            return False
        self._search.replace(Boxes(lo, hi, np.full(len(lo), self.lower)))
        return True
