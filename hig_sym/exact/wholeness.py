"""Prove that a formula is a whole number wherever it has a value."""

import itertools
import math

from hig_sym.exact.enclosures import Enclosures
from hig_sym.exact.reals import ZERO
from hig_sym.formula.folding import Rational, fold
from hig_sym.formula.graph import Node
from hig_sym.formula.model import Model
from hig_sym.formula.walks import between

_ALWAYS_WHOLE = ("floor", "ceil", "sign")
_KEEPING_WHOLE = ("add", "sub", "neg", "mul", "square", "abs", "min", "max")
_MOST_WORK = 100_000  # operations, in the test of one polynomial


class Wholeness:
    def __init__(self, model: Model, enclosures: Enclosures) -> None:
        self._graph, self._integers, self._enclosures = model.graph, model.integers, enclosures
        self._is_whole: dict[Node, bool] = {}
        # Of the other nodes, those that are polynomials in whole ones, with rational coefficients.
        self._degrees: dict[Node, int] = {}

    def holds(self, root: Node) -> bool:
        for node in between(self._graph, root, self._is_whole):
            self._is_whole[node] = self._follows(node)
            if (degree := self._degree(node)) is not None:
                self._degrees[node] = degree
        return self._is_whole[root] or self._is_whole_polynomial(root)

    def _follows(self, node: Node) -> bool:
        op, operands = self._graph.ops[node], self._graph.operands[node]
        if node in self._integers or op in _ALWAYS_WHOLE:
            return True
        if (value := self._enclosures.value(node)) is not None:
            return value.denominator == 1
        if op in ("power", "power_fixed"):
            exponents = self._enclosures.span(operands[1])
            return bool(exponents and exponents.lo >= ZERO) and all(map(self.holds, operands))
        if op in ("where", "abs", "min", "max"):
            return all(map(self.holds, operands[op == "where" :]))
        return op in _KEEPING_WHOLE and all(self._is_whole[operand] for operand in operands)

    def _degree(self, node: Node) -> int | None:
        """At most its degree, as a polynomial in whole nodes that are no polynomials themselves."""
        if self._enclosures.value(node) is not None:
            return 0
        op, operands = self._graph.ops[node], self._graph.operands[node]
        if not self._is_arithmetic(node):
            return 1 if self._is_whole[node] else None
        degrees = [self._degrees[operand] for operand in operands]
        if op == "power_fixed":
            return degrees[0] * int(self._enclosures.value(operands[1]) or 0)
        return sum(degrees) if op == "mul" else 2 * degrees[0] if op == "square" else max(degrees)

    def _is_arithmetic(self, node: Node) -> bool:
        op, operands = self._graph.ops[node], self._graph.operands[node]
        if not all(operand in self._degrees for operand in operands):
            return False
        if op in ("div", "power_fixed"):
            value = self._enclosures.value(operands[1])
            return bool(value and (op == "div" or (value.denominator == 1 and value > 0)))
        return op in ("add", "sub", "neg", "mul", "square")

    def _is_whole_polynomial(self, root: Node) -> bool:
        """Such as n*(n + 1)/2.

        By Newton's forward differences, a polynomial of degree d that is whole at all points of natural
        numbers with a sum of d or less is whole at all whole points.
        """
        if not self._degrees.get(root) or not self._is_arithmetic(root):
            return False
        constants: dict[Node, Rational] = {}
        unknowns, steps, waiting = set(), set(), [root]
        while waiting:
            node = waiting.pop()
            if (value := self._enclosures.value(node)) is not None:
                constants[node] = value
            elif not self._is_arithmetic(node):
                unknowns.add(node)
            elif node not in steps:
                steps.add(node)
                waiting += self._graph.operands[node]
        degree = self._degrees[root]
        if (
            degree > _MOST_WORK
            or math.comb(len(unknowns) + degree, degree) * (len(steps) + degree) > _MOST_WORK
        ):
            return False
        for raised in itertools.combinations_with_replacement([*unknowns, None], degree):
            values = constants | {unknown: raised.count(unknown) for unknown in unknowns}
            for node in sorted(steps):
                result = fold(self._graph.ops[node], *map(values.__getitem__, self._graph.operands[node]))
                if result is None:
                    return False
                values[node] = result
            if values[root].denominator != 1:
                return False
        return True
