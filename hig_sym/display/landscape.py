"""A formula's curve or contours with the optimizers marked, beside the bounds closing over time."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from hig_sym.display.figures import BLUE, GREY, RED, colour_bar, evaluate, fit_scale, label, new_figure
from hig_sym.display.precise import PreciseValues
from hig_sym.formula.model import Model
from hig_sym.kernels.kernels import Kernels
from hig_sym.reading.modelling import build_model, variable_order

if TYPE_CHECKING:
    from hig_sym.solver.result import Result

_CURVE_POINTS, _GRID_POINTS, _FEWEST_POINTS = 2001, 301, 21
_MOST_MARKS = 20  # around which the grid is made finer
_MOST_EVALUATIONS = 300_000_000  # of operations, which thins the grid of a long formula


def plot_results(results: list[Result]) -> Any:
    """The results belong to one formula. With more than two variables, the others stay at the best point."""
    problem = results[0].problem
    model, names = build_model(problem), variable_order(problem)
    if not names:
        figure, (history,) = new_figure(1, 1, (5, 4))
    else:
        figure, (landscape, history) = new_figure(1, 2, (9.5, 4), width_ratios=(5, 4))
        view = _View(model, names, results, landscape)
        (_draw_curve if len(names) == 1 else _draw_contours)(landscape, view, results)
        title = problem.name or ("" if isinstance(problem.objective, Kernels) else problem.objective)
        title = "The other variables are at the best point" if len(names) > 2 else title
        label(landscape, title, *names[:2])
    draw_history(history, results)
    return figure


class _View:
    """A grid in the first one or two variables, with the objective and the constraints on it."""

    def __init__(self, model: Model, names: list[str], results: list[Result], axes: Any) -> None:
        self.names, best = names[:2], results[0].point or {}
        windows = {
            name: window(lower.below, upper.above, [each.point[name] for each in results if each.point])
            for name, lower, upper in zip(model.graph.variables, model.lower, model.upper, strict=True)
        }
        count = _CURVE_POINTS
        if len(names) > 1:
            count = max(
                _FEWEST_POINTS,
                min(_GRID_POINTS, math.isqrt(_MOST_EVALUATIONS // (len(model.graph) + 30 * len(names)))),
            )
        marks = {name: _places(name, results) for name in self.names}
        scales = {
            name: fit_scale(set_scale, _landmarks(*windows[name], marks[name]))
            for name, set_scale in zip(self.names, (axes.set_xscale, axes.set_yscale), strict=False)
        }
        precise = PreciseValues(model)
        while True:
            self.axes = [_axis(scales[name](*windows[name], count), marks[name]) for name in self.names]
            grid = dict(zip(self.names, np.meshgrid(*self.axes), strict=True))
            shape = grid[names[0]].shape
            columns = [grid.get(name, best.get(name, sum(window) / 2)) for name, window in windows.items()]
            points = np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, len(names))
            points[:, sorted(model.integers)] = points[:, sorted(model.integers)].round()
            if count <= _FEWEST_POINTS or precise.can_afford(points):
                break
            count = max(_FEWEST_POINTS, count // 2)
        values, *constraints = evaluate(model, model.functions, points).reshape(-1, *shape)
        values = precise.corrected(points, values.ravel()).reshape(shape)
        self.values = -values if model.negated else values
        self.equalities, self.excluded = [], np.zeros(shape, bool)
        for constraint, levels in zip(model.constraints, constraints, strict=True):
            if constraint.relation == "==":
                self.equalities.append(levels)
            else:
                self.excluded |= ~(levels <= results[0].constraint_tol)


def _places(name: str, results: list[Result]) -> list[float]:
    """One coordinate of the best points and of the first optimizers."""
    places = [result.point[name] for result in results if result.point]
    places += [sum(box.bounds[name]) / 2 for result in results for box in result.optimizers[:_MOST_MARKS]]
    return [x for x in dict.fromkeys(places) if math.isfinite(x)]


def _landmarks(first: float, last: float, marks: list[float]) -> np.ndarray:
    """What chooses an axis's scale. It is logarithmic if a linear one would press a mark against zero."""
    inner = [x for x in marks if 2 * first < x < last / 50]
    return np.array([first, *inner, last] if first > 0 else [])


def _axis(even: np.ndarray, marks: list[float]) -> np.ndarray:
    """Add the marks, and points ever nearer to them, so that a sharp peak is drawn up to its top."""
    count = max(1, min(40, len(even) // (10 * len(marks) + 1)))
    offsets = (even[-1] - even[0]) / len(even) * np.geomspace(2, 1e-3, count)
    near = np.add.outer(marks, [0, *offsets, *-offsets])
    return np.union1d(even, near[(near > even[0]) & (near < even[-1])])


def window(lower: float, upper: float, marks: list[float]) -> tuple[float, float]:
    """The bounds; or where one is infinite, a stretch that holds the marks."""
    known = [x for x in (lower, upper, *marks) if abs(x) < 1e100] or [0.0]
    room = max(5.0, max(known) - min(known))
    first = lower if abs(lower) < 1e100 else min(known) - room
    last = upper if abs(upper) < 1e100 else max(known) + room
    return (
        (first, last) if last - first > 1e-12 * abs(first) else (first - 1 - abs(first), last + 1 + abs(last))
    )


def _draw_curve(axes: Any, view: _View, results: list[Result]) -> None:
    (x,), (name,) = view.axes, view.names
    axes.plot(x, np.where(view.excluded, view.values, np.nan), ":", color=GREY)
    axes.plot(x, np.where(view.excluded, np.nan, view.values), color=BLUE)
    for result in results:
        for lo, hi in np.clip([box.bounds[name] for box in result.optimizers], x[0], x[-1]):
            if hi - lo > (x[-1] - x[0]) / 200:
                axes.axvspan(lo, hi, color=RED, alpha=0.15, linewidth=0)
        marks = _marks(view, result)
        axes.plot(marks, np.full(len(marks), result.fun), "o", color=RED, clip_on=False)


def _draw_contours(axes: Any, view: _View, results: list[Result]) -> None:
    (x, y), finite = view.axes, view.values[np.isfinite(view.values)]
    # Levels that share the area equally show a narrow valley as well as a steep wall.
    levels = np.unique(np.quantile(finite, np.linspace(0, 1, 17))) if finite.size else finite
    if 1 < len(levels) < 9:  # a plateau takes most of the area
        levels = np.unique(np.linspace(levels[0], levels[-1], 17))
    if len(levels) > 1:
        # Colours go by the level's rank, since levels that span many decades would all round to one.
        ranks = np.interp(view.values, levels, range(len(levels)))
        filled = axes.contourf(x, y, ranks, range(len(levels)), cmap="YlGnBu_r")
        colour_bar(
            axes.figure, axes, filled, range(0, len(levels), 1 + len(levels) % 2), _level_names(levels)
        )
    if view.excluded.any():
        axes.contourf(x, y, view.excluded, [0.5, 1.5], colors="white", alpha=0.75)
    for equality in view.equalities:
        for edge in {-results[0].constraint_tol, results[0].constraint_tol}:
            if (equality < edge).any() and (equality > edge).any():
                axes.contour(x, y, equality - edge, [0], colors="black", linewidths=1)
    for result in results:
        for box in result.optimizers:
            (left, right), (bottom, top) = _sides(view, box.bounds)
            if not _is_dot(view, box.bounds):
                axes.plot([left, right, right, left, left], [bottom, bottom, top, top, bottom], color=RED)
        axes.plot(*_marks(view, result).T, "o", color=RED, markeredgecolor="white", clip_on=False)
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))


def _level_names(levels: np.ndarray) -> list[str]:
    """With as many digits as tell them apart. Rounding noise between far larger neighbours is 0."""
    sizes = np.pad(abs(levels), 1, mode="reflect")
    nearest = np.minimum(sizes[:-2], sizes[2:])
    is_noise = (abs(levels) < 1e-12 * nearest) & (nearest > 1e-6 * sizes.max())
    for digits in range(3, 18):
        names = [f"{level:.{digits}g}" for level in np.where(is_noise, 0, levels)]
        if len(set(names)) == len(names):
            break
    return names


def _sides(view: _View, bounds: dict[str, tuple[float, float]]) -> np.ndarray:
    return np.array(
        [np.clip(bounds[name], *axis[[0, -1]]) for name, axis in zip(view.names, view.axes, strict=True)]
    )


def _is_dot(view: _View, bounds: dict[str, tuple[float, float]]) -> bool:
    return bool((np.ptp(_sides(view, bounds), axis=1) <= [np.ptp(axis) / 200 for axis in view.axes]).all())


def _marks(view: _View, result: Result) -> np.ndarray:
    """The best point, and the boxes that are too small to draw."""
    marks = [_sides(view, box.bounds).mean(axis=1) for box in result.optimizers if _is_dot(view, box.bounds)]
    if result.point:
        marks.append([result.point[name] for name in view.names])
    return np.reshape(marks, (-1, len(view.names)))


def draw_history(axes: Any, results: list[Result]) -> None:
    longest = max(result.stats.seconds for result in results)
    factor, unit = (1000, "milliseconds") if longest < 1 else (1, "seconds")
    for result in results:
        rows = np.array([*result.history, (result.stats.seconds, result.lower, result.upper)])
        seconds, lower, upper = np.where(abs(rows) < 1e300, rows, np.nan).T
        axes.fill_between(factor * seconds, lower, upper, step="post", color=GREY, alpha=0.15, linewidth=0)
        lines = [
            axes.step(factor * seconds, bound, ".-", where="post", color=color)[0]
            for bound, color in ((upper, RED), (lower, BLUE))
        ]
    axes.legend(lines, ["upper bound", "lower bound"], frameon=False)
    label(axes, "Proven bounds on the optimum", unit)
