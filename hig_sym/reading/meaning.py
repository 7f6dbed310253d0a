"""The last step of reading: what depends on the integers, the bounds and the values of the parameters."""

import math
from collections.abc import Mapping
from dataclasses import replace

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Bound, Model

_UNSETTLED = {"power", "kleene_and", "kleene_or"}
_MAKING_WHOLE = {"floor", "ceil", "sign", "where"}
_NO_LOWER, _NO_UPPER = Bound(None, -math.inf, -math.inf), Bound(None, math.inf, math.inf)


def settled(model: Model) -> Model:
    """The model in the form that a search needs. Every formula that was read must pass through here."""
    if model.graph.assumptions:
        from hig_sym.reading.assumptions import warn_of_contradictions

        warn_of_contradictions(model)
    return _rewritten(model)


def settled_formula(graph: Graph, root: Node, parameters: Mapping[Node, Node] | None = None) -> Node:
    """The same for a formula without bounds, in which any variable may be any real."""
    return _rewritten(without_bounds(graph, root, parameters or {})).objective


def without_bounds(graph: Graph, root: Node, parameters: Mapping[Node, Node]) -> Model:
    count = len(graph.variables)
    return Model(graph, root, [_NO_LOWER] * count, [_NO_UPPER] * count, parameters=dict(parameters))


def _rewritten(model: Model) -> Model:
    if model.parameters:
        model = _with_exact_exponents(model)
    if model.graph.alternatives or may_have_a_wider_domain(model):
        from hig_sym.reading.widening import widened

        model = widened(model)
    return model


def may_have_a_wider_domain(model: Model) -> bool:
    """A quick test that spares most problems the work, and the import of Arb."""
    graph = model.graph
    if _UNSETTLED.isdisjoint(graph.ops):
        return False
    if not (_UNSETTLED - {"power"} | _MAKING_WHOLE).isdisjoint(graph.ops) or model.integers:
        return True
    return any(lower.above >= upper.below for lower, upper in zip(model.lower, model.upper, strict=True))


def may_depend_on_values(model: Model, typed: Node) -> bool:
    """Whether other values of the parameters might settle the formula `typed` in another way."""
    graph = model.graph
    in_exponents = graph.reachable(_compound_exponents(graph, [typed]))
    return may_have_a_wider_domain(model) or not model.parameters.keys().isdisjoint(in_exponents)


def _compound_exponents(graph: Graph, roots: list[Node]) -> list[Node]:
    if "power_fixed" not in graph.ops:
        return []
    nodes = graph.reachable(roots)
    exponents = {graph.operands[node][1] for node in nodes if graph.ops[node] == "power_fixed"}
    return [exponent for exponent in sorted(exponents) if graph.operands[exponent]]


def _with_exact_exponents(model: Model) -> Model:
    """Work out exponents such as 1/a exactly: rounded, they could not tell if a negative base is allowed."""
    graph, roots = model.graph, model.functions
    compound = _compound_exponents(graph, roots)
    if not compound:
        return model
    exact = dict(zip(compound, graph.substitute(compound, model.parameters), strict=True))
    objective, *nodes = graph.substitute(roots, exact)
    constraints = [old._replace(node=node) for old, node in zip(model.constraints, nodes, strict=True)]
    for old, new in zip(model.constraints, constraints, strict=True):
        if old in graph.alternatives:
            [graph.alternatives[new]] = graph.substitute([graph.alternatives[old]], exact)
    return replace(model, objective=objective, constraints=constraints)
