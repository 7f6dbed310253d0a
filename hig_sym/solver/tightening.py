"""Rewrites that enclose tighter, made once a search has run long enough to repay them."""

import math

from hig_sym.search.boxes import BoxSearch
from hig_sym.search.formulas import Evaluators
from hig_sym.solver.heuristics import Heuristics
from hig_sym.solver.options import Options


class Tightening:
    def __init__(
        self, evaluators: Evaluators, search: BoxSearch, heuristics: Heuristics, options: Options
    ) -> None:
        self.lower = -math.inf  # on the whole problem
        self.boxes = 0

    def run(self, most_boxes: int) -> bool:
        """Take a turn if one is due. If it was a search of its own, the general one rests for this step."""
        return False
