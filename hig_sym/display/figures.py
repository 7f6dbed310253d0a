"""What all pictures share. They prove nothing."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hig_sym.exact.doubles import parameter_doubles
from hig_sym.formula.graph import Node
from hig_sym.formula.model import Model
from hig_sym.kernels.assembler import Assembler

BLUE, RED, GREY = "#1f5fa8", "#d1342f", "#777777"

Scale = Callable[[float, float, int], np.ndarray]  # so many points between two, evenly spaced on an axis


def pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("Pictures need Matplotlib. Install hig-sym[plot].") from None
    return pyplot


def new_figure(rows: int, columns: int, size: tuple[float, float], **settings: Any) -> tuple[Any, list[Any]]:
    figure, grid = pyplot().subplots(
        rows, columns, figsize=size, layout="constrained", squeeze=False, **settings
    )
    for axes in grid.flat:
        axes.ticklabel_format(scilimits=(-3, 5))  # Longer numbers would run into each other.
    return figure, list(grid.flat)


def label(axes: Any, title: object = "", x: object = "", y: object = "") -> None:
    axes.set_title(plain(title), fontsize="medium")
    axes.set_xlabel(plain(x))
    axes.set_ylabel(plain(y))


def fit_scale(set_scale: Callable[..., None], values: np.ndarray) -> Scale:
    """Make an axis logarithmic if its values span decades, and a linear one would crowd half of them.

    Zeros, such as a dose of 0, stand on a short linear stretch below the other values.
    """
    values = np.unique(values[np.isfinite(values)])
    sizes = abs(values[values != 0])
    has_both_signs = len(values) and values[0] < 0 < values[-1]
    if len(sizes) < 3 or has_both_signs or sizes.max() < 100 * sizes.min():
        return np.linspace
    if np.quantile(sizes, 0.5, method="lower") > 0.11 * sizes.max():
        return np.linspace
    unit = 10 ** np.floor(np.log10(max(sizes.min(), 1e-300)))
    if values[0] > 0:
        set_scale("log")
        return np.geomspace
    set_scale("symlog", linthresh=unit)
    return lambda first, last, count: np.clip(
        unit * np.sinh(np.linspace(np.arcsinh(first / unit), np.arcsinh(last / unit), count)), first, last
    )


def colour_bar(figure: Any, axes: Any, colours: Any, places: Sequence[int], names: Sequence[str]) -> None:
    """A bar for colours that count from 0, with a name at each of the places."""
    figure.colorbar(colours, ax=axes).set_ticks(places, labels=[plain(names[place]) for place in places])


def plain(text: object) -> str:
    """A user's text on one short line. Matplotlib would take what stands between dollar signs for TeX."""
    line = " ".join(str(text).split())
    return (line if len(line) <= 56 else f"{line[:55]}…").replace("$", r"\$")


def evaluate(
    model: Model, nodes: list[Node], points: np.ndarray, more_inputs: Sequence[Node] = ()
) -> np.ndarray:
    """A row of values for each node, with NaN where there is no finite one."""
    assembler = Assembler(model.graph, parameter_doubles(model.graph, model.parameters))
    program = assembler.program(assembler.routine("picture", "point", nodes, more_inputs))
    values = program.evaluate(points, 0, len(nodes)).T
    return np.where(abs(values) < 1e300, values, np.nan)
