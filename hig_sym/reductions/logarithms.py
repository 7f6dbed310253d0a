"""Finite bounds for u log(u) and u log(u/v), the terms of entropies, on boxes where u reaches zero."""

from fractions import Fraction

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.sums import read_product, read_sum, write_powers, write_sum
from hig_sym.formula.term import Term
from hig_sym.formula.walks import rebuild

_LOGARITHMS = frozenset(("log", "log2", "log10"))


def tighten_logarithms(graph: Graph, roots: list[Node]) -> list[Node]:
    """Nodes that equal `roots`. The typed product stays as the first form, so domains and slopes do too."""
    if _LOGARITHMS.isdisjoint(graph.ops):
        return roots

    def improve(old: Node, node: Node, new: dict[Node, Node]) -> Node:
        if graph.ops[node] == "mul":
            for factor, other in (graph.operands[node], graph.operands[node][::-1]):
                if (form := _distributed(Term(graph, factor), other)) is not None:
                    return graph.apply("tighten", node, form)
        return node

    return rebuild(graph, roots, graph.reachable(roots), improve)


def _distributed(factor: Term, total: Node) -> Node | None:
    """factor * total, with each term factor * log(w) of it as (factor/w) * w log(w), if that cancels some."""
    graph, terms = factor.graph, read_sum(factor.graph, total)
    tamed = {
        term: ratio * _times_its_argument(Term(graph, term))
        for term in terms
        if graph.ops[term] in _LOGARITHMS and (ratio := _ratio(factor, graph.operands[term][0]))
    }
    if not tamed:
        return None
    rest = factor * Term(graph, write_sum(graph, (each for each in terms.items() if each[0] not in tamed)))
    return write_sum(graph, [(rest.node, 1), *((form.node, terms[term]) for term, form in tamed.items())])


def _ratio(top: Term, bottom: Node) -> Term | None:
    """top/bottom, if they share a factor. Where log(bottom) is defined, no factor of `bottom` is zero."""
    graph = top.graph
    (a, above), (b, below) = read_product(graph, top.node, 1), read_product(graph, bottom, 1)
    if not any(graph.varies[base] and above.get(base, 0) >= power > 0 for base, power in below.items()):
        return None
    powers = {base: above.get(base, 0) - below.get(base, 0) for base in above | below}
    left = write_powers(graph, {base: power for base, power in powers.items() if power})
    return Term(graph, write_sum(graph, [(left, Fraction(a) / b)]))


def _times_its_argument(logarithm: Term) -> Term:
    """w log(w). In each base it falls until w = 1/e and then rises, so it is least nearest to there."""
    graph = logarithm.graph
    w = Term(graph, graph.operands[logarithm.node][0])
    lowest = w.constant(-1).then("exp").then("min", w.then("upper_end")).then("max", w.then("lower_end"))
    floor = lowest * lowest.then(graph.ops[logarithm.node])
    return (w * logarithm).then("tighten", -(-floor).then("at_most"))
