"""Takes over the boxes that doubles cannot decide."""

import math

from hig_sym.formula.model import Model
from hig_sym.search.boxes import BoxSearch
from hig_sym.search.loop import STUCK
from hig_sym.solver.options import Options


class Refinement:
    def __init__(self, model: Model, options: Options, search: BoxSearch) -> None:
        self._search = search
        self.lower = math.inf  # a lower bound on all the boxes taken over
        self.is_unbounded = False
        self.trouble = ""  # once more search cannot help: where and why

    def run(self) -> None:
        """Take a turn after a slice of the fast search."""
        search = self._search
        if search.parked_lower < math.inf:
            self.lower = min(self.lower, search.take_parked(STUCK).lower.min(initial=math.inf).item())
        if self.lower < math.inf and (search.is_done or self.lower == -math.inf):
            self.trouble = "Doubles cannot decide some boxes."
