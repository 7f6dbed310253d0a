"""Tangent planes with a proven error, written as a graph so that both engines can run it.

For a box with centre c, each function is f(x) = f(c) + slopes . (x - c) + error. Errors are passed from
operation to operation, each adding what it alone departs from its tangent. So a convex function's error is
not negative, and a square's plane from above is its secant.

The enclosures hold if the functions are defined on the whole box. An empty one says nothing.
"""

from collections.abc import Sequence

from hig_sym.formula.derivatives import partial
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.operations import FAMILIES, LANGUAGE, Breaks
from hig_sym.formula.term import Term

# Operations of one varying operand that are twice differentiable inside their domains, or infinitely steep.
_CURVES = {"power_fixed", *FAMILIES} | {
    name for name, operation in LANGUAGE.items() if operation.arity == 1 and operation.breaks is Breaks.NEVER
}


def linearization(
    graph: Graph, functions: Sequence[Node], slopes: Sequence[Node], centre: Sequence[Node]
) -> list[Node]:
    """Nodes for each function's f(c) + error, and then for their derivatives `slopes` at the centre."""
    tangents = _Tangents(graph, centre)
    for node in graph.reachable(functions):
        tangents.add(node)
    levels = [tangents.sum(tangents.at_centre(each), tangents.errors.get(each)) for each in functions]
    return [term.node for term in [*levels, *map(tangents.at_centre, slopes)] if term]


class _Tangents:
    """Each node's error. None stands for no error."""

    def __init__(self, graph: Graph, centre: Sequence[Node]) -> None:
        self._graph = graph
        self._at_centre = dict(enumerate(centre))
        self.errors: dict[Node, Term | None] = {}

    def add(self, node: Node) -> None:
        graph = self._graph
        op, operands = graph.ops[node], graph.operands[node]
        if not operands or not graph.varies[node]:
            return
        if op == "where":
            condition = Term(graph, operands[0])
            branches = [self.errors.get(each) or 0 for each in operands[1:]]
            self.errors[node] = condition.then("where", *branches) + condition.then("jump")
            return
        error = self._own_error(node)
        for position, operand in enumerate(operands):
            if not (inherited := self.errors.get(operand)):
                continue
            if op == "add" or op == "sub":
                is_subtracted = op == "sub" and position == 1
                error = self.sum(error, -inherited if is_subtracted else inherited)
            else:
                slope = self.at_centre(partial(graph, node, position))
                error = self.sum(error, inherited if slope.node == graph.one else slope * inherited)
        self.errors[node] = error

    def at_centre(self, root: Node) -> Term:
        graph, known, varies = self._graph, self._at_centre, self._graph.varies
        waiting = [root] if varies[root] and root not in known else []
        while waiting:
            operands = graph.operands[waiting[-1]]
            for operand in operands:
                if varies[operand] and operand not in known:
                    waiting.append(operand)
                    break
            else:
                node = waiting.pop()
                known[node] = graph.apply(graph.ops[node], *map(known.get, operands, operands))
        return Term(graph, known.get(root, root))

    @staticmethod
    def sum(x: Term | None, y: Term | None) -> Term | None:
        return x + y if x and y else x or y

    def _offset(self, node: Node) -> Term:
        return Term(self._graph, node) - self.at_centre(node)

    def _own_error(self, node: Node) -> Term | None:
        """How far an operation departs from its tangent, as a function of its operands."""
        graph = self._graph
        op, operands = graph.ops[node], graph.operands[node]
        x, y = operands[0], operands[-1]
        if op in ("add", "sub", "neg"):
            return None
        if op == "mul":
            return self._offset(x) * self._offset(y) if graph.varies[x] and graph.varies[y] else None
        if op == "div":
            return -self._offset(node) * self._offset(y) / self.at_centre(y) if graph.varies[y] else None
        if op == "square":
            return self._offset(x) ** 2
        if op in _CURVES and not any(graph.varies[each] for each in operands[1:]):
            return self._curve_error(node)
        # By the mean value theorem. A jump makes a slope infinite.
        error = None
        for position, operand in enumerate(operands):
            if graph.varies[operand]:
                error = self.sum(error, self._offset(partial(graph, node, position)) * self._offset(operand))
        return error

    def _curve_error(self, node: Node) -> Term:
        graph = self._graph
        x, *constants = graph.operands[node]
        slope = partial(graph, node, 0)
        bend = self._derivative(slope, x)
        by_taylor = bend * self._offset(x) ** 2 / 2
        # If the curve bends one way, it departs most from its tangent at the ends.
        at_ends = bend.constant(0)
        for side in ("lower_end", "upper_end"):
            end = Term(graph, x).then(side)
            rise = Term(graph, graph.apply(graph.ops[node], end.node, *constants)) - self.at_centre(node)
            at_ends = at_ends.then("hull", rise - self.at_centre(slope) * (end - self.at_centre(x)))
        bends_one_way = bend.then("less_equal", 0).then("either", (-bend).then("less_equal", 0))
        return by_taylor.then("tighten", bends_one_way.then("where", at_ends, by_taylor))

    def _derivative(self, node: Node, by: Node) -> Term:
        """For a short formula in the node `by` alone."""
        graph = self._graph
        if node == by:
            return Term(graph, graph.one)
        total = None
        for position, operand in enumerate(graph.operands[node]):
            if graph.varies[operand]:
                slope = Term(graph, partial(graph, node, position))
                total = self.sum(total, slope if operand == by else slope * self._derivative(operand, by))
        return total or Term(graph, graph.zero)
