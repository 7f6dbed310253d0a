"""A picture of one run on each problem: candidate boxes, population and shrinking box over the contours."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from hig_sym.paper.experiments import phase_one_of
from hig_sym.paper.objective import Box
from hig_sym.paper.published import Study
from hig_sym.paper.shrinking import Estimate, evolve
from hig_sym.paper.subdivision import Subdivision, objective_of

_GRID = 200
_MOMENTS = (0.0, 0.15, 0.5)  # how far into the run each column is


def draw(studies: Sequence[Study]) -> Figure:
    figure = Figure(figsize=(11, 3.4 * len(studies) + 0.4), layout="constrained")
    for study, row in zip(studies, figure.subplots(len(studies), len(_MOMENTS), squeeze=False), strict=True):
        start = phase_one_of(study)
        estimate = evolve(start, mutation_rate=study.mutation_rate)
        for moment, axes in zip(_MOMENTS, row, strict=True):
            generation = round(moment * (len(estimate.history) - 1))
            _panel(axes, start, estimate, generation)
            axes.set_title(f"{study.name}, generation {generation}", fontsize="medium")
    handles, labels = figure.axes[0].get_legend_handles_labels()
    legend = dict(zip(labels, handles, strict=True))
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=len(legend), frameon=False)
    return figure


def _panel(axes: Any, start: Subdivision, estimate: Estimate, generation: int) -> None:
    """The first two variables. The view starts on all candidates, and then follows the shrinking box."""
    population, shrinking_box, _, _ = estimate.history[generation]
    assert shrinking_box is not None
    ends = np.array([list(box.values())[:2] for box in ([shrinking_box] if generation else start.boxes)])
    lo, hi = ends[:, :, 0].min(axis=0), ends[:, :, 1].max(axis=0)
    margin = (hi - lo) * (1 if generation else 0.1) + 1e-9
    lo, hi = lo - margin, hi + margin

    x, y = np.meshgrid(*np.linspace(lo, hi, _GRID).T)
    points = np.tile(list(estimate.point.values()), (x.size, 1))  # other variables stay at the best point
    points[:, 0], points[:, 1] = x.ravel(), y.ravel()
    values = objective_of(start).values(points).reshape(x.shape)
    levels = np.unique(np.quantile(values, np.linspace(0.08, 0.98, 11) ** 2))
    axes.contour(x, y, values, levels, colors="0.75", linewidths=0.6, linestyles="solid")

    for box in start.boxes:
        axes.add_patch(_rectangle(box, facecolor="#0072b218", edgecolor="#0072b2", label="candidate box"))
    axes.add_patch(
        _rectangle(shrinking_box, fill=False, edgecolor="#d55e00", lw=2, zorder=3, label="shrinking box")
    )
    axes.scatter(population[:, 0], population[:, 1], s=9, color="black", zorder=4, label="population")
    names = list(estimate.point)
    axes.set(xlim=(lo[0], hi[0]), ylim=(lo[1], hi[1]), xlabel=names[0], ylabel=names[1])
    axes.locator_params(nbins=4)


def _rectangle(box: Box, **style: Any) -> Rectangle:
    (left, right), (bottom, top), *_ = box.values()
    return Rectangle((left, bottom), right - left, top - bottom, **style)
