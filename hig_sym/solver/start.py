"""Read a user's starting point, and say how good it was."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hig_sym.errors import InputError, shown
from hig_sym.formula.model import Model
from hig_sym.formula.names import names_of
from hig_sym.formula.operations import DEFINED
from hig_sym.jit import Floats
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.reading.arrays import entries_of
from hig_sym.reading.families import members_by_base
from hig_sym.reading.given_arrays import as_array
from hig_sym.reading.modelling import variable_order
from hig_sym.solver.result import Result


def read_start(x0: Any, order: list[str], model: Model) -> Floats:
    """x0, given by name or in the `order` of the bounds, in the order of the model's variables."""
    if isinstance(x0, Mapping):
        known, families = set(order), members_by_base(order)
        by_name: dict[str, Any] = {}
        for key, value in x0.items():
            names = [key] if key in known else names_of(key)
            if names[0] not in known and names[0] in families:
                names = [name for _, name in sorted(families[names[0]].items())]
            given = entries_of(as_array(value))
            if len(given) not in (1, len(names)):
                raise InputError(f"x0 needs {len(names)} values for {key}, not {len(given)}.")
            by_name.update(zip(names, itertools.cycle(given)))
        if wrong := sorted(by_name.keys() ^ set(order)):
            raise InputError(f"x0 must give each variable and nothing else. Check {shown(wrong[0])}.")
        x0 = [by_name[name] for name in order]
    try:
        if isinstance(x0, range):
            x0 = x0[: len(order) + 1]  # It may be too long for memory.
        values = np.array(x0, float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"x0 must hold numbers, not {shown(x0)}.") from None
    if values.shape != (len(order),) or not np.isfinite(values).all():
        raise InputError(f"x0 must hold one finite number for each of {shown(order)}, not {shown(x0)}.")
    by_name = dict(zip(order, values.tolist(), strict=True))
    for name, lower, upper in zip(model.graph.variables, model.lower, model.upper, strict=True):
        if not lower.below <= by_name[name] <= upper.above:
            raise InputError(f"x0 has {name} = {by_name[name]}, which is outside its bounds.")
    return np.array([by_name[name] for name in model.graph.variables])


def start_remark(x0: Any, evaluators: Evaluators, result: Result) -> str:
    """How far x0 was from the optimum, in value and in place."""
    model = evaluators.model
    graph, start = model.graph, read_start(x0, variable_order(result.problem), model)
    ends = evaluators.typed_interval.enclose(start[None], start[None], 0, 2 + len(model.constraints))
    (defined, least, *below), (_, most, *above) = (end[0].tolist() for end in ends)
    if math.isnan(least):
        return "The formula is undefined at x0."
    if any(start[variable] % 1 for variable in model.integers):
        return "x0 is not feasible: an integer variable has a fraction."
    for constraint, lo, hi in zip(model.constraints, below, above, strict=True):
        if (
            not lo <= 0
            or (constraint.relation == "==" and hi < 0)
            or (constraint.relation == "<" and lo == 0)
        ):
            return "x0 is not feasible: it breaks a constraint."
    if defined < DEFINED or not math.isfinite(most - least):
        return "Doubles cannot tell the formula's value at x0."
    sign, value = -1 if model.negated else 1, least / 2 + most / 2
    said = f"At x0 the value is {sign * value + 0.0:.10g}"
    if result.point is None or not math.isfinite(result.fun):
        return f"{said}."
    if least <= sign * result.fun or most - sign * result.fun <= 2 * (most - least):
        return f"{said}, and no better point was found."
    distance = math.dist(start, [result.point[name] for name in graph.variables])
    return f"{said}. The best point is {distance:.3g} away, and better by {value - sign * result.fun:.3g}."
