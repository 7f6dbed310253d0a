"""Bound, shrink and split boxes by the Taylor models of a model's objective and constraints."""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from hig_sym.bounds.boxes import Boxes
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Model
from hig_sym.interval.allowances import TAYLOR_MODEL, WIDEST, require
from hig_sym.jit import Floats, Floats2D, Ints
from hig_sym.kernels.assembler import Assembler
from hig_sym.strategies.taylor_models.models import taylor_models
from hig_sym.strategies.taylor_models.quadratics import Lowest, Quadratics, best_weight, lowest

_LEAST_SHARE = 0.5


class Examined(NamedTuple):
    boxes: Boxes  # a bound of +inf marks one that is discarded
    splits: Ints  # the variable to halve
    points: Floats2D  # where the objective seems lowest


class TaylorBounds:
    """`functions` are the objective and then each constraint's formula, in a graph without parameters."""

    def __init__(self, model: Model, graph: Graph, functions: list[Node]) -> None:
        self._n = n = len(graph.variables)
        self._signs = [(1, -1) if relation == "==" else (1,) for _, relation in model.constraints]
        require(TAYLOR_MODEL, max(n, sum(map(len, self._signs))))
        inputs = [graph.parameter(f"<{name} {i}>") for name in ("centre", "radius") for i in range(n)]
        for node in inputs:
            graph.varies[node] = True  # or else a model's coefficients would pass for constants
        self._pairs = list(combinations_with_replacement(range(n), 2))
        monomials = [(), *((i,) for i in range(n)), *self._pairs]
        outputs = []
        for each in taylor_models(graph, functions, inputs[:n], inputs[n:]):
            parts = [each.values, each.remainder, *map(each.terms.get, monomials)]
            outputs += [part.node if part else graph.zero for part in parts]
        assembler = Assembler(graph, {})
        self._program = assembler.program(assembler.routine("taylor", "interval", outputs, inputs))
        self._outputs = len(outputs)
        self.cost = self._program.cost + 60 * n * n * len(functions)  # of one box

    @np.errstate(all="ignore")  # A NaN means that nothing is known.
    def examine(self, boxes: Boxes, upper: float) -> Examined:
        """What goes is infeasible, or has values above `upper`."""
        centre = np.clip(boxes.lo / 2 + boxes.hi / 2, boxes.lo, boxes.hi)
        radius = np.maximum(boxes.hi - centre, centre - boxes.lo)
        radius = np.where(radius > 0, np.nextafter(radius, np.inf), 0.0)
        from_lo, from_hi = (np.hstack([end, centre, radius]) for end in (boxes.lo, boxes.hi))
        below, above = (
            np.ascontiguousarray(ends.T).reshape(1 + len(self._signs), -1, len(centre))
            for ends in self._program.enclose(from_lo, from_hi, 0, self._outputs)
        )
        steps = np.stack([-np.ones(centre.T.shape), np.ones(centre.T.shape)])
        lower = np.where(np.isnan(below[0, 0]), np.inf, np.maximum(boxes.lower, below[0, 0]))
        lagrangian = self._below(below[0], above[0])
        nearly_cut = np.zeros_like(lagrangian.slopes)
        for k, signs in enumerate(self._signs, 1):
            for sign in signs:
                least, most = (below[k], above[k]) if sign > 0 else (-above[k], -below[k])
                if (most[0] <= 0).all():
                    continue
                constraint = self._below(least, most)
                found = lowest(constraint)
                lower[~(least[0] <= 0) | (found.bound > 0)] = np.inf
                _shrink(steps, found, 0.0)
                # At a feasible point the constraint is not positive, so adding it only lowers the objective.
                weight = np.where(most[0] > 0, best_weight(lagrangian, constraint), 0.0)
                lagrangian = lagrangian.plus(weight, constraint)
                # A box that this constraint may well rule out is split for its sake.
                is_likely = (constraint.level > 0) & np.isfinite(constraint.size)
                nearly_cut += np.where(is_likely, _shares(constraint), 0.0)
        found = lowest(lagrangian)
        lower = np.fmax(lower, found.bound)
        _shrink(steps, found, upper)
        lo = np.fmax(boxes.lo, np.nextafter(centre + np.nextafter(radius * steps[0].T, -np.inf), -np.inf))
        hi = np.fmin(boxes.hi, np.nextafter(centre + np.nextafter(radius * steps[1].T, np.inf), np.inf))
        lower[(lower > upper) | (lo > hi).any(axis=1)] = np.inf
        kept = (steps[1] - steps[0]) / 2
        # No variable is starved, since one may matter only to a constraint whose model says nothing.
        costs = (_shares(lagrangian) + nearly_cut + _LEAST_SHARE / self._n) * kept
        widths = (hi - lo).T
        splits = np.where(np.isfinite(costs).all(axis=0), costs * widths**0.5, widths)
        points = np.clip(centre + radius * np.nan_to_num(found.place.T), boxes.lo, boxes.hi)
        return Examined(Boxes(lo, hi, lower), splits.argmax(axis=0), points)

    def _below(self, lo: Floats2D, hi: Floats2D) -> Quadratics:
        """Quadratics that are nowhere above a function, from both ends of its outputs."""
        n = self._n
        # Each monomial lies in [-1, 1], so a coefficient's width covers what is unsure of its term.
        level = lo[1] + lo[2] - (hi[3:] - lo[3:]).sum(axis=0)
        size = abs(lo[1]) + np.maximum(abs(lo[2:]), abs(hi[2:])).sum(axis=0)
        curvature = np.empty((n, n, lo.shape[1]))
        for (i, j), c in zip(self._pairs, lo[3 + n :], strict=True):
            curvature[i, j] = curvature[j, i] = c if i == j else c / 2
        return Quadratics(level, lo[3 : 3 + n], curvature, np.where(size < WIDEST, size, np.nan))


def _shrink(steps: np.ndarray, found: Lowest, most: float) -> None:
    """Narrow each t_i to where the quadratic may be `most` or less. A NaN changes nothing."""
    reach: Floats = (most - found.bound) / found.rise * (1 + TAYLOR_MODEL.share) + TAYLOR_MODEL.share
    reach = np.where(found.rise > 0, np.maximum(reach, 0), np.nan)
    steps[0] = np.fmax(steps[0], found.place - reach)
    steps[1] = np.fmin(steps[1], found.place + reach)


def _shares(q: Quadratics) -> Floats2D:
    """Each variable's share of the curvature, which is the best guess at its share of the remainder."""
    sizes = abs(q.curvature).sum(axis=1)
    return sizes / (sizes.sum(axis=0) + 1e-300)
