"""Bound one component, in each row, by its values at the corners of a grid of cells.

On a cell, a smooth function exceeds the multilinear interpolation of its corners by at most the sum of its
bulges. The bulge along a side h is h^2 / 8 times the greatest value of minus the second derivative, if that
is positive.

The grid cuts the component's own variables. The shared ones stay whole, and their corners are the *faces*.
"""

import itertools
from typing import NamedTuple

import numpy as np

from hig_sym import deadline
from hig_sym.formula.grades import grade
from hig_sym.formula.graph import Node
from hig_sym.formula.operations import SMOOTH
from hig_sym.formula.term import Term
from hig_sym.jit import Floats, Floats2D
from hig_sym.kernels.assembler import Assembler
from hig_sym.kernels.program import Program
from hig_sym.strategies.mixture.components import Mixture
from hig_sym.strategies.mixture.roles import Roles
from hig_sym.strategies.mixture.sides import middles, sizes_of

_ROWS_AT_ONCE = 512


class Grid(NamedTuple):
    """Upper bounds, without the cells in which some row is defined nowhere.

    A row that is rough on a cell, or bulges more than it varies, has one bound in all corners, and no bulge.
    """

    corners: np.ndarray  # [face, cell, corner, row]
    bulges: np.ndarray  # [face, cell, variable that bends, row], with their signs
    # No bound rests on the rest, which has all the cells.
    peaks: np.ndarray  # [face, vertex, row]: the most that a corner there reaches, with its bulges
    doubts: np.ndarray  # [face, cell, held variable, row]: how much of the bound its width accounts for
    centres: Floats2D  # [cell, own variable]


class Component:
    def __init__(self, mixture: Mixture, roles: Roles, number: int) -> None:
        self._data, self.held = mixture.cells, roles.held[number]
        self.own = [i for i in self.held if i not in roles.shared]
        self._linear = [i for i in self.held if i in roles.linear]
        self._bending = [self.held.index(i) for i in roles.bends[number]]

        size = len(self.own)
        self._parts = 4 if size <= 2 else 2
        self._cells, corners = _lattice(self._parts, size), _lattice(2, size)
        self.shape = (2 ** len(roles.shared), *[self._parts + 1] * size)  # of the faces and their vertices
        self.faces, self.vertices = self.shape[0], (self._parts + 1) ** size
        self._vertex_at = (self._cells[:, None] + corners) @ (self._parts + 1) ** np.arange(size)[::-1]
        touches = (self._vertex_at == np.arange(self.vertices)[:, None, None]).any(2)
        self.to_cells = touches / touches.sum(1, keepdims=True)  # shares each vertex out among its cells

        self._program, self._outputs = _corner_program(mixture, roles, number, self.own)
        rows = len(self._cells) * len(mixture.counts)
        self.numbers = rows * (self._outputs + self.faces * len(self.held))  # in a grid
        self.cost = rows * self._program.cost + 10 * self.numbers

    def grid(self, lo: Floats, hi: Floats) -> Grid:
        lo, hi = self._cut(lo, hi)
        least, most = self._run(lo, hi)
        is_finite, is_smooth = np.isfinite(lo) & np.isfinite(hi), least[:, :1] >= SMOOTH
        on_faces = most[:, 2:].reshape(len(lo), self.faces, -1, most.shape[-1]).swapaxes(0, 1)
        plain, bulges, corners = np.split(on_faces, [1, 1 + len(self._bending)], axis=2)
        # Between the faces, a row is the interpolation of its linear variables' ends, unless it is rough.
        is_linear = is_smooth & is_finite[:, self._linear].all(1)[:, None, None]
        plain = np.where(is_linear, plain, most[:, 1:2])

        rises, mean = np.maximum(bulges, 0), corners.mean(2, keepdims=True)
        rise = rises.sum(2, keepdims=True)
        gain = (plain - mean - rise).sum(0)  # Interpolation between the faces needs one choice for them all.
        is_known = is_smooth & is_finite[:, self.held].all(1)[:, None, None] & np.isfinite(gain)
        is_used = is_known & (gain >= 0)
        corners, bulges = np.where(is_used, corners, plain), np.where(is_used, bulges, 0)

        doubts = np.zeros((self.faces, len(lo), len(self.held), most.shape[-1]))
        doubts[:, :, self._bending] = rises * np.fmin(np.abs(plain - mean) / rise, 1)
        if not is_known.all():
            rough = np.fmin(np.fmax(plain, 0), 1e20) * sizes_of(lo, hi)[:, self.held, None]
            rough[:, :, np.isin(self.held, self._linear)] *= ~is_linear
            doubts = np.where(is_known, doubts, rough)

        has_points = (most[:, 1] > -np.inf).all(1)  # An empty enclosure fails this.
        corners, bulges = corners[:, has_points], bulges[:, has_points]
        peaks = self._peaks(corners + np.maximum(bulges, 0).sum(2, keepdims=True), has_points)
        return Grid(corners, bulges, peaks, doubts, middles(lo, hi)[:, self.own])

    def _peaks(self, heights: np.ndarray, cells: np.ndarray) -> np.ndarray:
        peaks = np.zeros((self.faces, self.vertices, heights.shape[-1]))
        for corner, vertices in enumerate(self._vertex_at[cells].T):
            peaks[:, vertices] = np.fmax(peaks[:, vertices], heights[:, :, corner])
        return peaks

    def _cut(self, lo: Floats, hi: Floats) -> tuple[Floats2D, Floats2D]:
        """The cells. Neighbours have an end in common, so they cover the box."""
        ends = np.array([lo[self.own], hi[self.own]])
        while len(ends) <= self._parts:
            ends = np.insert(ends, range(1, len(ends)), middles(ends[:-1], ends[1:]), axis=0)
        cells = np.tile([[lo], [hi]], (1, len(self._cells), 1))
        cells[:, :, self.own] = ends[[self._cells, self._cells + 1], range(len(self.own))]
        return cells[0], cells[1]

    def _run(self, lo: Floats2D, hi: Floats2D) -> np.ndarray:
        """The outputs, as [end, cell, output, row]. An infinite side has no corners, so 0 stands in."""
        ends = np.hstack([lo, hi])
        ends[np.isinf(ends)] = 0
        cells, parts = np.array([np.hstack([lo, ends]), np.hstack([hi, ends])]), []
        for start in range(0, self._data.shape[1], _ROWS_AT_ONCE):
            deadline.check()
            rows = self._data[:, start : start + _ROWS_AT_ONCE]
            inputs = np.empty((2, len(lo), rows.shape[1], cells.shape[2] + rows.shape[2]))
            inputs[..., : cells.shape[2]], inputs[..., cells.shape[2] :] = cells[:, :, None], rows[:, None]
            below, above = inputs.reshape(2, -1, inputs.shape[-1])
            found = self._program.enclose(below, above, 0, self._outputs)
            parts.append([side.reshape(len(lo), -1, self._outputs).swapaxes(1, 2) for side in found])
        return np.concatenate(parts, axis=3)


def _lattice(points: int, dimensions: int) -> np.ndarray:
    return np.array(list(itertools.product(range(points), repeat=dimensions)), int)


def _corner_program(mixture: Mixture, roles: Roles, number: int, own: list[int]) -> tuple[Program, int]:
    """A program of a cell, its lower ends, its upper ends and a row; and the number of its outputs.

    Those are the grade and the value, and then for each face the value, the bulges and the corners.
    """
    graph, node, bends = mixture.graph, mixture.components[number], roles.bends[number]
    ends = [[graph.parameter(f"{side} {i}") for side in ("lo", "hi")] for i in range(len(graph.variables))]

    def corners_of(variables: list[int]) -> list[dict[Node, Node]]:
        choices = itertools.product(*(ends[i] for i in variables))
        return [dict(zip(variables, choice, strict=True)) for choice in choices]

    bulges = [
        ((Term(graph, ends[i][1]) - Term(graph, ends[i][0])) ** 2 / -8 * Term(graph, bend)).node
        for i, bend in bends.items()
    ]
    outputs = [grade(graph, [node, *bends.values()]), node]
    for face in corners_of(roles.shared):
        # Linear variables are interpolated first, and exactly. So the others see them at their ends.
        outputs += graph.substitute([node, *bulges], {i: face[i] for i in roles.linear})
        outputs += [graph.substitute([node], face | each)[0] for each in corners_of(own)]
    inputs = [*itertools.chain(*zip(*ends, strict=True)), *mixture.columns]
    assembler = Assembler(graph, {})
    return assembler.program(assembler.routine("corners", "interval", outputs, inputs)), len(outputs)
