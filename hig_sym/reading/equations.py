"""A system of equations, as a problem with only constraints. A formula alone is set equal to 0."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from hig_sym.errors import InputError, shown
from hig_sym.formula.loosening import loosened
from hig_sym.formula.model import Model
from hig_sym.reading.functions import with_formulas
from hig_sym.reading.modelling import build_model
from hig_sym.reading.parser import Equation
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import Compiled, as_list, is_function, is_sympy
from hig_sym.reading.tracing.recorded import Recorded


def with_equations(frame: Problem, equations: Any) -> tuple[Problem, int]:
    """The problem with the equations before its constraints, and the number of places that they take."""
    is_single = callable(equations) or isinstance(equations, Compiled)
    items = [equations] if is_single else as_list(equations, "equations")
    if not items:
        raise InputError("There are no equations. Give one for each variable, as in ['x^2 == 2'].")
    if any(map(is_function, items)):
        from hig_sym.reading.tracing.problems import record_equations

        frame, items = record_equations(frame, items)
    relations = [_as_relation(each) for each in items]
    problem = replace(frame, subject_to=[*relations, *as_list(frame.subject_to, "subject_to")])
    return _naming_equations(with_formulas, problem, len(items)), len(items)


def system_of(problem: Problem, count: int, constraint_tol: float) -> Model:
    """The model, whose first `count` relations are the equations. The tolerance loosens only the others."""
    model: Model = _naming_equations(build_model, problem, count)
    equations = [
        each for each, origin in zip(model.constraints, model.origins, strict=True) if origin < count
    ]
    for (_, relation), origin in zip(equations, model.origins, strict=False):
        if relation != "==":
            given = shown(str(problem.subject_to[origin]))
            raise InputError(f"{given} is not an equation. Give inequalities as subject_to.")
    others = loosened(replace(model, constraints=model.constraints[len(equations) :]), constraint_tol)
    return replace(model, constraints=list(dict.fromkeys([*equations, *others.constraints])), origins=())


def _naming_equations(read: Callable[[Problem], Any], problem: Problem, count: int) -> Any:
    """The readers count equations and constraints as one list, and the user does not."""
    try:
        return read(problem)
    except InputError as error:
        head, _, rest = str(error).partition(": ")
        number = head.removeprefix("In constraint ")
        if not number.isdigit():
            raise
        place = f"equation {number}" if int(number) <= count else f"constraint {int(number) - count}"
        raise InputError(f"In {place}: {rest}") from error.__cause__


def _as_relation(item: Any) -> Any:
    if isinstance(item, str):
        return Equation(item)
    if isinstance(item, Compiled):
        graph = item.graph.copy()
        return Recorded("the kernels", graph, None, (graph.apply("equal", item.typed, graph.zero),))
    if is_sympy(item):
        import sympy

        if getattr(item, "is_Matrix", False):
            return sympy.Eq(item, sympy.zeros(*item.shape), evaluate=False)
        if isinstance(item, sympy.Expr):
            return sympy.Eq(item, 0, evaluate=False)
    return item
