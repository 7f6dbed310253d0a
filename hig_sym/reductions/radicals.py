"""Write x = t^q for a variable that is never negative, so that its fractional powers become whole."""

import math
from fractions import Fraction

from hig_sym.exact.doubles import enclose
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Bound, Constraint, Model

_HIGHEST_ROOT = 12


def without_radicals(model: Model) -> Model | None:
    """A model whose objective takes every value that this one's does. None if no variable suits."""
    graph = model.graph.copy()
    functions = graph.substitute(model.functions, model.parameters)
    powers: dict[int, dict[Node, Fraction]] = {}  # by variable
    for node in graph.reachable(functions):
        if (exponent := _exponent(graph, node)) and (x := graph.operands[node][0]) < len(graph.variables):
            powers.setdefault(x, {x: Fraction(1)})[node] = exponent
    lower, upper = list(model.lower), list(model.upper)
    new: dict[Node, Node] = {}

    def root(end: Bound, q: int) -> Bound:
        if end.node is None or end.above == 0:
            return end
        (value,) = graph.substitute([end.node], model.parameters)
        return enclose(graph, graph.power(value, graph.number(Fraction(1, q))))

    for x, exponents in powers.items():
        q = math.lcm(*(each.denominator for each in exponents.values()))
        if 1 < q <= _HIGHEST_ROOT and (lower[x].below > 0 or lower[x].below == lower[x].above == 0):
            new |= {node: graph.power(x, graph.number(each * q)) for node, each in exponents.items()}
            lower[x], upper[x] = root(lower[x], q), root(upper[x], q)
    if not new:
        return None
    objective, *nodes = graph.substitute(functions, new)
    constraints = [Constraint(node, old.relation) for node, old in zip(nodes, model.constraints, strict=True)]
    return Model(graph, objective, lower, upper, constraints, parameters=model.parameters)


def _exponent(graph: Graph, node: Node) -> Fraction:
    """0 unless the node is a rational power."""
    op = graph.ops[node]
    if op == "power_fixed":
        return Fraction(graph.numbers.get(graph.operands[node][1], 0))
    return Fraction(1, 2) if op == "sqrt" else Fraction(1, 3) if op == "cbrt" else Fraction(0)
