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

# These are zero, where defined, if one of so many leading operands is.
_ZERO_KEEPERS = {"mul": 2, "div": 1, "neg": 1, "square": 1, "sqrt": 1, "power": 1}


class LikeRows(NamedTuple):
    """In `graph`, `residual` has a parameter for each of the `columns`."""

    graph: Graph
    residual: Node
    columns: list[Node]
    cells: Floats3D  # [below or above, row, column]


def read_rows(model: Model, assembler: Assembler) -> tuple[float, list[LikeRows]] | None:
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
    return doubles[constant][0], [_rows(model, found.shapes, *each, doubles) for each in tables.items()]


def _rows_of_data(model: Model, rows: Rows) -> tuple[float, list[LikeRows]] | None:
    """Rows are alike unless some have a zero under a power, as in `_row_outline`."""
    source, term = model.graph, rows.meaning
    if rows.combine != "add" or source.ops[term] != "square":
        return None
    [residual] = source.substitute(source.operands[term], model.parameters)
    nodes = source.reachable([residual])
    cells = np.array([(column.below, column.above) for column in rows.columns.values()]).transpose(1, 2, 0)
    kinds = np.zeros(rows.size, int)
    vanishing: list[set[Node]] = [set()]  # for each kind of row
    for place, column in enumerate(rows.columns):
        is_zero = ~cells[..., place].any(0)
        powers = _vanishing_powers(source, nodes, column)
        if powers and is_zero.any() and 2 * len(vanishing) <= _MOST_SHAPES:
            kinds[is_zero] += len(vanishing)
            vanishing += [others | powers for others in vanishing]
    all_rows = []
    for kind in np.unique(kinds):
        graph = Graph(source.variables)
        leaves = {column: graph.parameter(str(column)) for column in rows.columns}
        roots = source.substitute([residual], dict.fromkeys(vanishing[kind], source.zero))
        copies = graph.adopt(source, roots, leaves | {i: i for i in range(len(graph.variables))})
        all_rows.append(LikeRows(graph, copies[roots[0]], list(leaves.values()), cells[:, kinds == kind]))
    return 0.0, all_rows


def _vanishing_powers(graph: Graph, nodes: list[Node], column: Node) -> set[Node]:
    """The powers among the nodes that are zero, where defined, if the column is."""
    zeros = {column}
    for node in nodes:
        if not zeros.isdisjoint(graph.operands[node][: _ZERO_KEEPERS.get(graph.ops[node], 0)]):
            zeros.add(node)
    return {node for node in zeros if graph.ops[node] in ("power", "sqrt") and graph.varies[node]}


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
