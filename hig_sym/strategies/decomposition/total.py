"""From bounds on the trees to a bound on the objective."""

import math

import numpy as np

from hig_sym.formula.grades import grade
from hig_sym.formula.operations import CONTINUOUS
from hig_sym.formula.sums import Signed
from hig_sym.jit import Floats, Ints
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.strategies.decomposition.nesting import Enclose, Nesting


class Total:
    """The objective is the sum of `terms`, which are shared out among the trees."""

    keeps_minimizers = True  # whether the objective is least only where all trees are
    steepness = 1.0  # about how much the objective gains from a gain in a tree

    def __init__(self, terms: list[Signed]) -> None:
        self.terms = terms

    def lower(self, trees: Floats, tree_of: Ints) -> float:
        """A lower bound, from one for each tree. `tree_of` is by variable."""
        return _sum_down(trees)


class NestedTotal(Total):
    """The terms are those of all inner sums, negated where the objective seems to fall as the sum rises.

    That guess only decides which end of a sum's range is made tight, so a wrong one is sound too.
    """

    def __init__(self, nesting: Nesting, evaluators: Evaluators, enclose: Enclose) -> None:
        self._inner, count = nesting.inner, len(nesting.inner)
        nodes = [inner.total for inner in self._inner] + [inner.slope for inner in self._inner]
        lo, hi = enclose([*nodes, grade(evaluators.graph, [evaluators.model.objective])])
        self._ranges = np.array([lo[0, :count], hi[0, :count]])
        least, most = lo[:, count:-1], hi[:, count:-1]
        rises, falls = least[0] >= 0, most[0] <= 0
        self._falls = (falls | (~rises & (most[1] < 0))).tolist()
        # A continuous function whose slopes are never 0 is strictly monotone in each sum.
        self.keeps_minimizers = bool(lo[0, -1] >= CONTINUOUS and ((least[0] > 0) | (most[0] < 0)).all())
        self.steepness = max([1.0, *filter(math.isfinite, np.abs(most[1]).tolist())])
        self.terms = [
            (negative != is_falling, node)
            for inner, is_falling in zip(self._inner, self._falls, strict=True)
            for negative, node in inner.terms
        ]
        stand_ins, assembler = [inner.stand_in for inner in self._inner], evaluators.assembler
        self._outer = assembler.program(assembler.routine("outer", "interval", [nesting.outer], stand_ins))
        self._trees: list[list[int]] = []  # by inner sum

    def lower(self, trees: Floats, tree_of: Ints) -> float:
        n = len(tree_of)
        if not self._trees:
            self._trees = [
                list({tree_of[i] for i in range(n) if inner.variables >> i & 1}) for inner in self._inner
            ]
        for k, own in enumerate(self._trees):
            least = _sum_down(trees[own])
            if least == math.inf:
                return least
            if self._falls[k]:
                self._ranges[1, k] = min(self._ranges[1, k], -least)
            else:
                self._ranges[0, k] = max(self._ranges[0, k], least)
        if not (self._ranges[0] <= self._ranges[1]).all():
            return math.inf  # some sum has no value
        # The outer function holds no variable, so any enclosures of the sums give a bound.
        lo, hi = np.hstack([np.zeros((2, n)), self._ranges])
        bound = self._outer.enclose(lo[None], hi[None], 0, 1)[0].item()
        return math.inf if math.isnan(bound) else bound


def _sum_down(trees: Floats) -> float:
    bounds = trees.tolist()
    if math.inf in bounds:
        return math.inf  # that tree is defined nowhere
    try:
        total = math.fsum(bounds)
        is_high = total > -math.inf and math.fsum([*bounds, -total]) < 0
    except OverflowError:
        return -math.inf
    return math.nextafter(total, -math.inf) if is_high else total
