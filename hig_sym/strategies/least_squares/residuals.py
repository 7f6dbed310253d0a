"""The residuals of a sum of squares: their forms, their contractor and a local descent."""

from functools import cached_property

import numpy as np

from hig_sym.formula.contraction import contraction
from hig_sym.formula.graph import Graph, Node
from hig_sym.jit import Floats
from hig_sym.strategies.least_squares.contractor import contract
from hig_sym.strategies.least_squares.descent import Downhill
from hig_sym.strategies.least_squares.dual_bound import Examined
from hig_sym.strategies.least_squares.form import Form
from hig_sym.strategies.least_squares.limits import Limits
from hig_sym.strategies.least_squares.mirrors import spans
from hig_sym.strategies.least_squares.rows import LikeRows
from hig_sym.strategies.least_squares.separation import as_fraction, columns_for, separate, unknowns_of
from hig_sym.strategies.least_squares.table import Table

_LONGEST_FOR_LIMITS = 250  # Their rewrites recurse, and walk a shared part once for each use.


class Residuals:
    def __init__(self, rows: LikeRows, lo: Floats, hi: Floats, room: float = np.inf) -> None:
        graph, residual = rows.graph, rows.residual
        self.rows, self.lo, self.hi = rows, lo, hi
        table = self.table = Table(rows, room)
        self.separated = separate(graph, residual)
        self.nonlinear = np.array(sorted(unknowns_of(graph, self.separated.columns)), np.int32)

        allowed = graph.parameter("<allowed>")
        narrowed = contraction(graph, {residual: allowed})
        self.plain = Form(table, self.separated)
        self._contractor = table.program([residual, *narrowed], [allowed])
        self.downhill = Downhill(table, residual, lo, hi, self.separated.linear)

    @cached_property
    def cleared(self) -> Form | None:
        """|N / D| is at least |N| over the largest |D| on the box. That has no poles, and bends far less."""
        graph = self.rows.graph
        numerator, denominator = as_fraction(graph, self.rows.residual)
        if denominator == graph.one:
            return None
        weight = graph.apply("lower_end", graph.apply("div", graph.one, graph.apply("abs", denominator)))
        return Form(self.table, columns_for(graph, numerator, self.separated.linear), weight)

    @cached_property
    def limits(self) -> list[Limits]:
        """Only an unbounded coefficient can make up for a column that vanishes."""
        table, is_free = self.table, np.isinf(self.hi - self.lo)[self.separated.linear].any()
        if not (is_free and len(self.nonlinear)):
            return []
        if _length(table.graph, self.rows.residual) > _LONGEST_FOR_LIMITS:
            return []
        may_be_zero = set(np.flatnonzero((self.lo <= 0) & (self.hi >= 0)).tolist())
        return [Limits(table, each, may_be_zero) for each in spans(table.graph, table.names, self.separated)]

    def contract(self, boxes: Examined, upper: float) -> None:
        table = self.table
        contract(self._contractor, table.cells, table.count, boxes, upper, table.allowance)
        table.work += len(boxes.lo) * table.count * (self._contractor.cost + 2 * table.n)


def _length(graph: Graph, root: Node) -> int:
    lengths: dict[Node, int] = {}
    for node in graph.reachable([root]):
        lengths[node] = 1 + sum(lengths[each] for each in graph.operands[node])
    return lengths[root]
