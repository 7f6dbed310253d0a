"""The condition under which a formula has a value. That condition has a value everywhere."""

from collections.abc import Callable

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.operations import LANGUAGE, always_smooth
from hig_sym.formula.term import Operand, Term
from hig_sym.formula.walks import between


def _above(x: Term, least: int) -> Term:
    return x.constant(least).then("less", x)


def _from(x: Term, least: int) -> Term:
    return x.constant(least).then("less_equal", x)


def _nonzero(x: Term) -> Term:
    return x.then("equal", 0).then("opposite")


def _power(x: Term, y: Term) -> Term:
    return _above(x, 0).then("either", _from(x, 0).then("both", _above(y, 0)))


def _power_fixed(x: Term, p: Term) -> Operand:
    exponent = p.graph.numbers.get(p.node)
    if isinstance(exponent, int):
        return 1 if exponent >= 0 else _nonzero(x)
    if exponent is not None:
        return _from(x, 0) if exponent > 0 else _above(x, 0)
    return (
        p.then("floor").then("equal", p).then("where", _from(p, 0).then("either", _nonzero(x)), _power(x, p))
    )


_WITHOUT_GAPS = (
    *("cbrt", "hypot", "abs", "min", "max", "sign", "floor", "ceil"),
    *("less", "less_equal", "equal", "both", "either", "opposite", "kleene_and", "kleene_or"),
    *(op for op, row in LANGUAGE.items() if row.grade is always_smooth),
)

# Where each operation has a value, given that its operands have one.
DOMAINS: dict[str, Callable[..., Operand]] = {
    **dict.fromkeys(_WITHOUT_GAPS, lambda *operands: 1),
    **dict.fromkeys(("log", "log2", "log10"), lambda x: _above(x, 0)),
    **dict.fromkeys(("asin", "acos"), lambda x: x.then("abs").then("less_equal", 1)),
    "div": lambda x, y: _nonzero(y),
    "power": _power,
    "power_fixed": _power_fixed,
    "sqrt": lambda x: _from(x, 0),
    "log1p": lambda x: _above(x, -1),
    "tan": lambda x: _nonzero(x.then("cos")),
    "atan2": lambda y, x: _nonzero(y).then("either", _nonzero(x)),
    "acosh": lambda x: _from(x, 1),
    "atanh": lambda x: x.then("abs").then("less", 1),
}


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
        else:
            own = Term(graph, node).node_of(DOMAINS[op](*(Term(graph, each) for each in operands)))
        # The operation's own condition looks at its operands, so it is asked only where they have values.
        for condition in dict.fromkeys(given):
            own = condition if own == graph.one else chosen(graph, condition, own, graph.zero)
        return own


def chosen(graph: Graph, condition: Node, x: Node, y: Node) -> Node:
    """where(condition, x, y), or just the branch if the condition is a number."""
    if condition in graph.numbers:
        return x if graph.numbers[condition] else y
    return graph.apply("where", condition, x, y)
