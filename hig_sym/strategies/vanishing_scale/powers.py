"""Write a formula as a sum of c t^p log(t)^q, where t > 0 is the size of one variable, which no c holds."""

import itertools
from collections.abc import Iterable
from fractions import Fraction

from hig_sym.formula.folding import Rational
from hig_sym.formula.graph import Graph, Node

Key = tuple[Rational, int]  # p and q
Powers = dict[Key, Node]

_MOST_TERMS = 8
_CONSTANT: Key = 0, 0


def powers_of(graph: Graph, root: Node, variable: Node, sign: int) -> Powers | None:
    """With the variable at sign * t. Where the formula is defined, so is each coefficient."""
    known: dict[Node, Powers] = {variable: {(1, 0): graph.number(sign)}}
    for node in graph.reachable([root]):
        if not known.keys().isdisjoint(operands := graph.operands[node]):
            found = _apply(graph, node, [known.get(each, {_CONSTANT: each}) for each in operands])
            if found is None or len(found) > _MOST_TERMS:
                return None
            known[node] = found
    return known.get(root)


def _apply(graph: Graph, node: Node, operands: list[Powers]) -> Powers | None:
    op, first, last = graph.ops[node], operands[0], operands[-1]
    if op in ("neg", "sub"):
        last = {key: graph.apply("neg", c) for key, c in last.items()}
    if op in ("neg", "sub", "add"):
        return last if op == "neg" else _sum(graph, [*first.items(), *last.items()])
    if op in ("mul", "square"):
        pairs = itertools.product(first.items(), last.items())
        return _sum(graph, [((p + r, q + s), graph.apply("mul", a, b)) for ((p, q), a), ((r, s), b) in pairs])

    # The other operations pass through one power of t, since that is positive.
    ((p, q), c), *others = (last if op == "div" else first).items()
    if q or others:
        return None
    if op == "div":
        return {(r - p, s): graph.apply(op, a, c) for (r, s), a in first.items()}
    if op == "log":
        return {_CONSTANT: graph.apply(op, c), (0, 1): graph.number(p)}
    if op in ("abs", "sqrt"):
        return {(p if op == "abs" else Fraction(p, 2), 0): graph.apply(op, c)}
    if op == "power_fixed" and (exponent := graph.operands[node][1]) in graph.numbers:
        return {(p * graph.numbers[exponent], 0): graph.apply(op, c, exponent)}
    return None


def _sum(graph: Graph, terms: Iterable[tuple[Key, Node]]) -> Powers:
    total: Powers = {}
    for key, c in terms:
        total[key] = graph.apply("add", total[key], c) if key in total else c
    return total
