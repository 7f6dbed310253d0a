"""`where`, in the form that the solver bounds best. Each form has the same values and the same domain."""

from hig_sym.formula.functions import UNARY
from hig_sym.formula.graph import Graph, Node

_SHAREABLE = {"add", "sub", "mul", "div", "neg", "square", "log", *UNARY}


def undefined(graph: Graph) -> Node:
    return graph.apply("div", graph.zero, graph.zero)


def negation(graph: Graph, condition: Node) -> Node:
    op, operands = graph.ops[condition], graph.operands[condition]
    if op in ("less", "less_equal"):
        return graph.apply("less" if op == "less_equal" else "less_equal", *reversed(operands))
    return operands[0] if op == "opposite" else graph.apply("opposite", condition)


def choose_truth(graph: Graph, condition: Node, yes: Node, no: Node) -> Node:
    """The choice between two conditions. Unlike `both` and `either`, it needs only the chosen one."""
    yes, no = graph.one if yes == condition else yes, graph.zero if no == condition else no
    if condition in graph.numbers or yes == no:
        return no if condition == graph.zero else yes
    if yes in graph.numbers and no in graph.numbers:
        return condition if yes == graph.one else negation(graph, condition)
    return graph.apply("where", condition, yes, no)


def choose(graph: Graph, condition: Node, yes: Node, no: Node) -> Node:
    """The choice between two numbers. What they share moves outside, so that a sum stays a sum."""
    if condition in graph.numbers or yes == no:
        return no if condition == graph.zero else yes
    outside = []
    while graph.ops[yes] == graph.ops[no] and graph.ops[yes] in _SHAREABLE:
        left, right = graph.operands[yes], graph.operands[no]
        differing = [place for place in range(len(left)) if left[place] != right[place]]
        if len(differing) != 1:
            break
        [place] = differing
        outside.append((graph.ops[yes], left[:place], left[place + 1 :]))
        yes, no = left[place], right[place]
    node = _choose_last_terms(graph, condition, yes, no)
    for op, before, after in reversed(outside):
        node = graph.apply(op, *before, node, *after)
    return node


def _choose_last_terms(graph: Graph, condition: Node, yes: Node, no: Node) -> Node:
    """where(c, s + a + b, s) is s + where(c, a + b, 0)."""
    left, right = _partial_sums(graph, yes), _partial_sums(graph, no)
    shared = next((node for node in left if node in right and graph.varies[node]), None)
    if shared is None:
        return _kink(graph, condition, yes, no)
    rests = _total(graph, left[shared]), _total(graph, right[shared])
    return graph.apply("add", shared, _kink(graph, condition, *rests))


def _partial_sums(graph: Graph, node: Node) -> dict[Node, list[Node]]:
    """The last few stages of a running sum, each with the additions that follow it."""
    stages: dict[Node, list[Node]] = {node: []}
    while graph.ops[node] in ("add", "sub") and len(stages) < 6:
        later, node = [node, *stages[node]], graph.operands[node][0]
        stages[node] = later
    return stages


def _total(graph: Graph, additions: list[Node]) -> Node:
    total = graph.zero
    for node in additions:
        op, term = graph.ops[node], graph.operands[node][1]
        if total != graph.zero:
            total = graph.apply(op, total, term)
        else:
            total = term if op == "add" else graph.apply("neg", term)
    return total


def _kink(graph: Graph, condition: Node, yes: Node, no: Node) -> Node:
    """min, max or abs if the choice is one of them, since those are known to be continuous."""
    if graph.ops[condition] in ("less", "less_equal"):
        low, high = graph.operands[condition]
        if {yes, no} == {low, high}:
            return graph.apply("min" if yes == low else "max", low, high)
        if low == graph.zero and yes == high and no == graph.apply("neg", high):
            return graph.apply("abs", high)
        if high == graph.zero and no == low and yes == graph.apply("neg", low):
            return graph.apply("abs", low)
    return graph.apply("where", condition, yes, no)
