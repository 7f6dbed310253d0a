"""Read a formula as a constant plus squared residuals, and sort these into rows of one shape.

Rows of one shape differ only in their constants, as those of a fit do. So one small graph serves them all.
"""

from typing import NamedTuple

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Model
from hig_sym.formula.sums import read_sum, write_sum

_MOST_SHAPES = 8
_LONGEST_ROW = 200  # in operations, counting each use of a shared one

# A variable, an operation on shapes, or `_CONSTANT`. A fixed exponent counts as a part of its operation.
_Shape = tuple[str, int, tuple[int, ...]]
_CONSTANT = 0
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

    reader = _ShapeReader(model)
    if not all(map(reader.read, graph.reachable(residuals))):
        return None
    tables: dict[int, list[tuple[Node, ...]]] = {}
    for shape, data in map(reader.found.__getitem__, residuals):
        tables.setdefault(shape, []).append(data)
    if len(tables) > _MOST_SHAPES:
        return None
    return write_sum(graph, constants), [_rows(model, list(reader.shapes), *each) for each in tables.items()]


class _ShapeReader:
    def __init__(self, model: Model) -> None:
        self._model, self._graph = model, model.graph
        self.shapes: dict[_Shape, int] = {("constant", 0, ()): _CONSTANT}
        self.found: dict[Node, tuple[int, tuple[Node, ...]]] = {}  # each node's shape and constants
        self._lengths = [1]
        zero = model.graph.zero
        self._zeros = {zero, *(node for node, value in model.parameters.items() if value == zero)}

    def read(self, node: Node) -> bool:
        """Note the shape of a node whose operands have been read, and say whether it has a usable one."""
        graph = self._graph
        op, operands, detail = graph.ops[node], graph.operands[node], 0
        if not self._zeros.isdisjoint(operands[: _ZERO_KEEPERS.get(op, 0)]):
            self._zeros.add(node)
        # A row with t = 0 makes t^b zero wherever it is defined, but its slopes would be undefined.
        if not graph.varies[node] or (node in self._zeros and op in ("power", "sqrt")):
            self.found[node] = _CONSTANT, (graph.zero if graph.varies[node] else node,)
            return True
        if op == "variable":
            detail = node
        elif op == "power_fixed":
            exponent = self._model.parameters.get(operands[1], operands[1])
            if _is_plain_power(self._model, operands[0], exponent):
                op = "power"
            elif exponent in graph.numbers:
                operands, detail = operands[:1], exponent
            else:
                return False
        parts: tuple[int, ...] = ()
        data: tuple[Node, ...] = ()
        for operand in operands:
            part, more = self.found[operand]
            parts, data = (*parts, part), data + more
        self.found[node] = self.shapes.setdefault((op, detail, parts), len(self.shapes)), data
        if len(self.shapes) > len(self._lengths):
            self._lengths.append(1 + sum(self._lengths[part] for part in parts))
        return self._lengths[-1] <= _LONGEST_ROW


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
