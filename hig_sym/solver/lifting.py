"""A second search, on the epigraph of an objective with kinks, taking turns with the general one.

The general search keeps its own cover of the optimizers, so this one may stop at any time.
"""

import math

from hig_sym.bounds.planes import LARGEST_TABLEAU
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.reading.options import Options
from hig_sym.reductions.epigraph import epigraph
from hig_sym.search.box_search import BoxSearch
from hig_sym.solver.heuristics import Heuristics
from hig_sym.solver.hybrid import Hybrid

# Its work is a head start, plus this share of the general search's. It mostly closes at once or not at all.
_HEAD_START, _SHARE = 30_000_000, 0.1


class Lifting:
    def __init__(
        self, evaluators: Evaluators, search: BoxSearch, heuristics: Heuristics, options: Options
    ) -> None:
        self.lower, self.boxes = -math.inf, 0  # the bound is on the whole problem
        self._search, self._heuristics = search, heuristics
        model = epigraph(evaluators.model, evaluators.assembler, LARGEST_TABLEAU)
        finer = Options(
            atol=options.atol / 2,
            rtol=options.rtol / 2,
            max_memory=options.max_memory // 20,
            method="interval",
        )
        self._lifted = Hybrid(model, finer) if model else None

    def run(self, most_boxes: int) -> bool:
        """Take a turn if one is due, and say whether it was."""
        lifted, search = self._lifted, self._search
        if lifted is None or lifted.search.counts["work"] > _HEAD_START + _SHARE * search.counts["work"]:
            return False
        before = lifted.upper
        lifted.step(most_boxes)
        self.lower, self.boxes = lifted.lower, lifted.boxes
        if lifted.upper < before:
            self._heuristics.offer(lifted.incumbent.point[: len(search.incumbent.point)])
        if lifted.is_closed or lifted.is_stuck or lifted.search.is_done:
            self.close()
        return True

    def close(self) -> None:
        if self._lifted is not None:
            self._lifted.close()
            self._lifted = None
