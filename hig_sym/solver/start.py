"""Read a user's starting point."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hig_sym.errors import InputError
from hig_sym.formula.model import Model
from hig_sym.formula.names import names_of, shown
from hig_sym.jit import Floats


def read_start(x0: Any, order: list[str], model: Model) -> Floats:
    """x0, given by name or in the `order` of the bounds, in the order of the model's variables."""
    if isinstance(x0, Mapping):
        by_name = {name: value for key, value in x0.items() for name in names_of(key)}
        if wrong := sorted(by_name.keys() ^ set(order)):
            raise InputError(f"x0 must give each variable and nothing else. Check {shown(wrong[0])}.")
        x0 = [by_name[name] for name in order]
    try:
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
