"""Almost exact ranges for curves: subformulas that hold one node several times, and depend on no other.

A pair potential of a distance is one, and so is a wave of a radius. Between its turns a curve is monotone.
So its values on an interval lie within the hull of those at both ends and those of the turns in between.
"""

import math
from fractions import Fraction

import numpy as np

from hig_sym.exact.doubles import parameter_doubles
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Model
from hig_sym.formula.term import Term
from hig_sym.formula.walks import between, rebuild, sources_of
from hig_sym.kernels.assembler import Assembler
from hig_sym.kernels.space import space_of
from hig_sym.reductions.turns import find_turns

# Finding the turns of one shape takes about a millisecond.
_MOST_SHAPES = 24


def tighten_curves(model: Model, roots: list[Node]) -> list[Node]:
    """Nodes that equal `roots`, with their domains and derivatives, and enclose tighter within the bounds."""
    graph = model.graph
    nodes = graph.reachable(roots)
    bases = _find_curves(graph, roots, nodes)
    if not bases:
        return roots
    # Curves that differ only in their base have one shape, which is studied once.
    shapes = Graph(["u"])
    alike: dict[Node, list[Node]] = {}
    for curve, base in bases.items():
        alike.setdefault(_copy(model, curve, base, Term(shapes, 0)), []).append(curve)
    ranges = dict(zip(bases, _ranges(model, list(bases.values())), strict=True))
    turns: dict[Node, list[tuple[Term, Term]]] = {}  # where each lies, and its values
    for shape, curves in list(alike.items())[:_MOST_SHAPES]:
        if ends := [end for curve in curves for end in ranges[curve] if not math.isnan(end)]:
            found = find_turns(shapes, shape, min(ends), max(ends))
            turns |= dict.fromkeys(
                curves, [(_interval(graph, *each[:2]), _interval(graph, *each[2:])) for each in found]
            )

    def improve(old: Node, node: Node, new: dict[Node, Node]) -> Node:
        if old not in turns:
            return node
        u = Term(graph, new.get(bases[old], bases[old]))
        first, last = (_copy(model, old, bases[old], u.then(end)) for end in ("lower_end", "upper_end"))
        values = Term(graph, first).then("hull", Term(graph, last))
        for place, heights in turns[old]:
            values = values.then("hull", u.then("meet", place).then("given", heights))
        return graph.apply("tighten", node, values.node)

    return rebuild(graph, roots, nodes, improve)


def _find_curves(graph: Graph, roots: list[Node], nodes: list[Node]) -> dict[Node, Node]:
    """The largest curves, each with its base: the nearest node through which all its variables enter."""
    sources, repeats = sources_of(graph, nodes), set()
    bases: dict[Node, Node] = {}
    for node, source in sources.items():
        if source != node:
            inputs = [each for each in graph.operands[node] if graph.varies[each]]
            meeting = set(inputs)
            while len(meeting) > 1:
                meeting.remove(latest := max(meeting))
                meeting.add(bases[latest])
            bases[node] = meeting.pop()
            if inputs[0] in repeats if graph.ops[node] == "tighten" else len(inputs) > 1:
                repeats.add(node)
    curves, needed = {}, set(roots)
    for node in reversed(nodes):
        if node in needed and node in repeats:
            curves[node] = bases[node]
            needed.add(bases[node])
        elif node in needed:
            needed.update(graph.operands[node][: 1 if graph.ops[node] == "tighten" else None])
    return curves


def _copy(model: Model, curve: Node, base: Node, argument: Term) -> Node:
    """The curve with `argument` for its base, in the graph of `argument`."""
    graph, target = model.graph, argument.graph
    new = {base: argument.node}
    for node in between(graph, curve, new):
        if target is graph and not graph.varies[node]:
            new[node] = node
        elif node in graph.numbers:
            new[node] = target.number(graph.numbers[node])
        elif node in model.parameters:
            new[node] = _copy(model, model.parameters[node], base, argument)
        else:
            new[node] = target.apply(graph.ops[node], *(new[each] for each in graph.operands[node]))
    return new[curve]


def _ranges(model: Model, nodes: list[Node]) -> list[list[float]]:
    assembler = Assembler(model.graph, parameter_doubles(model.graph, model.parameters))
    program = assembler.program(assembler.routine("ranges", "interval", nodes))
    lo, hi = space_of(model).outer
    return np.vstack(program.enclose(lo[None], hi[None], 0, len(nodes))).T.tolist()


def _interval(graph: Graph, lo: float, hi: float) -> Term:
    def exactly(value: float) -> Term:
        return Term(graph, graph.number(Fraction(value)))

    first = exactly(lo) if lo > -math.inf else exactly(min(hi, 0)).then("at_most")
    last = exactly(hi) if hi < math.inf else -exactly(-max(lo, 0)).then("at_most")
    return first.then("hull", last)
