"""A minimax problem, as one model of the design's variables and then those of `over`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hig_sym.errors import InputError, shown
from hig_sym.formula.model import Model
from hig_sym.reading.functions import with_formulas
from hig_sym.reading.modelling import build_model, variable_order
from hig_sym.reading.problem import Minimax, Problem
from hig_sym.reading.reader import as_list, is_function, is_scipy_constraint


def recorded(problem: Minimax) -> Minimax:
    """The problem with all bounds by name, and with formulas for its Python functions."""
    names = ["x", "y"]
    if is_function(problem.objective):
        from hig_sym.reading.tracing.arguments import parameters_of

        names = list(dict.fromkeys([*(each.name for each in parameters_of(problem.objective)), *names]))
    bounds, over = _by_name(problem.bounds, names[0], "bounds"), _by_name(problem.over, names[1], "over")
    design = Problem(0, bounds, parameters=problem.parameters, floats=problem.floats)
    if both := set(variable_order(design)) & set(variable_order(replace(design, bounds=over))):
        raise InputError(f"{shown(min(both))} is in both bounds and over. Give each name once.")
    # SciPy's constraints take one array, which is the design.
    constraints = [
        with_formulas(replace(design, subject_to=[each])).subject_to[0] if is_scipy_constraint(each) else each
        for each in as_list(problem.subject_to, "subject_to")
    ]
    joint = with_formulas(replace(problem, bounds=bounds | over, over={}, subject_to=constraints))
    fields: dict[str, Any] = vars(joint) | {"bounds": bounds, "over": over}
    return replace(problem, **fields)


def joint_model(problem: Minimax) -> tuple[Model, list[str]]:
    """The model of a recorded problem, and the names of the design in the order of the bounds."""
    design = variable_order(Problem(0, problem.bounds, parameters=problem.parameters))
    model = build_model(replace(problem, bounds=problem.bounds | problem.over, over={}))
    for i in model.integers:
        name = model.graph.variables[i]
        if name not in design and np.ceil(model.lower[i].above) > model.upper[i].below:
            raise InputError(f"The range of the integer {shown(name)} in over holds no whole number.")
    return model, design


def _by_name(bounds: Any, vector: str, role: str) -> dict[Any, Any]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = list(zip(bounds.lb, bounds.ub, strict=True))
    if not isinstance(bounds, Mapping | list | tuple) and not getattr(bounds, "ndim", 0):
        raise InputError(
            f"{role} must map names to pairs, as in {{{vector!r}: (0, 1)}}, not {shown(bounds)}."
        )
    if not len(bounds):
        raise InputError(
            f"{role} names no variable. Give one, as in {{{vector!r}: (0, 1)}}, or use minimize."
        )
    if isinstance(bounds, Mapping):
        return dict(bounds)
    return {f"{vector}[{place}]": pair for place, pair in enumerate(bounds)}
