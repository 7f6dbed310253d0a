"""What the adversary can do to a design, beside the bounds closing over time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from hig_sym.display.figures import BLUE, GREY, RED, evaluate, label, new_figure
from hig_sym.display.landscape import draw_history, window
from hig_sym.reading.minimax import joint_model
from hig_sym.reading.problem import Minimax

if TYPE_CHECKING:
    from hig_sym.jobs.minimax import MinimaxResult

_CURVE_POINTS, _GRID_POINTS = 2001, 201


def plot_minimax(result: MinimaxResult) -> Any:
    """With more than two variables in `over`, the others stay at the worst case."""
    if result.point is None or result.worst_case is None:
        figure, (history,) = new_figure(1, 1, (5, 4))
    else:
        figure, (axes, history) = new_figure(1, 2, (9.5, 4), width_ratios=(5, 4))
        _draw_scenarios(axes, result, result.point, result.worst_case)
    draw_history(history, [result])
    return figure


def _draw_scenarios(
    axes: Any, result: MinimaxResult, design: dict[str, float], worst: dict[str, float]
) -> None:
    """If the objective is certain, it shows how near the constraints come to being broken."""
    model, _ = joint_model(cast(Minimax, result.problem))
    graph, ends = model.graph, zip(model.graph.variables, model.lower, model.upper, strict=True)
    fixed = {name for name, lower, upper in ends if lower == upper}
    names = [name for name in worst if name not in fixed][:2] or list(worst)[:1]
    places = [graph.variables.index(name) for name in names]
    count = _CURVE_POINTS if len(names) == 1 else _GRID_POINTS
    ticks = [
        np.linspace(*window(model.lower[i].below, model.upper[i].above, [worst[name]]), count)
        for i, name in zip(places, names, strict=True)
    ]
    grid = np.stack(np.meshgrid(*ticks), axis=-1)
    points = np.tile([(design | worst)[name] for name in graph.variables], (count ** len(names), 1))
    points[:, places] = grid.reshape(-1, len(names))
    points[:, sorted(model.integers)] = points[:, sorted(model.integers)].round()
    varying = [node for node in model.functions if set(places) & set(graph.reachable([node]))]
    is_objective = varying[:1] in ([], [model.objective])
    values = evaluate(model, [model.objective] if is_objective else varying, points).max(axis=0)
    values = (-values if model.negated and is_objective else values).reshape(grid.shape[:-1])
    if len(names) == 1:
        axes.plot(*ticks, values, color=BLUE)
        axes.axhline(result.fun if is_objective else 0, color=GREY, linewidth=0.8, linestyle="--")
    elif np.isfinite(values).any():
        axes.figure.colorbar(axes.contourf(*ticks, values, 16, cmap="YlGnBu_r"), ax=axes)
    nearest = abs(grid - [worst[name] for name in names]).sum(axis=-1).argmin()
    mark = [*(worst[name] for name in names), result.fun if is_objective else values.flat[nearest]][:2]
    axes.plot(*mark, "o", color=RED, markeredgecolor="white", clip_on=False, zorder=3)
    title = "The design's objective, and its worst case"
    label(axes, title if is_objective else "The design's greatest excess over a constraint", *names)
