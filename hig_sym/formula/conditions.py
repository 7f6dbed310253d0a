"""Comparisons and their combinations: conditions for `where`, or constraints."""

from typing import NamedTuple

from hig_sym.formula.functions import compare
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Constraint


class Comparison(NamedTuple):
    relation: str
    left: Node
    right: Node


class Condition(NamedTuple):
    """A value that is true or false."""

    node: Node
    comparisons: list[Comparison] | None  # if it says just that these all hold; None after `or` or `not`


def compared(graph: Graph, relation: str, left: Node | Condition, right: Node) -> Condition:
    """`left relation right`. A condition on the left is a chain, as in 0 <= x <= 1."""
    if not isinstance(left, Condition):
        return Condition(compare(graph, relation, left, right), [Comparison(relation, left, right)])
    assert left.comparisons
    return joined(graph, "both", left, compared(graph, relation, left.comparisons[-1].right, right))


def joined(graph: Graph, op: str, left: Condition, right: Condition) -> Condition:
    """`both` or `either` of two conditions, which are used up."""
    node = graph.apply(op, left.node, right.node)
    if op == "either" or left.comparisons is None or right.comparisons is None:
        return Condition(node, None)
    left.comparisons.extend(right.comparisons)
    return Condition(node, left.comparisons)


def negated(graph: Graph, condition: Condition) -> Condition:
    return Condition(graph.apply("opposite", condition.node), None)


def as_constraint(graph: Graph, comparison: Comparison) -> Constraint:
    relation, left, right = comparison
    if relation[0] == ">":
        left, right = right, left
    if right == graph.zero:
        difference = left
    else:
        difference = graph.apply("neg", right) if left == graph.zero else graph.apply("sub", left, right)
    if relation == "!=":
        return Constraint(graph.apply("neg", graph.apply("abs", difference)), "<")
    return Constraint(difference, "==" if relation == "==" else "<=" if "=" in relation else "<")
