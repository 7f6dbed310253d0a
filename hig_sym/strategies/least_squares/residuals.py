"""Enclose the residuals of a sum of squares on many boxes at once, with a Taylor form for each."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hig_sym import deadline
from hig_sym.formula.contraction import contraction
from hig_sym.formula.derivatives import jacobian
from hig_sym.formula.grades import grade
from hig_sym.formula.operations import SMOOTH
from hig_sym.jit import Floats2D, Floats3D
from hig_sym.kernels.assembler import Assembler
from hig_sym.kernels.program import Program
from hig_sym.strategies.least_squares.rows import LikeRows

_BYTES_PER_COEFFICIENT = 60  # at the peak, while a box is examined
_ROWS_AT_ONCE = 2048


class Enclosures(NamedTuple):
    """Arrays indexed by [box, row], and for the Taylor forms then by monomial.

    At centre + d, a smooth row's residual is the sum over the monomials 1, d_j and d_j d_k, each times
    some number between `below` and `above`.
    """

    least: Floats2D
    most: Floats2D
    is_smooth: np.ndarray
    below: Floats3D
    above: Floats3D


class _Shape(NamedTuple):
    taylor: Program  # takes the box, the centre and the data
    contractor: Program  # takes the box, the residual's allowed values and the data
    data: tuple[Floats2D, Floats2D]
    monomials: list[tuple[int, ...]]  # those whose coefficient is not always zero


class Residuals:
    def __init__(self, least_constant: float, all_rows: list[LikeRows]) -> None:
        self._n = n = len(all_rows[0].graph.variables)
        self.least_constant = least_constant
        self._shapes = list(map(_shape, all_rows))
        self.count = sum(rows.cells.shape[1] for rows in all_rows)
        pairs = sorted({each for shape in self._shapes for each in shape.monomials if len(each) == 2})
        monomials = [(), *((j,) for j in range(n)), *pairs]
        self.pairs = np.array(pairs, int).reshape(-1, 2).T
        self.linear: list[int] = []  # variables in which, taken together, all residuals are affine
        for j in range(n):
            if not any((k, j) in pairs for k in [*self.linear, j]):
                self.linear.append(j)
        self._columns = [[monomials.index(each) for each in shape.monomials] for shape in self._shapes]
        self.bytes_per_box = self.count * _BYTES_PER_COEFFICIENT * len(monomials)
        # The work of one box, in the general search's unit.
        self.cost = 500 * n + sum(
            len(each.data[0]) * (each.taylor.cost + each.contractor.cost + 15 * len(monomials))
            for each in self._shapes
        )

    def enclose(self, lo: Floats2D, hi: Floats2D, centre: Floats2D) -> Enclosures:
        size = len(lo), self.count
        least, most, is_smooth = np.empty(size), np.empty(size), np.empty(size, bool)
        below, above = np.zeros((2, *size, 1 + self._n + self.pairs.shape[1]))
        inputs, start = (np.hstack([lo, centre])[:, None], np.hstack([hi, centre])[:, None]), 0
        for shape, columns in zip(self._shapes, self._columns, strict=True):
            wanted = columns if len(columns) < below.shape[2] else slice(None)
            for first, last in _run(shape.taylor, [inputs], shape.data, 2 + len(columns)):
                rows = slice(start, start := start + first.shape[1])
                is_smooth[:, rows] = first[..., 0] >= SMOOTH
                least[:, rows], most[:, rows] = first[..., 1], last[..., 1]
                below[:, rows, wanted], above[:, rows, wanted] = first[..., 2:], last[..., 2:]
        return Enclosures(least, most, is_smooth, below, above)

    def contract(self, lo: Floats2D, hi: Floats2D, most: float) -> tuple[Floats2D, Floats2D]:
        """Keep the points where no residual exceeds `most` in size. If none is left, some lo <= hi fails."""
        allowed = np.array([-most]), np.array([most])
        new_lo, new_hi = lo, hi
        for shape in self._shapes:
            for first, last in _run(
                shape.contractor, [(lo[:, None], hi[:, None]), allowed], shape.data, self._n
            ):
                new_lo, new_hi = np.maximum(new_lo, first.max(1)), np.minimum(new_hi, last.min(1))
        return new_lo, new_hi


def _shape(rows: LikeRows) -> _Shape:
    graph, residual = rows.graph, rows.residual
    slopes = dict(sorted(jacobian(graph, [residual])[0].items()))
    centre = [graph.parameter(f"centre {j}") for j in range(len(graph.variables))]
    at_centre = graph.substitute([residual, *slopes.values()], dict(enumerate(centre)))
    coefficients = dict(zip([(), *((j,) for j in slopes)], at_centre, strict=True))
    for j, second in zip(slopes, jacobian(graph, list(slopes.values())), strict=True):
        for k in sorted(second):
            if k >= j:
                coefficients[j, k] = second[k] if k > j else graph.apply("div", second[k], graph.number(2))
    outputs = [grade(graph, [residual]), residual, *coefficients.values()]
    allowed = graph.parameter("allowed")
    narrowed = contraction(graph, {residual: allowed})
    assembler = Assembler(graph, {})
    taylor = assembler.routine("taylor", "interval", outputs, [*centre, *rows.columns])
    contractor = assembler.routine("contractor", "interval", narrowed, [allowed, *rows.columns])
    data = rows.cells[0], rows.cells[1]
    return _Shape(assembler.program(taylor), assembler.program(contractor), data, list(coefficients))


def _run(
    program: Program,
    inputs: list[tuple[np.ndarray, np.ndarray]],
    data: tuple[Floats2D, Floats2D],
    outputs: int,
) -> Iterator[list[Floats3D]]:
    """Run on each box with each row, a stretch of rows at a time. The boxes are the first of the inputs."""
    boxes, width = len(inputs[0][0]), sum(lo.shape[-1] for lo, _ in (*inputs, data))
    for first in range(0, len(data[0]), _ROWS_AT_ONCE):
        deadline.check()
        cells = [side[first : first + _ROWS_AT_ONCE] for side in data]
        sides, start = np.empty((2, boxes, len(cells[0]), width)), 0
        for lo, hi in (*inputs, cells):
            columns = slice(start, start := start + lo.shape[-1])
            sides[0, ..., columns], sides[1, ..., columns] = lo, hi
        ends = program.enclose(sides[0].reshape(-1, width), sides[1].reshape(-1, width), 0, outputs)
        yield [side.reshape(boxes, -1, outputs) for side in ends]
