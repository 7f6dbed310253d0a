"""Combinations of equations in which terms cancel. Intervals cannot see that by themselves."""

from collections import Counter
from fractions import Fraction

from hig_sym import deadline
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.sums import Sum, read_sum, write_sum

_MOST_TERMS = 20_000  # that are compared


def shorter_equations(graph: Graph, equations: list[Node]) -> list[Node]:
    """Further formulas that are 0 wherever all of these are, each an exact weighted sum of them."""
    typed = [{term: factor for term, factor in read_sum(graph, node).items() if factor} for node in equations]
    sums, budget, has_changed = list(typed), _MOST_TERMS, True
    variables = {
        term: frozenset(node for node in graph.reachable([term]) if node < len(graph.variables))
        for term in set().union(*sums)
    }
    varying = {term for term in variables if variables[term]}

    def size(terms: Sum) -> tuple[int, int]:
        return len(frozenset().union(*map(variables.__getitem__, terms))), len(terms.keys() & varying)

    while has_changed and budget > 0:
        has_changed = False
        for k in deadline.watched(range(len(sums))):
            for other in sums[k + 1 :] + sums[:k] if budget > 0 else ():
                shared = sums[k].keys() & other.keys() & varying
                budget -= 1 + len(shared)
                # Unless half of the other's terms cancel, the sum grows longer.
                if shared and 2 * len(shared) >= len(other.keys() & varying):
                    combined = _cancelled(sums[k], other, sorted(shared))
                    if size(combined) < size(sums[k]):
                        sums[k], has_changed = combined, True
    return [write_sum(graph, new.items()) for new, old in zip(sums, typed, strict=True) if new is not old]


def _cancelled(terms: Sum, other: Sum, shared: list[Node]) -> Sum:
    """`terms` less the multiple of `other` that cancels most."""
    pairs = Counter((terms[term], other[term]) for term in shared)
    ratios: Counter[Fraction] = Counter()
    for pair, count in pairs.items():
        ratios[Fraction(*pair)] += count
    [(best, _)] = ratios.most_common(1)
    ratio = best.numerator if best.denominator == 1 else best
    combined = terms | {term: terms.get(term, 0) - ratio * factor for term, factor in other.items()}
    return {term: factor for term, factor in combined.items() if factor}
