"""Read a formula as a constant plus squared residuals, and sort these into rows of one shape.

Rows of one shape differ only in their constants, as those of a fit do. So one small graph serves them all.
"""

from typing import NamedTuple

import numpy as np

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Model, Rows
from hig_sym.formula.shapes import Outline, fill, find_shapes
from hig_sym.formula.sums import read_sum, write_sum
from hig_sym.jit import Floats3D
from hig_sym.kernels.assembler import Assembler

_MOST_SHAPES = 8
_LONGEST_ROW = 200  # in operations, counting each use of a shared one


class LikeRows(NamedTuple):
    """In `graph`, `residual` has a parameter for each of the `columns`."""

    graph: Graph
    residual: Node
    columns: list[Node]
    cells: Floats3D  # [below or above, row, column]


def read_rows(model: Model, assembler: Assembler) -> tuple[float, LikeRows] | None:
    """A bound below the constant, and the residuals, if the objective is such a sum, and is long enough."""
    graph = model.graph
    if model.rows:
        return _rows_of_data(model, model.rows)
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
    constant = write_sum(graph, constants)
    nodes = list(
        {constant: None} | {node: None for table in tables.values() for row in table for node in row}
    )
    anywhere = np.zeros((1, len(graph.variables)))
    program = assembler.program(assembler.routine("constants", "interval", nodes))
    doubles = dict(
        zip(nodes, np.vstack(program.enclose(anywhere, anywhere, 0, len(nodes))).T.tolist(), strict=True)
    )
    return doubles[constant][0], _merged(
        [_rows(model, found.shapes, *each, doubles) for each in tables.items()]
    )


def _rows_of_data(model: Model, rows: Rows) -> tuple[float, LikeRows] | None:
    source, term = model.graph, rows.meaning
    if rows.combine != "add" or source.ops[term] != "square":
        return None
    [residual] = source.substitute(source.operands[term], model.parameters)
    cells = np.array([(column.below, column.above) for column in rows.columns.values()]).transpose(1, 2, 0)
    graph = Graph(source.variables)
    leaves = {column: graph.parameter(str(column)) for column in rows.columns}
    copies = graph.adopt(source, [residual], leaves | {i: i for i in range(len(graph.variables))})
    return 0.0, LikeRows(graph, copies[residual], list(leaves.values()), cells)


def _merged(shapes: list[LikeRows]) -> LikeRows:
    """One formula for rows of several shapes, with a cell for each shape that says whether a row has it."""
    graph, residual, columns, cells = shapes[0]
    for number, other in enumerate(shapes[1:]):
        leaves = {column: graph.parameter(f"{number} {column}") for column in other.columns}
        copies = graph.adopt(
            other.graph, [other.residual], leaves | {i: i for i in range(len(graph.variables))}
        )
        choice = graph.parameter(f"shape {number}")
        residual = graph.apply("where", choice, copies[other.residual], residual)
        _, rows, width = cells.shape
        columns = [*columns, *leaves.values(), choice]
        table = np.ones((2, rows + other.cells.shape[1], len(columns)))
        table[:, :rows, :width], table[:, rows:, width:-1], table[:, :rows, -1] = cells, other.cells, 0
        cells = table
    return LikeRows(graph, residual, columns, cells)


def _row_outline(model: Model) -> Outline:
    """The leaves are the constants. A label is an operation, with its variable or fixed exponent."""
    graph = model.graph

    def outline(node: Node) -> Node | tuple[tuple[str, Node], tuple[Node, ...]] | None:
        op, operands = graph.ops[node], graph.operands[node]
        if not graph.varies[node]:
            return node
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


def _rows(
    model: Model,
    shapes: list[tuple],
    shape: int,
    table: list[tuple[Node, ...]],
    doubles: dict[Node, list[float]],
) -> LikeRows:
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
    cells = np.array([[doubles[node] for node in column] for column in parameters]).reshape(-1, len(table), 2)
    return LikeRows(graph, residual, list(parameters.values()), cells.T)
