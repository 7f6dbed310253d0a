"""Write out the forms that have a value at more points than their operations have, in those operations.

They are a power whose exponent can only be whole, SymPy's And and Or, and a constraint with alternatives.
So derivatives, grades and all other users of a graph need know nothing of them.
"""

from dataclasses import replace
from fractions import Fraction

from hig_sym.exact.enclosures import Enclosures
from hig_sym.exact.numbers import LEAST_PRECISION, precision
from hig_sym.exact.reals import ZERO
from hig_sym.exact.wholeness import Wholeness
from hig_sym.formula.alternatives import encoded
from hig_sym.formula.domains import Domains, chosen
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Model
from hig_sym.formula.term import Term
from hig_sym.formula.walks import rebuild

_STRICT = {"kleene_and": "both", "kleene_or": "either"}


def widened(model: Model) -> Model:
    """What is proven to make no difference within the bounds stays as it is."""
    graph = model.graph
    conditions = [graph.alternatives.get(constraint) for constraint in model.constraints]
    roots = [model.objective]
    for constraint, condition in zip(model.constraints, conditions, strict=True):
        roots.append(constraint.node if condition is None else condition)
    nodes = graph.reachable(roots)
    narrow = rebuild(graph, roots, nodes, lambda old, node, new: _strict(graph, node))
    with precision(LEAST_PRECISION):
        widening = _Widening(model)
        objective, *wide = rebuild(graph, roots, nodes, lambda old, node, new: widening.of(node))
        constraints = [
            old._replace(node=node) if condition is None else encoded(graph, node, widening.domains)
            for old, condition, node in zip(model.constraints, conditions, wide, strict=True)
        ]
    before_widening = dict(model.before_widening)
    for before, after, condition in zip(narrow, [objective, *wide], [None, *conditions], strict=True):
        if before != after and condition is None:
            before_widening[after] = before_widening.get(before, before)
    return replace(model, objective=objective, constraints=constraints, before_widening=before_widening)


def _strict(graph: Graph, node: Node) -> Node:
    op = graph.ops[node]
    return graph.apply(_STRICT[op], *graph.operands[node]) if op in _STRICT else node


class _Widening:
    def __init__(self, model: Model) -> None:
        self._graph = model.graph
        self._enclosures = Enclosures(model)
        self._wholeness = Wholeness(model, self._enclosures)
        self.domains = Domains(model.graph, self._enclosures.is_defined)

    def of(self, node: Node) -> Node:
        op = self._graph.ops[node]
        return self._power(node) if op == "power" else self._kleene(node) if op in _STRICT else node

    def _power(self, node: Node) -> Node:
        graph = self._graph
        base, exponent = graph.operands[node]
        if not self._wholeness.holds(exponent):
            return node
        bases, exponents = self._enclosures.span(base), self._enclosures.span(exponent)
        if bases is None or exponents is None:
            return node
        may_be_zero_to_zero = not (bases.is_nonzero or exponents.is_nonzero)
        if bases.lo >= ZERO and not may_be_zero_to_zero:
            return node
        if (value := self._enclosures.value(exponent)) is not None:
            return graph.power(base, graph.number(value))
        x, n = Term(graph, base), Term(graph, exponent)
        result = x.then("abs").then("power", n)
        # Both tests switch halfway between whole numbers, so that the power is smooth in x at each of them.
        if not bases.lo >= ZERO:
            signed = Term(graph, chosen(graph, x.then("less", 0).node, (-result).node, result.node))
            result = (n.pi * n).then("cos").then("less", 0).then("where", signed, result)
        if may_be_zero_to_zero:
            result = n.then("abs").then("less", Fraction(1, 2)).then("where", x**0, result)
        return result.node

    def _kleene(self, node: Node) -> Node:
        """One false part makes And false, and one true part makes Or true, even if the other is undefined."""
        graph, parts = self._graph, self._graph.operands[node]
        strict = _strict(graph, node)
        if all(self.domains.of(part) == graph.one for part in parts):
            return strict
        neutral = graph.one if graph.ops[node] == "kleene_and" else graph.zero
        filled = graph.apply(graph.ops[strict], *(self.domains.filled(part, neutral) for part in parts))
        branches = (strict, graph.zero) if neutral == graph.one else (graph.one, strict)
        return chosen(graph, filled, *branches)
