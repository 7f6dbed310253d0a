"""SymPy simplifies by a symbol's assumptions as it builds an expression. So the bounds must respect them."""

import warnings
from collections.abc import Iterator
from typing import Any

import sympy

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Bound, Model

# The first that is contradicted is named.
_FACTS = (
    *("imaginary", "zero", "integer", "positive", "negative", "nonnegative", "nonpositive", "nonzero"),
    *("prime", "composite", "even", "odd", "rational", "irrational", "noninteger"),
)


def note_assumptions(graph: Graph, name: str, symbol: Any) -> None:
    # A plain symbol is only commutative.
    if len(symbol.assumptions0) > 1 or isinstance(symbol, sympy.Idx):
        facts = {fact for fact in _FACTS if getattr(symbol, f"is_{fact}")}
        graph.assumptions[name] = graph.assumptions.get(name, frozenset()) | facts


def warn_of_contradictions(model: Model) -> None:
    """Warn once, and name the first symbol that is affected."""
    graph = model.graph
    nodes = {name: node for node, name in enumerate(graph.variables)} | graph.parameters
    assumptions, graph.assumptions = graph.assumptions, {}
    found = [
        (name, fact, value)
        for name, facts in assumptions.items()
        if facts and name in nodes
        for value in _samples(model, nodes[name])
        for fact in _FACTS
        if fact in facts and getattr(value, f"is_{fact}") is False
    ]
    if not found:
        return
    name, fact, value = min(found, key=lambda each: (each[0] != found[0][0], _FACTS.index(each[1])))
    if name in graph.parameters:
        remedy = "Give it another value"
    elif fact in ("integer", "rational"):
        remedy = "Add it to integers"
    else:
        remedy = "Narrow its bounds"
    others = len({each[0] for each in found}) - 1
    warnings.warn(
        f"SymPy's assumptions say that {name} is {fact}, but here it may be {float(value):g}. SymPy may have "
        f"simplified the formula by that, and the proof is for what it left. {remedy}, or create the symbol "
        f"without {fact}=True." + f" The same goes for {others} more." * bool(others),
        UserWarning,
        stacklevel=4,
    )


def _samples(model: Model, node: Node) -> Iterator[Any]:
    """Enough of the values that a name may take to contradict any assumption that does not hold."""
    graph = model.graph
    if graph.ops[node] == "parameter":
        if (value := graph.numbers.get(model.parameters.get(node, node))) is not None:
            yield sympy.Rational(value)
        return
    lower, upper = model.lower[node], model.upper[node]
    low = _end(graph, lower, lower.above, min(upper.below, 0) - 10)
    high = _end(graph, upper, upper.below, max(lower.above, 0) + 10)
    yield from (value for value in (low, high, sympy.S.Zero, low + 1, low + 2) if low <= value <= high)
    if node not in model.integers and low < high:
        yield low + min(high - low, 1) / sympy.sqrt(2)


def _end(graph: Graph, end: Bound, inside: float, if_open: float) -> Any:
    return sympy.Rational(round(if_open) if end.node is None else graph.numbers.get(end.node, inside))
