"""A quadratic below a sum of curves g(u), which stays close on far larger boxes than the Hessian's does.

An interval Hessian forgets that g'' multiplies a true square. Here, from a box's centre c to c + d, let u
change by D = J d + q, with J its gradient at c and q = d.H.d / 2 for some Hessian H of u on the box. Taylor's
theorem gives g(u) >= g + g' D + m D^2 / 2, with g and g' taken at c, if m is at most a weighted mean of g''.
Since D^2 = (J d)^2 + (D + J d) q, the terms of second order are d.A.d / 2, with

    A = m J J + (g' + m (D + J d) / 2) H.
"""

from fractions import Fraction

from hig_sym.formula.derivatives import jacobian
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.sums import Sum, read_sum, write_sum
from hig_sym.formula.term import Term
from hig_sym.formula.walks import sources_of

_HALF, _QUARTER = Fraction(1, 2), Fraction(1, 4)

_Entries = dict[tuple[int, int], list[tuple[Node, int]]]


def curvature(graph: Graph, objective: Node) -> list[Node] | None:
    """The lower triangle of A by rows, about the middle of a box on which the objective is smooth.

    It is None unless most of the objective's terms are curves of a node with several variables.
    """
    while graph.ops[objective] == "tighten":
        objective = graph.operands[objective][0]
    sources, n = sources_of(graph, graph.reachable([objective])), len(graph.variables)
    by_source: dict[Node, Sum] = {}
    for term, weight in read_sum(graph, objective).items():
        if term in sources:
            by_source.setdefault(sources[term], {})[term] = weight
    if 2 * sum(source >= n and source not in terms for source, terms in by_source.items()) <= len(by_source):
        return None
    # The same steps as in `bounds/second_order.py`, so these intervals hold its centre.
    centre = [
        Term(graph, i).then("lower_end") * _HALF + Term(graph, i).then("upper_end") * _HALF for i in range(n)
    ]
    entries: _Entries = {}
    for source, terms in by_source.items():
        _add_curve(write_sum(graph, terms.items()), Term(graph, source), centre, entries)
    return [write_sum(graph, entries.get((i, j), [])) for i in range(n) for j in range(i + 1)]


def _add_curve(curve: Node, u: Term, centre: list[Term], entries: _Entries) -> None:
    graph = u.graph
    (slopes,) = jacobian(graph, [u.node])
    at_centre = graph.substitute([u.node, *slopes.values()], {i: x.node for i, x in enumerate(centre)})
    middle, *tangent = (Term(graph, node) for node in at_centre)
    # The curve depends on u alone, so the first variable can stand for u while it is differentiated.
    first = jacobian(graph, graph.substitute([curve], {u.node: 0}))[0].get(0, graph.zero)
    second = jacobian(graph, [first])[0].get(0, graph.zero)

    def at(function: Node, argument: Term) -> Term:
        return Term(graph, graph.substitute([function], {0: argument.node})[0])

    # The remainder weights g'' by 2 (1 - t) along the way, which puts three quarters on its first half.
    near, far = (at(second, stretch).then("lower_end") for stretch in ((u + middle) * _HALF, u))
    m = (near * (1 - _QUARTER) + far * _QUARTER).then("lower_end")
    change = u - middle
    for i, slope in zip(slopes, tangent, strict=True):
        change += slope * (Term(graph, i) - centre[i])
    factor = at(first, middle) + m * change * _HALF
    for i, slope, hessian in zip(slopes, tangent, jacobian(graph, list(slopes.values())), strict=True):
        for j, other in zip(slopes, tangent, strict=True):
            if j <= i:
                entries.setdefault((i, j), []).append(((m * slope * other).node, 1))
            if j <= i and j in hessian:
                entries[i, j].append(((factor * Term(graph, hessian[j])).node, 1))
