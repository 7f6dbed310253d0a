"""The proven best fit of a model to data."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from hig_sym.deadline import OutOfTime
from hig_sym.errors import InputError, did_you_mean, shown
from hig_sym.formula.columns import Column
from hig_sym.formula.graph import Graph
from hig_sym.formula.model import Model
from hig_sym.jit.environment import in_standard_arithmetic
from hig_sym.reading.functions import with_model_formula
from hig_sym.reading.modelling import build_model
from hig_sym.reading.options import read_options
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import names_in
from hig_sym.reading.regression import Columns, read_sides, settled_sides, sides_of
from hig_sym.reading.rows import over_rows
from hig_sym.solver.api import out_of_time_while_reading, solve_model
from hig_sym.solver.clock import Clock
from hig_sym.solver.result import Result, Status

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hig_sym.reading.csv_file import Table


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
class Fit(Result):
    """A result for the loss. `point` holds the fitted values, and `problem.objective` the model."""

    loss: str = "squares"
    columns: Columns = field(default_factory=dict, compare=False)

    @property
    def _quantity(self) -> str:
        return LOSSES[self.loss].title

    def plot(self) -> "Figure":
        """The data with the fitted model, and the residuals."""
        from hig_sym.display.data import plot_fit

        return plot_fit(self)


@in_standard_arithmetic
def fit(
    model: Any,
    data: Any,
    bounds: Any,
    loss: str = "squares",
    *,
    subject_to: Any = (),
    integers: Any = (),
    parameters: Mapping[Any, Any] | None = None,
    **options: Any,
) -> Result:
    """Prove an enclosure of the least loss, and find the values that reach it.

    Args:
        model: "y ~ a*exp(-b*t)", a SymPy `Eq`, or a function f(t, a, b).
            A name without bounds or a value is a column.
        data: The path of a CSV file, a mapping of columns or a data frame.
        bounds: The (lower, upper) pair of each unknown.
        loss: "squares" or "absolute" for the sum of those of the residuals, or "max" for the largest.

    The other arguments are those of `minimize`. Only values for which the model is defined in every row
    take part.

    Raises:
        InputError: If the model, the data, a bound or an option cannot be used.
    """
    checked = read_options(options)
    if not isinstance(loss, str) or loss not in LOSSES:
        hint = did_you_mean(str(loss), LOSSES)
        raise InputError(f"The loss must be 'squares', 'absolute' or 'max', not {shown(loss)}.{hint}")
    clock = Clock(checked.time_limit)
    problem = Problem(model, bounds, "minimize", subject_to, integers, parameters, floats=checked.floats)
    try:
        with clock.enforced():
            problem, data = with_model_formula(problem, data)
            model, bounds = problem.objective, problem.bounds
            if not isinstance(bounds, Mapping) or not bounds:
                raise InputError("Give bounds for each unknown by name, as in a=0..100 or {'a': (0, 100)}.")
            frame = build_model(replace(problem, objective=0))
            table = _read_data(model, data, frame.graph)
            with_loss = _with_loss(frame, model, table.columns, LOSSES[loss])
    except OutOfTime:
        return Fit(**vars(out_of_time_while_reading(problem, clock)), loss=loss)
    result = solve_model(problem, with_loss, checked, clock)
    columns = {name: column if with_loss.rows else list(column) for name, column in table.columns.items()}
    if result.status is Status.infeasible:
        from hig_sym.jobs.undefined_rows import explain_undefined

        if cause := explain_undefined(frame, settled_sides(frame, model, columns), table):
            result = replace(result, message=f"{result.message} {cause}")
    return Fit(**vars(result), loss=loss, columns=columns)


def _read_data(model: Any, data: Any, graph: Graph) -> "Table":
    from hig_sym.reading.table import column_names, read_table

    known = [*graph.variables, *graph.parameters]
    names = list(dict.fromkeys(name for side in sides_of(model) for name in names_in(side, known)))
    if not names:
        raise InputError("The model names no column of the data. Give bounds only for the unknowns.")
    words = set(re.findall(r"(?<![\w.])\w+", model)) if isinstance(model, str) else set()
    for constant in sorted(words & {"e", "pi"} - set(known)):
        if constant in column_names(data, names):
            raise InputError(f"{constant!r} is both a column and a constant. Rename the column.")
    return read_table(data, names, graph.floats)


def _with_loss(frame: Model, model: Any, columns: Mapping[str, Column], loss: Loss) -> Model:
    graph = frame.graph
    term = graph.apply(loss.of_residual, graph.apply("sub", *read_sides(frame, model, columns)))
    return over_rows(frame, term, columns, loss.combine)
