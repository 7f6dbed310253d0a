"""A formula for a formula's grade: whether it is defined, continuous or smooth on a box.

The grade is evaluated like any other node, and its lower end is one of the grades in `operations.py`.
A formula without partial operations has a constant grade, so it pays nothing.
"""

from collections.abc import Iterable

from hig_sym import deadline
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.operations import OPERATIONS, SMOOTH, always_smooth
from hig_sym.formula.term import Term

_PLAIN = {name for name, operation in OPERATIONS.items() if operation.grade is always_smooth}
_PLAIN |= {"variable", "parameter", "number", "pi"}
_SMALL = 5000  # nodes, at all of which a glance is quicker than a walk from the roots


def grade(graph: Graph, roots: Iterable[Node]) -> Node:
    """The least grade of `roots`. A composition has the least grade of its parts."""
    key = tuple(roots)
    if key not in graph.grades:
        graph.grades[key] = _least_grade(graph, key)
    return graph.grades[key]


def _least_grade(graph: Graph, roots: tuple[Node, ...]) -> Node:
    smooth = graph.number(SMOOTH)
    if len(graph) < _SMALL and _PLAIN.issuperset(graph.ops):
        return smooth
    grades: dict[Node, Node] = {}  # only those that may fall short of smooth

    def least(nodes: Iterable[Node]) -> Node:
        result = smooth
        for node in nodes:
            if node != smooth and node != result:
                result = node if result == smooth else graph.apply("min", result, node)
        return result

    for node in deadline.watched(graph.reachable(roots)):
        op, operands = graph.ops[node], graph.operands[node]
        if not operands or (op in _PLAIN and grades.keys().isdisjoint(operands)):
            continue
        parts = [grades.get(operand, smooth) for operand in operands]
        if op == "where" and parts[1] != parts[2]:
            parts[1:] = [graph.apply("where", operands[0], *parts[1:])]
        elif op == "tighten":
            del parts[1]  # a second enclosure is no part of the formula
        elif op not in _PLAIN and not (op == "div" and graph.numbers.get(operands[1])):
            result, rule = Term(graph, node), OPERATIONS[op].grade
            parts.append(result.node_of(rule(result, *[Term(graph, each) for each in operands])))
        if (combined := least(parts)) != smooth:
            grades[node] = combined
    return least(grades.get(root, smooth) for root in roots)
