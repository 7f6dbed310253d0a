"""Check a user's problem, and turn it into the model that the search works on."""

from collections.abc import Mapping, Sequence
from typing import Any

from hig_sym.errors import InputError, did_you_mean, shown
from hig_sym.formula.graph import Graph
from hig_sym.formula.literals import FloatMeaning
from hig_sym.formula.model import Bound, Constraint, Model
from hig_sym.formula.names import distinct_names, names_of, split_name
from hig_sym.reading.meaning import settled
from hig_sym.reading.options import read_floats
from hig_sym.reading.parameters import read_parameters
from hig_sym.reading.problem import Problem
from hig_sym.reading.ranges import read_range, rounded_inward
from hig_sym.reading.reader import Compiled, Reader, as_list, names_in


def build_model(problem: Problem) -> Model:
    """The model of `problem`. Its variables are in the order of the bounds, or of the `Kernels`."""
    if problem.sense not in ("minimize", "maximize"):
        raise InputError(f"The sense must be 'minimize' or 'maximize', not {shown(problem.sense)}.")
    objective, bounds = problem.objective, _named_bounds(problem)
    names = distinct_names(bounds)
    floats = read_floats(problem.floats)
    if isinstance(objective, Compiled):
        graph = _graph_of(objective, names, floats)
    else:
        graph = Graph(names, floats or "decimal")
    parameters = read_parameters(graph, problem.parameters)
    reader = Reader(graph, parameters)
    root = objective.typed if isinstance(objective, Compiled) else reader.formula(objective)
    constraints, origins = _read_constraints(reader, problem.subject_to)

    ranges: list[tuple[Bound, Bound]] = []
    for key, pair in bounds.items():
        ranges += [read_range(reader, key, pair)] * (1 if len(names) == len(bounds) else len(names_of(key)))
    if isinstance(objective, Compiled):
        by_name = dict(zip(names, ranges, strict=True))
        ranges = [by_name[name] for name in graph.variables]
    integers = _read_integers(graph, problem.integers)
    for variable in integers:
        ranges[variable] = rounded_inward(graph, *ranges[variable])

    negated = problem.sense == "maximize"
    model = Model(
        graph,
        graph.apply("neg", root) if negated else root,
        [lower for lower, _ in ranges],
        [upper for _, upper in ranges],
        constraints,
        integers,
        parameters,
        negated,
        origins,
    )
    reader.note_symbols([*bounds, *(problem.parameters or ())])
    return settled(model)


def variable_order(problem: Problem) -> list[str]:
    """The names of the variables, in the order of the bounds."""
    return distinct_names(_named_bounds(problem))


def _named_bounds(problem: Problem) -> Mapping[Any, Any]:
    """The bounds by name, also if they came as a list of pairs or as SciPy's Bounds."""
    bounds = problem.bounds
    if isinstance(bounds, dict | Mapping):
        return bounds
    is_scipy = hasattr(bounds, "lb") and hasattr(bounds, "ub")
    if not is_scipy and (
        isinstance(bounds, str) or not (isinstance(bounds, Sequence) or getattr(bounds, "ndim", 0) > 0)
    ):
        raise InputError(f"The bounds must map names to pairs, as in {{'x': (0, 1)}}, not {shown(bounds)}.")
    names = _evident_order(problem)
    pairs = as_list(zip(bounds.lb, bounds.ub, strict=True) if is_scipy else bounds, "bounds")
    if is_scipy and len(pairs) == 1:
        pairs *= len(names)
    if len(pairs) != len(names):
        raise InputError(
            f"There are {len(pairs)} bounds for the variables {shown(names)}. Give one pair each."
        )
    return dict(zip(names, pairs, strict=True))


def _evident_order(problem: Problem) -> list[str]:
    if isinstance(problem.objective, Compiled):
        return list(problem.objective.variables)
    known = distinct_names(as_list(problem.parameters, "parameters"))
    formulas = [problem.objective, *as_list(problem.subject_to, "subject_to")]
    names = sorted({name for formula in formulas for name in names_in(formula, known)}, key=split_name)
    if len({split_name(name)[0] for name in names}) > 1:
        raise InputError(
            f"A list of bounds does not say which belongs to which of {shown(names)}. "
            f"Give them by name, as in {{{names[0]!r}: (0, 1)}}, or call the variables x[0], x[1] and so on."
        )
    return names


def _graph_of(kernels: Compiled, names: list[str], floats: FloatMeaning | None) -> Graph:
    """A private copy of the kernels' graph, whose variables must be exactly `names`."""
    variables = kernels.graph.variables
    if extra := sorted(set(names) - set(variables)):
        hint = did_you_mean(extra[0], variables)
        raise InputError(f"The kernels have no variable {shown(extra[0])}, only {shown(variables)}.{hint}")
    if missing := sorted(set(variables) - set(names)):
        raise InputError(f"No bounds for {', '.join(missing[:10])}. Give each a (lower, upper) pair.")
    if floats == "exact" and kernels.graph.has_shortened_floats:
        raise InputError("The kernels hold floats that were read as decimals. Compile with floats='exact'.")
    graph = kernels.graph.copy()
    graph.floats = floats or graph.floats
    return graph


def _read_constraints(reader: Reader, subject_to: object) -> tuple[list[Constraint], tuple[int, ...]]:
    constraints: list[Constraint] = []
    origins: list[int] = []
    for number, relation in enumerate(as_list(subject_to, "subject_to"), 1):
        try:
            constraints += reader.relations(relation)
        except InputError as error:
            raise InputError(f"In constraint {number}: {error}") from None
        origins += [number - 1] * (len(constraints) - len(origins))
    return constraints, tuple(origins)


def _read_integers(graph: Graph, integers: object) -> frozenset[int]:
    keys = as_list(integers, "integers")
    if not keys:
        return frozenset()
    positions = {name: position for position, name in enumerate(graph.variables)}
    found = set()
    for key in keys:
        for name in names_of(key):
            if name not in positions:
                raise InputError(f"The integer {shown(name)} has no bounds.{did_you_mean(name, positions)}")
            found.add(positions[name])
    return frozenset(found)
