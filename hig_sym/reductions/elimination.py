"""Solve an equality such as x*y*z == 1 for a variable in which it is linear, and put that in everywhere."""

from dataclasses import replace

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Constraint, Model
from hig_sym.formula.term import Term
from hig_sym.reductions.restriction import bound_at

_LARGEST = 20_000  # nodes times variables, of an equality


def eliminated_cases(model: Model) -> list[Model]:
    """Models whose objectives take every value that this one's does. None if no equality suits.

    With slope * x + rest == 0, either x is -rest / slope, or both are zero.
    """
    graph = model.graph.copy()
    choices = []
    for equality in model.constraints:
        nodes = graph.reachable([equality.node]) if equality.relation == "==" else []
        variables = [node for node in nodes if node < len(graph.variables)]
        for x in reversed(variables) if len(nodes) * len(variables) <= _LARGEST else ():
            if (slope := _slope(graph, nodes, x)) is not None:
                choices.append((equality, x, slope))
    if not choices:
        return []
    equality, x, slope = min(choices, key=lambda choice: graph.varies[choice[2]])
    (rest,) = graph.substitute([equality.node], {x: graph.zero})
    others = [each for each in model.constraints if each != equality]
    plain = Model(graph, model.objective, model.lower, model.upper, others, parameters=model.parameters)
    cases = [_with_value(plain, x, -Term(graph, rest) / Term(graph, slope))]
    if not graph.numbers.get(slope):
        cases.append(replace(plain, constraints=[*others, Constraint(slope, "=="), Constraint(rest, "==")]))
    return cases


def _with_value(model: Model, x: int, value: Term) -> Model:
    """The variable's bounds become constraints, and it stays behind as an unused 0."""
    graph = model.graph
    objective, *nodes = graph.substitute(model.functions, {x: value.node})
    constraints = [Constraint(node, old.relation) for node, old in zip(nodes, model.constraints, strict=True)]
    lower, upper = list(model.lower), list(model.upper)
    if (end := lower[x].node) is not None:
        constraints.append(Constraint((Term(graph, end) - value).node, "<="))
    if (end := upper[x].node) is not None:
        constraints.append(Constraint((value - Term(graph, end)).node, "<="))
    lower[x] = upper[x] = bound_at(graph, 0.0)
    return replace(model, objective=objective, lower=lower, upper=upper, constraints=constraints)


def _slope(graph: Graph, nodes: list[Node], x: int) -> Node | None:
    """The factor of x in the last of the nodes, if that is linear in x."""
    slopes = {x: graph.one}
    for node in nodes:
        op, operands = graph.ops[node], graph.operands[node]
        if not (moving := [each for each in operands if each in slopes]):
            continue
        if op in ("add", "sub", "neg"):
            slopes[node] = graph.apply(op, *(slopes.get(each, graph.zero) for each in operands))
        elif len(moving) == 1 and (op == "mul" or (op == "div" and operands[0] in slopes)):
            slopes[node] = graph.apply(op, *(slopes.get(each, each) for each in operands))
        else:
            return None
    return slopes[nodes[-1]]
