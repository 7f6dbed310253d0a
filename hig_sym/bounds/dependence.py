"""What follows exactly from some equations, once some variables are pinned at rational values.

A formula is expanded to a polynomial in the other variables and in atoms, which are its parts that are no
sums or products. Wherever the formula is defined, it equals its polynomial.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from functools import cache

from flint import fmpq

from hig_sym.exact.budget import Budget
from hig_sym.exact.images import image
from hig_sym.exact.numbers import LEAST_PRECISION, precision
from hig_sym.exact.reals import ONE, ZERO
from hig_sym.exact.spans import point
from hig_sym.formula.graph import Node
from hig_sym.formula.model import Model
from hig_sym.formula.sums import read_sum

# Each product's coefficient, none of them zero. Variables are numbered from 0 up, and atoms from -1 down.
Polynomial = dict[tuple[int, ...], fmpq]

_MOST_PRODUCTS, _HIGHEST_DEGREE, _MOST_BITS = 400, 8, 2048
_STEP = 10  # the work of handling one term, in a budget's units


class Terms:
    """A model's formulas as sums, each read once."""

    def __init__(self, model: Model) -> None:
        graph = self.graph = model.graph

        @cache
        def of(node: Node) -> list[tuple[Node, fmpq]]:
            terms = read_sum(graph, model.parameters.get(node, node))
            return [(term, fmpq(*weight.as_integer_ratio())) for term, weight in terms.items() if weight]

        self.of = of


class Consequences:
    """What holds at each point with the pinned values at which the `kept` formulas are 0.

    All other `equations` that are constant there are left out of `kept`. Running out of budget raises.
    """

    def __init__(
        self, terms: Terms, pinned: Mapping[int, fmpq], equations: Iterable[Node], budget: Budget
    ) -> None:
        self._terms, self._graph, self._budget = terms, terms.graph, budget
        self.kept: list[Node] = []
        # The variables that are known, as linear functions of those that are not.
        self._solved: dict[int, Polynomial] = {i: {(): x} if x else {} for i, x in pinned.items()}
        self._users: dict[int, set[int]] = defaultdict(set)  # the solved variables that may hold each other
        self._atoms: dict[Hashable, int] = {}
        self._expanded: dict[Node, Polynomial] = {}
        self._vanishing: list[Polynomial] = []  # none holds the first product of an earlier one
        for node in self._solve_linear(list(equations)):
            if _constant(rest := self._remainder(node)) is None:
                self._vanishing.append(rest)
                self.kept.append(node)

    def value(self, node: Node) -> fmpq | None:
        """The formula's value, if it is the same at all those points at which it is defined."""
        return _constant(self._remainder(node))

    def known_variables(self) -> dict[int, fmpq]:
        return {i: x for i, linear in self._solved.items() if (x := _constant(linear)) is not None}

    def _solve_linear(self, waiting: list[Node]) -> list[Node]:
        """Solve each linear equation for a variable, which may make others linear. Returns the rest."""
        count = -1
        while count < len(self.kept):
            count, nonlinear = len(self.kept), []
            for node in waiting:
                row = self._expand(node)
                if any(len(product) > 1 or product[0] < 0 for product in row if product):
                    nonlinear.append(node)
                elif _constant(row) is None:
                    self._eliminate(row)
                    self.kept.append(node)
            waiting = nonlinear
        return waiting

    def _eliminate(self, row: Polynomial) -> None:
        variables = [product[0] for product in row if product]
        pivot = min(variables, key=lambda i: len(self._users[i]))
        factor = -1 / row[pivot,]
        solution = {product: factor * weight for product, weight in row.items() if product != (pivot,)}
        users = self._users.pop(pivot)
        for user in users:
            linear = self._solved[user] = dict(self._solved[user])
            self._add(linear, linear.pop((pivot,), ZERO), solution)
        self._solved[pivot] = solution
        for i in variables:
            if i != pivot:
                self._users[i].update(users, [pivot])
        self._expanded.clear()

    def _remainder(self, node: Node) -> Polynomial:
        rest = dict(self._expand(node))
        for earlier in self._vanishing:
            if (pivot := next(iter(earlier))) in rest:
                self._add(rest, -rest[pivot] / earlier[pivot], earlier)
        return rest

    def _expand(self, root: Node) -> Polynomial:
        graph, expanded, waiting = self._graph, self._expanded, [root]
        n = len(graph.variables)
        while waiting:
            node = waiting[-1]
            terms = self._terms.of(node)
            is_sum = len(terms) != 1 or terms[0][0] != node
            parts = [term for term, _ in terms if term >= n] if is_sum else graph.operands[node]
            if missing := [part for part in parts if part not in expanded]:
                waiting += missing
            elif waiting.pop() not in expanded:
                expanded[node] = self._sum(terms) if is_sum else self._term(node)
        return expanded[root]

    def _sum(self, terms: list[tuple[Node, fmpq]]) -> Polynomial:
        total: Polynomial = {}
        n = len(self._graph.variables)
        for term, weight in terms:
            self._add(total, weight, self._variable(term) if term < n else self._expanded[term])
        return total

    def _variable(self, i: int) -> Polynomial:
        return self._solved.get(i, {(i,): ONE})

    def _term(self, node: Node) -> Polynomial:
        op, operands = self._graph.ops[node], [self._expanded[each] for each in self._graph.operands[node]]
        if op == "variable":
            return self._variable(node)
        if not operands:
            return {(): ONE} if node == self._graph.one else self._atom(node)
        if op in ("mul", "square"):
            return self._product(operands[0], operands[-1])
        if op == "div":
            return self._product(operands[0], self._function(op, [{(): ONE}, operands[1]]))
        if op == "where" and (condition := _constant(operands[0])) is not None:
            return operands[1 if condition else 2]
        return self._function(op, operands)

    def _function(self, op: str, operands: list[Polynomial]) -> Polynomial:
        values = [x for x in map(_constant, operands) if x is not None]
        self._budget.spend(30 * _STEP)
        if len(values) == len(operands):
            with precision(LEAST_PRECISION):
                span = image(op, *map(point, values))
            if span and span.is_point and isinstance(span.lo, fmpq):
                return {(): span.lo} if span.lo else {}
        return self._atom((op, *map(_key, operands)))

    def _atom(self, key: Hashable) -> Polynomial:
        return {(self._atoms.setdefault(key, -1 - len(self._atoms)),): ONE}

    def _product(self, x: Polynomial, y: Polynomial) -> Polynomial:
        if not x or not y:
            return {}
        is_long = min(len(x), len(y)) > 1 and len(x) * len(y) > _MOST_PRODUCTS
        is_high = max(map(len, x)) + max(map(len, y)) > _HIGHEST_DEGREE
        if is_long or is_high or min(_bits(x), _bits(y)) > _MOST_BITS:
            return self._atom(("mul", _key(x), _key(y)))
        total: Polynomial = {}
        for left, weight in x.items():
            self._add(
                total, weight, {tuple(sorted(left + right)): b for right, b in y.items()} if left else y
            )
        return total

    def _add(self, total: Polynomial, factor: fmpq, other: Polynomial) -> None:
        self._budget.spend((1 + len(other)) * (_STEP + factor.height_bits() // 16))
        for product, weight in other.items():
            if value := total.get(product, ZERO) + factor * weight:
                total[product] = value
            else:
                total.pop(product, None)


def _constant(polynomial: Polynomial) -> fmpq | None:
    return polynomial.get((), ZERO) if len(polynomial) == (() in polynomial) else None


def _key(polynomial: Polynomial) -> Hashable:
    return frozenset((product, weight.p, weight.q) for product, weight in polynomial.items())


def _bits(polynomial: Polynomial) -> int:
    return max(weight.height_bits() for weight in polynomial.values())
