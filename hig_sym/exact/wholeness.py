"""Prove that a formula is a whole number wherever it has a value."""

import itertools
import math
from collections.abc import Callable

from hig_sym import deadline
from hig_sym.exact.enclosures import Enclosures
from hig_sym.exact.numbers import double_above, double_below
from hig_sym.exact.reals import ZERO
from hig_sym.formula.folding import Rational, fold
from hig_sym.formula.graph import Node
from hig_sym.formula.model import Model
from hig_sym.formula.walks import between

_ALWAYS_WHOLE = ("floor", "ceil", "sign")
_KEEPING_WHOLE = ("add", "sub", "neg", "mul", "square", "abs", "min", "max")
_LAZY = {"where", "kleene_and", "kleene_or"}  # These may have a value though an operand has none.
_MOST_WORK = 100_000  # operations, in the test of one formula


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
        return self._is_whole[root] or self._is_whole_polynomial(root) or self._is_whole_in_each_case(root)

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
        constants, unknowns, steps = self._parts(root, self._is_arithmetic)
        degree = self._degrees[root]
        if (
            degree > _MOST_WORK
            or math.comb(len(unknowns) + degree, degree) * (len(steps) + degree) > _MOST_WORK
        ):
            return False
        return all(
            self._comes_out_whole(steps, constants | {each: raised.count(each) for each in unknowns})
            for raised in itertools.combinations_with_replacement([*unknowns, None], degree)
        )

    def _is_whole_in_each_case(self, root: Node) -> bool:
        """Such as 6/n or 2^n/2, for n from 1 to 3. Each unknown takes every whole value that it may have."""
        graph = self._graph
        constants, unknowns, steps = self._parts(
            root, lambda node: node not in self._integers and graph.ops[node] not in _ALWAYS_WHOLE
        )
        cases, work = [], float(len(steps))
        if not all(graph.operands[node] for node in steps):
            return False
        for span in map(self._enclosures.span, unknowns):
            if not span or not (span := span.integers()) or not span.is_bounded:
                return False
            first, last = double_below(span.lo), double_above(span.hi)
            if (work := work * (last - first + 1)) > _MOST_WORK:
                return False
            cases.append(range(int(first), int(last) + 1))
        return all(
            self._comes_out_whole(steps, constants | dict(zip(unknowns, case, strict=True)))
            for case in itertools.product(*cases)
        )

    def _parts(
        self, root: Node, is_step: Callable[[Node], bool]
    ) -> tuple[dict[Node, Rational], list[Node], list[Node]]:
        """The constants and the unknowns from which some steps lead to the root, and those steps in order."""
        constants: dict[Node, Rational] = {}
        unknowns, steps, waiting = set(), set(), [root]
        while waiting:
            node = waiting.pop()
            if (value := self._enclosures.value(node)) is not None:
                constants[node] = value
            elif not is_step(node):
                unknowns.add(node)
            elif node not in steps:
                steps.add(node)
                waiting += self._graph.operands[node]
        return constants, sorted(unknowns), sorted(steps)

    def _comes_out_whole(self, steps: list[Node], values: dict[Node, Rational]) -> bool:
        """Whether the last step is proven to be whole or to have no value."""
        deadline.check()
        graph = self._graph
        for node in steps:
            op, operands = graph.ops[node], [values[each] for each in graph.operands[node]]
            if op == "div" and not operands[1]:
                return _LAZY.isdisjoint(graph.ops[each] for each in steps)
            # Wherever a power has a value, it is the one that a fixed exponent gives.
            if (result := fold("power_fixed" if op == "power" else op, *operands)) is None:
                return False
            values[node] = result
        return bool(steps) and values[steps[-1]].denominator == 1
