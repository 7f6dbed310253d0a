"""The reader of sums and products, with exact coefficients, and the way back to a formula."""

import heapq
from collections.abc import Callable, Container, Iterable
from fractions import Fraction
from typing import NamedTuple

from hig_sym import deadline
from hig_sym.formula.folding import Rational
from hig_sym.formula.graph import Graph, Node

# Each term's coefficient. The rational constant is the coefficient of `graph.one`.
Sum = dict[Node, Rational]
Signed = tuple[bool, Node]  # whether a term is subtracted, and the term

_HIGHEST_POWER, _HIGHEST_FOLDED_POWER = 1000, 24


class Product(NamedTuple):
    coefficient: Rational
    powers: dict[Node, int]  # no exponent is zero


def read_sum(graph: Graph, root: Node, whole: Container[Node] = ()) -> Sum:
    """The terms of `root`. Nodes in `whole` are not taken apart. Terms that cancel keep a zero."""
    terms: Sum = {}
    weights: Sum = {root: 1}
    # Users come before their operands, so a node's weight is complete when its turn comes.
    waiting = [-root]
    while waiting:
        node = -heapq.heappop(waiting)
        weight = weights[node]
        if node in graph.numbers:
            terms[graph.one] = terms.get(graph.one, 0) + weight * graph.numbers[node]
        elif (node in whole and node != root) or not (parts := _linear_parts(graph, node)):
            terms[node] = weight
        else:
            for part, factor in parts:
                share = factor if weight == 1 else weight if factor == 1 else weight * factor
                if part in weights:
                    weights[part] += share
                else:
                    weights[part] = share
                    heapq.heappush(waiting, -part)
    return terms


def read_nested_sums(graph: Graph, roots: Iterable[Node], opens: Callable[[Node], bool]) -> dict[Node, Sum]:
    """The terms of each root and of each term, and so on for the operands of the terms that `opens` accepts.

    Parts come before what they are part of. A node that is no sum is its own only term.
    """
    sums: dict[Node, Sum] = {}
    waiting = list(roots)
    while waiting:
        if (node := waiting.pop()) not in sums:
            deadline.check()
            sums[node] = terms = read_sum(graph, node)
            waiting += terms if node not in terms else graph.operands[node] if opens(node) else ()
    # Only a number can come before a term of its own, which is `graph.one`.
    return {node: sums[node] for node in sorted(sums, key=lambda node: (node != graph.one, node))}


def terms_as_typed(graph: Graph, root: Node) -> list[Signed]:
    """The terms of `root` in their order, with none merged, so that a repeated pattern stays one.

    They are all defined exactly where it is. Any constant factor of a sum goes to its terms, not only a
    rational one. Gives nothing but the root if shared sums make the terms too many.
    """
    terms: list[Signed] = []
    waiting: list[tuple[bool, Node, tuple[tuple[str, Node], ...]]] = [(False, root, ())]
    for _ in deadline.watched(range(4 * len(graph))):
        if not waiting:
            return terms
        negative, node, factors = waiting.pop()
        inner, scalings = node, []
        while graph.varies[inner] and (scaling := _scaling(graph, inner)):
            scalings.append((graph.ops[inner], scaling[1]))
            inner = scaling[0]
        if graph.varies[inner] and (summands := _summands(graph, inner)):
            factors = (*reversed(scalings), *factors)
            for part, sign in reversed(summands):
                waiting.append((negative != (sign < 0), part, factors))
        else:
            for op, factor in factors:
                node = graph.apply(op, node, factor)
            terms.append((negative, node))
    return [(False, root)]


def _summands(graph: Graph, node: Node) -> tuple[tuple[Node, int], ...]:
    op, operands = graph.ops[node], graph.operands[node]
    if op == "add" or op == "sub":
        return (operands[0], 1), (operands[1], 1 if op == "add" else -1)
    return ((operands[0], -1),) if op == "neg" else ()


def _scaling(graph: Graph, node: Node) -> tuple[Node, Node] | None:
    """If the node is a formula times or over a constant, those two. Of two constants, a number scales."""
    op = graph.ops[node]
    if op != "mul" and op != "div":
        return None
    left, right = graph.operands[node]
    if op == "mul" and (left in graph.numbers or graph.varies[right]):
        left, right = right, left
    return None if graph.varies[right] else (left, right)


def _linear_parts(graph: Graph, node: Node) -> tuple[tuple[Node, Rational], ...]:
    if graph.ops[node] not in ("mul", "div") or (scaling := _scaling(graph, node)) is None:
        return _summands(graph, node)
    part, number = scaling[0], graph.numbers.get(scaling[1])
    if graph.ops[node] == "mul":
        return () if number is None else ((part, number),)
    return ((part, Fraction(1, number)),) if number else ()


def read_product(graph: Graph, root: Node, coefficient: Rational, whole: Container[Node] = ()) -> Product:
    """`coefficient` times `root`, with the same domain: no divisor is cancelled or turned into a factor."""
    product, powers = coefficient, dict[Node, int]()
    exponents, waiting, is_divisor = {root: 1}, [-root], {root: False}
    while waiting:
        node = -heapq.heappop(waiting)
        exponent, factors = exponents.pop(node), () if node in whole else _factors(graph, node)
        if graph.numbers.get(node) and abs(exponent) <= _HIGHEST_FOLDED_POWER:
            if node != graph.one:
                product *= Fraction(graph.numbers[node]) ** exponent
        elif not factors or abs(exponent) > _HIGHEST_POWER or (exponent < 0 and factors[-1][1] < 0):
            powers[node] = powers.get(node, 0) + exponent
        else:
            for factor, times in factors:
                divides = exponent * times < 0
                if is_divisor.setdefault(factor, divides) != divides and not graph.numbers.get(factor):
                    return Product(coefficient, {root: 1})
                if factor not in exponents:
                    heapq.heappush(waiting, -factor)
                exponents[factor] = exponents.get(factor, 0) + exponent * times
    return Product(product, {base: exponent for base, exponent in powers.items() if exponent})


def _factors(graph: Graph, node: Node) -> tuple[tuple[Node, int], ...]:
    op, operands = graph.ops[node], graph.operands[node]
    if op in ("mul", "div"):
        return (operands[0], 1), (operands[1], 1 if op == "mul" else -1)
    if op == "neg":
        return (operands[0], 1), (graph.number(-1), 1)
    if op == "square":
        return ((operands[0], 2),)
    exponent = graph.numbers.get(operands[1]) if op == "power_fixed" else None
    if exponent and exponent.denominator <= 2:
        return (
            (
                operands[0] if exponent.denominator == 1 else graph.apply("sqrt", operands[0]),
                exponent.numerator,
            ),
        )
    return ()


def read_with_roots(
    graph: Graph, terms: list[tuple[Node, Rational]], products: list[Product]
) -> list[Product]:
    """The terms' products with sqrt(u)^2 for u, if one of them has sqrt(u). Their sum needs u >= 0 anyway."""
    roots = {graph.operands[u][0]: u for _, powers in products for u in powers if graph.ops[u] == "sqrt"}
    if not roots:
        return products
    result = []
    for coefficient, powers in (read_product(graph, *term, whole=roots) for term in terms):
        moved = {u: roots[u] for u in powers if u in roots and roots[u] not in powers}
        result.append(
            Product(coefficient, {moved.get(u, u): p * (1 + (u in moved)) for u, p in powers.items()})
        )
    return result


def write_sum(graph: Graph, terms: Iterable[tuple[Node, Rational]]) -> Node:
    total = None
    for node, coefficient in terms:
        if node == graph.one and coefficient == 0:
            continue
        subtract = coefficient < 0 and total is not None
        factor = graph.number(-coefficient if subtract else coefficient)
        term = node if factor == graph.one else graph.apply("mul", factor, node)
        total = term if total is None else graph.apply("sub" if subtract else "add", total, term)
    return graph.zero if total is None else total


def write_powers(graph: Graph, powers: dict[Node, int]) -> Node:
    product = graph.one
    for base, exponent in sorted(powers.items()):
        factor = graph.power(base, graph.number(exponent))
        product = factor if product == graph.one else graph.apply("mul", product, factor)
    return product
