"""The way from a model and its data to an answer."""

import math
from collections.abc import Callable, Hashable, Mapping, Set
from dataclasses import replace
from typing import Any

from hig_sym.deadline import OutOfTime
from hig_sym.formula.loosening import loosened
from hig_sym.formula.model import Model
from hig_sym.reading.functions import with_formulas, with_model_formula
from hig_sym.reading.modelling import build_model
from hig_sym.reading.options import Options
from hig_sym.reading.problem import Problem
from hig_sym.reading.regression import Columns, formulas_of, settled_sides
from hig_sym.reading.rows import are_few
from hig_sym.solver.api import out_of_time_while_reading, solve_model
from hig_sym.solver.clock import Clock
from hig_sym.solver.first_fit import first_fit
from hig_sym.solver.result import Result, Status


def estimate(
    problem: Problem,
    data: Any,
    options: Options,
    objective: Callable[..., Model],
    unit: Callable[[Any, Columns], float] | None = None,
) -> dict[str, Any]:
    """The fields of an `Estimate`. `objective` takes the frame, the user's model and the columns.

    If it leaves few rows as data, least squares tries them first, and then it must take `wait=False`.
    `unit` takes the user's model and the columns, and says what `atol` is to be multiplied by.
    """
    from hig_sym.reading.table import read_table
    from hig_sym.reading.unknowns import sort_names

    clock = Clock(options.time_limit)
    try:
        with clock.enforced():
            problem, data = with_model_formula(problem, data)
            problem, names, free = sort_names(problem, formulas_of(problem), data)
            problem = with_formulas(problem)
            frame = build_model(replace(problem, objective=0))
            problem = _as_it_is_now(problem)
            table = read_table(data, names, frame.graph.floats)
            if unit:
                options = replace(options, atol=options.atol * unit(problem.objective, table.columns))
            model = objective(frame, problem.objective, table.columns)
        is_data, result = bool(model.rows), None
        if model.rows and are_few(model.graph, model.rows):
            is_data, result = False, first_fit(problem, model, options, clock)
            with clock.enforced():
                model = model if result else objective(frame, problem.objective, table.columns, wait=False)
    except OutOfTime:
        return vars(out_of_time_while_reading(problem, clock))
    result = result or solve_model(problem, model, options, clock)
    columns = {name: column if is_data else list(column) for name, column in table.columns.items()}
    remark: str | None = None
    runaways: tuple[tuple[str, int], ...] = ()
    if result.status is Status.infeasible:
        from hig_sym.jobs.undefined_rows import explain_undefined

        remark = explain_undefined(frame, settled_sides(frame, formulas_of(problem), columns), table)
    elif result.point and result.status is not Status.interrupted:
        from hig_sym.jobs.estimation.runaways import find_runaways, runaway_remark

        runaways = find_runaways(loosened(model, options.constraint_tol), result, options, clock)
        remark = runaway_remark(runaways) or _advice_on_bounds(model, result)
    if remark:
        result = replace(result, message=f"{result.message} {remark}")
    if options.certificate is not None:
        from hig_sym.solver.certifying import certified

        result = certified(result, model, options, is_as_typed=False)
    return vars(result) | {"columns": columns, "free": free, "runaways": runaways}


def _as_it_is_now(problem: Problem) -> Problem:
    """`confidence` reads the problem again, and by then the user may have changed their lists and arrays."""

    def copied(given: Any) -> Any:
        if isinstance(given, Mapping):
            return {key: copied(each) for key, each in given.items()}
        if isinstance(given, list | Set):
            return list(map(copied, given))
        if type(given) is tuple:
            return tuple(map(copied, given))
        return given.copy() if not isinstance(given, Hashable) and hasattr(given, "copy") else given

    parts = "bounds", "subject_to", "integers", "parameters"
    return replace(problem, **{part: copied(getattr(problem, part)) for part in parts})


def _advice_on_bounds(model: Model, result: Result) -> str:
    """A likelihood that has no bound at all mostly lacks it where an unknown reaches zero or infinity."""
    if not model.negated or result.upper < math.inf or result.status is not Status.limit:
        return ""
    ends = zip(model.graph.variables, model.lower, model.upper, strict=True)
    names = [name for name, low, high in ends if low.below in (0, -math.inf) or high.above == math.inf]
    advice = f"Give finite bounds, and keep any scale away from 0; look at {', '.join(names)}."
    return f"The likelihood may have no greatest value. {advice}" if names else ""
