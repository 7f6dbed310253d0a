"""Check a user's problem, and turn it into the model that the search works on."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

from hig_sym.errors import InputError, did_you_mean, shown
from hig_sym.formula.functions import function_named
from hig_sym.formula.graph import Graph
from hig_sym.formula.literals import FloatMeaning, is_literal
from hig_sym.formula.model import Bound, Constraint, Model
from hig_sym.formula.names import distinct_names, key_shape, names_of, split_name, whole_key
from hig_sym.garbage import without_collecting
from hig_sym.reading.arrays import shape_of
from hig_sym.reading.families import members_by_base
from hig_sym.reading.given_arrays import indexed_key, is_array
from hig_sym.reading.meaning import settled
from hig_sym.reading.options import read_floats
from hig_sym.reading.parameters import read_parameters
from hig_sym.reading.problem import Problem
from hig_sym.reading.ranges import ends_of, read_range, read_ranges, rounded_inward
from hig_sym.reading.reader import Compiled, Reader, add_parameters, as_list, declared_parameters, names_in
from hig_sym.reading.tokens import Source, is_name

_PLAIN_ENDS = frozenset((int, float, type(None)))
_SIMPLE_ENDS = _PLAIN_ENDS | {str}
_MOST_CANDIDATES = 5  # names that are tried as the vector. The others may be indices.


@without_collecting
def build_model(problem: Problem) -> Model:
    """The model of `problem`. Its variables are in the order of the bounds, or of the `Kernels`."""
    if problem.sense not in ("minimize", "maximize"):
        raise InputError(f"The sense must be 'minimize' or 'maximize', not {shown(problem.sense)}.")
    if type(problem) is not Problem and (
        getattr(problem, "over", None) or getattr(problem, "equations", None)
    ):
        raise InputError("Only solve takes a problem with equations, or with a worst case.")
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
    last_pair: object = None  # Neighbours mostly have the same bounds.
    for key, pair in bounds.items():
        if type(key) is str and "[" not in key:
            ranges.append(ranges[-1] if _are_the_same(pair, last_pair) else read_range(reader, key, pair))
            last_pair = pair
        else:
            ranges += read_ranges(reader, key, pair, names_of(key))
            last_pair = None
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


def _are_the_same(pair: object, other: object) -> bool:
    """Equal numbers of different types may mean different things, as 0.1 and its float32 or Fraction do."""
    if type(pair) is not tuple or type(other) is not tuple:
        return False
    kinds = [*map(type, pair)]
    return _SIMPLE_ENDS.issuperset(kinds) and kinds == [*map(type, other)] and pair == other


def variable_order(problem: Problem, model: Model | None = None) -> list[str]:
    """The names of the variables, in the order of the bounds. Its model saves reading the formulas again."""
    if model and isinstance(problem.bounds, list | tuple) and len(problem.bounds) == len(model.lower):
        return list(model.graph.variables)
    return distinct_names(_named_bounds(problem))


def _named_bounds(problem: Problem) -> Mapping[Any, Any]:
    """The bounds by name, also if they came as a list of pairs or as SciPy's Bounds."""
    bounds = problem.bounds
    if isinstance(bounds, dict | Mapping):
        for pair in bounds.values():
            if type(pair) is not tuple or len(pair) != 2 or not _PLAIN_ENDS.issuperset(map(type, pair)):
                return _under_indexed_keys(problem)
        return bounds
    is_scipy = hasattr(bounds, "lb") and hasattr(bounds, "ub")
    if not is_scipy and (
        isinstance(bounds, str) or not (isinstance(bounds, Sequence) or getattr(bounds, "ndim", 0) > 0)
    ):
        raise InputError(f"The bounds must map names to pairs, as in {{'x': (0, 1)}}, not {shown(bounds)}.")
    pairs = as_list(zip(bounds.lb, bounds.ub, strict=True) if is_scipy else bounds, "bounds")
    names = _evident_order(problem, len(pairs))
    if is_scipy and len(pairs) == 1:
        pairs *= len(names)
    if len(pairs) != len(names):
        raise InputError(
            f"There are {len(pairs)} bounds for the variables {shown(names)}. Give one pair each."
        )
    return dict(zip(names, pairs, strict=True))


def _under_indexed_keys(problem: Problem) -> dict[Any, Any]:
    """The bounds, in which a plain name with an array for an end has become "w[0..19]"."""
    bounds, reader = {}, None
    for key, pair in problem.bounds.items():
        ends = [end for end in ends_of(key, pair) if is_array(end) or _may_name_an_array(end, problem)]
        if ends and key_shape(key) is None:
            if reader is None:
                graph = Graph()
                reader = Reader(graph, read_parameters(graph, problem.parameters))
            shapes = []
            for end in ends:
                try:
                    shapes.append(shape_of(reader.array(end)))
                except InputError as error:
                    if not isinstance(
                        end, str
                    ):  # What is wrong with a text is said once all names are known.
                        raise InputError(f"In the bounds of {key}: {error}") from None
            key = indexed_key(key, max(shapes, key=lambda shape: (len(shape), shape), default=()))
        if key in bounds:
            raise InputError(f"{shown(key)} is given twice. Give each name once.")
        bounds[key] = pair
    return bounds


def _may_name_an_array(end: object, problem: Problem) -> bool:
    if not isinstance(end, str) or is_literal(end):
        return False
    given = problem.parameters.items() if isinstance(problem.parameters, Mapping) else ()
    return "[" in end or any(is_array(value) or key_shape(key) for key, value in given)


def _evident_order(problem: Problem, count: int) -> list[str]:
    """The variables, where there are `count` bounds without names."""
    if isinstance(problem.objective, Compiled):
        return list(problem.objective.variables)
    known = declared_parameters(problem.parameters)
    formulas = [problem.objective, *as_list(problem.subject_to, "subject_to")]
    try:
        names = _only_family(formulas, known)
    except InputError:
        if vector := _only_vector(formulas, known, count):
            return vector
        raise
    is_mixed = len({bool(split_name(name)[1]) for name in names}) > 1
    return (is_mixed and len(names) != count and _only_vector(formulas, known, count)) or names


def _only_vector(formulas: list[Any], known: list[str], count: int) -> list[str] | None:
    """The entries of x, if the formulas can be read with a vector x of this length and no other variable."""
    if not isinstance(formulas[0], str) or not count:
        return None
    taken = {split_name(name)[0] for name in known} | {"e", "pi", "norm", "for", "in"}
    words = (split_name(token)[0] for token in Source(formulas[0]).tokens if is_name(token))
    candidates = dict.fromkeys(word for word in words if word not in taken and not function_named(word))
    for base in list(candidates)[:_MOST_CANDIDATES]:
        with contextlib.suppress(InputError):
            names = names_of(whole_key(base, [count]))
            graph = Graph(names)
            add_parameters(graph, known)
            reader = Reader(graph)
            reader.formula(formulas[0])
            _read_constraints(reader, [each for each in formulas[1:] if isinstance(each, str)])
            return names
    return None


def _only_family(formulas: list[Any], known: list[str]) -> list[str]:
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
    families, found = members_by_base(positions), set()
    for key in keys:
        for name in names_of(key):
            if name in positions:
                found.add(positions[name])
            elif name in families:
                found.update(positions[member] for member in families[name].values())
            else:
                hint = did_you_mean(name, [*families, *positions])
                raise InputError(f"The integer {shown(name)} has no bounds.{hint}")
    return frozenset(found)
