"""Pictures of a fit and of a sweep."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hig_sym.display.figures import BLUE, GREY, RED, evaluate, label, new_figure, plain
from hig_sym.display.tables import swept_values, value_text
from hig_sym.errors import InputError
from hig_sym.exact.doubles import enclose
from hig_sym.formula.graph import Graph
from hig_sym.reading.modelling import build_model, variable_order
from hig_sym.reading.reader import Reader
from hig_sym.reading.regression import read_sides, sides_of

if TYPE_CHECKING:
    from hig_sym.jobs.fit import Fit
    from hig_sym.jobs.sweep import Sweep

_MOST_NAMES = 8  # in a legend


def plot_fit(fit: Fit) -> Any:
    """Against the model's one predictor; or if it has several, against the prediction."""
    problem, point = fit.problem, fit.point or {}
    frame = build_model(replace(problem, objective=0))
    sides = read_sides(frame, problem.objective, fit.columns)
    inputs = [frame.graph.parameters[name] for name in fit.columns]
    best = [point.get(name, np.nan) for name in frame.graph.variables]

    def both_sides(rows: np.ndarray) -> np.ndarray:
        return evaluate(frame, sides, np.hstack([np.tile(best, (len(rows), 1)), rows]), inputs)

    rows = np.array(list(fit.columns.values()), float).T
    observed, predicted = both_sides(rows)
    used = set(frame.graph.reachable(sides[1:]))
    predictors = [place for place, node in enumerate(inputs) if node in used]
    if len(predictors) == 1:
        x, name = rows[:, predictors[0]], list(fit.columns)[predictors[0]]
        smooth = np.linspace(x.min(), x.max(), 500)
        line = smooth, both_sides(np.tile(smooth[:, None], len(inputs)))[1]
    else:
        x, name = predicted, "prediction"
        line = np.sort(x), np.sort(x)

    figure, (top, bottom) = new_figure(2, 1, (6.5, 5), sharex=True, height_ratios=(3, 1))
    dots = {"color": BLUE, "markersize": 5 if len(x) < 200 else 2}
    top.plot(x, observed, "o", label="data", **dots)
    top.plot(*line, color=RED, label="best fit" if fit.success else "best fit found")
    top.legend(frameon=False)
    label(top, problem.objective, y=sides_of(problem.objective)[0])
    bottom.axhline(0, color=GREY, linewidth=1)
    bottom.plot(x, observed - predicted, "o", **dots)
    label(bottom, x=name, y="residual")
    return figure


def plot_sweep(sweep: Sweep) -> Any:
    """Along the parameter with the most values, with one line for each combination of the others."""
    problem = sweep[0].problem
    names = variable_order(problem)[:_MOST_NAMES]
    settings = [dict(zip(sweep.swept, swept_values(sweep, result), strict=True)) for result in sweep]
    along = max(reversed(sweep.swept), key=lambda key: len({str(setting[key]) for setting in settings}))
    lines: dict[str, list[list[float]]] = {}
    for place, (result, setting) in enumerate(zip(sweep, settings, strict=True)):
        position = _position(setting.pop(along), place)
        title = ", ".join(f"{key} = {value_text(value)}" for key, value in setting.items())
        point = [result.point[name] if result.point else np.nan for name in names]
        lines.setdefault(title, []).append([position, result.lower, result.upper, *point])

    figure, (top, bottom) = new_figure(2, 1, (6.5, 5.5), sharex=True)
    for number, (title, rows) in enumerate(lines.items()):
        table = np.array(sorted(rows))
        x, lower, upper, *coordinates = np.where(np.isfinite(table), table, np.nan).T
        (line,) = top.plot(x, lower if problem.sense == "maximize" else upper, label=plain(title))
        top.fill_between(x, lower, upper, color=line.get_color(), alpha=0.2, linewidth=0)
        for place, (name, values) in enumerate(zip(names, coordinates, strict=True)):
            bottom.plot(
                x, values, ".", color=f"C{place}", markersize=3, label=None if number else plain(name)
            )
    if 1 < len(lines) <= _MOST_NAMES:
        top.legend(frameon=False)
    if names:
        bottom.legend(frameon=False, markerscale=3)
    label(top, problem.objective, y="maximum" if problem.sense == "maximize" else "minimum")
    label(bottom, x=along, y="best point")
    return figure


def _position(value: Any, place: int) -> float:
    """A parameter's value on an axis. One that is no single number stands at its place in the sweep."""
    graph = Graph()
    try:
        constant = Reader(graph).constant(value)
    except InputError:
        return place
    return constant if isinstance(constant, float) else enclose(graph, constant).below
