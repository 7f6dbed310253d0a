"""Formulas with their polynomial parts multiplied out, so that equal parts become one node however typed.

A long geometric formula repeats one determinant with its variables in several orders, and so one angle.
"""

from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

from hig_sym.formula.folding import Rational
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.term import Term

Monomial = tuple[Node, ...]  # its factors in order, with repeats
Polynomial = dict[Monomial, Rational]

_MOST_TERMS, _MOST_DEGREE = 400, 8


def normal_forms(graph: Graph, roots: list[Node], constants: Mapping[Node, Node]) -> list[Node]:
    """Nodes that equal `roots` wherever those are defined. They may be defined at more points.

    `constants` gives the values of parameters and fixed variables.
    """
    roots = graph.substitute(roots, constants)
    forms = _Forms(graph)
    for node in graph.reachable(roots):
        forms.of[node] = forms.expanded(node)
    return [forms.written(forms.of[root]) for root in roots]


class _Forms:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.of: dict[Node, Polynomial] = {}

    def expanded(self, node: Node) -> Polynomial:
        graph = self._graph
        op, operands = graph.ops[node], graph.operands[node]
        if node in graph.numbers:
            return {(): graph.numbers[node]} if graph.numbers[node] else {}
        if not (operands and graph.varies[node]):
            return {(node,): 1}
        x, y = self.of[operands[0]], self.of[operands[-1]]
        if op in ("add", "sub", "neg"):
            total = {} if op == "neg" else dict(x)
            for monomial, c in y.items():
                _add(total, monomial, c if op == "add" else -c)
            return total if len(total) <= _MOST_TERMS else {(self.written(total),): 1}
        if op == "square" and graph.ops[operands[0]] == "sqrt":
            return self.of[graph.operands[operands[0]][0]]
        if op in ("mul", "square"):
            return self._product(x, y)
        if op == "div" and not graph.varies[operands[1]]:
            return self._product(x, self.expanded(graph.apply("div", graph.one, operands[1])))
        return {(graph.apply(op, *(self.written(self.of[each]) for each in operands)),): 1}

    def written(self, polynomial: Polynomial) -> Node:
        """A number, times the factors that all terms share, times a sum that starts with coefficient 1."""
        graph = self._graph
        if not polynomial:
            return graph.zero
        monomials = sorted(polynomial)
        shared = reduce(lambda a, b: _without(a, _without(a, b)), monomials)
        lead = polynomial[monomials[0]]
        weights: dict[Monomial, list[Node]] = {}
        for monomial in monomials:
            rest = _without(monomial, shared)
            fixed = [graph.number(Fraction(polynomial[monomial], lead))]
            fixed += [each for each in rest if not graph.varies[each]]
            varying = tuple(each for each in rest if graph.varies[each])
            weights.setdefault(varying, []).append(self._times(*fixed))
        terms = [self._times(self._sum(parts), self._times(*factors)) for factors, parts in weights.items()]
        return self._times(graph.number(lead), self._times(*shared, self._sum(terms)))

    def _product(self, x: Polynomial, y: Polynomial) -> Polynomial:
        """Sums of other things than variables stay whole, since their terms may nearly cancel."""
        graph = self._graph
        factors = [{each for monomial in p for each in monomial if graph.varies[each]} for p in (x, y)]
        is_plain = all(each < len(graph.variables) for each in factors[0] | factors[1])
        degree = max(map(len, x), default=0) + max(map(len, y), default=0)
        if len(x) * len(y) > _MOST_TERMS or degree > _MOST_DEGREE or (all(factors) and not is_plain):
            return {(graph.apply("mul", *sorted([self.written(x), self.written(y)])),): 1}
        product: Polynomial = {}
        for left, a in x.items():
            for right, b in y.items():
                _add(product, tuple(sorted(left + right)), a * b)
        return product

    def _times(self, *factors: Node) -> Node:
        kept = [Term(self._graph, each) for each in factors if each != self._graph.one]
        return reduce(Term.__mul__, kept).node if kept else self._graph.one

    def _sum(self, terms: list[Node]) -> Node:
        return reduce(lambda a, b: self._graph.apply("add", a, b), terms)


def _add(polynomial: Polynomial, monomial: Monomial, c: Rational) -> None:
    if total := polynomial.pop(monomial, 0) + c:
        polynomial[monomial] = total


def _without(monomial: Monomial, factors: Monomial) -> Monomial:
    rest = list(monomial)
    for factor in factors:
        if factor in rest:
            rest.remove(factor)
    return tuple(rest)
