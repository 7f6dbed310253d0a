"""From the solver's point, which is rounded to doubles, to one that the checker accepts as feasible.

Linear equations are solved in rationals, so that what depends on them holds exactly too. Newton's method
solves the others for Krawczyk's test. A bound or an inequality that then fails is made to hold with equality,
and all is done again.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, fmpq

from hig_sym import deadline
from hig_sym.certificates.text import number_text
from hig_sym.checker import intervals as iv
from hig_sym.checker.enclosures import Calculus, Ranges
from hig_sym.checker.errors import Malformed, Refused
from hig_sym.checker.graph import Graph, Sum, number
from hig_sym.checker.point import Point
from hig_sym.checker.problem import Problem

_REPAIRS = 12
_NEWTON_STEPS = 8
_RADIUS = 1e-24  # of an unknown's interval, relative to its size


def feasible_points(problem: Problem, bounds: list[list[str]], x: list[float]) -> Iterator[tuple[Any, Point]]:
    """Proofs of feasible points near x, the simplest first. `bounds` has the texts of the bounds."""
    decimals, doubles = [_rational(repr(t)) for t in x], [_rational(t) for t in x]
    for start, nearness in (
        (decimals, 0.0),
        (doubles, 0.0),
        (decimals, 1e-9),
        (doubles, -1.0),
        (decimals, 1e-6),
    ):
        with suppress(Refused, Malformed, np.linalg.LinAlgError):
            yield _Repair(problem, bounds, start, nearness).run()


def _rational(value: float | str) -> Any:
    return fmpq(*Fraction(value).as_integer_ratio())


def _text(value: Any) -> str:
    return number_text(Fraction(int(value.p), int(value.q)))


class _Repair:
    """Variables within `nearness` of a bound start on it, and inequalities that near to 0 as equations."""

    def __init__(self, problem: Problem, bounds: list[list[str]], start: list[Any], nearness: float) -> None:
        self._problem, self._bounds, self._start = problem, bounds, start
        self._x = [float(t) for t in start]
        self._sides = [(float(lo), float(hi)) for lo, hi in problem.box.values()]
        self._pinned: dict[int, int] = {}  # the end, by variable
        for i, (t, (lo, hi)) in enumerate(zip(self._x, self._sides, strict=True)):
            if i not in problem.integers and (lo == hi or min(t - lo, hi - t) <= nearness * (1 + abs(t))):
                self._pinned[i] = int(hi - t < t - lo)
        constraints = problem.constraints
        self._equations = [k for k, each in enumerate(constraints) if each.relation == "=="]
        if nearness > 0:
            values = problem.calculus.tape(*(each.node for each in constraints)).enclose(_at(start))
            self._equations += [
                k
                for k, (node, relation) in enumerate(constraints)
                if relation == "<=" and values[node] and values[node][1] > -nearness
            ]

    def run(self) -> tuple[Any, Point]:
        problem = self._problem
        for _ in range(_REPAIRS):
            deadline.check()
            proof = self._solve()
            point = Point(problem, proof)
            outside, broken = point.outside(), point.broken()
            if not outside and not broken:
                return proof, point
            loose = [i for i in outside if i not in self._pinned]
            slack = [k for k in broken if k not in self._equations]
            if not loose and not slack:
                break
            for i in loose:
                self._pinned[i] = int(self._sides[i][1] - self._x[i] < self._x[i] - self._sides[i][0])
            self._equations += slack
        raise Refused

    def _solve(self) -> Any:
        problem = self._problem
        graph = self._graph = Graph(len(self._x))
        self._calculus = Calculus(graph)
        self._coordinates = {i: graph.value(i) for i in range(graph.variables)}
        for i in problem.integers:
            self._coordinates[i] = number(self._start[i])
        for i, end in self._pinned.items():
            if (bound := problem.ends[i][end]) is None:
                raise Refused
            [self._coordinates[i]] = graph.adopt(problem.graph, [problem.graph.node(bound)], {})
        equations = self._equations
        while True:
            nodes = self._eliminate(equations)
            chosen = self._square_system(nodes)
            equations, unknowns = list(chosen), list(chosen.values())
            spare = {i for each in self._coordinates.values() for i in each.terms if i < graph.variables}
            spare.difference_update(unknowns)
            if not spare:
                break
            # With these fixed, more equations may be linear.
            self._substitute({i: number(self._start[i]) for i in spare})
            equations = list(nodes)
        proof: dict[str, Any] = {"coordinates": [self._formula(i, unknowns) for i in self._coordinates]}
        if equations:
            proof |= {
                "unknowns": self._newton([nodes[k] for k in equations], unknowns),
                "equations": equations,
            }
        return proof

    def _eliminate(self, equations: list[int]) -> dict[int, int]:
        """Solve each linear equation for a variable. Gives the nodes of the others, by constraint."""
        problem, graph = self._problem, self._graph
        while True:
            roots = [problem.constraints[k].node for k in equations]
            others, count = {}, len(equations)
            for k, value in zip(equations, graph.adopt(problem.graph, roots, self._coordinates), strict=True):
                deadline.check()
                if any(node >= graph.variables for node in value.terms):
                    others[k] = value
                elif (row := self._with(value, self._coordinates)).terms:
                    pivot = max(row.terms, key=lambda i: abs(float(row.terms[i])) * self._room(i))
                    self._substitute({pivot: row.times(-1 / row.terms.pop(pivot))})
            equations = list(others)
            if len(equations) == count:
                return {k: graph.node(value) for k, value in others.items()}

    def _room(self, i: int) -> float:
        """It is safest to move a variable that is far from its bounds."""
        return min(self._x[i] - self._sides[i][0], self._sides[i][1] - self._x[i], 1.0) + 1e-6

    def _with(self, value: Sum, values: dict[int, Sum]) -> Sum:
        total = number(value.offset)
        for i, c in value.terms.items():
            total.add(values.get(i) or Sum(terms={i: fmpq(1)}), c)
        return self._graph.tidy(total)

    def _substitute(self, values: dict[int, Sum]) -> None:
        for i, each in self._coordinates.items():
            if not values.keys().isdisjoint(each.terms):
                self._coordinates[i] = self._with(each, values)

    def _jacobian(self, nodes: list[int], point: Ranges) -> Any:
        rows = np.zeros((len(nodes), self._graph.variables))
        for row, node in zip(rows, nodes, strict=True):
            with suppress(Refused):
                for i, slope in self._calculus.slopes(point, node).items():
                    row[i] = float(slope[0])
        return rows

    def _square_system(self, nodes: dict[int, int]) -> dict[int, int]:
        """Independent equations, each with a variable, by Gaussian elimination. Earlier ones go first."""
        rows = self._jacobian(list(nodes.values()), _at(self._start))
        rows *= [self._room(i) for i in range(self._graph.variables)]
        chosen, sizes = {}, abs(rows).max(axis=1, initial=0)
        for place, (k, row) in enumerate(zip(nodes, rows, strict=True)):
            if abs(row).max(initial=0) > 1e-10 * sizes[place]:
                i = chosen[k] = int(abs(row).argmax())
                rows[place + 1 :] -= np.outer(rows[place + 1 :, i] / row[i], row)
        return chosen

    def _newton(self, nodes: list[int], unknowns: list[int]) -> list[list[str]]:
        u = {i: arb(self._start[i]).mid() for i in unknowns}
        for _ in range(_NEWTON_STEPS):
            point = {i: (t, t) for i, t in u.items()}
            self._calculus.regular_ranges(point, nodes, [])
            residuals = [float(point[node][0]) for node in nodes]
            steps = np.linalg.solve(self._jacobian(nodes, point)[:, unknowns], residuals)
            if not np.isfinite(steps).all():
                raise Refused
            u = {i: (u[i] - step).mid() for i, step in zip(unknowns, steps.tolist(), strict=True)}
            if abs(steps).max() < _RADIUS:
                break
        radii = [_RADIUS * (1 + math.fabs(t)) for t in u.values()]
        return [
            [(t + sign * radius).mid().str(30, radius=False) for sign in (-1, 1)]
            for t, radius in zip(u.values(), radii, strict=True)
        ]

    def _formula(self, i: int, unknowns: list[int]) -> str:
        if i in self._pinned:
            return self._bounds[i][self._pinned[i]]
        value = self._coordinates[i]
        terms = [f"{_text(c)}*u{unknowns.index(j)}".removeprefix("1*") for j, c in value.terms.items()]
        return " + ".join([_text(value.offset)] * bool(value.offset or not terms) + terms)


def _at(point: list[Any]) -> Ranges:
    return {i: iv.around(t) for i, t in enumerate(point)}
