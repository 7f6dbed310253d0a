"""Prove feasible points at which constraints depend on each other, or leave no room.

Some variables are pinned at rational values. What is then linear is solved in rationals, and the rest by
Krawczyk's test. Each other constraint must hold on the tiny box, or be a constant that is allowed.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction

import numpy as np
from flint import fmpq

from hig_sym.bounds.dependence import Consequences, Terms
from hig_sym.bounds.existence import box_at, solution_near
from hig_sym.bounds.incumbent import NO_WITNESS, Witness
from hig_sym.exact.budget import Budget, TooLarge
from hig_sym.formula.literals import doubles_around
from hig_sym.formula.model import Bound
from hig_sym.jit import Floats
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.space import space_of


class DegenerateProofs:
    def __init__(self, evaluators: Evaluators) -> None:
        self._evaluators, self._model = evaluators, evaluators.model
        self._space, self._terms = space_of(self._model), Terms(self._model)
        # Rationals that are within the bounds if they are in order: the bounds themselves, where possible.
        self.least = [self._inner(end, end.above) for end in self._model.lower]
        self.most = [self._inner(end, end.below) for end in self._model.upper]

    def proven_point(
        self, x: Floats, pinned: Mapping[int, fmpq], tight: Iterable[int], budget: Budget
    ) -> Witness:
        """A feasible point next to x. Any pins will do, and any inequalities may be solved as equations."""
        try:
            return self._prove(x, pinned, set(tight), budget)
        except TooLarge:
            return NO_WITNESS

    def _prove(self, x: Floats, pinned: Mapping[int, fmpq], tight: set[int], budget: Budget) -> Witness:
        constraints = self._model.constraints
        rows = {node: k for k, (node, relation) in enumerate(constraints) if relation == "==" or k in tight}
        facts = Consequences(self._terms, pinned, rows, budget)
        # The facts are used only with the very pins that they came from.
        if len(known := facts.known_variables()) > len(pinned):
            pinned, facts = known, Consequences(self._terms, known, rows, budget)
        box, may_move = box_at(self._space, x), np.ones(len(x), bool)
        for i, value in pinned.items():
            if not self._is_allowed(i, value):
                return NO_WITNESS
            box[:, i], may_move[i] = doubles_around(Fraction(int(value.p), int(value.q))), False

        def is_implied(k: int) -> bool:
            node, relation = constraints[k]
            value = facts.value(node)
            return value is not None and {"<": value < 0, "<=": value <= 0, "==": value == 0}[relation]

        equations = [rows[node] for node in facts.kept]
        return solution_near(self._evaluators.programs, self._space, box, may_move, equations, is_implied)

    def _is_allowed(self, i: int, value: fmpq) -> bool:
        least, most = self.least[i], self.most[i]
        is_within = (least is None or least <= value) and (most is None or value <= most)
        return is_within and (value.q == 1 or i not in self._model.integers)

    def _inner(self, end: Bound, double: float) -> fmpq | None:
        if end.node is None:
            return None
        number = self._model.graph.numbers.get(self._model.parameters.get(end.node, end.node))
        return fmpq(*(double if number is None else number).as_integer_ratio())
