"""Which arguments a function gets: one array of all variables, or variables and parameters by name."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hig_sym.errors import InputError, did_you_mean, shown
from hig_sym.formula.graph import Node
from hig_sym.formula.names import split_name
from hig_sym.reading.tracing.arrays import Array
from hig_sym.reading.tracing.trace import Trace
from hig_sym.reading.tracing.unknown import FLOAT, INT, NUMPY, Unknown

_BY_POSITION = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


class Input(NamedTuple):
    """An argument that is made of leaves of the graph: one number, or an array of this shape."""

    nodes: list[Node]
    shape: tuple[int, ...] | None = None
    is_whole: bool = False

    def unknown(self, trace: Trace) -> Any:
        if self.shape is None:
            return Unknown(trace, self.nodes[0], INT if self.is_whole else FLOAT)
        values = np.fromiter([Unknown(trace, node, NUMPY | FLOAT) for node in self.nodes], object)
        return values.reshape(self.shape).view(Array)

    def at(self, point: Mapping[Node, float]) -> Any:
        if self.shape is None:
            return (int if self.is_whole else float)(point[self.nodes[0]])
        return np.array([point[node] for node in self.nodes]).reshape(self.shape)


@dataclass
class Call:
    """A function with its arguments. Each call gets new arrays, so the function may change them."""

    function: Callable[..., Any]
    positional: list[Any]
    named: dict[str, Any] = field(default_factory=dict)

    def on_unknowns(self, trace: Trace) -> Any:
        twin = trace.world.twin
        return self.using(twin(self.function), lambda x: x.unknown(trace) if type(x) is Input else twin(x))

    def on_numbers(self, point: Mapping[Node, float]) -> Any:
        return self.using(self.function, lambda x: x.at(point) if type(x) is Input else x)

    def using(self, function: Callable[..., Any], fill: Callable[[Any], Any]) -> Any:
        return function(*map(fill, self.positional), **{name: fill(x) for name, x in self.named.items()})


def families(leaves: Mapping[str, Node], whole: frozenset[Node] = frozenset()) -> dict[str, Input]:
    """The leaves by their plain names. x[1], x[2] and x[3] are one array x, which counts from 0."""
    members: dict[str, dict[tuple[int, ...], Node]] = {}
    for name, node in leaves.items():
        base, indices = split_name(name)
        members.setdefault(base, {})[indices] = node
    inputs = {}
    for base, family in members.items():
        if () in family:
            inputs[base] = Input([family[()]], None, family[()] in whole)
        elif len(set(map(len, family))) == 1:
            shape = tuple(max(axis) - min(axis) + 1 for axis in zip(*family, strict=True))
            if math.prod(shape) == len(family):
                inputs[base] = Input([family[indices] for indices in sorted(family)], shape)
    return inputs


def parameters_of(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(getattr(function, "py_func", function)).parameters.values())
    except (TypeError, ValueError):
        return [inspect.Parameter("x", inspect.Parameter.POSITIONAL_ONLY)]


def refuse_namesakes(function: Callable[..., Any], parameters: Mapping[Any, Any]) -> None:
    """A parameter reaches a function only as an argument, so an outer namesake keeps its value."""
    code = getattr(function, "__code__", None)
    if parameters and code and not parameters.keys().isdisjoint(code.co_names + code.co_freevars):
        outer = inspect.getclosurevars(function)
        for name, value in {**outer.globals, **outer.nonlocals}.items():
            is_data = name in parameters and not (callable(value) or inspect.ismodule(value))
            if is_data and value is not parameters[name] and not np.array_equal(value, parameters[name]):
                raise InputError(
                    f"{code.co_name} reads an outer variable {name}, and not the parameter {name}. "
                    "Make it an argument of the function."
                )


def with_vector(
    function: Callable[..., Any], x: Input, args: tuple[Any, ...], constants: Mapping[str, Any]
) -> Call:
    """As SciPy calls it, and with the parameters that it names."""
    later = parameters_of(function)[1 + len(args) :] if constants else []
    takes_all = any(each.kind is each.VAR_KEYWORD for each in later)
    names = {each.name for each in later}
    return Call(
        function, [x, *args], {name: value for name, value in constants.items() if takes_all or name in names}
    )


def by_name(
    function: Callable[..., Any],
    variables: Mapping[str, Input],
    args: Iterable[Any],
    constants: Mapping[str, Any],
) -> Call:
    """Each argument is the variable or parameter of its name. `args` fill the others, in order."""
    known, spare, call = {**constants, **variables}, list(args), Call(function, [])
    declared = parameters_of(function)
    if len(variables) == 1 and declared and not any(each.name in variables for each in declared):
        [only] = variables.values()
        if declared[0].name not in known and declared[0].kind in (
            *_BY_POSITION,
            inspect.Parameter.VAR_POSITIONAL,
        ):
            return with_vector(function, only, tuple(spare), constants)
    for each in declared:
        if each.kind is each.VAR_KEYWORD:
            call.named |= {name: x for name, x in known.items() if all(name != p.name for p in declared)}
        elif each.kind is each.VAR_POSITIONAL:
            call.positional += spare
            spare = []
        else:
            if each.name in known:
                value = known[each.name]
            elif spare and each.kind in _BY_POSITION:
                value = spare.pop(0)
            elif (value := each.default) is each.empty:
                raise InputError(
                    f"The function's argument {each.name!r} has no bounds and no value."
                    f"{did_you_mean(each.name, known)} With bounds by name, arguments go by name. "
                    "For one array, give the bounds as a list of pairs."
                )
            if each.kind in _BY_POSITION:
                call.positional.append(value)
            elif value is not each.default:
                call.named[each.name] = value
    if spare:
        raise InputError(f"The function has no argument left for {shown(spare[0])} of args.")
    return call
