"""The proven greatest likelihood of data."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from hig_sym.formula.columns import Column
from hig_sym.formula.model import Model
from hig_sym.jit.environment import in_standard_arithmetic
from hig_sym.jobs.estimation.estimate import Estimate
from hig_sym.jobs.estimation.steps import estimate
from hig_sym.reading.options import read_options
from hig_sym.reading.problem import Problem
from hig_sym.reading.regression import read_sides
from hig_sym.reading.rows import over_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Likelihood(Estimate):
    """A result for the greatest log-likelihood."""

    @property
    def _quantity(self) -> str:
        return "greatest log-likelihood"

    def plot(self) -> "Figure":
        """The fitted density over a histogram; or with several columns, each row's log density."""
        from hig_sym.display.data import plot_likelihood

        return plot_likelihood(self)

    def _over_rows(self, frame: Model, columns: Mapping[str, Column]) -> Model:
        return _log_likelihood(frame, self.problem.objective, columns)

    def _threshold(self, least: Fraction, level: Fraction, rows: int, unknowns: int) -> Fraction:
        """By Wilks's theorem."""
        from hig_sym.exact.quantiles import chi_squared

        return least + Fraction(chi_squared(level)) / 2


@in_standard_arithmetic
def mle(
    log_density: Any,
    data: Any,
    bounds: Any = None,
    *,
    subject_to: Any = (),
    integers: Any = (),
    parameters: Mapping[Any, Any] | None = None,
    **options: Any,
) -> Likelihood:
    """Prove an enclosure of the greatest log-likelihood, and find the values that reach it.

    Args:
        log_density: That of one row, such as "log(rate) - rate*t", as text, SymPy or a function f(t, rate).
        data: The path of a CSV file, a mapping of columns or a data frame. A function also takes one array.
        bounds: The (lower, upper) pairs of some unknowns. Any other name that is no column or parameter
            ranges over all reals.

    The other arguments are those of `maximize`. Only values for which the log density is defined in every
    row take part.

    Raises:
        InputError: If the formula, the data, a bound or an option cannot be used.
    """
    checked = read_options(options)
    bounds = {} if bounds is None else bounds
    problem = Problem(
        log_density, bounds, "maximize", subject_to, integers, parameters, floats=checked.floats
    )
    return Likelihood(**estimate(problem, data, checked, _log_likelihood))


def _log_likelihood(frame: Model, log_density: Any, columns: Mapping[str, Column]) -> Model:
    """The frame is that of a maximum, so what is minimized is the negated sum."""
    return over_rows(
        frame, frame.graph.apply("neg", *read_sides(frame, [log_density], columns)), columns, "add"
    )
