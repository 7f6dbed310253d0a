"""A bound on a box from the concavity of the logarithm, as in Lindsay's duality for mixtures.

For any prices t > 0, one for each row, -log(f) >= 1 + log(t) - t f. So only the priced sum of the densities
needs a bound, and that is linear in the components. Each has its own greatest value on each face, and the
rows' bulges cancel before they count. The best prices are the inverses of the best blend of all vertices.
"""

import itertools
from typing import NamedTuple

import numpy as np

from hig_sym.formula.graph import Graph
from hig_sym.interval.allowances import PRICES, for_mixtures
from hig_sym.jit import Floats, Floats2D
from hig_sym.kernels.assembler import Assembler
from hig_sym.numerics.mixing import best_blend
from hig_sym.strategies.mixture.corners import Component, Grid
from hig_sym.strategies.mixture.sides import middles

_OVERHEAD, _STEP_OVERHEAD = 300_000, 60_000  # NumPy's, as work


class Findings(NamedTuple):
    lower: float  # infinite if the objective is defined nowhere in the box
    harm: Floats  # what each variable's width costs the bound, roughly
    point: Floats  # at which the best blend is centred


class DualBound:
    def __init__(self, counts: Floats, shared: list[int], components: list[Component], memory: int) -> None:
        self._components, self._counts, self._shared = components, counts, shared
        self._allowance, self.work = for_mixtures(len(counts)), 0
        graph = Graph(["t"])
        assembler = Assembler(graph, {})
        self._log = assembler.program(assembler.routine("log", "interval", [graph.apply("log", 0)]))
        # Many boxes have the same sides for one component, so the latest grids are kept.
        self._grids: dict[tuple[int, bytes], Grid] = {}
        self._most_grids = memory // (8 * max(each.numbers for each in components))

        # A blend has a share for each component, face and vertex.
        self._faces = np.array(list(itertools.product((0, 1), repeat=len(shared))), float)
        faces = len(self._faces)
        self._blocks = np.repeat(
            range(len(components) * faces), np.repeat([each.vertices for each in components], faces)
        )
        self._owner_of, self._face_of = np.divmod(self._blocks, faces)

    def examine(self, lo: Floats, hi: Floats, target: float, tolerance: float) -> Findings:
        """`target` and `tolerance` only say how hard to look for the best prices."""
        grids, counts = [self._grid(number, lo, hi) for number in range(len(self._components))], self._counts
        if not all(grid.corners.size for grid in grids):
            return Findings(np.inf, np.zeros(len(lo)), lo)
        peaks = np.vstack([grid.peaks.reshape(-1, len(counts)) for grid in grids])
        scales = _usable(peaks.max(0))
        peaks = np.clip(peaks / scales, 1e-30, 1)
        aim = -target - np.log(scales) @ counts
        shares, steps = best_blend(peaks, counts, self._blocks, len(self._faces), aim, tolerance)
        self.work += _OVERHEAD + 2 * sum(each.numbers for each in self._components)
        self.work += steps * (_STEP_OVERHEAD + 10 * peaks.size)

        blend = shares @ peaks
        prices = _usable(1 / (blend * scales))
        # Any prices are sound, and the best multiple of these makes the priced sum equal the counts'.
        prices = _usable(prices * (counts.sum() / _greatest(grids, counts * prices)[0]))
        guides = self._guides(lo, hi, grids, shares, peaks / blend, counts * prices)
        return Findings(self._bound(grids, prices), *guides)

    def _bound(self, grids: list[Grid], prices: Floats) -> float:
        counts, allowance = self._counts, self._allowance
        greatest, magnitude = _greatest(grids, counts * prices)
        logs = self._log.enclose(prices[:, None], prices[:, None], 0, 1)[0][:, 0]
        magnitude += counts.sum() + np.abs(logs) @ counts
        lower = counts.sum() + logs @ counts - greatest - (allowance.share * magnitude + allowance.underflow)
        return float(lower) if np.isfinite(lower) else -np.inf

    def _guides(
        self, lo: Floats, hi: Floats, grids: list[Grid], shares: Floats, ratios: Floats2D, weights: Floats
    ) -> tuple[Floats, Floats]:
        """The harm and the point. `ratios` has each vertex's density over that of the blend."""
        harm, point, shared = np.zeros(len(lo)), middles(lo, hi), self._shared
        for number, (component, grid) in enumerate(zip(self._components, grids, strict=True)):
            is_mine = self._owner_of == number
            mine, my_ratios = shares[is_mine].reshape(component.faces, -1), ratios[is_mine]
            harm[component.held] += np.tensordot(mine @ component.to_cells, grid.doubts @ weights)
            harm[component.own] += _gains(mine.reshape(component.shape), my_ratios, self._counts)
            mass = (mine * my_ratios.sum(1).reshape(mine.shape)).sum(0) @ component.to_cells
            point[component.own] = mass @ grid.centres / mass.sum()
        on_faces = np.bincount(self._face_of, shares) / len(grids)
        between = lo[shared] + (hi - lo)[shared] * (on_faces @ self._faces)
        point[shared] = np.where(np.isfinite(between), between, point[shared])
        return np.nan_to_num(harm), np.clip(np.nan_to_num(point), lo, hi)

    def _grid(self, number: int, lo: Floats, hi: Floats) -> Grid:
        component = self._components[number]
        key = number, lo[component.held].tobytes() + hi[component.held].tobytes()
        if (grid := self._grids.pop(key, None)) is None:
            grid = component.grid(lo, hi)
            self.work += _OVERHEAD + component.cost
        self._grids[key] = grid
        if len(self._grids) > self._most_grids:
            del self._grids[next(iter(self._grids))]
        return grid


def _usable(prices: Floats) -> Floats:
    return np.fmin(np.fmax(prices, 1 / PRICES), PRICES)


def _greatest(grids: list[Grid], weights: Floats) -> tuple[float, float]:
    """But for rounding, a bound above the weighted sum of all rows' densities; and its terms' magnitudes."""
    on_faces, magnitude = 0.0, 0.0
    for corners, bulges, *_ in grids:
        on_faces += ((corners @ weights).max(2) + np.maximum(bulges @ weights, 0).sum(2)).max(1)
        magnitude += ((np.abs(corners) @ weights).max(2) + (np.abs(bulges) @ weights).sum(2)).max()
    return np.max(on_faces), magnitude


def _gains(shares: np.ndarray, ratios: Floats2D, counts: Floats) -> Floats:
    """For each own variable, what the blend gains from its spread over the vertices along that one."""
    others, gains = 1 - shares.ravel() @ ratios, np.zeros(shares.ndim - 1)
    for axis in range(1, shares.ndim):
        slices = np.moveaxis(ratios.reshape(*shares.shape, -1), axis, 0)
        gathered = shares.sum(axis).ravel() @ slices.reshape(len(slices), -1, len(counts))
        gains[axis - 1] = -(np.log(np.maximum(others + gathered, 1e-30)) @ counts).max()
    return np.maximum(gains, 0)
