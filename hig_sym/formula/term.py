"""Nodes with operators, so that rules about formulas read as mathematics."""

from hig_sym.formula.folding import Rational
from hig_sym.formula.graph import Graph, Node


class Term:
    """A node of a graph. `x.then("cos")` is cos(x), and `x.then("max", y)` is max(x, y)."""

    __slots__ = ("graph", "node")

    def __init__(self, graph: Graph, node: Node) -> None:
        self.graph = graph
        self.node = node

    def then(self, op: str, *others: "Operand") -> "Term":
        if not others:
            return Term(self.graph, self.graph.apply(op, self.node))
        return Term(self.graph, self.graph.apply(op, self.node, *map(self.node_of, others)))

    def node_of(self, other: "Operand") -> Node:
        return other.node if isinstance(other, Term) else self.graph.number(other)

    def constant(self, value: Rational) -> "Term":
        return Term(self.graph, self.graph.number(value))

    @property
    def pi(self) -> "Term":
        return Term(self.graph, self.graph.apply("pi"))

    def __neg__(self) -> "Term":
        return self.then("neg")

    def __add__(self, other: "Operand") -> "Term":
        return Term(self.graph, self.graph.apply("add", self.node, self.node_of(other)))

    def __sub__(self, other: "Operand") -> "Term":
        return Term(self.graph, self.graph.apply("sub", self.node, self.node_of(other)))

    def __mul__(self, other: "Operand") -> "Term":
        return Term(self.graph, self.graph.apply("mul", self.node, self.node_of(other)))

    def __truediv__(self, other: "Operand") -> "Term":
        return Term(self.graph, self.graph.apply("div", self.node, self.node_of(other)))

    def __pow__(self, other: "Operand") -> "Term":
        return Term(self.graph, self.graph.power(self.node, self.node_of(other)))

    def __radd__(self, other: Rational) -> "Term":
        return Term(self.graph, self.graph.apply("add", self.graph.number(other), self.node))

    def __rsub__(self, other: Rational) -> "Term":
        return Term(self.graph, self.graph.apply("sub", self.graph.number(other), self.node))

    def __rmul__(self, other: Rational) -> "Term":
        return Term(self.graph, self.graph.apply("mul", self.graph.number(other), self.node))

    def __rtruediv__(self, other: Rational) -> "Term":
        return Term(self.graph, self.graph.apply("div", self.graph.number(other), self.node))


Operand = Term | Rational
