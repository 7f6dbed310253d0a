"""A problem as canonical text. Saved files hold this text, so it must never change for a given problem.

It does not depend on the numbering of nodes, the order of the bounds, spacing, or the names of parameters.
"""

from decimal import Decimal
from typing import Any

from hig_sym import deadline
from hig_sym.formula.graph import Node
from hig_sym.formula.model import Bound, Model


def identity(model: Model) -> dict[str, Any]:
    names = model.graph.variables
    ranges = zip(names, model.lower, model.upper, strict=True)
    parts: dict[str, Any] = {
        "variables": sorted(names),
        "sense": "maximize" if model.negated else "minimize",
        "objective": _unwidened(model, model.objective),
        "bounds": {name: [_end(model, lower), _end(model, upper)] for name, lower, upper in ranges},
        "constraints": [f"{_unwidened(model, node)} {relation} 0" for node, relation in model.constraints],
        "integers": sorted(names[i] for i in model.integers),
    }
    if rows := model.rows:
        parts["rows"] = [rows.combine, *(column.fingerprint() for column in rows.columns.values())]
    if model.graph.floats == "exact":
        parts["floats"] = "exact"
    if widened := [_text(model, root) for root in model.functions if root in model.before_widening]:
        parts["widened"] = widened
    return parts


def difference(ours: dict[str, Any], saved: dict[str, Any]) -> str | None:
    """The first part in which two identities differ.

    If that is "widened", the formulas are the same, but were taken to have values at other points.
    """
    parts = sorted(ours | saved, key=lambda part: part == "widened")
    return next((part for part in parts if ours.get(part) != saved.get(part)), None)


def _unwidened(model: Model, root: Node) -> str:
    return _text(model, model.before_widening.get(root, root))


def _end(model: Model, end: Bound) -> str:
    return str(end.below) if end.node is None else _text(model, end.node)


def _text(model: Model, root: Node) -> str:
    """A formula's distinct operations, operands first and from left to right. #k is the result of the kth."""
    graph = model.graph
    texts: dict[Node, str] = {}
    steps: dict[str, str] = {}
    waiting = [root]
    while waiting:
        node = waiting[-1]
        operands = (model.parameters[node],) if node in model.parameters else graph.operands[node]
        if missing := [operand for operand in operands if operand not in texts]:
            waiting.append(missing[0])
            continue
        waiting.pop()
        if len(texts) % 4096 == 0:
            deadline.check()
        if node in model.parameters:
            texts[node] = texts[operands[0]]
        elif node in graph.numbers:
            # Decimal prints integers of any length.
            top, bottom = map(Decimal, graph.numbers[node].as_integer_ratio())
            texts[node] = f"{top}" if bottom == 1 else f"{top}/{bottom}"
        elif model.rows and node in model.rows.columns:
            texts[node] = f"column {list(model.rows.columns).index(node) + 1}"
        elif node < len(graph.variables):
            texts[node] = ascii(graph.variables[node])
        else:
            step = f"{graph.ops[node]}({', '.join(texts[operand] for operand in operands)})"
            texts[node] = steps.setdefault(step, f"#{len(steps) + 1}")
    return "; ".join(steps) or texts[root]
