"""The exact side of `prove`: is a model's objective, the margin of a claim, ever too low?"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from hig_sym import deadline
from hig_sym.bounds.precise.model import ExactModel
from hig_sym.bounds.precise.points import as_decimal
from hig_sym.bounds.precise.signs import Method, bound_by_algebra
from hig_sym.exact.budget import Budget
from hig_sym.exact.numbers import LEAST_PRECISION, nearest_double, precision
from hig_sym.exact.reals import ZERO
from hig_sym.exact.spans import point
from hig_sym.formula.graph import Node
from hig_sym.formula.model import Constraint, Model
from hig_sym.strategies.high_precision.search import PreciseSearch
from hig_sym.strategies.high_precision.undefined import Gap, find_gap


class Claim:
    """The claim that the objective is above zero, or at least zero, at every feasible point.

    A counterexample is a feasible point of the model with one more constraint, the claim's negation.
    """

    def __init__(self, model: Model, is_strict: bool) -> None:
        self.margin, self.is_strict = model, is_strict
        self.low_point: dict[int, float] = {}  # some coordinates of a point where the margin seems least
        negation = Constraint(model.objective, "<=" if is_strict else "<")
        self._negated = replace(model, constraints=[*model.constraints, negation])

    @cached_property
    def search(self) -> PreciseSearch:
        return _whole_search(self._negated)

    def follows_by_algebra(self, budget: Budget, *methods: Method) -> bool:
        """Whether algebra proves the claim. If not, it may still give the search a counterexample."""
        program = ExactModel(self.margin)
        with precision(LEAST_PRECISION):
            values, lowest = bound_by_algebra(program, budget, methods=methods)
            self.low_point |= {v: nearest_double(x) for v, x in lowest.items()}
            if values.is_positive if self.is_strict else values.lo >= ZERO:
                return True
        if lowest:
            self.search.try_at([lowest.get(v, ZERO) for v in range(len(program.graph.variables))])
        return False

    @property
    def is_decided(self) -> bool:
        """Whether the search has found a counterexample, or has proven that there is none."""
        return self.search.point is not None or self.search.lower > 0

    def advance(self) -> None:
        self.search.advance(math.ulp(0.0))  # no counterexample has a margin as large as that

    def fails_at(self, doubles: Sequence[float]) -> bool:
        """Whether these doubles, read as decimals, are proven in time to be a counterexample."""
        with suppress(deadline.OutOfTime), precision(8 * LEAST_PRECISION):
            program = ExactModel(self._negated)
            spot = [point(as_decimal(x)) for x in doubles]
            return all(map(program.allows, range(len(spot)), spot)) and program.is_feasible(program.on(spot))
        return False


def is_vacuous(model: Model) -> bool:
    """Whether a short search proves that no point is feasible."""
    search = _whole_search(model)
    for _ in range(40):
        if search.point is None:
            search.advance(math.inf, 300)
    return search.point is None and search.lower == math.inf


def in_doubt(model: Model, formulas: list[Node]) -> list[Node]:
    """Those formulas that one evaluation does not prove to be defined throughout the bounds."""
    program = ExactModel(replace(model, constraints=[Constraint(node, "<=") for node in formulas]))
    with precision(LEAST_PRECISION):
        ranges = program.evaluate([(v, program.outer(v)) for v in program.used], program.steps)
    pairs = zip(formulas, program.constraints, strict=True)
    return [typed for typed, (plain, _) in pairs if not ranges.proven(plain)]


def gap_in_domain(model: Model) -> Gap | None:
    with precision(4 * LEAST_PRECISION):
        return find_gap(ExactModel(model))


def _whole_search(model: Model) -> PreciseSearch:
    search = PreciseSearch(model, 0.0, 0.0)
    lo, hi = [end.below for end in model.lower], [end.above for end in model.upper]
    search.add(np.array([lo]), np.array([hi]), np.array([-math.inf]))
    return search
