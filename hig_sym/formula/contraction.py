"""Forward-backward contraction, written as a graph so that both engines can run it.

Going backward, each operand is narrowed to the values that can give what its result is allowed to be.
Only points that break a requirement are removed.
"""

from collections.abc import Mapping

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.operations import OPERATIONS
from hig_sym.formula.term import Term


def contraction(graph: Graph, allowed: Mapping[Node, Node]) -> list[Node]:
    """Nodes for the variables' ranges, given that each key is defined and lies within its value.

    One more node comes last. If it or any range is empty, no point of the box meets the requirements.
    """
    narrowed = {node: graph.apply("meet", node, values) for node, values in allowed.items()}
    possible = graph.zero
    for node in reversed(graph.reachable(allowed)):
        if node not in narrowed or node < len(graph.variables):
            continue
        operands, is_dead_end = graph.operands[node], True
        result = Term(graph, narrowed[node])
        for position, operand in enumerate(operands):
            if graph.varies[operand]:
                terms = [Term(graph, narrowed.get(each, each)) for each in operands]
                if smaller := OPERATIONS[graph.ops[node]].reverses[position](result, *terms):
                    narrowed[operand], is_dead_end = smaller.node, False
        if is_dead_end:
            possible = graph.apply("given", narrowed[node], possible)
    return [*(narrowed.get(variable, variable) for variable in range(len(graph.variables))), possible]
