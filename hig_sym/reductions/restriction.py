"""A model on a part of its space."""

import math
from dataclasses import replace
from fractions import Fraction

from hig_sym.formula.graph import Graph
from hig_sym.formula.model import Bound, Model
from hig_sym.jit import Floats


def within(model: Model, lo: Floats, hi: Floats) -> Model:
    """The model, on a graph of its own, in a box that meets its bounds. An end near a bound becomes that."""
    graph = model.graph.copy()
    ends = zip(model.lower, model.upper, lo.tolist(), hi.tolist(), strict=True)
    lower, upper = [], []
    for first, last, a, b in ends:
        lower.append(first if a <= first.above else bound_at(graph, min(a, last.below)))
        upper.append(last if b >= last.below else bound_at(graph, max(b, first.above)))
    return replace(model, graph=graph, lower=lower, upper=upper)


def bound_at(graph: Graph, x: float) -> Bound:
    """The bound whose exact value is this double."""
    return Bound(graph.number(Fraction(x)) if math.isfinite(x) else None, x, x)
