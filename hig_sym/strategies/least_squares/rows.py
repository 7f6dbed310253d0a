"""Read a formula as a constant plus squared residuals, and sort these into rows of one shape.

Rows of one shape differ only in their constants, as those of a fit do. So one small graph serves them all.
"""

from typing import NamedTuple

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Model
from hig_sym.formula.shapes import Outline, fill, find_shapes
from hig_sym.formula.sums import read_sum, write_sum

_MOST_SHAPES = 8
_LONGEST_ROW = 200  # in operations, counting each use of a shared one

# These are zero, where defined, if one of so many leading operands is.
_ZERO_KEEPERS = {"mul": 2, "div": 1, "neg": 1, "square": 1, "sqrt": 1, "power": 1}


class Rows(NamedTuple):
    """In `graph`, `residual` has a parameter for each column of `data`, whose nodes are the model's."""

    graph: Graph
    residual: Node
    data: dict[Node, tuple[Node, ...]]
    size: int


def read_rows(model: Model) -> tuple[Node, list[Rows]] | None:
    """The constant and the residuals, if the objective is such a sum, with more rows than variables."""
    graph = model.graph
    constants = []
    residuals: list[Node] = []
    for term, weight in read_sum(graph, model.objective).items():
        if not graph.varies[term]:
            constants.append((term, weight))
        elif graph.ops[term] != "square" or weight <= 0:
            return None
        elif weight == 1:
            residuals += graph.operands[term]
        else:
            residuals.append(
                graph.apply("mul", graph.apply("sqrt", graph.number(weight)), *graph.operands[term])
            )
    if len(residuals) <= len(graph.variables):
        return None

    found = find_shapes(graph, residuals, _LONGEST_ROW, _row_outline(model))
    if found is None:
        return None
    tables: dict[int, list[tuple[Node, ...]]] = {}
    for shape, data in found.roots:
        tables.setdefault(shape, []).append(data)
    if len(tables) > _MOST_SHAPES:
        return None
    return write_sum(graph, constants), [_rows(model, found.shapes, *each) for each in tables.items()]


def _row_outline(model: Model) -> Outline:
    """The leaves are the constants. A label is an operation, with its variable or fixed exponent."""
    graph = model.graph
    zeros = {graph.zero, *(node for node, value in model.parameters.items() if value == graph.zero)}

    def outline(node: Node) -> Node | tuple[tuple[str, Node], tuple[Node, ...]] | None:
        op, operands = graph.ops[node], graph.operands[node]
        if not zeros.isdisjoint(operands[: _ZERO_KEEPERS.get(op, 0)]):
            zeros.add(node)
        if not graph.varies[node]:
            return node
        # A row with t = 0 makes t^b zero wherever it is defined, but its slopes would be undefined.
        if node in zeros and op in ("power", "sqrt"):
            return graph.zero
        if op != "power_fixed":
            return (op, node if op == "variable" else 0), operands
        exponent = model.parameters.get(operands[1], operands[1])
        if _is_plain_power(model, operands[0], exponent):
            return ("power", 0), operands
        return ((op, exponent), operands[:1]) if exponent in graph.numbers else None

    return outline


def _is_plain_power(model: Model, base: Node, exponent: Node) -> bool:
    """Whether a fixed exponent means what a varying one would, so that it may differ from row to row."""
    lowest = model.lower[base].below if base < len(model.lower) else -1
    return lowest > 0 or (lowest == 0 and model.graph.numbers.get(exponent, 0) > 0)


def _rows(model: Model, shapes: list[tuple], shape: int, table: list[tuple[Node, ...]]) -> Rows:
    graph, numbers = Graph(model.graph.variables), model.graph.numbers
    parameters: dict[tuple[Node, ...], Node] = {}

    def constant(column: tuple[Node, ...]) -> Node:
        if column[0] in numbers and column.count(column[0]) == len(column):
            return graph.number(numbers[column[0]])
        return parameters.setdefault(column, graph.parameter(str(len(parameters))))

    def build(label: tuple[str, Node], *operands: Node) -> Node:
        op, detail = label
        if op == "variable":
            return detail
        if op == "power_fixed":
            return graph.power(operands[0], graph.number(numbers[detail]))
        if op == "power" and operands[1] in graph.numbers:
            return graph.power(*operands)
        return graph.apply(op, *operands)

    residual = fill(shapes, shape, map(constant, zip(*table, strict=True)), build)
    return Rows(graph, residual, {node: column for column, node in parameters.items()}, len(table))
