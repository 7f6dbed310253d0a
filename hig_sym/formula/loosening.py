"""The problem that `constraint_tol` asks for. It is another problem, and it is solved exactly."""

from dataclasses import replace
from typing import cast

from hig_sym.formula.alternatives import encoded
from hig_sym.formula.domains import Domains
from hig_sym.formula.folding import Rational
from hig_sym.formula.model import Constraint, Model


def loosened(model: Model, tolerance: float) -> Model:
    """The model in which each constraint may be missed by `tolerance`. Bounds and integers stay exact."""
    if not tolerance or not model.constraints:
        return model
    graph = model.graph
    slack = graph.number(cast(Rational, graph.exact(tolerance)))
    constraints = []
    # Each is used once, since the same formula may also have been given as a plain constraint.
    alternatives = dict(graph.alternatives)
    for node, relation in model.constraints:
        if (node, relation) in alternatives:
            constraints.append(encoded(graph, alternatives.pop((node, relation)), Domains(graph), slack))
            continue
        constraints.append(Constraint(graph.apply("sub", node, slack), "<" if relation == "<" else "<="))
        if relation == "==":
            constraints.append(Constraint(graph.apply("sub", graph.apply("neg", node), slack), "<="))
    return replace(model, constraints=constraints)
