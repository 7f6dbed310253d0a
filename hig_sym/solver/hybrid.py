"""Branch and bound, heuristics and high precision, taking turns on one model.

Turns are measured in counts of work and never by the clock, so a run repeats exactly.
"""

import math

from hig_sym.bounds.incumbent import no_incumbent
from hig_sym.formula.model import Model
from hig_sym.kernels.batch import good_enough
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.space import space_of
from hig_sym.reading.options import Options
from hig_sym.search.box_search import BoxSearch
from hig_sym.solver.accelerators import Accelerators
from hig_sym.solver.heuristics import Heuristics
from hig_sym.solver.refinement import Refinement
from hig_sym.solver.structured import Structured
from hig_sym.solver.tightening import Tightening

# A slice is at most about 10 ms of work, so that budgets and Ctrl-C are seen soon.
_SLICE_WORK = 10_000_000
_FIRST_SLICE_BOXES = 96


class Hybrid:
    """After each `step`, the optimum lies between `lower` and `upper`."""

    def __init__(self, model: Model, options: Options) -> None:
        self.model, self.options = model, options
        self.evaluators = Evaluators(model)
        self.incumbent = no_incumbent(len(model.graph.variables))
        xtol = options.xtol if options.all_optimizers else 0.0
        self.search = BoxSearch(
            space_of(model), self.incumbent, options.atol, options.rtol, options.max_memory, xtol
        )
        self.search.add_whole_space()
        self.heuristics = Heuristics(
            self.evaluators, self.search, options.seed, genetic=options.method != "interval"
        )
        self.refinement = Refinement(model, options, self.search)
        self.structured = Structured(self.evaluators, self.search, self.heuristics, options)
        self.tightening = Tightening(self.evaluators, self.search, self.heuristics, options)
        self.accelerators = Accelerators(self.evaluators, self.search)
        self.lower = -math.inf

    @property
    def upper(self) -> float:
        return self.incumbent.upper

    @property
    def boxes(self) -> int:
        others = self.structured.boxes + self.tightening.boxes + self.refinement.boxes
        return self.search.counts["boxes"].item() + others

    @property
    def is_closed(self) -> bool:
        """Whether the gap is within the tolerance, or the problem is proven infeasible."""
        return self.lower >= good_enough(self.upper, self.options.atol, self.options.rtol)

    @property
    def is_stuck(self) -> bool:
        """Whether more steps cannot close the gap."""
        return bool(self.refinement.trouble) or self.refinement.is_unbounded or self.search.is_full

    def step(self, most_boxes: int) -> None:
        if not (self.tightening.run(most_boxes) or self.structured.run(most_boxes)):
            self._search_slice(most_boxes)
        self.refinement.run()
        # Every optimizer lies in a box that the search or the refinement still answers for.
        of_boxes = min(self.search.lower, self.refinement.lower)
        of_whole = max(
            self.accelerators.lower, self.structured.lower, self.tightening.lower, self.refinement.whole_lower
        )
        self.lower = min(max(self.lower, of_boxes, of_whole), self.upper)

    def close(self) -> None:
        self.search.close()
        self.tightening.close()

    def _search_slice(self, most_boxes: int) -> None:
        search = self.search
        self.accelerators.run()
        boxes = min(most_boxes, max(_FIRST_SLICE_BOXES, search.counts["boxes"].item() * 3 // 2))
        search.advance(self.evaluators.programs, _SLICE_WORK, boxes)
        self.heuristics.run(search.counts["work"].item())
