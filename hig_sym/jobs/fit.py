"""The proven best fit of a model to data."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from hig_sym.errors import InputError, did_you_mean, shown
from hig_sym.formula.columns import Column
from hig_sym.formula.model import Model
from hig_sym.jit.environment import in_standard_arithmetic
from hig_sym.jobs.estimation.estimate import Estimate
from hig_sym.jobs.estimation.steps import estimate
from hig_sym.reading.options import read_options
from hig_sym.reading.problem import Problem
from hig_sym.reading.regression import Columns, read_sides, sides_of
from hig_sym.reading.rows import over_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Loss(NamedTuple):
    of_residual: str
    combine: Literal["add", "max"]
    title: str


LOSSES = {
    "squares": Loss("square", "add", "least sum of squares"),
    "absolute": Loss("abs", "add", "least sum of absolute residuals"),
    "max": Loss("abs", "max", "least maximum residual"),
}


@dataclass(frozen=True, repr=False)
class Fit(Estimate):
    """A result for the loss."""

    loss: str = "squares"

    @property
    def _quantity(self) -> str:
        return LOSSES[self.loss].title

    @property
    def _unit(self) -> float:
        return _unit_of_loss(self.problem.objective, self.columns, LOSSES[self.loss])

    def plot(self) -> "Figure":
        """The data with the fitted model, and the residuals."""
        from hig_sym.display.data import plot_fit

        return plot_fit(self)

    def _over_rows(self, frame: Model, columns: Mapping[str, Column]) -> Model:
        return _with_loss(frame, self.problem.objective, columns, LOSSES[self.loss])

    def _threshold(self, least: Fraction, level: Fraction, rows: int, unknowns: int) -> Fraction:
        """By the F test for normal errors, or by the likelihood ratio for Laplace's."""
        from hig_sym.exact.quantiles import chi_squared, exp_above, fisher

        if self.loss == "max":
            raise InputError("The loss 'max' has no confidence intervals. Use 'squares' or 'absolute'.")
        if rows <= unknowns:
            raise InputError(f"Intervals need more rows than unknowns, not {rows} rows for {unknowns}.")
        if self.loss == "absolute":
            return least * Fraction(exp_above(Fraction(chi_squared(level)) / (2 * rows)))
        return least * (1 + Fraction(fisher(level, rows - unknowns)) / (rows - unknowns))


@in_standard_arithmetic
def fit(
    model: Any,
    data: Any,
    bounds: Any = None,
    loss: str = "squares",
    *,
    subject_to: Any = (),
    integers: Any = (),
    parameters: Mapping[Any, Any] | None = None,
    **options: Any,
) -> Fit:
    """Prove an enclosure of the least loss, and find the values that reach it.

    Args:
        model: "y ~ a*exp(-b*t)", a SymPy `Eq`, or a function f(t, a, b).
        data: The path of a CSV file, a mapping of columns or a data frame.
        bounds: The (lower, upper) pairs of some unknowns. Any other name that is no column or parameter
            ranges over all reals.
        loss: "squares" or "absolute" for the sum of those of the residuals, or "max" for the largest.

    The other arguments are those of `minimize`, but the default `atol` shrinks with small data. Only values
    for which the model is defined in every row take part.

    Raises:
        InputError: If the model, the data, a bound or an option cannot be used.
    """
    checked = read_options(options)
    if not isinstance(loss, str) or loss not in LOSSES:
        hint = did_you_mean(str(loss), LOSSES)
        raise InputError(f"The loss must be 'squares', 'absolute' or 'max', not {shown(loss)}.{hint}")
    bounds = {} if bounds is None else bounds
    problem = Problem(model, bounds, "minimize", subject_to, integers, parameters, floats=checked.floats)
    objective = partial(_with_loss, loss=LOSSES[loss], wait=loss == "squares")
    unit = None if "atol" in options else partial(_unit_of_loss, loss=LOSSES[loss])
    return Fit(**estimate(problem, data, checked, objective, unit), loss=loss)


def _unit_of_loss(model: Any, columns: Columns, loss: Loss) -> float:
    """The loss of predicting zeros, if that is below 1. Else any model would fit small data within `atol`."""
    if (observed := columns.get(str(sides_of(model)[0]))) is None:
        return 1.0
    column = observed if isinstance(observed, Column) else Column.of_rationals(observed)
    sizes = np.minimum(abs(column.near), 1) ** (2 if loss.of_residual == "square" else 1)
    return min(float(sizes.sum() if loss.combine == "add" else sizes.max()), 1.0) or 1.0


def _with_loss(
    frame: Model, model: Any, columns: Mapping[str, Column], loss: Loss, wait: bool = False
) -> Model:
    graph = frame.graph
    term = graph.apply(loss.of_residual, graph.apply("sub", *read_sides(frame, sides_of(model), columns)))
    return over_rows(frame, term, columns, loss.combine, wait)
