"""A linear relaxation with a column for each node. Its duals are the rows of the rule "combine"."""

import math
from collections import defaultdict
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from hig_sym.checker import intervals as iv
from hig_sym.checker.enclosures import Ranges, curve
from hig_sym.checker.regions import Goal
from hig_sym.jit import Floats

_FAR = 1e12  # A row with a larger number would only trouble the solver.
# An unbounded column's cost is lowered by this, so that rounding cannot leave its weight with the wrong sign.
_TILT = 1e-10
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_dual_edge_weight_strategy": 1,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "simplex_iteration_limit": 20_000,
}


class Plane(NamedTuple):
    """sign z - a x - b y >= constant, for a node z with the operands x and y. A curve's may be a tangent."""

    column: int
    sign: int
    a: float
    b: float
    constant: float
    touches: float


class Solution(NamedTuple):
    value: float  # inf if the rows contradict each other
    x: Floats
    multipliers: Floats  # by row
    stays: Floats  # the weight that stays at each node


class Relaxation:
    """Column j is the goal's node j."""

    def __init__(self, goal: Goal) -> None:
        import highspy

        self._goal, self.work = goal, 0
        self._highs: Any = highspy.Highs()
        self._statuses = highspy.HighsModelStatus
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        places = goal.places
        self.nodes = list(map(goal.form_of, goal.tape.nodes))
        self.operands = [[places[each] for each in node.operands] for node in self.nodes]
        self.objective = places[goal.objective]
        self.required = sorted(places[node] for node in goal.required)
        varying = [j for j in self.required if goal.tape.nodes[j] in goal.graph.varying and self.operands[j]]
        self.nonlinear = [j for j in varying if self.nodes[j].op != "sum"]
        self.coefficients = {
            j: [float(arb(c)) for c in self.nodes[j].constant[1:]]
            for j in varying
            if self.nodes[j].op == "sum"
        }
        self._offsets = np.array([float(arb(self.nodes[j].constant[0])) for j in self.coefficients])
        entries = [
            (row, column, value)
            for row, (j, each) in enumerate(self.coefficients.items())
            for column, value in zip([j, *self.operands[j]], [-1.0, *each], strict=True)
        ]
        self._sums = np.array(entries).reshape(-1, 3).T

    def set_up(self, ranges: Ranges, tangents: dict[int, list[float]]) -> None:
        """The rows for these ranges, with tangents also at the given points of each curve."""
        lo, hi = np.zeros((2, len(self.nodes)))
        for j in self.required:
            lo[j], hi[j] = ranges[self._goal.tape.nodes[j]]
        self.lo, self.hi, self._ends = lo, hi, list(zip(lo.tolist(), hi.tolist(), strict=True))
        # Narrow columns are stretched, so that the solver's tolerances shrink with the box.
        self._origin = np.nan_to_num(np.clip(0.0, lo, hi), posinf=0, neginf=0)
        self._scales = np.where(hi > lo, np.minimum(hi - lo, 1.0), 0.0)
        box = (np.array([lo, hi]) - self._origin) / np.where(hi > lo, self._scales, 1.0)
        box[0, box[0] < -_FAR], box[1, box[1] > _FAR] = -math.inf, math.inf
        self._tilts = _TILT * (np.isinf(box[0]) * 1.0 - np.isinf(box[1]))
        self._highs.clearModel()
        self._highs.addVars(len(lo), box[0].copy(), box[1].copy())
        self._planes: list[Plane] = []
        self._sizes, self._entries = np.empty(0), np.empty((3, 0))
        self._add_rows(self._sums, -self._offsets, is_equal=True)
        self._add_planes([each for j in self.nonlinear for each in self._envelope(j, tangents.get(j, ()))])
        self.work += 300 + 2 * len(lo) + 25 * len(self.nonlinear)

    def cap(self, cutoff: float) -> None:
        """Keep the objective at most at the cutoff."""
        j = self.objective
        if cutoff < self.hi[j] == math.inf:
            self.hi[j], self._tilts[j] = cutoff, _TILT
            self._highs.changeColBounds(j, -math.inf, (cutoff - self._origin[j]) / self._scales[j])

    def solve(self, column: int, sign: int = 1) -> Solution | None:
        """Minimize one column, times a sign."""
        highs, count = self._highs, len(self.nodes)
        cost = self._tilts.copy()
        cost[column] += sign
        size = self._scales[column] or 1.0
        highs.changeColsCost(count, np.arange(count, dtype=np.int32), cost)
        highs.run()
        iterations = max(highs.getInfoValue("simplex_iteration_count")[1], 0)
        self.work += 200 + 2 * count + iterations * (5 + (count + len(self._sizes)) // 50)
        status, solution = highs.getModelStatus(), highs.getSolution()
        if status == self._statuses.kInfeasible and (ray := highs.getDualRay())[1]:
            x, value, multipliers = self._origin, math.inf, np.array(ray[2]) / self._sizes
        elif status == self._statuses.kOptimal:
            x = self._origin + self._scales * np.array(solution.col_value)
            value, multipliers = sign * float(x[column]), np.array(solution.row_dual) * size / self._sizes
        else:
            return None
        rows, columns, values = self._entries
        costs = -np.bincount(columns.astype(int), values * multipliers[rows.astype(int)], count)
        noise = np.bincount(columns.astype(int), abs(values * multipliers[rows.astype(int)]), count)
        costs[column] += sign * (value < math.inf)
        # A weight towards an infinite end would spoil the bound. Operands may bear it better.
        costs[(abs(costs) <= 1e-13 * noise) | np.isinf(np.where(costs > 0, self.lo, self.hi))] = 0
        costs[: len(self._goal.tape.variables)] = 0  # What reaches a variable stays there anyway.
        costs[column] -= sign * (value < math.inf)
        return Solution(value, x, multipliers, costs) if np.isfinite(costs).all() else None

    def rows(self, solution: Solution) -> list[list[Any]]:
        """All the planes of one node add up to one."""
        used: dict[int, list[tuple[float, Plane]]] = defaultdict(list)
        for y, plane in self._active(solution):
            used[plane.column].append((y, plane))
        rows: list[list[Any]] = []
        for j in self.required:
            y = float(solution.stays[j])
            if j in used:
                weight, a, b = (sum(y * plane[k] for y, plane in used[j]) for k in (1, 2, 3))
                if len(self.operands[j]) == 1:
                    b = self._contact(j, [plane.touches for _, plane in used[j]], a / weight if weight else 0)
                rows.append([j, y or 0, a, b])
            elif y:
                rows.append([j, y])
        return rows

    def weights(self, solution: Solution) -> Floats:
        """How much the bound depends on each node."""
        weights = abs(solution.stays)
        for y, plane in self._active(solution):
            weights[plane.column] += y
        return weights

    def tangents(self, solution: Solution) -> dict[int, list[float]]:
        """The points of the tangents that the solution rests on."""
        found = defaultdict(list)
        for _, plane in self._active(solution):
            found[plane.column].append(plane.touches)
        return found

    def errors(self, x: Floats) -> dict[int, float]:
        """By how much each node is above its operation's value."""
        values, errors = x.tolist(), {}
        for j in self.nonlinear:
            op, _, constant = self.nodes[j]
            first, last = (values[self.operands[j][k]] for k in (0, -1))
            if op in ("product", "max"):
                error = values[j] - (first * last if op == "product" else max(first, last))
            elif len(self.operands[j]) == 1:
                error = values[j] - _value(op, constant, first)
            else:
                error = math.nan
            errors[j] = self._ends[j][1] - self._ends[j][0] if math.isnan(error) else error
        self.work += 6 * len(errors)
        return errors

    def refine(self, x: Floats, errors: dict[int, float]) -> bool:
        """Add the tangents that cut off the solution, if any do."""
        planes = []
        for j, error in errors.items():
            if len(self.operands[j]) == 1 and abs(error) > 1e-9 * self._scales[j]:
                op, _, constant = self.nodes[j]
                least, most = _bend(op, constant, *self._ends[self.operands[j][0]])
                if least >= 0 > error or most <= 0 < error:
                    planes += self._tangent(j, 1 if error < 0 else -1, float(x[self.operands[j][0]]))
        self.work += 25 * len(planes)
        return self._add_planes(planes)

    def _active(self, solution: Solution) -> list[tuple[float, Plane]]:
        multipliers = solution.multipliers[len(self._offsets) :]
        return [(float(multipliers[k]), self._planes[k]) for k in np.flatnonzero(multipliers)]

    def _envelope(self, j: int, points: Any) -> list[Plane]:
        op, _, constant = self.nodes[j]
        (a, b), (c, d) = self._ends[self.operands[j][0]], self._ends[self.operands[j][-1]]
        if op == "product":
            corners = ((1, a, c), (1, b, d), (-1, a, d), (-1, b, c))
            return [Plane(j, s, s * y, s * x, -s * x * y, 0) for s, x, y in corners]
        if op == "max":
            return [Plane(j, 1, 1, 0, 0, 0), Plane(j, 1, 0, 1, 0, 0)]
        if len(self.operands[j]) > 1 or not a < b:
            return []
        least, most = _bend(op, constant, a, b)
        middle = (a + b) / 2 if math.isfinite(b - a) else min(max(0.0, a + 1), b - 1)
        planes = []
        for sign, bend in ((1, least), (-1, -most)):
            if bend >= 0:
                for t in {a, middle, b, *(t for t in points if a < t < b)}:
                    planes += self._tangent(j, sign, t)
            elif least >= 0 or most <= 0:
                first, last = (sign * _value(op, constant, t) for t in (a, b))
                slope = (last - first) / (b - a)
                planes.append(Plane(j, sign, slope, 0, first - slope * a, math.nan))
            else:
                for plane in self._tangent(j, sign, middle):
                    planes.append(plane._replace(constant=plane.constant + bend * (b - a) * (b - a) / 8))
        return planes

    def _tangent(self, j: int, sign: int, t: float) -> list[Plane]:
        op, _, constant = self.nodes[j]
        if not abs(t) < _FAR:
            return []
        value, slope = sign * _value(op, constant, t), sign * _slope(op, constant, t)
        return [Plane(j, sign, slope, 0, value - slope * t, t)]

    def _contact(self, j: int, points: list[float], slope: float) -> float:
        """The point between those of some tangents at which the curve has their mean slope."""
        op, _, constant = self.nodes[j]
        points = [t for t in points if not math.isnan(t)] or [0.0]
        a, b = min(points), max(points)
        if a == b or op == "abs":
            return a
        at_a, at_b = _slope(op, constant, a) - slope, _slope(op, constant, b) - slope
        for _ in range(12):
            if not at_a * at_b < 0:
                break
            t = (a * at_b - b * at_a) / (at_b - at_a)
            at_t = _slope(op, constant, t) - slope
            if not abs(at_t) > 1e-12 * abs(slope):
                return t
            # The Illinois rule
            a, at_a = (b, at_b) if at_t * at_b < 0 else (a, at_a / 2)
            b, at_b = t, at_t
        return a if abs(at_a) < abs(at_b) / 64 else b

    def _add_planes(self, planes: list[Plane]) -> bool:
        planes = [each for each in planes if abs(each.a) + abs(each.b) + abs(each.constant) < _FAR]
        entries = []
        for row, (j, sign, a, b, _, _) in enumerate(planes):
            operands = self.operands[j]
            entries += [(row, j, sign), (row, operands[0], -a)]
            if b:
                entries.append((row, operands[1], -b))
        self._planes += planes
        self._add_rows(np.array(entries).reshape(-1, 3).T, np.array([each.constant for each in planes]))
        return bool(planes)

    def _add_rows(self, entries: Any, sides: Floats, is_equal: bool = False) -> None:
        """`entries` has the row, the column and the value of each."""
        rows, columns, count = entries[0].astype(np.int32), entries[1].astype(np.int32), len(sides)
        if not count:
            return
        starts = np.searchsorted(rows, np.arange(count)).astype(np.int32)
        values, shifts = entries[2] * self._scales[columns], entries[2] * self._origin[columns]
        # A row of nearly fixed nodes is not stretched so far that its rounding errors would count.
        sizes = np.maximum(
            np.maximum.reduceat(abs(values), starts), 1e-5 * np.add.reduceat(abs(shifts), starts)
        )
        sizes[sizes == 0] = 1
        least = (sides - np.add.reduceat(shifts, starts)) / sizes
        most = least if is_equal else np.full(count, math.inf)
        self._highs.addRows(count, least, most, len(values), starts, columns, values / sizes[rows])
        self._entries = np.hstack([self._entries, entries + [[len(self._sizes)], [0], [0]]])
        self._sizes = np.append(self._sizes, sizes)


@lru_cache(maxsize=20_000)
def _value(op: str, constant: Any, t: float) -> float:
    values = math.isfinite(t) and curve(op, constant).value(iv.around(t))
    return float(values[0]) if values else math.nan


@lru_cache(maxsize=20_000)
def _slope(op: str, constant: Any, t: float) -> float:
    if op == "power" and constant == 2:
        return 2 * t
    slopes = curve(op, constant).slope(arb(t))
    return float(slopes[0]) if slopes else math.nan


@lru_cache(maxsize=20_000)
def _bend(op: str, constant: Any, lo: float, hi: float) -> tuple[float, float]:
    if op == "abs" or op == "power" and constant == 2:
        return 0.0, math.inf
    bends = lo < hi and curve(op, constant).bend((arb(lo), arb(hi)))
    return (float(bends[0]), float(bends[1])) if bends else (-math.inf, math.inf)
