"""A problem with Python functions, as a problem with their formulas."""

import contextlib
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hig_sym.errors import InputError, shown
from hig_sym.exact.doubles import parameter_doubles
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.limits import MOST_VARIABLES
from hig_sym.formula.literals import FloatMeaning
from hig_sym.formula.model import Model
from hig_sym.formula.names import distinct_names, names_of, split_name
from hig_sym.reading.modelling import build_model, variable_order
from hig_sym.reading.options import read_floats
from hig_sym.reading.problem import Minimax, Problem
from hig_sym.reading.reader import (
    Compiled,
    add_parameters,
    as_list,
    declared_parameters,
    is_function,
    is_scipy_constraint,
    names_in,
)
from hig_sym.reading.tracing.arguments import (
    Call,
    Input,
    by_name,
    families,
    parameters_of,
    refuse_namesakes,
    with_vector,
)
from hig_sym.reading.tracing.box import Box
from hig_sym.reading.tracing.constraints import record_condition, record_scipy
from hig_sym.reading.tracing.recorded import Recorded
from hig_sym.reading.tracing.recorder import Recorder, name_of

_PLAIN_NUMBERS = (int, float, np.float64)


class Setting:
    """The variables and parameters of a problem, as its functions are to get them."""

    def __init__(self, problem: Problem) -> None:
        self.takes_vector = not isinstance(problem.bounds, Mapping)
        self.bounds = _listed_bounds(problem) if self.takes_vector else problem.bounds
        self.constants: dict[str, Any] = {}
        self._given = problem.parameters or {}
        is_plain = self.takes_vector and is_function(problem.objective) and problem.parameters is None
        if (
            is_plain
            and type(problem.integers) is tuple
            and not problem.integers
            and _are_plain(self.bounds.values())
        ):
            # The usual case needs no reading of the bounds, which would cost as much as the recording.
            limits = {
                node: (float(low), float(high)) for node, (low, high) in enumerate(self.bounds.values())
            }
            self.recorder = Recorder(
                Box(Graph(self.bounds, read_floats(problem.floats) or "decimal"), limits, limits)
            )
        else:
            frame = build_model(replace(problem, objective=0, bounds=self.bounds, subject_to=(), args=()))
            self.recorder = Recorder(_box_of(frame), frame.integers)
            self.constants = _constants(frame, problem.parameters or {})
        count = len(self.recorder.graph.variables)
        self.vector = Input(list(range(count)), (count,))

    def variables(self) -> dict[str, Input]:
        names = self.recorder.graph.variables
        return families({name: node for node, name in enumerate(names)}, self.recorder.whole)

    def call(self, function: Callable[..., Any], args: tuple[Any, ...] = ()) -> Call:
        refuse_namesakes(function, self._given)
        if self.takes_vector:
            return with_vector(function, self.vector, args, self.constants)
        return by_name(function, self.variables(), args, self.constants)

    def scipy_call(self, function: Callable[..., Any], args: tuple[Any, ...]) -> Call:
        """SciPy's constraints take one array, unless their function names its variables."""
        if not self.takes_vector and any(each.name in self.variables() for each in parameters_of(function)):
            return self.call(function, args)
        refuse_namesakes(function, self._given)
        return with_vector(function, self.vector, args, self.constants)


def _are_plain(pairs: Collection[Any]) -> bool:
    return len(pairs) <= MOST_VARIABLES and all(
        type(pair) in (tuple, list)
        and len(pair) == 2
        and type(pair[0]) in _PLAIN_NUMBERS
        and type(pair[1]) in _PLAIN_NUMBERS
        and -1e15 < pair[0] <= pair[1] < 1e15
        for pair in pairs
    )


def _box_of(frame: Model) -> Box:
    numbers, box = frame.graph.numbers, {}
    ends = {}
    for node, (low, high) in enumerate(zip(frame.lower, frame.upper, strict=True)):
        box[node] = low.below, high.above
        if low.node in numbers and high.node in numbers and high.above - low.below < math.inf:
            ends[node] = numbers[low.node], numbers[high.node]
            box[node] = float(ends[node][0]), float(ends[node][1])
    box |= {node: doubles[:2] for node, doubles in parameter_doubles(frame.graph, frame.parameters).items()}
    return Box(frame.graph, box, ends)


def record_problem(problem: Problem, has_claim: bool) -> Problem:
    """With `has_claim`, the last constraint is a claim, and gets the `args`."""
    setting = Setting(problem)
    recorder = setting.recorder
    for each in (problem.objective, *as_list(problem.subject_to, "subject_to")):
        if isinstance(each, Recorded):
            each.check_serves(recorder.graph, recorder.limits, recorder.whole, _harmless_infinity(problem))
    recorded = _record_each(setting, problem, has_claim)
    if setting.recorder.written and problem.subject_to:
        # One function may read what a later one writes.
        recorded = _record_each(setting, problem, has_claim)
    return recorded


def _harmless_infinity(problem: Problem) -> int:
    """An optimizer avoids an infinite penalty, but a worst case seeks it out."""
    return 0 if isinstance(problem, Minimax) else -1 if problem.sense == "maximize" else 1


def _record_each(setting: Setting, problem: Problem, has_claim: bool) -> Problem:
    recorder, objective = setting.recorder, problem.objective
    args = problem.args if isinstance(problem.args, tuple) else (problem.args,)
    if is_function(objective):
        objective = record_number(recorder, setting.call(objective, args), _harmless_infinity(problem))
    constraints = as_list(problem.subject_to, "subject_to")
    for place, constraint in enumerate(constraints):
        is_claim = has_claim and place == len(constraints) - 1
        try:
            if is_function(constraint):
                constraints[place] = record_condition(
                    recorder, setting.call(constraint, args * is_claim), is_claim
                )
            elif is_scipy_constraint(constraint):
                constraints[place] = record_scipy(
                    recorder, constraint, setting.scipy_call, setting.vector.nodes
                )
            if constraints[place] is not constraint:
                constraints[place] = replace(constraints[place], given=constraint)
        except InputError as error:
            role = "the claim" if is_claim else f"{'assumption' if has_claim else 'constraint'} {place + 1}"
            raise InputError(f"In {role}: {error}") from error.__cause__
    return replace(problem, objective=objective, bounds=setting.bounds, subject_to=constraints, args=())


def record_equations(problem: Problem, equations: list[Any]) -> tuple[Problem, list[Any]]:
    """Each function gets the `args`. It returns equalities, or as for SciPy's `fsolve` what is to be 0."""
    setting, recorded = Setting(problem), list(equations)
    graph, args = setting.recorder.graph, problem.args if isinstance(problem.args, tuple) else (problem.args,)
    for _ in range(2):
        for place, function in enumerate(equations):
            if is_function(function):
                outputs = setting.recorder.record(setting.call(function, args))
                conditions = tuple(
                    node if is_condition else graph.apply("equal", node, graph.zero)
                    for node, is_condition in zip(outputs.nodes, outputs.are_conditions, strict=True)
                )
                recorded[place] = Recorded(name_of(function), graph, None, conditions)
        if not setting.recorder.written:  # Or else one function may read what a later one writes.
            break
    # The constraints must see the bounds in the form in which the user gave them.
    return _record_each(setting, replace(problem, args=()), has_claim=False), recorded


def record_number(recorder: Recorder, call: Call, harmless_infinity: int = 0) -> Recorded:
    outputs, name = recorder.record(call, harmless_infinity), name_of(call.function)
    if len(outputs.nodes) != 1:
        raise InputError(f"{name} returns {len(outputs.nodes)} values, but must return one number.")
    if outputs.are_conditions[0]:
        raise InputError(
            f"{name} returns a comparison, but must return a number. Give comparisons as constraints."
        )
    penalty = harmless_infinity * outputs.has_penalty
    return Recorded(
        name, recorder.graph, outputs.nodes[0], limits=recorder.limits, whole=recorder.whole, penalty=penalty
    )


def record_formula(
    function: Callable[..., Any], variables: Any, parameters: list[str], floats: FloatMeaning, args: Any = ()
) -> tuple[Graph, Node]:
    """A function's formula for all real values. `variables` are names, or the length of its one array."""
    args = args if isinstance(args, tuple) else (args,)
    if variables is None:
        taken = {split_name(name)[0] for name in parameters}
        free = [p for p in parameters_of(function) if p.name not in taken and p.default is p.empty]
        names = [p.name for p in free if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        variables = names[: len(names) - len(args)]
    takes_vector = isinstance(variables, int)
    if takes_vector and not 0 < variables <= MOST_VARIABLES:
        raise InputError(
            f"The length of the array must be from 1 to {MOST_VARIABLES:,}, not {shown(variables)}."
        )
    names = (
        [f"x[{k}]" for k in range(variables)]
        if takes_vector
        else distinct_names(as_list(variables, "variables"))
    )
    graph = Graph(names, floats)
    add_parameters(graph, parameters)
    leaves, constants = list(range(len(names))), families(graph.parameters)
    recorder = Recorder(
        Box(graph, dict.fromkeys([*leaves, *graph.parameters.values()], (-math.inf, math.inf)))
    )
    if takes_vector:
        call = with_vector(function, Input(leaves, (len(leaves),)), args, constants)
    else:
        call = by_name(function, families(dict(zip(names, leaves, strict=True))), args, constants)
    try:
        recorded = record_number(recorder, call)
    except InputError as error:
        if len(names) == 1 and "[" not in names[0] and isinstance(error.__cause__, TypeError):
            raise InputError(
                f"{error}\nIf it takes an array, give its length, as in compile(f, 3)."
            ) from None
        raise
    if recorded.root is not None and len(graph.parameters) == len(parameters):
        return graph, recorded.root
    clean = Graph(names, floats)  # without the parameters that stood for the function's state
    add_parameters(clean, parameters)
    return clean, recorded.formula(clean)


def _listed_bounds(problem: Problem) -> dict[str, Any]:
    """A list of pairs or a Bounds, by name. The names are x[0], x[1], ... unless a formula has others."""
    bounds, objective = problem.bounds, problem.objective
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = zip(
            *(end.tolist() for end in np.broadcast_arrays(np.ravel(bounds.lb), np.ravel(bounds.ub))),
            strict=True,
        )
    elif isinstance(bounds, str) or not isinstance(bounds, Iterable):
        raise InputError(f"The bounds must be a list of pairs, or map names to pairs, not {shown(bounds)}.")
    pairs = as_list(bounds, "bounds")
    if not pairs:
        raise InputError("The bounds are empty. Give a (lower, upper) pair for each variable.")
    names = [f"x[{place}]" for place in range(len(pairs))]
    if not is_function(objective):
        known = declared_parameters(problem.parameters)
        with contextlib.suppress(InputError):  # A formula such as x @ x shows no names until it has a size.
            if not isinstance(objective, Compiled) and set(names_in(objective, known)) <= set(names):
                return dict(zip(names, pairs, strict=True))
        names = variable_order(replace(problem, bounds=pairs))
    return dict(zip(names, pairs, strict=True))


def _constants(frame: Model, given: Mapping[Any, Any]) -> dict[str, Any]:
    """The parameters by name. Plain numbers and arrays go as they are, so that they may count and index."""
    constants: dict[str, Any] = dict(families(frame.graph.parameters))
    for key, value in given.items():
        is_plain = isinstance(value, int | float | np.number) or (
            isinstance(value, np.ndarray) and value.dtype != object
        )
        if is_plain and names_of(key) == [key] and key in constants:
            constants[key] = value
    return constants
