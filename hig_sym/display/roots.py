"""The curves of some equations, with their roots marked."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from hig_sym.display.figures import BLUE, GREY, RED, evaluate, label, new_figure
from hig_sym.display.landscape import window
from hig_sym.formula.model import Model

if TYPE_CHECKING:
    from hig_sym.jobs.roots import Roots

_CURVE_POINTS, _GRID_POINTS, _MOST_BOXES = 4001, 401, 5000
_COLOURS = BLUE, "#2a8a5b", "#8456a8", "#b07d12"


def plot_roots(found: Roots, model: Model) -> Any:
    """With more than two variables it shows only the boxes, along the first two."""
    figure, (axes,) = new_figure(1, 1, (6, 4.8))
    names, boxes = model.graph.variables, found.boxes[:_MOST_BOXES]
    limits = [
        _view(lower.below, upper.above, [box.point[name] for box in boxes])
        for name, lower, upper in zip(names[:2], model.lower, model.upper, strict=False)
    ]
    if len(names) <= 2:
        _draw_equations(axes, model, limits)
    if len(names) == 1:
        axes.axhline(0, color=GREY, linewidth=0.8)
    dots: dict[bool, list[list[float]]] = {True: [], False: []}
    shown = np.reshape([[box.bounds[name] for name in names[:2]] for box in boxes], (-1, len(limits), 2))
    shown, speck = shown.clip(*np.transpose(limits)[:, :, None]), np.ptp(limits, axis=1) / 1000
    is_small = (np.ptp(shown, axis=2) <= speck).all(axis=1)
    first, last = shown[~is_small].transpose(2, 0, 1)
    for box, sides, small in zip(boxes, shown, is_small, strict=True):
        # A small box beside a large one is a piece of the same curve, and no root by itself.
        is_piece = (
            ((first <= sides[:, 1] + 10 * speck) & (last >= sides[:, 0] - 10 * speck)).all(axis=1).any()
        )
        if box.unique or (small and not is_piece):
            dots[box.unique].append([*sides.mean(axis=1), 0.0][:2])
        elif len(names) == 1:
            axes.axvspan(*sides[0], color=RED, alpha=0.2, linewidth=0)
        else:
            axes.fill(sides[0][[0, 1, 1, 0]], sides[1][[0, 0, 1, 1]], color=RED, alpha=0.5, zorder=3)
    for unique, face, name in ((True, RED, "exactly one root"), (False, "white", "not proven unique")):
        if dots[unique]:
            x, y = np.array(dots[unique]).T
            axes.plot(x, y, "o", color=RED, markerfacecolor=face, clip_on=False, zorder=4, label=name)
    if any(dots.values()):
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
    axes.set(**dict(zip(("xlim", "ylim"), limits, strict=False)))
    title = ", ".join(map(str, found.problem.subject_to[: min(found.equations, 4)]))
    label(axes, title if len(names) <= 2 else "The roots, along the first two variables", *names[:2])
    return figure


def _view(lower: float, upper: float, marks: list[float]) -> tuple[float, float]:
    """The bounds, unless they are so wide that all roots would fall on one spot."""
    near = window(-np.inf, np.inf, marks)
    if marks and upper - lower > 100 * (near[1] - near[0]):
        return max(lower, near[0]), min(upper, near[1])
    return window(lower, upper, marks)


def _draw_equations(axes: Any, model: Model, limits: list[tuple[float, float]]) -> None:
    ticks = [np.linspace(*ends, _CURVE_POINTS if len(limits) == 1 else _GRID_POINTS) for ends in limits]
    grid = np.stack(np.meshgrid(*ticks), axis=-1)
    rows = evaluate(model, model.functions[1:], grid.reshape(-1, len(limits))).reshape(-1, *grid.shape[:-1])
    is_equation = np.array([relation == "==" for _, relation in model.constraints], bool)
    excluded = ~(rows[~is_equation] <= 0).all(axis=0)
    for values, colour in zip(rows[is_equation], _COLOURS, strict=False):
        if len(limits) == 1:
            axes.plot(ticks[0], _without_poles(values), color=colour)
        elif (values < 0).any() and (values > 0).any():
            axes.contour(
                *ticks, _without_poles(_without_poles(values).T).T, [0], colors=colour, linewidths=1.3
            )
    if len(limits) == 1:
        sizes = abs(rows[is_equation])
        typical = np.quantile(sizes[np.isfinite(sizes)], 0.9) if np.isfinite(sizes).any() else 0
        if typical > 0:
            low, high = axes.get_ylim()
            axes.set_ylim(max(low, -2 * typical), min(high, 2 * typical))
        across = axes.get_xaxis_transform()
        axes.fill_between(
            ticks[0], 0, 1, where=excluded, color=GREY, alpha=0.2, linewidth=0, transform=across
        )
    elif excluded.any():
        axes.contourf(*ticks, excluded, [0.5, 1.5], colors=GREY, alpha=0.2)


def _without_poles(values: np.ndarray) -> np.ndarray:
    """Break each row where the sign changes against the trend on both sides, as it does across a pole."""
    rises = np.sign(np.diff(values))
    turns = (rises[..., 1:-1] * rises[..., :-2] < 0) & (rises[..., 1:-1] * rises[..., 2:] < 0)
    broken = values.copy()
    broken[..., 1:-2][turns & (np.sign(values[..., 1:-2]) != np.sign(values[..., 2:-1]))] = np.nan
    return broken
