"""Say which row of the data leaves a model undefined, and how to write the model so that it does not."""

from collections.abc import Mapping

import numpy as np

from hig_sym.exact.doubles import parameter_doubles
from hig_sym.exact.numbers import LEAST_PRECISION, from_double, precision
from hig_sym.exact.ranges import Ranges, constant_ranges
from hig_sym.exact.spans import Span
from hig_sym.formula.folding import Rational
from hig_sym.formula.grades import grade
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Model
from hig_sym.formula.operations import DEFINED
from hig_sym.kernels.assembler import Assembler
from hig_sym.reading.csv_file import Table

_MOST_SUSPECTS = 200
_FAULTS = {
    "div": "divides by zero",
    "sqrt": "takes the root of a negative number",
    **dict.fromkeys(("log", "log2", "log10", "log1p"), "takes the logarithm of zero or less"),
    **dict.fromkeys(
        ("power", "power_fixed"), "raises zero or a negative number to a power that it cannot take"
    ),
}


def explain_undefined(frame: Model, sides: list[Node], table: Table) -> str | None:
    """Sentences on the first row in which a side has no value anywhere within the bounds, if there is one."""
    graph = frame.graph
    for row in _suspects(frame, sides, table):
        cells = {graph.parameters[name]: column[row] for name, column in table.columns.items()}
        ranges = _ranges(frame, sides, cells)
        for side in sides:
            if ranges.spans[side] is None:
                culprit = _culprit(graph, ranges, side)
                inside = graph.reachable([culprit])
                values = {
                    name: f"{column.near[row]:.15g}"
                    for name, column in table.columns.items()
                    if graph.parameters[name] in inside
                }
                if not values:
                    return f"In every row, {_text(graph, culprit)} has no value within the bounds."
                where = " and ".join(f"{name} = {value}" for name, value in values.items())
                fault = _FAULTS.get(graph.ops[culprit], f"is outside the domain of {graph.ops[culprit]}")
                said = f"In row {table.row_numbers[row]}, where {where}, {_text(graph, culprit)} {fault}."
                cleared = _without_division(graph, side, culprit)
                if cleared is not None and _ranges(frame, [cleared], cells).spans[cleared] is not None:
                    return f"{said} Write {_text(graph, cleared)}, which is defined there, or remove the row."
                condition = where.replace(" = ", " == ")
                return (
                    f"{said} Give the value there, as in where({condition}, VALUE, {_text(graph, side)}), "
                    "or remove the row."
                )
    return None


def _suspects(frame: Model, sides: list[Node], table: Table) -> list[int]:
    """The rows that doubles prove to be undefined, and then those that they leave in doubt at one point."""
    graph, columns = frame.graph, table.columns.values()
    inputs = [graph.parameters[name] for name in table.columns]
    outputs = [grade(graph, sides), *sides]
    assembler = Assembler(graph, parameter_doubles(graph, frame.parameters))
    program = assembler.program(assembler.routine("domain", "interval", outputs, inputs))

    def on(lo: np.ndarray, hi: np.ndarray) -> np.ndarray:
        below = np.column_stack(np.broadcast_arrays(*lo, *(column.below for column in columns)))
        above = np.column_stack(np.broadcast_arrays(*hi, *(column.above for column in columns)))
        return program.enclose(below, above, 0, len(outputs))[0]

    lo, hi = np.array([end.below for end in frame.lower]), np.array([end.above for end in frame.upper])
    inside = np.clip(0.382 * np.maximum(lo, -10) + 0.618 * np.minimum(hi, 10), lo, hi)
    proven, doubtful = np.isnan(on(lo, hi)[:, 1:]).any(1), ~(on(inside, inside)[:, 0] >= DEFINED)
    return np.hstack([np.flatnonzero(proven), np.flatnonzero(doubtful)])[:_MOST_SUSPECTS].tolist()


def _ranges(frame: Model, roots: list[Node], cells: Mapping[Node, Rational]) -> Ranges:
    """The values of each node in one row, over all of the bounds."""
    graph = frame.graph
    values = frame.parameters | {column: graph.number(cell) for column, cell in cells.items()}
    with precision(LEAST_PRECISION):
        known = constant_ranges(graph, graph.reachable(values.values()))
        known.spans |= {parameter: known.spans[value] for parameter, value in values.items()}
        for variable, (lower, upper) in enumerate(zip(frame.lower, frame.upper, strict=True)):
            known.spans[variable] = Span(from_double(lower.below), from_double(upper.above))
        return constant_ranges(graph, graph.reachable(roots), known)


def _culprit(graph: Graph, ranges: Ranges, node: Node) -> Node:
    """The part of an undefined formula whose operands all have values."""
    while True:
        operands = graph.operands[node]
        if graph.ops[node] == "where":
            operands = operands[0], *ranges.branches(operands)
        undefined = [operand for operand in operands if ranges.spans[operand] is None]
        if not undefined:
            return node
        node = undefined[0]


def _without_division(graph: Graph, root: Node, culprit: Node) -> Node | None:
    """Clear a division that stands in a denominator, so that a/(1 + (k/x)^h) becomes a*x^h/(x^h + k^h)."""
    op, operands, one = graph.ops[culprit], graph.operands[culprit], graph.one
    if op == "div":
        fractions = {culprit: (operands[0], operands[1])}
    elif op in ("power", "power_fixed"):
        fractions = {culprit: (one, graph.power(operands[0], _negative(graph, operands[1])))}
    else:
        return None

    def times(x: Node, y: Node) -> Node:
        return y if x == one else x if y == one else graph.apply("mul", x, y)

    cleared = {}
    for node in graph.reachable([root]):
        op, operands = graph.ops[node], graph.operands[node]
        if fractions.keys().isdisjoint(operands):
            continue
        (a, b), (c, d) = (fractions.get(operand, (operand, one)) for operand in (operands[0], operands[-1]))
        if op == "div" and d != one:
            cleared[node] = graph.apply("div", *((a, c) if b == d else (times(a, d), times(b, c))))
        elif op == "div":
            fractions[node] = a, times(b, c)
        elif op == "mul":
            fractions[node] = times(a, c), times(b, d)
        elif op in ("add", "sub"):
            fractions[node] = graph.apply(op, times(a, d), times(c, b)), times(b, d)
        elif op in ("square", "sqrt"):
            fractions[node] = graph.apply(op, a), graph.apply(op, b)
        elif op in ("power", "power_fixed") and d == one:
            fractions[node] = one if a == one else graph.power(a, c), graph.power(b, c)
    return graph.substitute([root], cleared)[0] if cleared else None


def _negative(graph: Graph, node: Node) -> Node:
    return graph.operands[node][0] if graph.ops[node] == "neg" else graph.apply("neg", node)


def _text(graph: Graph, node: Node) -> str:
    from hig_sym.formula.to_sympy import to_sympy

    return str(to_sympy(graph, node)).replace("**", "^")
