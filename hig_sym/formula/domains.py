"""The condition under which a formula has a value. That condition has a value everywhere."""

from collections.abc import Callable

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.operations import OPERATIONS
from hig_sym.formula.term import Term
from hig_sym.formula.walks import between


class Domains:
    """`is_sure` may say that a node has a value at every point that matters, which saves its condition."""

    def __init__(self, graph: Graph, is_sure: Callable[[Node], bool] = lambda node: False) -> None:
        self._graph, self._is_sure = graph, is_sure
        self._known: dict[Node, Node] = {}

    def of(self, root: Node) -> Node:
        for node in between(self._graph, root, self._known):
            is_total = not self._graph.operands[node] or self._is_sure(node)
            self._known[node] = self._graph.one if is_total else self._derive(node)
        return self._known[root]

    def filled(self, root: Node, filler: Node) -> Node:
        """The formula where it has a value, and `filler` elsewhere."""
        return chosen(self._graph, self.of(root), root, filler)

    def _derive(self, node: Node) -> Node:
        graph, op, operands = self._graph, self._graph.ops[node], self._graph.operands[node]
        given = [self._known[operand] for operand in operands]
        if op == "where":
            own = given[1] if given[1] == given[2] else chosen(graph, operands[0], *given[1:])
            del given[1:]
        elif op in ("kleene_and", "kleene_or"):
            own = graph.one
        else:
            own = Term(graph, node).node_of(OPERATIONS[op].domain(*(Term(graph, each) for each in operands)))
        # The operation's own condition looks at its operands, so it is asked only where they have values.
        for condition in dict.fromkeys(given):
            own = condition if own == graph.one else chosen(graph, condition, own, graph.zero)
        return own


def chosen(graph: Graph, condition: Node, x: Node, y: Node) -> Node:
    """where(condition, x, y), or just the branch if the condition is a number."""
    if condition in graph.numbers:
        return x if graph.numbers[condition] else y
    return graph.apply("where", condition, x, y)
