"""The same model in its natural parameters: the coefficients of the polynomials in the data that it holds.

exp(-t/tau) becomes exp(k t), which has no pole at tau = 0. A peak a exp(-(t - m)^2 / s^2) becomes
c exp(u t + v t^2), where v = 0 is its limit as m and s run away together. Every curve of the model is one of
the new model, so that one's least sum is a lower bound.
"""

import itertools
from functools import cached_property, reduce

import numpy as np

from hig_sym.formula.grades import grade
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.operations import DEFINED
from hig_sym.jit import Floats, Floats2D
from hig_sym.strategies.least_squares.descent import Downhill
from hig_sym.strategies.least_squares.polynomials import Polynomial, is_shared, polynomial
from hig_sym.strategies.least_squares.residuals import Residuals
from hig_sym.strategies.least_squares.rows import LikeRows
from hig_sym.strategies.least_squares.separation import combination, times, unknowns_of
from hig_sym.strategies.least_squares.table import Table


class Natural:
    """`coefficients` say what each new unknown is, in the old ones."""

    def __init__(self, old: Residuals, coefficients: list[Node], rows: LikeRows) -> None:
        graph = old.rows.graph
        self._program = old.table.program([grade(graph, coefficients), *coefficients], [])
        self._old, self._rows, self._coefficients = old, rows, coefficients
        self.ranges = self._enclose(old.lo, old.hi)  # the grade's, and then the new unknowns'

    @cached_property
    def residuals(self) -> Residuals:
        lo, hi = self.ranges[:, 1:].copy()
        # A free coefficient takes up the factors that its column has lost, whatever their sign.
        freed = np.flatnonzero(np.isinf(self._old.hi - self._old.lo)[self._old.separated.linear])
        lo[freed], hi[freed] = -np.inf, np.inf
        return Residuals(self._rows, lo, hi, self._old.table.room)

    def image(self, point: Floats) -> Floats:
        return self._enclose(point, point)[0, 1:]

    def original(self, point: Floats) -> Floats:
        """Roughly, old unknowns that give these nonlinear ones. Each equation is a row of a small fit."""
        table, downhill = self._equations
        wanted = point[-table.count :]
        table.cells[:-2, :, : table.count] = np.diag(1 / (np.abs(wanted) + 1e-30))[:, None]
        table.cells[-2, :, : table.count] = np.sign(wanted)
        return downhill.from_the_middle()

    @cached_property
    def _equations(self) -> tuple[Table, Downhill]:
        old, graph = self._old, self._old.rows.graph
        sides = [*self._coefficients[len(old.separated.linear) :], graph.number(-1)]
        weights = [graph.parameter(f"<weight {j}>") for j in range(len(sides))]
        residual = combination(graph, weights, sides)
        table = Table(LikeRows(graph, residual, weights, np.zeros((2, len(sides) - 1, len(sides)))))
        return table, Downhill(table, residual, old.lo, old.hi)

    def _enclose(self, lo: Floats, hi: Floats) -> Floats2D:
        lo, hi = (np.append(side, np.zeros(len(self._old.table.names))) for side in (lo, hi))
        return np.vstack(self._program.enclose(lo[None], hi[None], 0, 1 + len(self._coefficients)))


def in_natural_parameters(residuals: Residuals) -> Natural | None:
    """None unless this removes a pole or an infinite corner, and needs no more unknowns."""
    if not residuals.limits:
        return None
    rows, (linear, columns) = residuals.rows, residuals.separated
    graph, is_free = rows.graph, np.isinf(residuals.hi - residuals.lo)
    rewriter = _Rewriter(graph, rows.columns)
    new = [rewriter.rewrite(*each) for each in zip(columns, [False, *is_free[linear]], strict=True)]
    if not 0 < len(rewriter.unknowns) <= len(residuals.nonlinear) + len(rewriter.scalable):
        return None
    olds = [*linear, *rewriter.unknowns]
    twin = Graph(map(str, olds))
    cells = {cell: twin.parameter(str(cell)) for cell in rows.columns}
    leaves = cells | {node: j for j, node in enumerate([*linear, *rewriter.unknowns.values()])}
    residual = combination(graph, [graph.one, *linear], new)
    rows = LikeRows(twin, twin.adopt(graph, [residual], leaves)[residual], list(cells.values()), rows.cells)
    natural = Natural(residuals, olds, rows)
    for node in itertools.chain(*rewriter.scalable):  # Widened to zero, their ranges suit a chart.
        ends = natural.ranges[:, 1 + olds.index(node)]
        ends[:] = -np.inf if ends[0] < 0 else 0.0, np.inf if ends[1] > 0 else 0.0
    has_pole = natural.ranges[0, 0] < DEFINED
    has_corner = any(is_free[list(unknowns_of(graph, [each]))].sum() > 1 for each in rewriter.unknowns)
    return natural if (has_pole or has_corner) and not np.isnan(natural.ranges).any() else None


class _Rewriter:
    def __init__(self, graph: Graph, cells: list[Node]) -> None:
        self._graph, self._cells = graph, cells
        self.unknowns: dict[Node, Node] = {}  # each coefficient, and the parameter that stands for it
        self.scalable: list[list[Node]] = []  # groups whose common scale only rescales a free column

    def rewrite(self, node: Node, is_factor: bool) -> Node:
        """If it `is_factor` of a free column, the result may differ by a factor that all rows share."""
        graph = self._graph
        op, operands = graph.ops[node], graph.operands[node]
        if not graph.varies[node]:
            return node
        if is_factor and is_shared(graph, self._cells, node):
            return graph.one
        if is_factor and op in ("mul", "div", "neg"):
            return graph.apply(op, *(self.rewrite(each, True) for each in operands))
        if is_factor and op == "exp" and (terms := polynomial(graph, self._cells, operands[0])):
            terms.pop((), None)
            return graph.apply(op, self._written(terms))
        if terms := polynomial(graph, self._cells, node):
            if is_factor and all(graph.varies[each] for each in terms.values()):
                self.scalable.append(list(terms.values()))
            return self._written(terms)
        return graph.apply(op, *(self.rewrite(each, False) for each in operands))

    def _written(self, terms: Polynomial) -> Node:
        graph = self._graph
        for node in terms.values():
            if graph.varies[node]:
                self.unknowns[node] = graph.parameter(f"<coefficient {node}>")
        products = [reduce(lambda x, y: times(graph, x, y), data, graph.one) for data in terms]
        return combination(graph, [self.unknowns.get(node, node) for node in terms.values()], products)
