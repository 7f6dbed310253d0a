"""Suggest the numbers of the rules "mean value" and "quadratic". It is all in floats."""

import math
from typing import Any

import numpy as np

from hig_sym.checker import intervals as iv
from hig_sym.checker.enclosures import Ranges
from hig_sym.checker.regions import Goal, Region
from hig_sym.checker.taylor import Quadratic
from hig_sym.jit import Floats, Floats2D

Multipliers = list[list[Any]]  # pairs of a function's number and its multiplier
ONLY_OBJECTIVE: Multipliers = [[0, 1]]
_SWEEPS = 3


def ends_of(ranges: Ranges, nodes: Any) -> Floats2D:
    """Rows of lower and upper ends."""
    pairs = [(float(ranges[node][0]), float(ranges[node][1])) for node in nodes]
    return np.array(pairs).reshape(-1, 2).T


def slope_ends(goal: Goal, ranges: Ranges, function: int) -> Floats2D:
    """The ends of the gradient, by variable of the goal."""
    slopes = goal.calculus.slopes(ranges, goal.functions[function])
    return ends_of({i: slopes.get(i, (iv.ZERO, iv.ZERO)) for i in goal.tape.variables}, goal.tape.variables)


def mean_value_multipliers(region: Region, functions: list[int], slopes: dict[int, Floats2D]) -> Multipliers:
    """Raise the bound at the box's middle, one multiplier at a time. It is concave and piecewise linear."""
    goal = region.goal
    lo, hi = ends_of(region.box, region.box)
    centre = {i: (iv.middle(side),) * 2 for i, side in region.box.items()}
    nodes = [goal.functions[k] for k in functions]
    values = goal.calculus.tape(*nodes).enclose(centre)
    total = slopes[0].mean(axis=0) * (hi - lo) / 2
    y = dict.fromkeys(functions, 0.0)
    for k, node in list(zip(functions, nodes, strict=True)) * min(_SWEEPS, len(functions)):
        row, error = slopes[k].mean(axis=0) * (hi - lo) / 2, np.diff(slopes[k], axis=0)[0] @ (hi - lo) / 4
        total -= y[k] * row
        kinks = np.append(-total[row != 0] / row[row != 0], 0.0)
        # Far beyond the last kink, the constraint alone may exclude the box.
        tried = np.append(kinks, [1e6 * (1 + abs(kinks).max()) * sign for sign in (1, -1)])
        tried = tried if goal.constraints[k - 1].relation == "==" else tried.clip(0)
        gains = tried * float(values[node][0]) - abs(tried) * error - abs(total + np.outer(tried, row)).sum(1)
        y[k] = float(tried[np.nan_to_num(gains, nan=-math.inf).argmax()])
        total += y[k] * row
    return [*ONLY_OBJECTIVE, *([k, each] for k, each in y.items() if each and math.isfinite(each))]


def multipliers_at(goal: Goal, box: Ranges, point: list[float]) -> Multipliers:
    """Those that make the Lagrangian stationary at an optimum, in the variables that are off their bounds."""
    variables = goal.tape.variables
    ranges = goal.tape.enclose({i: iv.around(point[i]) for i in variables})
    x, (lo, hi) = np.array([point[i] for i in variables]), ends_of(box, variables)
    free = np.minimum(x - lo, hi - x) > 1e-7 * (1 + abs(x))
    free &= np.array([i not in goal.graph.whole for i in variables], bool)
    rows = [slope_ends(goal, ranges, k)[0] for k in range(len(goal.functions))]
    active = [
        k
        for k, node in enumerate(goal.functions[1:], 1)
        if float(ranges[node][1]) > -1e-6 * (1 + abs(rows[k]) @ abs(x))
    ]
    while active and free.any():
        y = np.linalg.lstsq(np.array([rows[k][free] for k in active]).T, -rows[0][free])[0].tolist()
        pairs = [[k, each] for k, each in zip(active, y, strict=True)]
        allowed = [k for k, each in pairs if each >= 0 or goal.constraints[k - 1].relation == "=="]
        if allowed == active:
            return ONLY_OBJECTIVE + pairs
        active = allowed
    return ONLY_OBJECTIVE


def point_and_curvatures(q: Quadratic) -> tuple[list[float], list[float]] | None:
    """The minimizer of the quadratic, made convex if need be, and curvatures that it surely has."""
    n = len(q.steps)
    lo, hi = ends_of(dict(enumerate(q.steps)), range(n))
    scales = np.where(np.isfinite(hi - lo), hi - lo, 1.0)
    gradient = np.array([float(each) for each in q.gradient]) * scales
    matrix = np.array([[float(each) for each in row] for row in q.matrix]).reshape(n, n)
    matrix *= np.outer(scales, scales)
    if not (n and np.isfinite(matrix).all() and np.isfinite(gradient).all()):
        return None
    lo, hi = lo / scales, hi / scales
    margin = 1e-13 * n * abs(matrix).max() + 1e-300
    curvatures = np.full(n, np.linalg.eigvalsh(matrix)[0] - margin)
    p = box_minimizer(matrix + np.diag(2 * margin - curvatures.clip(max=0)), gradient, lo, hi)
    if curvatures[0] < 0:
        # A variable that a steep slope holds at its end can afford a negative curvature.
        spare = 2 * abs(gradient + matrix @ p) * ((p <= lo) | (p >= hi))
        margin += 1e-13 * n * spare.max()
        least = np.linalg.eigvalsh(matrix + np.diag(spare))[0] - margin
        curvatures = least - spare
        if spare.any():
            p = box_minimizer(matrix + np.diag(2 * margin - curvatures.clip(max=0)), gradient, lo, hi)
    found = np.array([p * scales, curvatures / scales**2])
    return (found[0].tolist(), found[1].tolist()) if np.isfinite(found).all() else None


def box_minimizer(matrix: Floats2D, gradient: Floats, lo: Floats, hi: Floats) -> Floats:
    """Of a convex quadratic on a box around 0, by an active set."""
    p, held = np.zeros(len(gradient)), np.zeros(len(gradient), bool)
    for _ in range(3 * len(p) + 1):
        free, step = ~held, np.zeros(len(p))
        step[free] = np.linalg.solve(matrix[free][:, free], -(gradient + matrix @ p)[free])
        ends = np.where(step > 0, hi, lo)
        room = np.where(step != 0, (ends - p) / step, math.inf)
        if room[i := room.argmin()] < 1:
            p += room[i] * step
            p[i], held[i] = ends[i], True
            continue
        p += step
        pull = held * (gradient + matrix @ p) * np.where(p >= hi, 1, -1)
        if pull[i := pull.argmax()] <= 0:
            break
        held[i] = False
    return p
