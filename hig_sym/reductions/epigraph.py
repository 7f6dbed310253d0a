"""Trade the convex kinks of a sum for constraints: |u| becomes a new variable t with t >= u and t >= -u.

Across a kink the mean-value form knows nothing of the slope's sign, while linear relaxations of the
constraints are exact if u is linear. The optimum is the same, since t can sink to the kink's value and no
lower. So is the domain, since a constraint must be defined.
"""

from fractions import Fraction

import numpy as np

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Bound, Constraint, Model
from hig_sym.formula.sums import read_sum, write_sum
from hig_sym.kernels.assembler import Assembler
from hig_sym.kernels.space import space_of

_WIDEST_RANGE = 1e15

_Signed = tuple[Node, int]


def epigraph(model: Model, assembler: Assembler, most_entries: int) -> Model | None:
    """The same problem with one more variable for each such kink.

    None if it has no kink, or if its Jacobian would have more than `most_entries`.
    """
    source, n = model.graph, len(model.graph.variables)
    terms = read_sum(source, model.objective)
    signed = [(term, 1 if weight > 0 else -1) for term, weight in terms.items() if weight]
    kinks = {each: _pieces(source, each) for each in signed if _is_kink(source, *each)}
    rows = len(model.constraints) + sum(map(len, kinks.values()))
    if not kinks or (n + len(kinks)) * (1 + rows) > most_entries:
        return None
    program = assembler.program(assembler.routine("kinks", "interval", [term for term, _ in kinks]))
    lo, hi = space_of(model).outer
    ranges = np.vstack(program.enclose(lo[None], hi[None], 0, len(kinks))).T
    if not (abs(ranges) < _WIDEST_RANGE).all():
        return None

    graph = Graph(map(str, range(n + len(kinks))))
    new = _copy(model, graph)
    lower, upper = ([_moved(end, new) for end in ends] for ends in (model.lower, model.upper))
    constraints = [Constraint(new[node], relation) for node, relation in model.constraints]
    total = {term: (new[term], weight) for term, weight in terms.items()}
    for t, (((term, sign), pieces), ends) in enumerate(zip(kinks.items(), ranges, strict=True), n):
        total[term] = t, sign * terms[term]
        for bounds, end in zip((lower, upper), sorted((sign * ends).tolist()), strict=True):
            bounds.append(Bound(graph.number(Fraction(end)), end, end))
        constraints += [Constraint(write_sum(graph, [(new[u], s), (t, -1)]), "<=") for u, s in pieces]
    parameters = {new[node]: new[value] for node, value in model.parameters.items()}
    return Model(
        graph, write_sum(graph, total.values()), lower, upper, constraints, model.integers, parameters
    )


def _is_kink(graph: Graph, node: Node, sign: int) -> bool:
    return graph.varies[node] and graph.ops[node] in (("abs", "max") if sign > 0 else ("min",))


def _pieces(graph: Graph, kink: _Signed) -> list[_Signed]:
    """The signed nodes of which `kink` is the greatest."""
    pieces, waiting, seen = [], [kink], set()
    while waiting:
        if (each := waiting.pop()) in seen:
            continue
        seen.add(each)
        node, sign = each
        if not _is_kink(graph, node, sign):
            pieces.append(each)
        elif graph.ops[node] == "abs":
            waiting += [(graph.operands[node][0], either) for either in (1, -1)]
        else:
            waiting += [(operand, sign) for operand in graph.operands[node]]
    return pieces


def _copy(model: Model, graph: Graph) -> dict[Node, Node]:
    """Write all that the model is made of into `graph`, and say what each node has become."""
    source = model.graph
    ends = [end.node for end in model.lower + model.upper if end.node is not None]
    leaves = {variable: variable for variable in range(len(source.variables))}
    leaves |= {node: graph.parameter(str(node)) for node in model.parameters}
    return graph.adopt(source, [source.one, *model.functions, *ends, *model.parameters.values()], leaves)


def _moved(end: Bound, new: dict[Node, Node]) -> Bound:
    return end if end.node is None else end._replace(node=new[end.node])
