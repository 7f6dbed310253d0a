"""The places where a formula stops being defined, continuous or smooth, or a constraint starts to bind.

Edges only steer the search: they say where to split, expand and look for points. No proof rests on them.
"""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from flint import fmpq

from hig_sym import deadline
from hig_sym.exact.numbers import rational_near
from hig_sym.exact.reals import ZERO
from hig_sym.exact.spans import Span
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Constraint
from hig_sym.formula.operations import DOUBTFUL, OPERATIONS
from hig_sym.formula.term import Term


class Kind(IntEnum):
    """In order of urgency."""

    EQUALITY = 0
    DOMAIN = 1
    JUMP = 2
    INEQUALITY = 3
    KINK = 4


class Edge(NamedTuple):
    """Where `node` is zero or, with `at_integers`, any integer."""

    kind: Kind
    node: Node
    op: str  # the operation or relation that has this edge
    inside: int = 0  # the sign of `node` on the side that is allowed; 0 if both may be
    at_integers: bool = False

    def level_near(self, span: Span) -> fmpq:
        middle = rational_near((span.lo + span.hi) / 2) if self.at_integers else None
        return ZERO if middle is None else fmpq(round(middle))

    def touches(self, span: Span | None) -> bool:
        if span is None:
            return False
        return span.closed().integers() is not None if self.at_integers else not (span.lo > 0 or span.hi < 0)


def find_edges(graph: Graph, objective: Node, constraints: list[Constraint]) -> list[Edge]:
    """The edges of a problem, most urgent first. This adds nodes to the graph."""
    found = [
        Edge(Kind.EQUALITY, node, relation) if relation == "==" else Edge(Kind.INEQUALITY, node, relation, -1)
        for node, relation in constraints
        if node != objective
    ]
    for node in graph.reachable([objective, *(constraint.node for constraint in constraints)]):
        if graph.varies[node] and graph.operands[node]:
            deadline.check()
            for edge in _edges_of(graph, node):
                found += _factors(graph, edge)
    distinct: dict[tuple[Node, bool], Edge] = {}
    for edge in sorted(found):
        if graph.varies[edge.node]:
            distinct.setdefault((edge.node, edge.at_integers), edge)
    return list(distinct.values())


def _edges_of(graph: Graph, node: Node) -> Iterator[Edge]:
    """An operation's grade tells its edges. For a few, simpler ones are known."""
    op, operands = graph.ops[node], [Term(graph, operand) for operand in graph.operands[node]]
    x, y = operands[0], operands[-1]
    if op == "power_fixed":
        exponent = graph.numbers.get(y.node)
        if not (isinstance(exponent, int) and exponent >= 0):
            yield Edge(Kind.DOMAIN, x.node, op, 0 if isinstance(exponent, int) else 1)
    elif op == "power":
        yield Edge(Kind.DOMAIN, x.node, op, 1)
    elif op in ("asin", "acos", "atanh"):
        yield from (Edge(Kind.DOMAIN, side.node, op, 1) for side in (1 - x, 1 + x))
    elif op in ("gamma", "lgamma", "digamma", "hurwitz", "beta"):
        for side in operands:
            yield from (Edge(Kind.DOMAIN, side.node, op, at_integers=each) for each in (False, True))
    elif op in ("floor", "ceil"):
        yield Edge(Kind.JUMP, x.node, op, at_integers=True)
    elif op in ("atan2", "hypot"):
        yield from (Edge(Kind.JUMP if op == "atan2" else Kind.KINK, side.node, op) for side in (x, y))
    elif isinstance(grade := OPERATIONS[op].grade(Term(graph, node), *operands), Term):
        yield from _edges_in_grade(graph, grade.node, op)


def _edges_in_grade(graph: Graph, grade: Node, op: str) -> Iterator[Edge]:
    test, operands = graph.ops[grade], graph.operands[grade]
    if test in ("min", "max"):
        for part in operands:
            yield from _edges_in_grade(graph, part, op)
    elif test == "grade_positive":
        yield Edge(Kind.DOMAIN, operands[0], op, 1)
    elif test == "grade_nonzero":
        distance, at_zero = operands[0], graph.numbers.get(operands[1])
        if graph.ops[distance] == "sub" and graph.zero in (sides := graph.operands[distance]):
            distance = sides[0] if sides[1] == graph.zero else sides[1]
        yield Edge(
            Kind.JUMP if at_zero is None else Kind.DOMAIN if at_zero == DOUBTFUL else Kind.KINK, distance, op
        )


def _factors(graph: Graph, edge: Edge) -> list[Edge]:
    """Split an edge into simpler ones that together have the same zeros."""
    if edge.at_integers:
        return [edge]
    found, waiting, seen = [], [edge.node], set()
    while waiting:
        node = waiting.pop()
        if node in seen:
            continue
        seen.add(node)
        if graph.ops[node] in ("mul", "div"):
            waiting += graph.operands[node]
        elif graph.ops[node] in ("neg", "square", "power_fixed", "sqrt", "cbrt", "abs"):
            waiting.append(graph.operands[node][0])
        else:
            found.append(edge if node == edge.node else edge._replace(node=node, inside=0))
    return found
