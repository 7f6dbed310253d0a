"""Searches that use a sum's structure, taking turns with the general one."""

import math

from hig_sym.search.boxes import BoxSearch
from hig_sym.search.formulas import Evaluators
from hig_sym.solver.heuristics import Heuristics
from hig_sym.solver.options import Options


class Structured:
    def __init__(
        self, evaluators: Evaluators, search: BoxSearch, heuristics: Heuristics, options: Options
    ) -> None:
        self.lower = -math.inf  # on the whole problem
        self.boxes = 0

    def run(self, most_boxes: int) -> bool:
        """Take a turn if one is due. If so, the general search rests for this step."""
        return False
