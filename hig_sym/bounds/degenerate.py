"""Prove feasible points at which constraints depend on each other, or leave no room.

Some variables are pinned at rational values. What is then linear is solved in rationals, and the rest by
Krawczyk's test. Each other constraint must hold on the tiny box, or be a constant that is allowed.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import fmpq

from hig_sym.bounds.dependence import Consequences, Terms
from hig_sym.bounds.existence import box_at, box_of_solutions
from hig_sym.bounds.incumbent import NO_WITNESS, Witness
from hig_sym.bounds.precise.model import ExactModel
from hig_sym.exact.budget import Budget, TooLarge
from hig_sym.exact.numbers import double_above, double_below, precision
from hig_sym.exact.spans import Span, point
from hig_sym.formula.literals import doubles_around
from hig_sym.formula.model import Bound
from hig_sym.jit import Floats
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.space import space_of

_BITS = 256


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
        box, may_move = box_at(self._space, x), np.ones(len(x), bool)
        solved = self._solved_in_balls(pinned, [rows[node] for node in facts.kept])
        for i, values in solved.values():
            box[:, i], may_move[i] = (double_below(values.lo), double_above(values.hi)), False
        # The facts are used only with the very pins that they came from.
        known = pinned if solved else facts.known_variables()
        if solved or len(known) > len(pinned):
            pinned = {i: value for i, value in known.items() if may_move[i]}
            facts = Consequences(self._terms, pinned, rows, budget)
        for i, value in pinned.items():
            if not self._is_allowed(i, value):
                return NO_WITNESS
            box[:, i], may_move[i] = doubles_around(Fraction(int(value.p), int(value.q))), False

        def is_implied(k: int) -> bool:
            node, relation = constraints[k]
            value = facts.value(node)
            return value is not None and {"<": value < 0, "<=": value <= 0, "==": value == 0}[relation]

        equations = [rows[node] for node in facts.kept if rows[node] not in solved]
        found = box_of_solutions(self._evaluators.programs, self._space, box, may_move, equations, is_implied)
        return found.witness if found else NO_WITNESS

    def _solved_in_balls(self, pinned: Mapping[int, fmpq], rows: list[int]) -> dict[int, tuple[int, Span]]:
        """For equations among pinned variables, one variable each, and a value in its bounds that solves it.

        Such a value is irrational, and so near to a bound that doubles cannot tell them apart.
        """
        model, n = self._model, len(self.least)
        solved: dict[int, tuple[int, Span]] = {}
        spans, taken = dict[int, Span](), set(model.integers)
        for k in () if model.rows else rows:
            node = model.constraints[k].node
            variables = {i for i in model.graph.reachable([node]) if i < n}
            if not variables <= pinned.keys():
                continue
            slopes = dict(self._terms.of(node))
            curved = model.graph.reachable(term for term in slopes if term >= n)
            program, spans = self._exact, {i: point(pinned[i]) for i in variables} | spans
            plain = program.constraints[k].node
            with precision(_BITS):
                value = program.evaluate(spans.items(), program.steps_to(plain)).proven(plain)
                # The row is linear in i, and no row that is solved already holds it.
                for i in sorted(variables.intersection(slopes).difference(curved, taken)):
                    if value and program.allows(i, root := spans[i] - value * point(1 / slopes[i])):
                        solved[k], spans[i] = (i, root), root
                        taken |= variables
                        break
        return solved

    @cached_property
    def _exact(self) -> ExactModel:
        return ExactModel(self._model)

    def _is_allowed(self, i: int, value: fmpq) -> bool:
        least, most = self.least[i], self.most[i]
        is_within = (least is None or least <= value) and (most is None or value <= most)
        return is_within and (value.q == 1 or i not in self._model.integers)

    def _inner(self, end: Bound, double: float) -> fmpq | None:
        if end.node is None:
            return None
        number = self._model.graph.numbers.get(self._model.parameters.get(end.node, end.node))
        return fmpq(*(double if number is None else number).as_integer_ratio())
