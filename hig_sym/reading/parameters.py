"""Give a formula's parameters their exact values."""

from collections.abc import Mapping
from typing import Any

from hig_sym.errors import InputError, shown
from hig_sym.exact.doubles import enclose
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.limits import MOST_ITEMS
from hig_sym.formula.names import distinct_names, names_of, split_name
from hig_sym.reading.families import members_by_base
from hig_sym.reading.given_arrays import by_indexed_key, spread
from hig_sym.reading.reader import Reader, add_parameters


def read_parameters(graph: Graph, given: Mapping[Any, Any] | None) -> dict[Node, Node]:
    """Map each parameter of `graph` to a node with its exact value. New names become parameters.

    A value may use the parameters before it. "c[1..3]" takes one value for all, or a list of three.
    An array under a plain name is indexed from 0.
    """
    if given is None:
        given = {}
    elif not isinstance(given, Mapping):
        raise InputError(f"parameters must map names to values, as in {{'a': 0.1}}, not {shown(given)}.")
    values: dict[Node, Node] = {}
    if given:
        arrays = by_indexed_key(given)
        _check_plain_arrays(graph, given, arrays)
        add_parameters(graph, distinct_names(arrays, MOST_ITEMS))
        reader = Reader(graph, values)
        for key, value in arrays.items():
            names = names_of(key, MOST_ITEMS)
            try:
                if len(names) > 1:
                    value = reader.array(value)
                items = spread(key, value, len(names))
            except InputError as error:
                raise InputError(f"In the parameters: {error}") from None
            for name, item in zip(names, items, strict=True):
                values[graph.parameters[name]] = _parameter_value(reader, name, item)
    for name, node in graph.parameters.items():
        if node not in values:
            raise InputError(f"The parameter {name} has no value. Give parameters={{{name!r}: ...}}.")
    return values


def _check_plain_arrays(graph: Graph, given: Mapping[Any, Any], arrays: Mapping[Any, Any]) -> None:
    """An array under a plain name is all that the name stands for. Kernels may have declared it already."""
    renamed = [(names_of(old)[0], new) for old, new in zip(given, arrays, strict=True) if old is not new]
    if not renamed:
        return
    variables, declared = {split_name(name)[0] for name in graph.variables}, members_by_base(graph.parameters)
    for name, key in renamed:
        if name in variables:
            raise InputError(f"{shown(name)} is both a variable and a parameter. Keep one of the two.")
        if name in graph.parameters:
            raise InputError(
                f"The kernels take one number for {name}. Compile them with the parameter {key!r}."
            )
        if name in declared and set(declared[name].values()) != set(names_of(key, MOST_ITEMS)):
            first, *_, last = sorted(declared[name]) * 2
            raise InputError(
                f"The values of {name} are {key}, but the kernels have "
                f"{declared[name][first]} to {declared[name][last]}. Give those, under their indices."
            )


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
