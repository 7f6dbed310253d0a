"""The cases of a sweep as a table of doubles, where they differ in nothing else. Jitted code solves those."""

import math
from collections.abc import Iterable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from hig_sym.exact.doubles import given_doubles, parameter_doubles
from hig_sym.formula.model import Model
from hig_sym.formula.names import key_shape, names_of, split_name
from hig_sym.jit import Floats2D, Floats3D
from hig_sym.reading.meaning import may_depend_on_values
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import Compiled, is_sympy
from hig_sym.reading.tokens import Source, is_name


class Swept(NamedTuple):
    column: int  # among the model's parameters
    doubles: Floats2D  # of each of its values
    stride: int  # the number of cases for which it keeps a value


class Cases(NamedTuple):
    first: Floats2D  # the doubles of each parameter
    swept: list[Swept]

    def values(self, places: range) -> Floats3D:
        table, numbers = np.tile(self.first, (len(places), 1, 1)), np.arange(places.start, places.stop)
        for column, doubles, stride in self.swept:
            table[:, column] = doubles[numbers // stride % len(doubles)]
        return table


def tabulated(problem: Problem, model: Model, choices: Mapping[Any, list[Any]]) -> Cases | None:
    """None unless `model`, which is that of the first case, holds for all but for the swept numbers."""
    graph, kernels = model.graph, problem.objective
    if not isinstance(kernels, Compiled) or may_depend_on_values(model, kernels.typed):
        return None
    names = {split_name(name)[0] for name in graph.parameters}
    held = [values[0] for values in choices.values() if len(values) == 1]
    if _mentions([problem.bounds, held], names) or not names.isdisjoint(kernels.graph.assumptions):
        return None
    swept, stride, nodes = [], 1, sorted(model.parameters)
    for key, values in reversed(list(choices.items())):
        if len(values) > 1:
            doubles = [given_doubles(value, graph.floats) for value in values]
            if math.prod(key_shape(key) or ()) != 1 or None in doubles:
                return None
            column = nodes.index(graph.parameters[names_of(key)[0]])
            swept.append(Swept(column, np.array(doubles), stride))
            stride *= len(values)
    first = parameter_doubles(graph, model.parameters)
    return Cases(np.array([first[node] for node in nodes]), swept)


def _mentions(given: object, names: Set[str]) -> bool:
    """Whether a bound or a value, or any in a collection, may be a formula in one of these names."""
    if isinstance(given, str):
        return any(is_name(token) and split_name(token)[0] in names for token in Source(given).tokens)
    if is_sympy(given):
        return bool(getattr(given, "free_symbols", True))
    if isinstance(given, np.ndarray):
        return given.dtype.kind not in "iuf"
    if hasattr(given, "lb") and hasattr(given, "ub"):
        return _mentions([given.lb, given.ub], names)
    if isinstance(given, Iterable):
        return any(
            _mentions(each, names) for each in (given.values() if isinstance(given, Mapping) else given)
        )
    return False
