"""Conditions with `or`, `not` and `!=` as ordinary constraints, which hold at exactly the same points.

A comparison with an undefined side does not hold, and nor does its negation. Another alternative still may.
"""

from collections.abc import Iterator
from typing import NamedTuple

from hig_sym.formula.conditions import Comparison, as_constraint
from hig_sym.formula.domains import Domains
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Constraint
from hig_sym.formula.term import Term

_RELATIONS = {"less": ("<", ">="), "less_equal": ("<=", ">"), "equal": ("==", "!=")}  # and their negations


class Literal(NamedTuple):
    """The demand that a condition is true, or that it is false."""

    node: Node
    is_true: bool = True

    def as_node(self, graph: Graph) -> Node:
        return self.node if self.is_true else graph.apply("opposite", self.node)


def constraints_of(graph: Graph, condition: Node) -> list[Constraint]:
    """The constraints that say that `condition` holds. Those with alternatives are noted in the graph."""
    constraints = []
    for literal in _joined_by("both", graph, Literal(condition)):
        if _connective(graph, literal):
            constraints.append(encoded(graph, literal.as_node(graph), Domains(graph)))
        else:
            constraints.append(_comparison(graph, literal))
    return constraints


def encoded(graph: Graph, condition: Node, domains: Domains, slack: Node | None = None) -> Constraint:
    """One constraint for a whole condition. Each comparison in it may be missed by `slack`."""
    done: dict[Literal, Constraint] = {}
    root = _plain(graph, Literal(condition))
    waiting = [root]
    while waiting:
        literal = waiting[-1]
        connective = _connective(graph, literal)
        parts = _parts(graph, literal) if connective else []
        if missing := [part for part in parts if part not in done]:
            waiting += missing
            continue
        waiting.pop()
        if connective:
            done[literal] = _combined(graph, connective, done[parts[0]], done[parts[1]], domains)
        else:
            done[literal] = _loosened(graph, _comparison(graph, literal), slack)
    if slack is None:
        graph.alternatives[done[root]] = condition
    return done[root]


def cases_of(graph: Graph, claim: Constraint) -> Iterator[tuple[list[Constraint], Constraint]]:
    """Split a claim into plain ones, each with its assumptions: "A or B" is B, given that A is false."""
    if claim not in graph.alternatives:
        yield [], claim
        return
    waiting: list[tuple[list[Constraint], Literal]] = [([], Literal(graph.alternatives[claim]))]
    while waiting:
        given, whole = waiting.pop()
        for literal in _joined_by("both", graph, whole):
            # An equality is best claimed, since assumed to be false it says next to nothing.
            *others, last = sorted(
                _joined_by("either", graph, literal),
                key=lambda part: part.is_true and graph.ops[part.node] == "equal",
            )
            if not others:
                yield given, _comparison(graph, last)
                continue
            negations = (Literal(node, not is_true).as_node(graph) for node, is_true in others)
            waiting.append(
                (given + [each for node in negations for each in constraints_of(graph, node)], last)
            )


def _plain(graph: Graph, literal: Literal) -> Literal:
    while graph.ops[literal.node] == "opposite":
        literal = Literal(graph.operands[literal.node][0], not literal.is_true)
    return literal


def _connective(graph: Graph, literal: Literal) -> str | None:
    """Whether it demands "both" or "either" of its parts, by De Morgan's laws. None for a comparison."""
    op = graph.ops[literal.node]
    if op not in ("both", "either"):
        return None
    return "both" if (op == "both") == literal.is_true else "either"


def _parts(graph: Graph, literal: Literal) -> list[Literal]:
    return [_plain(graph, Literal(part, literal.is_true)) for part in graph.operands[literal.node]]


def _joined_by(connective: str, graph: Graph, whole: Literal) -> Iterator[Literal]:
    seen, waiting = set(), [_plain(graph, whole)]
    while waiting:
        if (literal := waiting.pop()) not in seen:
            seen.add(literal)
            if _connective(graph, literal) == connective:
                waiting += reversed(_parts(graph, literal))
            else:
                yield literal


def _comparison(graph: Graph, literal: Literal) -> Constraint:
    node, is_true = literal
    if graph.ops[node] in _RELATIONS:
        return as_constraint(
            graph, Comparison(_RELATIONS[graph.ops[node]][not is_true], *graph.operands[node])
        )
    # Any other condition is 1 or 0.
    return as_constraint(
        graph, Comparison(">=", node, graph.one) if is_true else Comparison("<=", node, graph.zero)
    )


def _loosened(graph: Graph, constraint: Constraint, slack: Node | None) -> Constraint:
    if slack is None:
        return constraint
    node, relation = constraint
    excess = graph.apply("abs", node) if relation == "==" else node
    return Constraint(graph.apply("sub", excess, slack), "<" if relation == "<" else "<=")


def _combined(graph: Graph, connective: str, a: Constraint, b: Constraint, domains: Domains) -> Constraint:
    relation = max(a.relation, b.relation, key=("<", "<=", "==").index)
    x, y = _under(graph, a, relation), _under(graph, b, relation)
    if connective == "both":
        both = x.then("abs") + y.then("abs") if relation == "==" else x.then("max", y)
        return Constraint(both.node, relation)
    # An undefined alternative counts as 1, which meets no relation, so that the other one decides.
    x, y = (Term(graph, domains.filled(each.node, graph.one)) for each in (x, y))
    # A product changes sign at a root, so the root can be proven to exist. The lesser of two sizes does not.
    return Constraint((x * y if relation == "==" else x.then("min", y)).node, relation)


def _under(graph: Graph, constraint: Constraint, relation: str) -> Term:
    """A formula that stands in `relation` to zero just where the constraint holds."""
    x = Term(graph, constraint.node)
    if constraint.relation == "<" and relation != "<":
        x = x.then("less", 0).then("where", x, x + 1)
    return x.then("max", 0) if relation == "==" and constraint.relation != "==" else x
