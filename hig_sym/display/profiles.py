"""Pictures of profiles and of a likelihood."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hig_sym.display.figures import BLUE, GREY, RED, label, new_figure

_MOST_PANELS, _IN_A_ROW = 12, 3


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
        axes.plot(x, np.where(np.isfinite(y), y, np.nan), color=BLUE, label="profile")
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
    """A histogram of the one column, under the fitted density. Whole numbers get a bar each."""
    figure, (axes,) = new_figure(1, 1, (6.5, 4))
    is_counted = bool((places % 1 == 0).all())
    bins = np.append(places, places[-1] + 1) - 0.5 if is_counted else min(60, 5 + int(len(cells) ** 0.5))
    axes.hist(cells, bins, density=True, color=BLUE, alpha=0.5, label="data")
    axes.plot(places, density, "o" if is_counted else "-", color=RED, label="fitted density")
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
