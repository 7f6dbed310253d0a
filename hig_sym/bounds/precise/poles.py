"""Prove that the objective falls for ever as one variable nears a pole, while the equalities bend the path.

Krawczyk's test finds a box with a feasible point for each value of that variable. The objective then falls
wherever in that box the other variables are.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hig_sym.bounds.existence import box_at, box_of_solutions
from hig_sym.bounds.precise.best_point import BestPoint
from hig_sym.bounds.precise.model import ExactModel
from hig_sym.bounds.precise.points import as_decimal, simplest_in
from hig_sym.bounds.precise.unbounded import LONGEST_REACH, falls_along
from hig_sym.exact.guesses import around
from hig_sym.exact.numbers import LEAST_PRECISION, double_above, double_below, from_double, precision
from hig_sym.exact.scales import T
from hig_sym.exact.spans import ONE_SPAN, Span, point
from hig_sym.formula.model import Model
from hig_sym.jit import Floats
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.programs import EQUAL
from hig_sym.kernels.space import space_of

_LENGTH = 2  # of expansions. Longer ones would use up their budget on a long formula


class Approach(NamedTuple):
    """The variable is `pole + side * t`, for ever smaller t > 0."""

    variable: int
    pole: float
    side: int


class Poles:
    def __init__(self, model: Model) -> None:
        self._objective = BestPoint(ExactModel(replace(model, constraints=[])), 0.0, 0.0)
        self._constraints = Evaluators(replace(model, objective=model.graph.zero)).programs
        self._space = space_of(model)
        self._equations = np.flatnonzero(self._constraints.relations == EQUAL).tolist()
        tied = model.graph.reachable(model.constraints[k].node for k in self._equations)
        self._is_tied = np.isin(range(len(model.lower)), tied)

    @property
    def work(self) -> int:
        return self._objective.program.work

    def falls(self, x: Floats, approach: Approach, window: float) -> bool:
        """The path starts near x. A variable in no equality takes the simplest value within the window."""
        (i, pole, side), box = approach, box_at(self._space, x)
        with precision(LEAST_PRECISION):
            near = [around(as_decimal(each), as_decimal(window + math.ulp(each))) for each in x.tolist()]
            start = simplest_in(self._objective, near)
            start = [*start[:i], point(from_double(pole)), *start[i + 1 :]]
            direction = ONE_SPAN if side > 0 else -ONE_SPAN
            path = start[i] + direction * Span(from_double(0.0), LONGEST_REACH)
            may_move = self._is_tied.copy()
            may_move[i] = False
            for v in np.flatnonzero(~may_move).tolist():
                values = path if v == i else start[v]
                box[:, v] = double_below(values.lo), double_above(values.hi)
            found = box_of_solutions(
                self._constraints, self._space, box, may_move, self._equations, lambda k: False
            )
            if found is None:
                return False
            for v in np.flatnonzero(may_move).tolist():
                start[v] = Span(from_double(found.box.item(0, v)), from_double(found.box.item(1, v)))
            return falls_along(self._objective, (start, {i: direction}, T), _LENGTH)
