"""Constraints that follow from others, found by exact linear algebra on their terms."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from hig_sym import deadline
from hig_sym.formula.folding import Rational
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.sums import read_nested_sums

# A sum of products of nodes, each with its coefficient.
Polynomial = dict[tuple[Node, ...], Fraction]

_MOST_PRODUCTS = 400
_PRODUCTS = ("mul", "square")


def independent(graph: Graph, functions: Sequence[Node]) -> list[int]:
    """The positions of some functions such that all the others, where defined, are 0 wherever these are."""
    expanded: dict[Node, Polynomial] = {}
    for node, terms in read_nested_sums(graph, functions, lambda node: graph.ops[node] in _PRODUCTS).items():
        deadline.check()
        if node in terms:
            expanded[node] = _expand(graph, node, expanded)
        else:
            expanded[node] = _combine((weight, expanded[term]) for term, weight in terms.items())
    kept: dict[int, Polynomial] = {}
    for position, function in enumerate(functions):
        deadline.check()
        rest = expanded[function]
        for earlier in kept.values():
            if (pivot := next(iter(earlier))) in rest:
                rest = _combine([(1, rest), (-rest[pivot] / earlier[pivot], earlier)])
        if rest:
            kept[position] = rest
    return list(kept)


def _expand(graph: Graph, term: Node, expanded: dict[Node, Polynomial]) -> Polynomial:
    if term == graph.one:
        return {(): Fraction(1)}
    if graph.ops[term] in _PRODUCTS:
        x, y = expanded[graph.operands[term][0]], expanded[graph.operands[term][-1]]
        if _is_small(x) and _is_small(y):
            return _combine(
                (a, {tuple(sorted(left + right)): b for right, b in y.items()}) for left, a in x.items()
            )
    return {(term,): Fraction(1)}


def _is_small(x: Polynomial) -> bool:
    return len(x) ** 2 <= _MOST_PRODUCTS and all(
        len(factors) <= 8 and abs(a.numerator) + a.denominator < 2**256 for factors, a in x.items()
    )


def _combine(multiples: Iterable[tuple[Rational, Polynomial]]) -> Polynomial:
    total: Polynomial = {}
    for factor, polynomial in multiples:
        deadline.check()
        for key, coefficient in polynomial.items():
            total[key] = total.get(key, 0) + factor * coefficient
    return {key: coefficient for key, coefficient in total.items() if coefficient}
