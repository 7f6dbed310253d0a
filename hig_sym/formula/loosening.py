"""The problem that `constraint_tol` asks for. It is another problem, and it is solved exactly."""

from dataclasses import replace
from typing import cast

from hig_sym.formula.folding import Rational
from hig_sym.formula.model import Constraint, Model


def loosened(model: Model, tolerance: float) -> Model:
    """The model in which each constraint may be missed by `tolerance`. Bounds and integers stay exact."""
    if not tolerance or not model.constraints:
        return model
    graph = model.graph
    slack = graph.number(cast(Rational, graph.exact(tolerance)))
    constraints = []
    for node, relation in model.constraints:
        constraints.append(Constraint(graph.apply("sub", node, slack), "<" if relation == "<" else "<="))
        if relation == "==":
            constraints.append(Constraint(graph.apply("sub", graph.apply("neg", node), slack), "<="))
    return replace(model, constraints=constraints)
