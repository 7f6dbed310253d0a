"""Symbolic derivatives on the graph, with shared nodes.

A derivative only has to be right where the formula is defined, so here zeros and ones are simplified.
"""

from bisect import bisect_left
from collections import Counter

from hig_sym import deadline
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.operations import OPERATIONS
from hig_sym.formula.term import Term


def gradient(graph: Graph, root: Node) -> list[Node]:
    """The derivative of `root` by each variable of the graph."""
    if root not in graph.gradients:
        slopes, zero = sparse_gradient(graph, root), graph.zero
        graph.gradients[root] = tuple([slopes.get(i, zero) for i in range(len(graph.variables))])
    return list(graph.gradients[root])


def sparse_gradient(graph: Graph, root: Node) -> dict[int, Node]:
    """The derivative of `root` by each variable that it holds, in their order, in reverse mode."""
    ops, operands, varies, apply, one = graph.ops, graph.operands, graph.varies, graph.apply, graph.one
    count = len(graph.variables)
    nodes = graph.reachable([root])
    product = "chain" if "where" in map(ops.__getitem__, nodes) else "mul"
    # A node's weight is the derivative of the root by that node. Signs are kept apart, which saves
    # most negations: (weight, negative).
    weights: dict[Node, tuple[Node, bool]] = {root: (one, False)}

    for node in deadline.watched(nodes[::-1]):
        if node < count or node not in weights:
            continue
        op, (weight, negative) = ops[node], weights[node]
        for position, operand in enumerate(operands[node]):
            if not varies[operand]:
                continue
            # Sums are most of any formula, and their slopes need no rule.
            if op == "add" or op == "sub":
                share, minus = weight, negative != (position == 1 and op == "sub")
            else:
                slope = operands[node][1 - position] if op == "mul" else partial(graph, node, position)
                flips = ops[slope] == "neg"
                if flips:
                    slope = operands[slope][0]
                if slope == graph.zero:
                    continue
                share = slope if weight == one else weight if slope == one else apply(product, weight, slope)
                minus = negative != flips
            if operand in weights:
                total, total_minus = weights[operand]
                share, minus = apply("add" if minus == total_minus else "sub", total, share), total_minus
            weights[operand] = share, minus

    slopes = {}
    for variable in nodes[: bisect_left(nodes, count)]:
        weight, negative = weights.get(variable, (graph.zero, False))
        slopes[variable] = apply("neg", weight) if negative else weight
    return slopes


def jacobian(graph: Graph, roots: list[Node]) -> list[dict[int, Node]]:
    """For each root, its derivatives by the variables that it holds, in forward mode."""
    nodes = graph.reachable(roots)
    uses = Counter([*roots, *(operand for node in nodes for operand in graph.operands[node])])
    slopes: dict[Node, dict[int, Node]] = {}
    for node in deadline.watched(nodes):
        if not graph.varies[node]:
            continue
        total = {node: graph.one} if node < len(graph.variables) else {}
        for position, operand in enumerate(graph.operands[node]):
            uses[operand] -= 1
            inner = slopes.get(operand) if uses[operand] else slopes.pop(operand, None)
            if not inner:
                continue
            subtract = graph.ops[node] == "sub" and position == 1 and bool(total)
            factor = graph.one if subtract else partial(graph, node, position)
            if factor == graph.zero:
                continue
            if factor == graph.one and not total and not uses[operand]:
                total = inner  # so that a long sum does not copy its slopes for each term
                continue
            for variable, slope in inner.items():
                share = _times(graph, factor, slope)
                if variable in total:
                    total[variable] = graph.apply("sub" if subtract else "add", total[variable], share)
                else:
                    total[variable] = graph.apply("neg", share) if subtract else share
        slopes[node] = total
    return [slopes.get(root, {}) for root in roots]


def partial(graph: Graph, node: Node, position: int) -> Node:
    """The derivative of one operation by its operand at `position`."""
    op, operands = graph.ops[node], graph.operands[node]
    # Sums and products are most of any formula, and calling their rules would take most of the time.
    if op == "add" or (op == "sub" and position == 0):
        return graph.one
    if op == "mul":
        return operands[1 - position]
    result, rule = Term(graph, node), OPERATIONS[op].partials[position]
    if len(operands) == 1:
        return result.node_of(rule(result, Term(graph, operands[0])))
    return result.node_of(rule(result, *[Term(graph, each) for each in operands]))


def _times(graph: Graph, x: Node, y: Node) -> Node:
    return y if x == graph.one else x if y == graph.one else graph.apply("mul", x, y)
