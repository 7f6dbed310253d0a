"""A column over its value in a reference row, written so that what the rows share cancels.

With k in [9, inf], exp(-k t) encloses as [0, tiny] in every row, and so says nothing of its shape. But
exp(-k (t - t_ref)) is 1 in one row and tiny in the others.
"""

from hig_sym.formula.grades import grade
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.operations import SMOOTH
from hig_sym.formula.term import Term
from hig_sym.strategies.least_squares.polynomials import is_shared
from hig_sym.strategies.least_squares.separation import times

_LARGEST_LOG = 500  # beyond this, a term may overflow or underflow


class Reference:
    """`cells` are the parameters of a row, its number last. `parameters` are those of the reference row."""

    def __init__(self, graph: Graph, cells: list[Node], name: str) -> None:
        self._graph = graph
        self.parameters = [graph.parameter(f"<{name} {cell}>") for cell in cells]
        self._twins = dict(zip(cells, self.parameters, strict=True))
        self._is_here = graph.apply("equal", cells[-1], self.parameters[-1])
        self._ratios: dict[Node, Term] = {}

    def value(self, node: Node) -> Term:
        return Term(self._graph, self._graph.substitute([node], self._twins)[0])

    def ratio(self, node: Node) -> Term:
        """Wherever all three are defined, the node equals its value in the reference row times this."""
        if node not in self._ratios:
            self._ratios[node] = self._ratio(node)
        return self._ratios[node]

    def _ratio(self, node: Node) -> Term:
        graph = self._graph
        op, operands = graph.ops[node] if graph.varies[node] else "", graph.operands[node]
        if self._is_shared(node):
            return Term(graph, graph.one)
        if op in ("neg", "tighten"):
            return self.ratio(operands[0])
        if op == "mul":
            return Term(graph, times(graph, *(self.ratio(each).node for each in operands)))
        if op in ("div", "square", "sqrt"):
            return Term.then(self.ratio(operands[0]), op, *map(self.ratio, operands[1:]))
        if op == "exp":
            return self._difference(operands[0]).then(op)
        if op in ("power", "power_fixed") and self._is_shared(operands[1]):
            return self.ratio(operands[0]).then(op, Term(graph, operands[1]))
        if op in ("power", "power_fixed") and self._is_shared(operands[0]):
            return Term(graph, operands[0]).then(op, self._difference(operands[1]))
        plain = self._known_here(Term(graph, node) / self.value(node), 1)
        if op in ("add", "sub"):
            second = operands[1] if op == "add" else graph.apply("neg", operands[1])
            for enclosure in self._of_sum(self.value(node), (operands[0], second)):
                plain = plain.then("tighten", enclosure)
        return plain

    def _of_sum(self, total: Term, terms: tuple[Node, Node]) -> tuple[Term, Term]:
        """A sum's ratio is a weighted mean of its terms' ratios. Each form suits other infinite ranges.

        Where one of them divides by a zero, the true value is its limit, which a closed interval holds.
        """
        graph, parts = self._graph, []
        ratios = [only_if(is_smooth(graph, self.ratio(each).node), self.ratio(each)) for each in terms]
        for node, other, ratio in zip(terms, terms[::-1], ratios, strict=True):
            term, own, rest = Term(graph, node), self.value(node), self.value(other)
            weight = (own / total).then("tighten", 1 / (1 + rest / own))
            part = (term / total).then("tighten", weight * ratio)
            parts.append(part.then("tighten", 1 / (1 / ratio + rest / term)))
        return ratios[0] + weight * (ratios[1] - ratios[0]), parts[0] + parts[1]

    def _difference(self, node: Node) -> Term:
        """The node less its value in the reference row."""
        graph = self._graph
        op, operands = graph.ops[node] if graph.varies[node] else "", graph.operands[node]
        if self._is_shared(node):
            return Term(graph, graph.zero)
        if op in ("add", "sub", "neg"):
            return Term.then(self._difference(operands[0]), op, *map(self._difference, operands[1:]))
        if op in ("mul", "div") and self._is_shared(operands[1]):
            return self._difference(operands[0]).then(op, Term(graph, operands[1]))
        if op == "mul" and self._is_shared(operands[0]):
            return Term(graph, operands[0]) * self._difference(operands[1])
        return self._known_here(Term(graph, node) - self.value(node), 0)

    def _known_here(self, term: Term, value: int) -> Term:
        """Exact in the reference row, where an infinite factor would magnify the width of a rounded cell."""
        return term.then("tighten", Term(self._graph, self._is_here).then("where", value, term))

    def _is_shared(self, node: Node) -> bool:
        return self.value(node).node == node


def is_smooth(graph: Graph, *nodes: Node) -> Term:
    return Term(graph, graph.number(SMOOTH)).then("less_equal", Term(graph, grade(graph, nodes)))


def only_if(condition: Term, term: Term) -> Term:
    """Empty, unless the condition is sure to hold."""
    return condition.then("lower_end").then("log").then("given", term)


def without_shared_factors(graph: Graph, cells: list[Node], node: Node) -> Node:
    """The column is a multiple of this, by a factor that all rows share."""
    op, operands = graph.ops[node], graph.operands[node]
    if is_shared(graph, cells, node):
        return graph.one
    if op == "sigmoid":  # written out, so that its ratio can cancel
        return (1 / (1 + (-Term(graph, *operands)).then("exp"))).node
    if op not in ("neg", "mul", "div"):
        return node
    first, last = (without_shared_factors(graph, cells, operands[place]) for place in (0, -1))
    if op == "neg" or last == graph.one:
        return first
    return times(graph, first, last) if op == "mul" else graph.apply("div", first, last)


def log_size(graph: Graph, node: Node) -> Term:
    """Roughly log |node|, without overflow, and empty at zero. It only chooses the reference row."""
    op, operands, term = (
        graph.ops[node] if graph.varies[node] else "",
        graph.operands[node],
        Term(graph, node),
    )
    if op in ("neg", "tighten", "square", "sqrt"):
        return log_size(graph, operands[0])
    if op == "exp":
        return Term(graph, operands[0])
    if op in ("mul", "div"):
        return log_size(graph, operands[0]).then(
            "add" if op == "mul" else "sub", log_size(graph, operands[1])
        )
    if op in ("power", "power_fixed"):
        return log_size(graph, operands[0]) * Term(graph, operands[1])
    plain = term.then("abs").then("log")
    if op in ("add", "sub"):
        larger = log_size(graph, operands[0]).then("hull", log_size(graph, operands[1])).then("upper_end")
        return larger.then("abs").then("less", _LARGEST_LOG).then("where", plain, plain.then("given", larger))
    return plain
