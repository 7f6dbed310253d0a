"""Other coordinates for unknowns that can run away together.

No division of a box that is infinite in both a and b ever pins down a / b, yet the limit of the model there
may depend on it. A chart has one more unknown, for their common scale, and puts them on the faces of a cube.
Every point of the problem has a point in the chart's boxes with the same residuals.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hig_sym.formula.graph import Graph, Node
from hig_sym.jit import Floats, Floats2D
from hig_sym.strategies.least_squares.residuals import Residuals
from hig_sym.strategies.least_squares.rows import LikeRows
from hig_sym.strategies.least_squares.separation import (
    columns_for,
    combination,
    is_affine,
    separate,
    unknowns_of,
)

_CONES = {(0, np.inf), (-np.inf, 0), (-np.inf, np.inf)}
_PLAIN_REACH = 16  # a slope keeps its own coordinate while its term stays below this


class Chart(NamedTuple):
    """The scale is its last unknown."""

    rows: LikeRows
    lo: Floats2D
    hi: Floats2D
    scaled: list[int]  # the problem has these, times a power of the scale
    power: int

    def original(self, point: Floats) -> Floats:
        found = point[:-1].copy()
        found[self.scaled] *= (point[-1] or 1.0) ** self.power
        return found

    def scales(self, sizes: Floats) -> Floats:
        """Typical sizes of its unknowns, given those of the problem's."""
        found, reach = np.append(sizes, 1.0), np.maximum(-self.lo, self.hi).max(0)
        if self.power > 0:
            found[-1] = max(1.0, (found / reach)[self.scaled].max())
        return np.where((reach > 0) & (reach < np.inf), reach, found)


def chart_for(residuals: Residuals) -> Chart | None:
    # Scaling keeps a range whose ends are zero or infinite.
    lo, hi = residuals.lo, residuals.hi
    cones = {j for j, ends in enumerate(zip(lo.tolist(), hi.tolist(), strict=True)) if ends in _CONES}
    nonlinear = cones.intersection(residuals.nonlinear.tolist())
    if len(nonlinear) < 2:
        return None
    graph, residual = residuals.rows[:2]
    for node in reversed(graph.reachable([residual])):
        own = cones - unknowns_of(graph, graph.substitute([residual], {node: graph.parameter("<cut>")}))
        own &= unknowns_of(graph, [node])
        if len(own & nonlinear) < 2:
            continue
        if graph.ops[node] == "div" and (chart := _of_quotient(residuals, node, own)):
            return chart
        if own <= nonlinear and is_affine(graph, graph.reachable([node]), own):
            return _of_sum(residuals, node, sorted(own))
    return None


def _of_quotient(residuals: Residuals, node: Node, own: set[int]) -> Chart | None:
    """(N + a n) / (D + b d) is (h N + a' n) / (h D + b' d), with a' = h a and b' = h b for any h > 0."""
    graph = residuals.rows.graph
    top, bottom = graph.operands[node]
    below = sorted(own - unknowns_of(graph, [top]))
    if not below or not is_affine(graph, graph.reachable([bottom]), set(below)):
        return None
    above = sorted(own.intersection(separate(graph, top).linear) - unknowns_of(graph, [bottom]))
    numerator, denominator = columns_for(graph, top, above), columns_for(graph, bottom, below)
    scale, units = len(graph.variables), _units(residuals, denominator.columns)
    # If D is zero, the b cannot all be, so they alone can be scaled onto the cube.
    cube = dict(zip([scale, *below], units, strict=True))
    if denominator.columns[0] == graph.zero:
        del cube[scale]
    if len(cube) < 2:
        return None
    h = graph.parameter("<scale>")
    sides = [combination(graph, [h, *each.linear], each.columns) for each in (numerator, denominator)]
    lo, hi = np.array(list(_faces(residuals, cube, least_scale=0.0))).transpose(1, 0, 2)
    return Chart(_with_scale(residuals.rows, node, graph.apply("div", *sides)), lo, hi, above + below, -1)


def _of_sum(residuals: Residuals, node: Node, own: list[int]) -> Chart | None:
    """U + a + b x is U + s (a' + b' x). The slopes b' lie on the cube, or within it if s is 1."""
    graph, cells = residuals.rows.graph, set(residuals.rows.columns)
    alone, *columns = columns_for(graph, node, own).columns
    slopes = {j: each for j, each in zip(own, columns, strict=True) if cells & set(graph.reachable([each]))}
    if not slopes:
        return None
    cube = dict(zip(slopes, _PLAIN_REACH * _units(residuals, list(slopes.values())), strict=True))
    if len(slopes) == len(own):  # Then s = 0 stands for the centre of the cube.
        boxes = list(_faces(residuals, cube, least_scale=0.0))
    else:
        boxes = [_cube(residuals, cube, least_scale=1.0), *_faces(residuals, cube, least_scale=1.0)]
        boxes[0][1, -1] = 1.0
    lo, hi = np.array(boxes).transpose(1, 0, 2)
    scaled = combination(
        graph, [graph.one, graph.parameter("<scale>")], [alone, combination(graph, own, columns)]
    )
    return Chart(_with_scale(residuals.rows, node, scaled), lo, hi, own, 1)


def _units(residuals: Residuals, columns: list[Node]) -> Floats:
    """For each column, about one over its largest entry. Any positive numbers would be sound."""
    table = residuals.table
    ones = np.ones((1, table.n))
    sizes = np.array([np.abs(table.enclose(table.program([each], []), ones, ones)).max() for each in columns])
    return 1 / np.where((sizes > 1e-100) & (sizes < 1e100), sizes, 1.0)


def _cube(residuals: Residuals, cube: dict[int, float], least_scale: float) -> Floats2D:
    box = np.column_stack([(residuals.lo, residuals.hi), (least_scale, np.inf)])
    for j, unit in cube.items():
        box[:, j] = np.clip(box[:, j], -unit, unit)
    return box


def _faces(residuals: Residuals, cube: dict[int, float], least_scale: float) -> Iterator[Floats2D]:
    whole = _cube(residuals, cube, least_scale)
    for j in cube:
        for end in whole[:, j]:
            if end:
                face = whole.copy()
                face[:, j] = end
                yield face


def _with_scale(rows: LikeRows, node: Node, replacement: Node) -> LikeRows:
    """The rows with a node replaced, in a graph in which the scale is an unknown."""
    source, n = rows.graph, len(rows.graph.variables)
    [residual] = source.substitute([rows.residual], {node: replacement})
    graph = Graph([*source.variables, "<scale>"])
    cells = {cell: graph.parameter(str(cell)) for cell in rows.columns}
    leaves = cells | {j: j for j in range(n)} | {source.parameter("<scale>"): n}
    return LikeRows(
        graph, graph.adopt(source, [residual], leaves)[residual], list(cells.values()), rows.cells
    )
