"""Walks over a graph that several rewrites share. `nodes` are those that the roots reach, in order."""

from collections.abc import Callable, Container

from hig_sym.formula.graph import Graph, Node

# Takes a node, its copy on the new operands, and the changes so far. Gives the node to use in its place.
Improve = Callable[[Node, Node, dict[Node, Node]], Node]


def rebuild(graph: Graph, roots: list[Node], nodes: list[Node], improve: Improve) -> list[Node]:
    new: dict[Node, Node] = {}
    for old in nodes:
        node, operands = old, graph.operands[old]
        if not new.keys().isdisjoint(operands):
            node = graph.apply(graph.ops[old], *(new.get(each, each) for each in operands))
        if (node := improve(old, node, new)) != old:
            new[old] = node
    return [new.get(root, root) for root in roots]


def sources_of(graph: Graph, nodes: list[Node]) -> dict[Node, Node]:
    """For each node that varies, the earliest node of which it is a function alone. That may be itself."""
    sources: dict[Node, Node] = {}
    for node in nodes:
        if graph.varies[node]:
            found = {sources[each] for each in graph.operands[node] if each in sources}
            sources[node] = found.pop() if len(found) == 1 else node
    return sources


def between(graph: Graph, root: Node, ends: Container[Node]) -> list[Node]:
    """The nodes that `root` reaches without passing through `ends`, operands first."""
    seen, waiting = set(), [root]
    while waiting:
        if (node := waiting.pop()) not in seen and node not in ends:
            seen.add(node)
            waiting += graph.operands[node]
    return sorted(seen)
