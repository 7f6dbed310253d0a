"""Sums in which a node occurs fewer times: true squares, shared factors and Horner forms.

Interval arithmetic lets each occurrence of a node vary on its own, so fewer of them enclose tighter.
A new form has all the typed one's factors and divisors and no others, so it has the same domain.
Both are kept and intersected, since either may be the tighter.
"""

from collections import Counter
from fractions import Fraction

from hig_sym import deadline
from hig_sym.formula.folding import Rational
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.sums import (
    Product,
    Sum,
    read_product,
    read_sum,
    read_with_roots,
    write_powers,
    write_sum,
)
from hig_sym.formula.walks import rebuild, sources_of
from hig_sym.reductions.quadratic import complete_squares

_DEEPEST_NESTING = 50
_LINEAR = {"add", "sub", "neg", "mul", "div"}


def tighten_sums(graph: Graph, roots: list[Node]) -> list[Node]:
    """Nodes that equal `roots`. Terms that depend on the same single node are also made one subformula."""
    nodes = graph.reachable(roots)
    sums, sources = _outermost_sums(graph, roots, nodes), sources_of(graph, nodes)

    def improve(old: Node, node: Node, new: dict[Node, Node]) -> Node:
        if old not in sums:
            return node
        terms = [(new.get(term, term), weight, sources.get(term)) for term, weight in sums[old].items()]
        return _tighten_sum(graph, node, terms)

    return rebuild(graph, roots, nodes, improve)


def _outermost_sums(graph: Graph, roots: list[Node], nodes: list[Node]) -> dict[Node, Sum]:
    """The sums that are not a mere part of a larger one, with their terms."""
    uses = Counter(operand for node in nodes for operand in graph.operands[node])
    # A sum with several users stays in one piece, since they may be a function of it alone.
    shared = {node for node in nodes if uses[node] > 1 and graph.ops[node] in ("add", "sub")}
    sums: dict[Node, Sum] = {}
    needed = set(roots)
    for node in reversed(nodes):
        if node in needed and graph.varies[node]:
            terms: Sum = read_sum(graph, node, shared) if graph.ops[node] in _LINEAR else {node: 1}
            needed.update(graph.operands[node] if node in terms else terms)
            if sum(graph.varies[term] for term in terms) > 1:
                sums[node] = terms
    return sums


def _tighten_sum(graph: Graph, typed: Node, terms: list[tuple[Node, Rational, Node | None]]) -> Node:
    """Slopes and contraction follow the first operand of "tighten", so it is the better form for them."""
    products = [read_product(graph, node, weight) for node, weight, _ in deadline.watched(terms)]
    squares, used = complete_squares(graph, products)
    groups: dict[Node | None, list[int]] = {}
    for k, (_, _, source) in enumerate(terms):
        if k not in used:
            groups.setdefault(source, []).append(k)

    parts, loose = list(squares.items()), []
    for source, group in groups.items():
        if source is None or len(group) == 1:
            loose += group
            continue
        alike = [terms[k][:2] for k in group]
        members = read_with_roots(graph, alike, [products[k] for k in group])
        if well := _pair_square(graph, members):
            parts += well
            squares |= well
        else:
            parts.append((_with_nested(graph, alike, members), 1))
    if not parts:
        return _with_nested(graph, [(typed, 1)], products)
    rest = _with_nested(graph, [terms[k][:2] for k in loose], [products[k] for k in loose])
    total = write_sum(graph, [*parts, (rest, 1)] if rest != graph.zero else parts)
    # A completed square may subtract large numbers where the typed form has none.
    return graph.apply("tighten", total, typed) if squares else total


def _pair_square(graph: Graph, products: list[Product]) -> list[tuple[Node, Rational]]:
    """a t^2 + b t as a (t + b/2a)^2 - b^2/4a, if the products are of that form."""
    if len(products) == 2:
        for (a, squared), (b, powers) in (products, products[::-1]):
            if a and squared == {base: 2 * exponent for base, exponent in powers.items()}:
                shifted = write_sum(
                    graph, [(write_powers(graph, powers), 1), (graph.one, Fraction(b, 2 * a))]
                )
                return [(graph.apply("square", shifted), a), (graph.one, -Fraction(b * b, 4 * a))]
    return []


def _with_nested(graph: Graph, terms: list[tuple[Node, Rational]], products: list[Product]) -> Node:
    """The sum of the terms, narrowed by its Horner form if it has one. The products are the same terms."""
    total = write_sum(graph, terms)
    return (
        graph.apply("tighten", total, _nested(graph, products, 0))
        if _commonest_factor(graph, products)
        else total
    )


def _commonest_factor(graph: Graph, products: list[Product]) -> tuple[Node, int] | None:
    """The highest power of the node that most products share, if any two do."""
    exponents: dict[tuple[Node, bool], list[int]] = {}
    deadline.check()
    for product in products:
        for base, exponent in product.powers.items():
            if graph.varies[base]:
                exponents.setdefault((base, exponent > 0), []).append(exponent)
    (base, _), found = max(exponents.items(), key=lambda item: len(item[1]), default=((0, True), []))
    return (base, min(found, key=abs)) if len(found) > 1 else None


def _nested(graph: Graph, products: list[Product], depth: int) -> Node:
    """The greedy Horner form: take out the commonest factor, and treat both parts in the same way."""
    terms: list[Node] = []
    while depth + len(terms) < _DEEPEST_NESTING and (factor := _commonest_factor(graph, products)):
        base, exponent = factor
        inner, outer = [], []
        for coefficient, powers in products:
            if powers.get(base, 0) * exponent > 0:
                lowered = powers | {base: powers[base] - exponent}
                inner.append(Product(coefficient, {node: power for node, power in lowered.items() if power}))
            else:
                outer.append(Product(coefficient, powers))
        cofactor = _nested(graph, inner, depth + 1)
        terms.append(graph.apply("mul", write_powers(graph, {base: exponent}), cofactor))
        products = outer
    rest = [(write_powers(graph, powers), coefficient) for coefficient, powers in products]
    return write_sum(graph, [*((term, 1) for term in terms), *rest])
