"""Read a formula as a constant plus squared residuals, and sort these into rows of one shape.

Rows of one shape differ only in their constants, as those of a fit do. So one small graph serves them all.
"""

from typing import NamedTuple

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Model
from hig_sym.rewrites.sums import read_sum, write_sum

_MOST_SHAPES = 8
_LONGEST_ROW = 200  # in operations, counting each use of a shared one

# A variable, an operation on shapes, or `_CONSTANT`. A fixed exponent counts as a part of its operation.
_Shape = tuple[str, int, tuple[int, ...]]
_CONSTANT = 0


class Rows(NamedTuple):
    """In `graph`, `residual` has a parameter for each column of `data`, whose nodes are the model's."""

    graph: Graph
    residual: Node
    data: dict[Node, tuple[Node, ...]]
    count: int


def read_rows(model: Model) -> tuple[Node, list[Rows]] | None:
    """The constant and the residuals, if the objective is such a sum, with more rows than variables."""
    graph = model.graph
    constants, residuals = [], []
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

    shapes: dict[_Shape, int] = {("constant", 0, ()): _CONSTANT}
    lengths = [1]
    found: dict[Node, tuple[int, tuple[Node, ...]]] = {}  # each node's shape and constants
    for node in graph.reachable(residuals):
        if not graph.varies[node]:
            found[node] = _CONSTANT, (node,)
            continue
        op, operands, detail = graph.ops[node], graph.operands[node], 0
        if op == "variable":
            detail = node
        elif op == "power_fixed":
            exponent = model.parameters.get(operands[1], operands[1])
            if _is_plain_power(model, operands[0], exponent):
                op = "power"
            elif exponent in graph.numbers:
                operands, detail = operands[:1], exponent
            else:
                return None
        parts: tuple[int, ...] = ()
        data: tuple[Node, ...] = ()
        for operand in operands:
            part, more = found[operand]
            parts, data = (*parts, part), data + more
        found[node] = shapes.setdefault((op, detail, parts), len(shapes)), data
        if len(shapes) > len(lengths):
            lengths.append(1 + sum(lengths[part] for part in parts))
            if lengths[-1] > _LONGEST_ROW:
                return None

    tables: dict[int, list[tuple[Node, ...]]] = {}
    for residual in residuals:
        tables.setdefault(found[residual][0], []).append(found[residual][1])
    if len(tables) > _MOST_SHAPES:
        return None
    listed = list(shapes)
    return write_sum(graph, constants), [_rows(model, listed, *each) for each in tables.items()]


def _is_plain_power(model: Model, base: Node, exponent: Node) -> bool:
    """Whether a fixed exponent means what a varying one would, so that it may differ from row to row."""
    lowest = model.lower[base].below if base < len(model.lower) else -1
    return lowest > 0 or (lowest == 0 and model.graph.numbers.get(exponent, 0) > 0)


def _rows(model: Model, shapes: list[_Shape], root: int, table: list[tuple[Node, ...]]) -> Rows:
    graph, numbers = Graph(model.graph.variables), model.graph.numbers
    columns = iter(zip(*table, strict=True))
    parameters: dict[tuple[Node, ...], Node] = {}

    def write(shape: int) -> Node:
        op, detail, parts = shapes[shape]
        if shape == _CONSTANT:
            column = next(columns)
            if column[0] in numbers and column.count(column[0]) == len(column):
                return graph.number(numbers[column[0]])
            return parameters.setdefault(column, graph.parameter(str(len(parameters))))
        if op == "variable":
            return detail
        operands = [write(part) for part in parts]
        if op == "power_fixed":
            return graph.power(operands[0], graph.number(numbers[detail]))
        if op == "power" and operands[1] in graph.numbers:
            return graph.power(*operands)
        return graph.apply(op, *operands)

    return Rows(graph, write(root), {node: column for column, node in parameters.items()}, len(table))
