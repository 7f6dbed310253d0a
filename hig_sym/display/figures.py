"""What all pictures share. They are drawn from plain floats, and prove nothing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hig_sym.exact.doubles import parameter_doubles
from hig_sym.formula.graph import Node
from hig_sym.formula.model import Model
from hig_sym.kernels.assembler import Assembler

BLUE, RED, GREY = "#1f5fa8", "#d1342f", "#777777"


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
    return figure, list(grid.flat)


def label(axes: Any, title: object = "", x: object = "", y: object = "") -> None:
    axes.set_title(plain(title), fontsize="medium")
    axes.set_xlabel(plain(x))
    axes.set_ylabel(plain(y))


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
