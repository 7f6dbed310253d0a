"""Exact proofs from the linear part of a model. They need no finite bounds, unlike proofs on boxes.

Each term that is not linear is a column of its own, which may take any value within the term's range.
"""

import math
from dataclasses import replace

from flint import fmpq

from hig_sym.exact import simplex
from hig_sym.exact.budget import Budget
from hig_sym.exact.enclosures import Enclosures
from hig_sym.exact.lattices import Lattice, integer_solutions
from hig_sym.exact.numbers import LEAST_PRECISION, double_above, double_below, precision
from hig_sym.exact.reals import ONE, ZERO
from hig_sym.exact.simplex import ORIGIN, Level, Range, System
from hig_sym.exact.spans import Span
from hig_sym.formula.graph import Node
from hig_sym.formula.model import Model
from hig_sym.formula.sums import read_sum


class Polyhedron:
    def __init__(self, model: Model) -> None:
        graph = model.graph.copy()
        self._n, self.integers = len(graph.variables), sorted(model.integers)
        self._columns = {i: i for i in range(self._n)}
        sums = [read_sum(graph, node) for node in graph.substitute(model.functions, model.parameters)]
        constants = [fmpq(*terms.pop(graph.one, 0).as_integer_ratio()) for terms in sums]
        self._objective, *rows = (
            {self._column(term): fmpq(*a.as_integer_ratio()) for term, a in terms.items() if a}
            for terms in sums
        )
        self._offset = constants[0]
        sides: list[Range] = [
            ((-constant, ZERO) if relation == "==" else None, (-constant, -ONE if relation == "<" else ZERO))
            for constant, (_, relation) in zip(constants[1:], model.constraints, strict=True)
        ]
        with precision(LEAST_PRECISION):
            enclosures = Enclosures(replace(model, graph=graph))
            ranges = [_range(enclosures.span(node)) for node in self._columns]
        self._system = System(rows, sides, ranges)
        # A term whose coefficients cancel counts here too, since it must stay defined.
        self._curved = set(graph.reachable(term for terms in sums for term in terms if term >= self._n))
        self._bounded = [
            (lo.node is not None, hi.node is not None)
            for lo, hi in zip(model.lower, model.upper, strict=True)
        ]

    @property
    def is_linear(self) -> bool:
        return not self._curved

    def point_below(self, level: float, budget: Budget) -> list[fmpq] | None:
        """The variables at a point of the polyhedron. None proves that no feasible value is lower."""
        system = self._system
        if level < math.inf:
            side = None, (fmpq(*level.as_integer_ratio()) - self._offset, -ONE)
            system = System([*system.rows, self._objective], [*system.sides, side], system.ranges)
        answer = simplex.solve(system, budget)
        if answer.point is None and simplex.is_contradiction(system, answer.multipliers):
            return None
        return (answer.point or [ZERO] * self._n)[: self._n]

    def ray(self, budget: Budget) -> list[fmpq] | None:
        """A direction in which the objective falls for ever from any feasible point, by feasible steps.

        It moves no variable of a curved term. Steps of its common denominator keep integers whole.
        """
        rows, sides, ranges = self._system
        fixed = [i >= self._n or i in self._curved for i in range(len(ranges))]
        cone = System(
            [*rows, self._objective],
            [*((least and ORIGIN, ORIGIN) for least, _ in sides), (None, (-ONE, ZERO))],
            [
                _receding(*((True, True) if is_fixed else self._bounded[i]))
                for i, is_fixed in enumerate(fixed)
            ],
        )
        direction = simplex.solve(cone, budget).point
        return direction[: self._n] if direction and simplex.is_solution(cone, direction) else None

    def lattice(self, budget: Budget) -> Lattice | None:
        """It holds the integers of each point that meets the equalities. None proves that there is none."""
        rows, sides, _ = self._system
        equations = [(row, least[0]) for row, (least, _) in zip(rows, sides, strict=True) if least]
        return integer_solutions(equations, self.integers, budget)

    def _column(self, term: Node) -> int:
        return self._columns.setdefault(term, len(self._columns))


def _range(span: Span | None) -> Range:
    if span is None:
        return None, None
    least, most = (
        end if isinstance(end, fmpq) else to(end)
        for end, to in ((span.lo, double_below), (span.hi, double_above))
    )
    return _level(least, ONE if span.lo_open else ZERO), _level(most, -ONE if span.hi_open else ZERO)


def _level(x: fmpq | float, shift: fmpq) -> Level | None:
    if isinstance(x, fmpq):
        return x, shift
    return (fmpq(*x.as_integer_ratio()), shift) if math.isfinite(x) else None


def _receding(has_least: bool, has_most: bool) -> Range:
    return ORIGIN if has_least else None, ORIGIN if has_most else None
