"""Make a `Problem` of another tool's variables and rows, which may say things that ours never do."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from hig_sym.errors import InputError
from hig_sym.formula.names import Label
from hig_sym.reading.expressions import Formula, Row
from hig_sym.reading.problem import Problem

# The only suffixes that change which points are feasible. The others are hints, such as priorities.
SOS_SUFFIXES = ("sos", "sosref", "sosno", "ref")


class Variable(NamedTuple):
    name: Label
    lower: float
    upper: float
    is_integer: bool
    start: float | None


def as_problem(
    objective: Formula, is_maximized: bool, variables: list[Variable], rows: Iterable[Row], name: str
) -> Problem:
    expressions, bounds = objective.expressions, {}
    constraints = [row for row in rows if _restricts(row.name, row.lower, row.upper)]
    for label, lower, upper, *_ in variables:
        _restricts(label, lower, upper)
        if lower > upper:
            # To those tools, crossed bounds are no mistake in the input. They make a model infeasible.
            body = Formula(expressions, expressions.variable(label))
            constraints.append(Row(f"the bounds of {label}", lower, body, upper))
        bounds[label] = min(lower, upper), max(lower, upper)
    has_start = any(variable.start is not None for variable in variables)
    return Problem(
        objective,
        bounds,
        "maximize" if is_maximized else "minimize",
        tuple(constraints),
        tuple(variable.name for variable in variables if variable.is_integer),
        options={"x0": {each.name: _start(each) for each in variables}} if has_start else {},
        name=name,
    )


def _restricts(name: str, lower: float, upper: float) -> bool:
    if not (lower < math.inf and upper > -math.inf):
        raise InputError(f"{name} must lie between {lower} and {upper}, which no real number does.")
    return lower > -math.inf or upper < math.inf


def _start(variable: Variable) -> float:
    """A start is only a hint: 0 where there is none, as in AMPL, and moved inside the bounds."""
    start = variable.start if variable.start is not None and math.isfinite(variable.start) else 0.0
    return float(min(max(start, variable.lower), variable.upper))
