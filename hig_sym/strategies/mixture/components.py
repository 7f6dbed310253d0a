"""Read an objective as -sum over rows of count * log(f_1 + ... + f_k), with one small graph for all."""

from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Model, Rows
from hig_sym.formula.shapes import fill, find_shapes
from hig_sym.formula.sums import read_sum, write_sum
from hig_sym.formula.term import Term
from hig_sym.interval.allowances import COUNTS
from hig_sym.jit import Floats, Floats3D
from hig_sym.kernels.assembler import Assembler

_LOGARITHMS = ("log", "logaddexp")
_LONGEST_ROW = 300  # in operations, counting each use of a shared one
_MOST_COMPONENTS = 8


class Mixture(NamedTuple):
    """Where the objective is defined, so are the components, and it equals the sum above."""

    graph: Graph
    components: list[Node]
    columns: list[Node]  # the parameters of `graph`
    cells: Floats3D  # [below or above, row, column]
    counts: Floats  # each is the double nearest to a positive number


def read_mixture(model: Model) -> Mixture | None:
    found = _of_data(model, model.rows) if model.rows else _of_nodes(model)
    if found is None:
        return None
    graph, (logarithm, rest) = found.graph, found.components
    of_a_row = set(found.columns)
    density = (_exponential(graph, logarithm) * _exponential(graph, rest)).node
    for node in graph.reachable([density]):
        if not of_a_row.isdisjoint(graph.operands[node]):
            of_a_row.add(node)
    if len(of_a_row) > 2 * _LONGEST_ROW:
        return None
    components = _summands(graph, density, of_a_row)
    return found._replace(components=components) if 1 < len(components) <= _MOST_COMPONENTS else None


def _of_data(model: Model, rows: Rows) -> Mixture | None:
    """So far, the components are two parts of a row's log density: a logarithm, and the rest."""
    graph = Graph(model.graph.variables)
    leaves = {column: graph.parameter(str(column)) for column in rows.columns}
    [term] = model.graph.substitute([rows.meaning], model.parameters)
    term = graph.adopt(model.graph, [term], leaves | {i: i for i in range(len(graph.variables))})[term]
    terms = {node: -weight for node, weight in read_sum(graph, term).items()}
    logarithms = [node for node in terms if _is_logarithm(graph, node) and terms[node] == 1]
    if rows.combine != "add" or not logarithms or len(graph) > _LONGEST_ROW:
        return None
    longest = max(logarithms, key=lambda node: len(graph.reachable([node])))
    del terms[longest]
    cells = np.array([(column.below, column.above) for column in rows.columns.values()]).transpose(1, 2, 0)
    # A bound for one row holds for any whose cells have the same enclosures. Counts have few such kinds.
    cells, counts = np.unique(cells, axis=1, return_counts=True)
    parts = [longest, write_sum(graph, terms.items())]
    return Mixture(graph, parts, list(leaves.values()), cells, counts.astype(float))


def _of_nodes(model: Model) -> Mixture | None:
    """The same for a sum. Its rows are the logarithms of the commonest shape, which share the rest evenly."""
    source = model.graph.copy()
    terms = read_sum(source, source.substitute([model.objective], model.parameters)[0])
    logarithms = [
        node for node in terms if _is_logarithm(source, node) and 1 / COUNTS < -terms[node] < COUNTS
    ]
    alike = _like_rows(source, logarithms)
    if alike is None or len(alike.roots) <= len(source.variables):
        return None
    counts = [-terms.pop(node) for node in alike.roots]
    share = Fraction(-1) / sum(counts)
    fixed = write_sum(source, [(node, share * terms[node]) for node in terms if not source.varies[node]])
    varying = [(node, share * terms[node]) for node in terms if source.varies[node] and terms[node]]
    if (rest := _like_rows(source, [write_sum(source, [(fixed, 1), *varying])])) is None:
        return None

    graph, columns = Graph(source.variables), dict[tuple[Node, ...], Node]()

    def constant(column: tuple[Node, ...]) -> Node:
        if column.count(column[0]) < len(column):
            return columns.setdefault(column, graph.parameter(str(len(columns))))
        return graph.adopt(source, column[:1], {})[column[0]]

    def build(label: tuple[str, Node], *operands: Node) -> Node:
        return label[1] if label[0] == "variable" else graph.apply(label[0], *operands)

    parts = [
        fill(each.shapes, each.shape, map(constant, zip(*each.leaves, strict=True)), build)
        for each in (alike, rest)
    ]
    if not columns:
        return None
    nodes, assembler = [node for column in columns for node in column], Assembler(source, {})
    anywhere = np.zeros((1, len(source.variables)))
    program = assembler.program(assembler.routine("constants", "interval", nodes))
    cells = np.reshape(program.enclose(anywhere, anywhere, 0, len(nodes)), (2, len(columns), -1))
    return Mixture(graph, parts, list(columns.values()), cells.transpose(0, 2, 1), np.array(counts, float))


class _LikeRows(NamedTuple):
    shapes: list[tuple]
    shape: int
    roots: list[Node]
    leaves: list[tuple[Node, ...]]


def _like_rows(graph: Graph, roots: list[Node]) -> _LikeRows | None:
    """The most roots that differ only in their constants."""

    def outline(node: Node) -> Node | tuple[tuple[str, Node], tuple[Node, ...]]:
        op = graph.ops[node]
        return ((op, node * (op == "variable")), graph.operands[node]) if graph.varies[node] else node

    if not roots or (found := find_shapes(graph, roots, _LONGEST_ROW, outline)) is None:
        return None
    [(commonest, _)] = Counter(shape for shape, _ in found.roots).most_common(1)
    rows = {root: each[1] for root, each in zip(roots, found.roots, strict=True) if each[0] == commonest}
    return _LikeRows(found.shapes, commonest, list(rows), list(rows.values()))


def _is_logarithm(graph: Graph, node: Node) -> bool:
    return graph.ops[node] in _LOGARITHMS and graph.varies[node]


def _exponential(graph: Graph, root: Node) -> Term:
    """exp(root), in which logarithms are undone, so that a weight written as log(w) is a plain factor."""
    product, others = Term(graph, graph.one), []
    for node, weight in read_sum(graph, root).items():
        if graph.ops[node] not in _LOGARITHMS or abs(weight) != 1:
            others.append((node, weight))
            continue
        first, *second = graph.operands[node]
        inner = _exponential(graph, first) + _exponential(graph, *second) if second else Term(graph, first)
        product = product / inner if weight < 0 else inner if product.node == graph.one else product * inner
    exponent = write_sum(graph, others)
    return product if exponent == graph.zero else product * Term(graph, exponent).then("exp")


def _summands(graph: Graph, node: Node, of_a_row: set[Node]) -> list[Node]:
    """Multiply out the sums that hold data. Others, such as 1 - w, stay whole."""
    op, operands = graph.ops[node], graph.operands[node]
    if node not in of_a_row or not graph.varies[node] or op not in ("add", "mul", "div"):
        return [node]
    left = _summands(graph, operands[0], of_a_row)
    right = [operands[1]] if op == "div" else _summands(graph, operands[1], of_a_row)
    if op == "add":
        return left + right
    if len(left) * len(right) > _MOST_COMPONENTS:
        return [node]
    return [x if y == graph.one else graph.apply(op, x, y) for x in left for y in right]
