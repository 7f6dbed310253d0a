"""From bounds on the trees to a bound on the objective."""

import math

import numpy as np

from hig_sym.jit import Floats
from hig_sym.search.formulas import Evaluators
from hig_sym.structure.terms import Signed


class Total:
    def __init__(self, evaluators: Evaluators, root: Signed) -> None:
        graph, objective, assembler = evaluators.graph, evaluators.model.objective, evaluators.assembler
        self._negative, node = root
        self._variables = len(graph.variables)
        self._outer = None
        if node != objective:
            inner = graph.parameter("<sum>")
            outer = graph.substitute([objective], {node: inner})
            self._outer = assembler.program(assembler.routine("outer", "interval", outer, [inner]))

    @property
    def is_objective(self) -> bool:
        """Whether the trees add up to the objective itself, and not to something inside it."""
        return self._outer is None

    def lower(self, trees: Floats) -> float:
        least = _sum_down(trees.tolist())
        if self._outer is None or least == math.inf:
            return least
        # The objective holds the variables only through the sum, so any enclosure of the sum gives a bound.
        ends = np.zeros((2, 1, self._variables + 1))
        ends[:, 0, -1] = (-math.inf, -least) if self._negative else (least, math.inf)
        bound = self._outer.enclose(ends[0], ends[1], 0, 1)[0].item()
        return math.inf if math.isnan(bound) else bound


def _sum_down(bounds: list[float]) -> float:
    if math.inf in bounds:
        return math.inf  # that tree is defined nowhere
    try:
        total = math.fsum(bounds)
        is_high = total > -math.inf and math.fsum([*bounds, -total]) < 0
    except OverflowError:
        return -math.inf
    return math.nextafter(total, -math.inf) if is_high else total
