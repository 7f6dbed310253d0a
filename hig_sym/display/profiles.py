"""Pictures of profiles and of a likelihood."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hig_sym.display.figures import BLUE, GREY, RED, label, new_figure

_MOST_PANELS, _IN_A_ROW = 12, 3
_MOST_HEIGHT = 2.5  # times the highest bar. A density may have a pole.


def plot_profiles(
    curves: Mapping[str, np.ndarray],
    intervals: Mapping[str, tuple[float, float]],
    threshold: float,
    level: float,
    quantity: str,
) -> Any:
    """A panel for each unknown. A curve has rows of a value and the profile there."""
    names = list(curves)[:_MOST_PANELS]
    columns = 2 if len(names) == 4 else min(len(names), _IN_A_ROW)
    rows = -(-len(names) // columns)
    figure, panels = new_figure(rows, columns, (1.5 + 3 * columns, 0.6 + 2.6 * rows), sharey=True)
    for axes, name in zip(panels, names, strict=False):
        x, y = curves[name].T
        start, end = np.clip(intervals[name], x[0], x[-1])
        axes.axvspan(start, end, color=BLUE, alpha=0.12, linewidth=0, label=f"{100 * level:g}% interval")
        # An integer or a fixed unknown has a profile only at single values.
        style = "o:" if (x % 1 == 0).all() or x[0] == x[-1] else "-"
        axes.plot(x, np.where(np.isfinite(y), y, np.nan), style, color=BLUE, label="profile")
        axes.axhline(threshold, color=RED, linewidth=1, label="threshold")
        axes.locator_params(axis="x", nbins=4)
        label(axes, x=name)
    values = np.hstack([curves[name][:, 1] for name in names])
    best = values.max() if quantity.startswith("greatest") else values.min()
    if rise := threshold - best:
        panels[0].set_ylim(sorted([best - 0.1 * rise, best + 2 * rise]))
    for axes in panels[len(names) :]:
        axes.set_visible(False)
    figure.supylabel(quantity, fontsize="medium")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def plot_density(title: object, name: str, cells: np.ndarray, places: np.ndarray, density: np.ndarray) -> Any:
    """A histogram of the one column, under the fitted density. Whole numbers get a bar each.

    It spans the `places`, which may leave out some cells.
    """
    figure, (axes,) = new_figure(1, 1, (6.5, 4))
    is_counted = bool((places % 1 == 0).all())
    bars = min(60, 5 + int(len(cells) ** 0.5))
    ends = (places[0], places[-1]) if places[0] < places[-1] else (places[0] - 0.5, places[0] + 0.5)
    edges = np.append(places, places[-1] + 1) - 0.5 if is_counted else np.linspace(*ends, bars + 1)
    hidden = np.count_nonzero((cells < edges[0]) | (cells > edges[-1]))
    weights = np.full(len(cells), 1 / (len(cells) * (edges[1] - edges[0])))
    legend = f"data ({hidden:,} further out)" if hidden else "data"
    heights, *_ = axes.hist(cells, edges, weights=weights, color=BLUE, alpha=0.5, label=legend)
    axes.plot(places, density, "o" if is_counted else "-", color=RED, label="fitted density")
    axes.set_ylim(0, min(axes.get_ylim()[1], _MOST_HEIGHT * heights.max()))
    axes.legend(frameon=False)
    label(axes, title, x=name, y="density")
    return figure


def plot_terms(title: object, terms: np.ndarray) -> Any:
    """Each row's log density, which shows the rows that the model explains worst."""
    figure, (axes,) = new_figure(1, 1, (6.5, 4))
    axes.plot(np.arange(1, len(terms) + 1), terms, "o", color=BLUE, markersize=4 if len(terms) < 200 else 2)
    axes.axhline(np.mean(terms), color=GREY, linewidth=1)
    label(axes, title, x="row", y="log density")
    return figure
