"""Write formulas as sums of columns, in the forms that have the tightest linear relaxations.

A formula and its sum are equal wherever the formula is defined, and there each column has a real value.
"""

import math
from collections import defaultdict
from fractions import Fraction
from typing import cast

from hig_sym import deadline
from hig_sym.exact.constants import enclose_constant
from hig_sym.formula.folding import Rational
from hig_sym.formula.graph import Node
from hig_sym.formula.model import Model
from hig_sym.formula.sums import read_sum, write_sum
from hig_sym.reductions.extended.columns import (
    ARGUMENT,
    Columns,
    Constant,
    Curve,
    Opaque,
    Quotient,
    Sum,
    add_to,
    ratio,
    scaled,
)

_DEEPEST, _MOST_FACTORS = 60, 200
_HALF = Fraction(1, 2)


class Lifting:
    def __init__(self, model: Model) -> None:
        self._model, self._graph = model, model.graph
        graph = model.graph
        self.columns = Columns(graph)
        self.roots = (
            graph.substitute(model.functions, model.parameters) if model.parameters else model.functions
        )
        self._sums: dict[Node, Sum] = {i: {i: 1} for i in range(len(graph.variables))}
        self._sums[graph.one] = {self.columns.one: 1}
        self._depth = 0
        # For each node, the earliest node of which it is a function alone, and its degree in that.
        self._sources: dict[Node, tuple[Node, float]] = {i: (i, 1) for i in range(len(graph.variables))}
        for node in graph.reachable(self.roots):
            if graph.varies[node] and node not in self._sources:
                self._sources[node] = self._source(node)

    def lift(self, node: Node) -> Sum:
        """The result is shared, so it must not be changed."""
        if node not in self._sums:
            self._depth += 1
            total: Sum = {}
            for term, coefficient in deadline.watched(list(read_sum(self._graph, node).items())):
                if term not in self._sums:
                    self._sums[term] = self._term(term)
                add_to(total, self._sums[term].items(), coefficient)
            self._sums[node] = self._with_curves_joined(total)
            self._depth -= 1
        return self._sums[node]

    def _source(self, node: Node) -> tuple[Node, float]:
        graph = self._graph
        op, operands = graph.ops[node], graph.operands[node]
        found = list(filter(None, map(self._sources.get, operands)))  # of those that vary
        if (source := found[0][0]) != found[-1][0]:
            return node, 1
        degrees = [degree for _, degree in found]
        # A branch that is not taken may be undefined, so nothing inside one may become a column.
        if len(dict(found)) > 1 or (op == "where" and source >= len(graph.variables)):
            return node, 1
        if op in ("add", "sub", "neg") or (op == "div" and not graph.varies[operands[1]]):
            return source, max(degrees)
        return source, sum(degrees) if op == "mul" else 2 * degrees[0] if op == "square" else math.inf

    def _term(self, node: Node) -> Sum:
        graph, columns = self._graph, self.columns
        if not graph.varies[node]:
            return self._constant(node)
        op, operands, (source, degree) = graph.ops[node], graph.operands[node], self._sources[node]
        if self._depth > _DEEPEST:
            return self._opaque(node)
        if op == "mul" and (quadratic := self._plain_product(*operands)):
            return quadratic
        if op == "square" and (degree <= 2 or source == node):
            return self._square(self.lift(operands[0]))
        if op == "sqrt" and (norm := self._norm(read_sum(graph, operands[0]))):
            return norm
        if degree > 2 and not self._is_entropy(node):
            return self._curve(node, source)
        if op in ("mul", "div"):
            return self._product(node)
        if op == "hypot":
            return self._norm(
                add_to({}, [(graph.apply("square", each), 1) for each in operands]), 1
            ) or self._opaque(node)
        if op in ("min", "max"):
            x, y = map(self.lift, operands)
            distance = columns.curve("abs", columns.whole(add_to(dict(x), y.items(), -1)))
            return add_to(
                add_to({distance: _HALF if op == "max" else -_HALF}, x.items(), _HALF), y.items(), _HALF
            )
        if op == "power" and self._is_positive(operands[0]):
            exponent = graph.apply("mul", operands[1], graph.apply("log", operands[0]))
            return {columns.curve("exp", columns.whole(self._lift_new(exponent))): 1}
        return self._opaque(node)

    def _plain_product(self, left: Node, right: Node) -> Sum | None:
        """A shortcut for x y and (c x) y, of which a dense form has very many."""
        graph, n = self._graph, self.columns.one
        variable, other = min(left, right), max(left, right)
        if other < n:
            return {self.columns.product(variable, other): 1}
        if variable < n and graph.ops[other] == "mul":
            first, second = sorted(graph.operands[other])
            if first < n and (coefficient := graph.numbers.get(second)):
                return {self.columns.product(variable, first): coefficient}
        return None

    def _lift_new(self, root: Node) -> Sum:
        """Lift a formula that was not part of the model."""
        for node in self._graph.reachable([root]):
            if self._graph.varies[node] and node not in self._sources:
                self._sources[node] = self._source(node)
        return self.lift(root)

    def _constant(self, node: Node) -> Sum:
        below, above = enclose_constant(self._graph, node, {}) or (-math.inf, math.inf)
        return {self.columns.column(Constant(node, below, above)): 1}

    def _opaque(self, node: Node) -> Sum:
        variables = [each for each in self._graph.reachable([node]) if each < len(self._graph.variables)]
        return {self.columns.column(Opaque(node, tuple(variables))): 1}

    def _is_positive(self, node: Node) -> bool:
        return node < len(self._model.lower) and self._model.lower[node].below > 0

    def _is_entropy(self, node: Node) -> bool:
        """Whether it is x log x, of which `_times` makes more than intervals can near zero."""
        graph = self._graph
        if graph.ops[node] != "mul" or not all(graph.varies[each] for each in graph.operands[node]):
            return False
        factor, other = sorted(graph.operands[node], key=lambda each: self._sources[each][1])
        terms = [term for term in read_sum(graph, other) if graph.varies[term]]
        return self._sources[factor][1] == 1 and all(graph.ops[term] == "log" for term in terms)

    def _curve(self, node: Node, source: Node) -> Sum:
        columns, graph, shapes = self.columns, self._graph, self.columns.shapes
        if graph.ops[node] == "log":
            source = graph.operands[node][0]
        inner = self.lift(source)
        varying = [column for column in inner if column != columns.one]
        if len(varying) != 1:
            argument, inside = columns.whole(inner), ARGUMENT
        elif graph.ops[node] == "log" and len(inner) == 1 and 0 < (factor := inner[varying[0]]) != 1:
            offset = self._constant(graph.apply("log", graph.number(factor)))
            return {columns.curve("log", varying[0]): 1, **offset}
        else:
            argument = varying[0]
            inside = write_sum(shapes, [(ARGUMENT, inner[argument]), (shapes.one, inner.get(columns.one, 0))])
        copies, waiting = {source: inside}, [node]
        while waiting:  # `Graph.adopt` would walk all that lies beneath the source
            each = waiting.pop()
            if missing := [operand for operand in graph.operands[each] if operand not in copies]:
                waiting += [each, *missing]
            elif each in graph.numbers:
                copies[each] = shapes.number(graph.numbers[each])
            else:
                copies[each] = shapes.apply(graph.ops[each], *map(copies.__getitem__, graph.operands[each]))
        return {columns.column(Curve(copies[node], argument)): 1}

    def _with_curves_joined(self, terms: Sum) -> Sum:
        """The envelope of a sum of curves in one argument is tighter than the sum of their envelopes."""
        columns, groups = self.columns, defaultdict(list)
        for column in terms:
            if type(definition := columns.definitions[column]) is Curve:
                groups[definition.argument].append(column)
        for argument, group in groups.items():
            shapes = {column: columns.as_curve(column).shape for column in group}
            # The square of x y may be defined as the product of x^2 and y^2.
            if (square := columns.known_product(argument, argument)) in terms:
                shapes[square] = columns.shapes.apply("square", ARGUMENT)
            if len(shapes) > 1:
                parts = [(shape, terms.pop(column)) for column, shape in shapes.items()]
                add_to(terms, [(columns.column(Curve(write_sum(columns.shapes, parts), argument)), 1)])
        return terms

    def _square(self, terms: Sum) -> Sum:
        if sum(column != self.columns.one for column in terms) <= 1:
            return self._distributed(terms, terms)
        return self._whole_square(terms)

    def _whole_square(self, terms: Sum) -> Sum:
        factor, column = self.columns.multiple(terms)
        return {self.columns.product(column, column): factor * factor}

    def _norm(self, terms: dict[Node, Rational], fewest: int = 2) -> Sum | None:
        """The root of a sum of squares. They stay whole, so that the relaxation knows it for a norm."""
        graph, columns = self._graph, self.columns
        if len(terms) < fewest or not all(
            coefficient > 0 and (term == graph.one or graph.ops[term] == "square")
            for term, coefficient in terms.items()
        ):
            return None
        total: Sum = {}
        for term, coefficient in terms.items():
            part = (
                self._sums[term]
                if term == graph.one
                else self._whole_square(self.lift(graph.operands[term][0]))
            )
            add_to(total, part.items(), coefficient)
        return {columns.curve("sqrt", columns.whole(total)): 1}

    def _product(self, root: Node) -> Sum:
        graph, columns = self._graph, self.columns
        coefficient: Rational = 1
        factors, waiting = [], [(root, True)]
        while waiting:
            node, is_above = waiting.pop()
            op = graph.ops[node]
            if value := graph.numbers.get(node):
                coefficient = coefficient * value if is_above else ratio(coefficient, value)
            elif op in ("mul", "div") and (node == root or self._is_worth_parting(node)):
                left, right = graph.operands[node]
                waiting += [(right, is_above == (op == "mul")), (left, is_above)]
            else:
                factors.append((node, is_above))
            if len(factors) + len(waiting) > _MOST_FACTORS:
                return self._opaque(root)
        if signomial := self._by_logarithms(factors):
            return scaled(signomial, coefficient)
        above: Sum = {columns.one: 1}
        below: Sum = {columns.one: 1}
        for node, is_above in sorted(factors):
            if is_above:
                above = self._times(above, self.lift(node))
            elif not graph.varies[node]:
                above = self._times(above, self._constant(graph.apply("div", graph.one, node)))
            else:
                below = self._times(below, self.lift(node))
        return scaled(above if below == {columns.one: 1} else self._over(above, below), coefficient)

    def _is_worth_parting(self, node: Node) -> bool:
        graph = self._graph
        if not graph.varies[node]:
            return False
        return self._sources[node][0] == node or any(each in graph.numbers for each in graph.operands[node])

    def _by_logarithms(self, factors: list[tuple[Node, bool]]) -> Sum | None:
        """A product of powers of positive variables as exp of a sum of logarithms, which keeps it convex."""
        graph, columns = self._graph, self.columns
        powers: Sum = {}
        for node, is_above in factors:
            op, operands = graph.ops[node], graph.operands[node]
            power = (
                graph.numbers.get(operands[1])
                if op == "power_fixed"
                else {"sqrt": _HALF, "square": 2}.get(op)
            )
            base = operands[0] if power else node
            if not self._is_positive(base):
                return None
            add_to(powers, [(base, cast(Rational, power or 1))], 1 if is_above else -1)
        is_convex = all(power < 0 for power in powers.values())
        if len(powers) < 2 or not (is_convex or (len(powers) > 2 and any(p % 1 for p in powers.values()))):
            return None
        exponent = {columns.curve("log", base): power for base, power in powers.items()}
        return {columns.curve("exp", columns.whole(exponent)): 1}

    def _over(self, top: Sum, bottom: Sum) -> Sum:
        """Both are parts of a defined quotient, so the bottom is not zero."""
        columns = self.columns
        (factor, numerator), (divisor, denominator) = columns.multiple(top), columns.multiple(bottom)
        shape, argument = columns.as_curve(numerator)
        if shape == columns.shapes.apply("square", ARGUMENT):  # x^2 / t is the perspective t (x / t)^2
            quotient = columns.column(Quotient(argument, denominator))
            column = columns.product(denominator, columns.product(quotient, quotient))
        elif numerator == columns.one:
            column = columns.column(
                Curve(columns.shapes.apply("div", columns.shapes.one, ARGUMENT), denominator)
            )
        else:
            column = columns.column(Quotient(numerator, denominator))
        return add_to({}, [(column, ratio(factor, divisor))])

    def _times(self, x: Sum, y: Sum) -> Sum:
        columns, one = self.columns, self.columns.one
        if x.keys() <= {one} or y.keys() <= {one}:
            return self._distributed(x, y)
        for weight, terms in ((x, y), (y, x)):
            if found := self._perspectives(weight, terms):
                total, rest = found
                return add_to(total, self._times(weight, rest).items())
        if min(len(x.keys() - {one}), len(y.keys() - {one})) == 1:
            return self._distributed(x, y)
        (first, left), (second, right) = columns.multiple(x), columns.multiple(y)
        return {columns.product(left, right): first * second}

    def _perspectives(self, weight: Sum, terms: Sum) -> tuple[Sum, Sum] | None:
        """The weight times those terms that divide by it or take its logarithm, and the other terms."""
        columns = self.columns
        if not any(
            type(columns.definitions[columns.as_curve(each).argument]) is Quotient for each in terms
        ) and (columns.shapes.apply("log", ARGUMENT) not in (columns.as_curve(each).shape for each in terms)):
            return None
        factor, t = columns.multiple(weight)
        total: Sum = {}
        rest: Sum = {}
        for column, coefficient in terms.items():
            shape, argument = columns.as_curve(column)
            inner = columns.definitions[argument]
            top, bottom = inner if type(inner) is Quotient else (argument, columns.one)
            if bottom == t:
                add_to(
                    total, [(top if shape == ARGUMENT else columns.product(t, column), coefficient)], factor
                )
            elif top == t and shape == columns.shapes.apply("log", ARGUMENT):
                # t log(t / s) = -t log(s / t), and t is not zero where the logarithm is defined.
                turned = columns.curve("log", columns.column(Quotient(bottom, t)))
                add_to(total, [(columns.product(t, turned), -coefficient)], factor)
            else:
                rest[column] = coefficient
        return (total, rest) if len(rest) < len(terms) else None

    def _distributed(self, x: Sum, y: Sum) -> Sum:
        total: Sum = {}
        for left, factor in x.items():
            add_to(total, [(self._column_times(left, right), value) for right, value in y.items()], factor)
        return total

    def _column_times(self, left: int, right: int) -> int:
        columns = self.columns
        if left != right and Curve in (type(columns.definitions[left]), type(columns.definitions[right])):
            (first, argument), (second, other) = columns.as_curve(left), columns.as_curve(right)
            if argument == other:
                return columns.column(Curve(columns.shapes.apply("mul", first, second), argument))
        return columns.product(left, right)
