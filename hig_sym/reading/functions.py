"""Tell whether a problem holds Python functions. The recorder is imported only if it does."""

from typing import Any

from hig_sym.errors import InputError
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import as_list, is_function, is_scipy_constraint
from hig_sym.reading.tracing.recorded import Recorded


def _is_python(constraint: object) -> bool:
    return is_function(constraint) or is_scipy_constraint(constraint) or isinstance(constraint, Recorded)


def with_formulas(problem: Problem, has_claim: bool = False) -> Problem:
    """The problem with a recorded formula for each Python function and each of SciPy's constraints.

    With `has_claim`, the last constraint is a claim, and takes the place of the objective.
    """
    constraints = as_list(problem.subject_to, "subject_to")
    takes_args = is_function(constraints[-1] if has_claim else problem.objective)
    if not takes_args and not (isinstance(problem.args, tuple) and not problem.args):
        raise InputError("args are for a Python function. For a formula's constants, use 'parameters'.")
    if (
        not takes_args
        and not isinstance(problem.objective, Recorded)
        and not any(map(_is_python, constraints))
    ):
        return problem
    from hig_sym.reading.tracing.problems import record_problem

    return record_problem(problem, has_claim)


def with_model_formula(problem: Problem, data: Any) -> tuple[Problem, Any]:
    """The same for a model of data alone: a function, or for a fit a pair (observed column, function)."""
    model = problem.objective
    if is_function(model[1] if isinstance(model, tuple) and len(model) == 2 else model):
        from hig_sym.reading.tracing.models import record_model

        return record_model(problem, data)
    return problem, data
