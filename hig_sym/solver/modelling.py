"""Check a user's problem, and turn it into the model that the search works on."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeGuard

from hig_sym.errors import InputError
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Bound, Constraint, Model
from hig_sym.formula.names import did_you_mean, distinct_names, names_of, shown, split_name
from hig_sym.formula.reading import Reader, add_parameters, as_list, names_in
from hig_sym.solver.problem import Problem
from hig_sym.solver.ranges import enclose, read_range, rounded_inward


class Compiled(Protocol):
    """What is needed here of `Kernels`, whose module would bring in Numba."""

    graph: Graph
    root: Node
    variables: Sequence[str]


def _is_compiled(objective: object) -> TypeGuard[Compiled]:
    return isinstance(getattr(objective, "graph", None), Graph)


def build_model(problem: Problem) -> Model:
    """The model of `problem`. Its variables are in the order of the bounds, or of the `Kernels`."""
    if problem.sense not in ("minimize", "maximize"):
        raise InputError(f"The sense must be 'minimize' or 'maximize', not {shown(problem.sense)}.")
    objective, bounds = problem.objective, _named_bounds(problem)
    names = distinct_names(bounds)
    graph = _graph_of(objective, names) if _is_compiled(objective) else Graph(names)
    parameters = read_parameters(graph, problem.parameters)
    reader = Reader(graph, parameters)
    root = objective.root if _is_compiled(objective) else reader.formula(objective)
    constraints = _read_constraints(reader, problem.subject_to)
    if parameters:
        root, constraints = _with_exact_exponents(graph, root, constraints, parameters)

    ranges: list[tuple[Bound, Bound]] = []
    for key, pair in bounds.items():
        ranges += [read_range(reader, key, pair)] * (1 if len(names) == len(bounds) else len(names_of(key)))
    if _is_compiled(objective):
        by_name = dict(zip(names, ranges, strict=True))
        ranges = [by_name[name] for name in graph.variables]
    integers = _read_integers(graph, problem.integers)
    for variable in integers:
        ranges[variable] = rounded_inward(graph, *ranges[variable])

    negated = problem.sense == "maximize"
    return Model(
        graph,
        graph.apply("neg", root) if negated else root,
        [lower for lower, _ in ranges],
        [upper for _, upper in ranges],
        constraints,
        integers,
        parameters,
        negated,
    )


def variable_order(problem: Problem) -> list[str]:
    """The names of the variables, in the order of the bounds."""
    return distinct_names(_named_bounds(problem))


def read_parameters(graph: Graph, given: Mapping[Any, Any] | None) -> dict[Node, Node]:
    """Map each parameter of `graph` to a node with its exact value. New names become parameters.

    A value may use the parameters before it. "c[1..3]" takes one value for all, or a list of three.
    """
    if given is None:
        given = {}
    elif not isinstance(given, Mapping):
        raise InputError(f"parameters must map names to values, as in {{'a': 0.1}}, not {shown(given)}.")
    values: dict[Node, Node] = {}
    if given:
        add_parameters(graph, distinct_names(given))
        reader = Reader(graph, values)
        for key, value in given.items():
            names = names_of(key)
            is_list = "[" in names[0] and (isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1)
            if is_list and len(value) != len(names):
                raise InputError(f"The parameter {key} needs {len(names)} values, not {len(value)}.")
            for name, item in zip(names, value if is_list else [value] * len(names), strict=True):
                values[graph.parameters[name]] = _parameter_value(reader, name, item)
    for name, node in graph.parameters.items():
        if node not in values:
            raise InputError(f"The parameter {name} has no value. Give parameters={{{name!r}: ...}}.")
    return values


def _parameter_value(reader: Reader, name: str, value: object) -> Node:
    try:
        constant = reader.constant(value)
        if isinstance(constant, float):
            raise InputError("The value must be finite.")
        if constant not in reader.graph.numbers:
            enclose(reader.graph, constant)  # Refuses 1/0 and the like.
    except InputError as error:
        raise InputError(f"In the parameter {name}: {error}") from None
    return constant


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
    pairs = list(zip(bounds.lb, bounds.ub, strict=True) if is_scipy else bounds)
    if is_scipy and len(pairs) == 1:
        pairs *= len(names)
    if len(pairs) != len(names):
        raise InputError(
            f"There are {len(pairs)} bounds for the variables {shown(names)}. Give one pair each."
        )
    return dict(zip(names, pairs, strict=True))


def _evident_order(problem: Problem) -> list[str]:
    if _is_compiled(problem.objective):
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


def _graph_of(kernels: Compiled, names: list[str]) -> Graph:
    """A private copy of the kernels' graph, whose variables must be exactly `names`."""
    variables = kernels.graph.variables
    if extra := sorted(set(names) - set(variables)):
        hint = did_you_mean(extra[0], variables)
        raise InputError(f"The kernels have no variable {shown(extra[0])}, only {shown(variables)}.{hint}")
    if missing := sorted(set(variables) - set(names)):
        raise InputError(f"No bounds for {', '.join(missing[:10])}. Give each a (lower, upper) pair.")
    return kernels.graph.copy()


def _read_constraints(reader: Reader, subject_to: object) -> list[Constraint]:
    constraints = []
    for number, relation in enumerate(as_list(subject_to, "subject_to"), 1):
        try:
            constraints += reader.relations(relation)
        except InputError as error:
            raise InputError(f"In constraint {number}: {error}") from None
    return constraints


def _read_integers(graph: Graph, integers: object) -> frozenset[int]:
    names = [name for key in as_list(integers, "integers") for name in names_of(key)]
    if not names:
        return frozenset()
    positions = {name: position for position, name in enumerate(graph.variables)}
    for name in names:
        if name not in positions:
            raise InputError(f"The integer {shown(name)} has no bounds.{did_you_mean(name, positions)}")
    return frozenset(positions[name] for name in names)


def _with_exact_exponents(
    graph: Graph, root: Node, constraints: list[Constraint], parameters: dict[Node, Node]
) -> tuple[Node, list[Constraint]]:
    """Work out exponents such as 1/a exactly: rounded, they could not tell if a negative base is allowed."""
    roots = [root, *(constraint.node for constraint in constraints)]
    exponents = {
        graph.operands[node][1] for node in graph.reachable(roots) if graph.ops[node] == "power_fixed"
    }
    compound = [exponent for exponent in sorted(exponents) if graph.operands[exponent]]
    if not compound:
        return root, constraints
    root, *nodes = graph.substitute(
        roots, dict(zip(compound, graph.substitute(compound, parameters), strict=True))
    )
    return root, [old._replace(node=node) for old, node in zip(constraints, nodes, strict=True)]
