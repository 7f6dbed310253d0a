"""Pictures of a fit and of a sweep."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hig_sym.display.figures import (
    BLUE,
    GREY,
    RED,
    colour_bar,
    evaluate,
    fit_scale,
    label,
    new_figure,
    plain,
    pyplot,
)
from hig_sym.display.profiles import plot_density, plot_terms
from hig_sym.display.tables import swept_values, value_text
from hig_sym.errors import InputError
from hig_sym.exact.doubles import enclose
from hig_sym.formula.columns import Column
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Model
from hig_sym.reading.modelling import build_model, variable_order
from hig_sym.reading.reader import Reader
from hig_sym.reading.regression import formulas_of, settled_sides, sides_of

if TYPE_CHECKING:
    from hig_sym.jobs.estimation.estimate import Estimate
    from hig_sym.jobs.fit import Fit
    from hig_sym.jobs.sweep import Sweep

_MOST_NAMES = 8  # in a legend
_MOST_PANELS = 4  # for the coordinates of a sweep's best points
_CURVE_POINTS = 2001
_MOST_BARS = 100
_MOST_SWING = 10  # of a fitted curve, in spans of the data


def plot_fit(fit: Fit) -> Any:
    """Against the model's one predictor; or if it has several, against the prediction."""
    frame, sides, rows, both_sides = _at_the_estimate(fit)
    problem, inputs = fit.problem, [frame.graph.parameters[name] for name in fit.columns]
    observed, predicted = both_sides(rows)
    used = set(frame.graph.reachable(sides[1:]))
    predictors = [place for place, node in enumerate(inputs) if node in used]
    figure, (top, bottom) = new_figure(2, 1, (6.5, 5), sharex=True, height_ratios=(3, 1))
    if len(predictors) == 1:
        x, name = rows[:, predictors[0]], list(fit.columns)[predictors[0]]
        # The data's own places keep a sharp peak from slipping between the others.
        smooth = np.union1d(fit_scale(top.set_xscale, x)(x.min(), x.max(), _CURVE_POINTS), x)
        line = smooth, both_sides(np.tile(smooth[:, None], len(inputs)))[1]
    else:
        x, name = predicted, "prediction"
        fit_scale(top.set_xscale, x)
        line = np.sort(x), np.sort(x)

    dots = {"color": BLUE, "markersize": 5 if len(x) < 200 else 2}
    top.plot(x, observed, "o", label="data", **dots)
    if fit_scale(top.set_yscale, observed) is not np.linspace:
        top.set_ylim(top.get_ylim())  # The model may come far nearer to zero than the data do.
    elif (span := np.ptp(observed)) and (abs(line[1] - observed.mean()) > _MOST_SWING * span).any():
        top.set_ylim(observed.min() - span / 2, observed.max() + span / 2)  # It has a pole between the rows.
    top.plot(*line, color=RED, label="best fit" if fit.success else "best fit found")
    top.legend(frameon=False, loc="best" if len(x) < 20_000 else "upper right")  # The search is slow.
    label(top, problem.objective, y=sides_of(problem.objective)[0])
    bottom.axhline(0, color=GREY, linewidth=1)
    bottom.plot(x, observed - predicted, "o", **dots)
    label(bottom, x=name, y="residual")
    return figure


def plot_likelihood(likelihood: Estimate) -> Any:
    """With one column the density can be drawn. With several, it is not known which of them is random."""
    _, _, rows, log_density = _at_the_estimate(likelihood)
    title, cells = likelihood.problem.objective, rows[:, 0]
    if rows.shape[1] > 1:
        return plot_terms(title, log_density(rows)[0])
    is_counted = (cells % 1 == 0).all() and np.ptp(cells) < _MOST_BARS
    low, high = (cells.min(), cells.max()) if is_counted else _without_outliers(cells)
    places = np.linspace(low, high, int(high - low) + 1 if is_counted else _CURVE_POINTS)
    with np.errstate(over="ignore"):
        density = np.exp(log_density(places[:, None])[0])
    return plot_density(title, next(iter(likelihood.columns)), cells, places, density)


def _without_outliers(cells: np.ndarray) -> tuple[float, float]:
    """The least and the greatest of all but those few which would crowd the others into one bar."""
    low, high = np.quantile(cells, [0.1, 0.9])
    reach = 2 * (high - low) or np.inf
    kept = cells[(cells >= low - reach) & (cells <= high + reach)]
    return kept.min(), kept.max()


def _at_the_estimate(
    estimate: Estimate,
) -> tuple[Model, list[Node], np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """The frame, the model's formulas, the rows of data, and a function that evaluates them on rows."""
    if not estimate.columns:
        raise InputError("The fit ran out of time before it had read the data, so there is nothing to draw.")
    problem, point, columns = estimate.problem, estimate.point or {}, estimate.columns
    frame = build_model(replace(problem, objective=0))
    sides = settled_sides(frame, formulas_of(problem), columns)
    inputs = [frame.graph.parameters[name] for name in columns]
    best = [point.get(name, np.nan) for name in frame.graph.variables]

    def on_rows(rows: np.ndarray) -> np.ndarray:
        return evaluate(frame, sides, np.hstack([np.tile(best, (len(rows), 1)), rows]), inputs)

    rows = np.array([each.near if isinstance(each, Column) else each for each in columns.values()], float).T
    return frame, sides, rows, on_rows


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

    tables = {title: np.array(sorted(rows)) for title, rows in lines.items()}
    tables = {title: np.where(np.isfinite(table), table, np.nan) for title, table in tables.items()}
    # With several lines the colour tells them apart, so each coordinate needs a panel of its own.
    panels = [[name] for name in names[:_MOST_PANELS]] if len(lines) > 1 and names else [names]
    figure, (top, *others) = new_figure(1 + len(panels), 1, (7, 3.7 + 1.8 * len(panels)), sharex=True)
    best = 1 if problem.sense == "maximize" else 2
    for (title, table), colour in zip(tables.items(), _line_colours(figure, list(lines)), strict=True):
        x, lower, upper, *_ = table.T
        top.plot(x, table[:, best], ".-" if len(x) < 30 else "-", color=colour, label=plain(title))
        top.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)
        for axes, shown in zip(others, panels, strict=True):
            for name in shown:
                own = colour if len(lines) > 1 else None
                axes.plot(x, table[:, 3 + names.index(name)], ".", color=own, markersize=4, label=plain(name))
    whole = np.vstack(list(tables.values()))
    fit_scale(top.set_xscale, whole[:, 0])
    fit_scale(top.set_yscale, _without_noise(whole[:, best], whole[:, 2] - whole[:, 1]))
    label(top, problem.objective, y="maximum" if problem.sense == "maximize" else "minimum")
    for axes, shown in zip(others, panels, strict=True):
        fit_scale(axes.set_yscale, _without_noise(whole[:, [3 + names.index(name) for name in shown]], 1e-9))
        label(
            axes,
            x=along if axes is others[-1] else "",
            y=f"best {shown[0]}" if len(shown) == 1 else "best point",
        )
        if len(shown) > 1:
            axes.legend(frameon=False, markerscale=3)
    if 1 < len(lines) <= _MOST_NAMES:
        top.legend(frameon=False)
    return figure


def _line_colours(figure: Any, titles: list[str]) -> list[Any]:
    """A colour for each line. If they are too many for a legend, a bar names them."""
    if len(titles) <= _MOST_NAMES:
        return [f"C{number}" for number in range(len(titles))]
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    colours = ScalarMappable(Normalize(-0.5, len(titles) - 0.5), pyplot().get_cmap("turbo", len(titles)))
    colour_bar(figure, figure.axes, colours, range(0, len(titles), 1 + len(titles) // 21), titles)
    return list(colours.to_rgba(np.arange(len(titles))))


def _without_noise(values: np.ndarray, error: np.ndarray | float) -> np.ndarray:
    """A value that may well be zero is no reason for a logarithmic axis."""
    return np.where(abs(values) <= error, 0, values)


def _position(value: Any, place: int) -> float:
    """A parameter's value on an axis. One that is no single number stands at its place in the sweep."""
    graph = Graph()
    try:
        constant = Reader(graph).constant(value)
    except InputError:
        return place
    return constant if isinstance(constant, float) else enclose(graph, constant).below
