"""Give a formula's parameters their exact values."""

from collections.abc import Mapping
from typing import Any

from hig_sym.errors import InputError, shown
from hig_sym.exact.doubles import enclose
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.names import distinct_names, names_of
from hig_sym.reading.reader import Reader, add_parameters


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
