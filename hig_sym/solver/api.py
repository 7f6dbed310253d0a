"""The entry points."""

import math
import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hig_sym.deadline import OutOfTime
from hig_sym.errors import InputError
from hig_sym.formula.loosening import loosened
from hig_sym.formula.model import Model
from hig_sym.jit.environment import in_standard_arithmetic
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.reading.functions import with_formulas
from hig_sym.reading.modelling import build_model
from hig_sym.reading.options import Options, read_options
from hig_sym.reading.problem import Problem
from hig_sym.solver.clock import Clock
from hig_sym.solver.conflict import explained
from hig_sym.solver.driver import Run
from hig_sym.solver.opening import Answer
from hig_sym.solver.result import Result, Stats, Status
from hig_sym.solver.reuse import reopened
from hig_sym.solver.start import start_remark


def minimize(
    objective: Any,
    bounds: Any,
    *,
    subject_to: Any = (),
    integers: Any = (),
    parameters: Mapping[Any, Any] | None = None,
    args: Any = (),
    **options: Any,
) -> Result:
    """Prove an enclosure of the global minimum, and find a point that reaches it.

    The minimum is the infimum over the real points that lie within the bounds, meet the constraints
    exactly, and at which the formula as typed is defined. It lies between the result's `lower` and
    `upper`, whatever the status.

    Args:
        objective: A string, a SymPy expression, a Python function or `Kernels`.
        bounds: Each variable's (lower, upper) pair, as in {"x": (-10, 10), "y": (0, "pi")}. With a list
            of pairs, a function gets one array.
        subject_to: Constraints, such as "x*y == 3" or "0 <= x + y <= 1", SymPy relations, functions that
            return a comparison, or SciPy's constraints.
        integers: The names of the variables that take only whole values.
        parameters: Values for the formula's named constants.
        args: Further arguments for a function.
        **options: `atol`, `rtol`, `time_limit` and the others that the manual lists.

    Raises:
        InputError: If a formula, bound or option cannot be used.
    """
    return solve(
        Problem(objective, bounds, "minimize", subject_to, integers, parameters, args=args), **options
    )


def maximize(
    objective: Any,
    bounds: Any,
    *,
    subject_to: Any = (),
    integers: Any = (),
    parameters: Mapping[Any, Any] | None = None,
    args: Any = (),
    **options: Any,
) -> Result:
    """Prove an enclosure of the global maximum. The arguments are those of `minimize`."""
    return solve(
        Problem(objective, bounds, "maximize", subject_to, integers, parameters, args=args), **options
    )


@in_standard_arithmetic
def solve(problem: Problem | Any, **options: Any) -> Result:
    """Solve a problem, such as one that `load` read. These options override the problem's own.

    A Pyomo model is solved under its own names, and its variables are set to the best point.
    """
    if isinstance(problem, getattr(sys.modules.get("pyomo.core.base.block"), "BlockData", ())):
        return _solve_pyomo(problem, options)
    if not isinstance(problem, Problem):
        raise InputError(
            "solve takes a Problem or a Pyomo model. Read a file with load(path), or call minimize."
        )
    given = {**problem.options, **options}
    checked = read_options(given)
    if checked.floats:
        problem = replace(problem, floats=checked.floats)
    clock = Clock(checked.time_limit)
    opened = reopened(problem, given, checked, clock)
    if isinstance(opened, Result):
        return opened
    try:
        with clock.enforced():
            problem = with_formulas(problem)
            model = build_model(problem)
    except OutOfTime:
        return out_of_time_while_reading(problem, clock)
    result = solve_model(problem, model, checked, clock, opened)
    if checked.certificate is None:
        return result
    from hig_sym.solver.certifying import certified

    return certified(result, model, checked)


def _solve_pyomo(block: Any, options: dict[str, Any]) -> Result:
    from hig_sym.reading.from_pyomo import PyomoModel

    model = PyomoModel(block)
    result = solve(model.problem, **options)
    if result.point is not None:
        model.set_variables(result.point)
    return result


def out_of_time_while_reading(problem: Problem, clock: Clock) -> Result:
    message = "Ran out of time while reading the problem. Raise time_limit."
    stats = Stats(seconds=clock.seconds, compile_seconds=clock.compile_seconds)
    return Result(Status.limit, -math.inf, math.inf, None, message, [], stats, [], problem)


def solve_model(
    problem: Problem,
    as_typed: Model,
    options: Options,
    clock: Clock | None = None,
    opened: Answer | None = None,
) -> Result:
    """Run the search, with what a person wants beside it: progress, a conflict, a word on their x0."""
    model = loosened(as_typed, options.constraint_tol)
    if options.progress:
        from hig_sym.display.progress import watching

        with watching(options.callback) as callback:
            run = Run(problem, model, replace(options, callback=callback), clock)
            result = run.finish()
    else:
        run = Run(problem, model, options, clock, opened)
        result = run.finish()
    if result.status is Status.infeasible:
        return explained(result, as_typed, options)
    if options.x0 is None or not (run.evaluators or result.success):
        return result
    remark = start_remark(options.x0, run.evaluators or Evaluators(model), result)
    return replace(result, message=f"{result.message} {remark}")
