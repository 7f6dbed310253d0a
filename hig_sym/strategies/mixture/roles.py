"""Which variables the components of a mixture share, and how each component bends along its variables."""

import itertools
from collections import Counter
from typing import NamedTuple

from hig_sym.formula.derivatives import jacobian
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.sums import read_product, write_sum
from hig_sym.formula.term import Term
from hig_sym.strategies.mixture.components import Mixture


class Roles(NamedTuple):
    """A variable that is not shared is one component's own, as its mean is."""

    shared: list[int]  # those that are linear, or that several components hold
    linear: list[int]  # those along which no component bends, such as the weights
    held: list[list[int]]  # by each component
    bends: list[dict[int, Node]]  # each component's second derivatives, by the variables that have one


def roles_in(mixture: Mixture) -> Roles:
    graph = mixture.graph
    held = [[i for i in graph.reachable([each]) if i < len(graph.variables)] for each in mixture.components]
    bends = [_second_derivatives(graph, each) for each in mixture.components]
    uses = Counter(itertools.chain(*held))
    linear = sorted(set(uses).difference(*bends))
    return Roles(sorted(i for i in uses if uses[i] > 1 or i in linear), linear, held, bends)


def _second_derivatives(graph: Graph, density: Node) -> dict[int, Node]:
    """By each variable in which it is not linear, as f (L'^2 + L'') with L = log |f|.

    That form keeps the square, so it shows that a tail is convex. It holds wherever it is defined, since
    the slope of log(u) is written as 1/u, which is that of log |u|.
    """
    factors = read_product(graph, density, 1).powers.items()
    logarithm = write_sum(
        graph,
        [(graph.operands[u][0] if graph.ops[u] == "exp" else graph.apply("log", u), p) for u, p in factors],
    )
    plain = _pure_derivatives(graph, density)
    return {
        i: (Term(graph, density) * (Term(graph, first) ** 2 + Term(graph, second))).node
        for i, (first, second) in _pure_derivatives(graph, logarithm).items()
        if i in plain and plain[i][1] != graph.zero
    }


def _pure_derivatives(graph: Graph, root: Node) -> dict[int, tuple[Node, Node]]:
    """The first and the second by each variable."""
    [slopes] = jacobian(graph, [root])
    seconds = jacobian(graph, list(slopes.values()))
    return {i: (slopes[i], each.get(i, graph.zero)) for i, each in zip(slopes, seconds, strict=True)}
