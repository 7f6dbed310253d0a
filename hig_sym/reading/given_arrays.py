"""Arrays as users hand them over, in bounds and parameters, and the names that their entries get."""

import math
from collections.abc import Mapping
from typing import Any

from hig_sym.errors import InputError, shown
from hig_sym.formula.limits import MOST_ITEMS
from hig_sym.formula.names import Label, key_shape, names_of, whole_key
from hig_sym.reading.arrays import MOST_DIMENSIONS, Array, broadcast, described, shape_of, stacked

_SCALARS = (int, float, str, type(None))


def is_array(value: Any) -> bool:
    if type(value) in _SCALARS:
        return False
    return isinstance(value, list | tuple | range) or (
        bool(getattr(value, "shape", ())) and not getattr(value, "is_Indexed", False)
    )


def as_array(value: Any) -> Any:
    """Nested lists or a library's array as an `Array` of the user's own items. Anything else as it is."""
    if type(value) is Array or not is_array(value):
        return value
    shape: list[int] = []
    first = value
    while isinstance(first, list | tuple | range) and len(shape) <= MOST_DIMENSIONS:
        shape.append(len(first[: MOST_ITEMS + 1]))
        first = first[0] if first else None
    shape += first.shape if is_array(first) and hasattr(first, "shape") else ()
    if len(shape) > MOST_DIMENSIONS or math.prod(shape) > MOST_ITEMS:
        raise InputError(
            f"An array is larger than the limit of {MOST_ITEMS:,} entries in {MOST_DIMENSIONS} dimensions."
        )
    if 0 in shape:
        raise InputError("An array is empty. Give at least one entry.")
    return _nested(value, len(shape))


def _nested(value: Any, depth: int) -> Any:
    if not is_array(value):
        return value
    if not depth:
        raise InputError("The rows differ in depth. Give a number for each entry.")
    if getattr(value, "is_Matrix", False):  # SymPy's vectors are matrices of one column or one row.
        value = value.as_explicit() if hasattr(value, "as_explicit") else value
        value = list(value) if 1 in value.shape else value.tolist()
    elif not isinstance(value, list | tuple | range):
        for method in ("toarray", "to_numpy", "tolist"):  # of SciPy's sparse matrices, pandas and NumPy
            if method == "tolist" and getattr(value, "dtype", None) == "bool":
                value = value.astype(int)
            value = getattr(value, method)() if hasattr(value, method) else value
        if not isinstance(value, list):
            raise InputError(f"{shown(value)} is no array that can be read. Give a list or a NumPy array.")
    rows: list[Any] = []
    for row in value[: MOST_ITEMS + 1]:
        rows.append(_nested(row, depth - 1))
        if shape_of(rows[-1]) != shape_of(rows[0]):
            break
    return stacked(rows)


def indexed_key(key: Any, shape: tuple[int, ...]) -> Any:
    """The key that names each entry: "w" with three values is "w[0..2]". One with indices stays."""
    if not shape or isinstance(key, Label) or key_shape(key) is not None:
        return key
    [name] = names_of(key)
    if name in ("e", "pi"):
        raise InputError(f"{name} is a constant, so it cannot name an array. Choose another name.")
    return whole_key(name, shape)


def spread(key: Any, value: Any, count: int) -> list[Any]:
    """One item for each of the `count` names of `key`: from one for all, a flat list, or an array."""
    if type(value) is not Array:
        return [value] * count
    shape = key_shape(key) or ()
    is_flat = len(value.shape) == 1 or _squeezed(value.shape) == _squeezed(shape)
    if is_flat and len(value.entries) == count:
        return value.entries
    try:
        if len(value.entries) > 1:
            return broadcast(value, shape)
    except ValueError:
        pass
    if len(shape) < 2 and len(value.shape) == 1:
        raise InputError(f"{key} needs {count} values, not {len(value.entries)}.")
    raise InputError(f"{key} needs {count} values, as {described(shape)}, not {value}.")


def _squeezed(shape: tuple[int, ...]) -> list[int]:
    return [length for length in shape if length != 1]


def by_indexed_key(parameters: Mapping[Any, Any]) -> dict[Any, Any]:
    """The parameters with their arrays read, and under keys that name each entry."""
    found, count = {}, 0
    for key, given in parameters.items():
        try:
            value = as_array(given)
        except InputError as error:
            raise InputError(f"In the parameter {key}: {error}") from None
        if type(value) is Array:
            key, count = indexed_key(key, value.shape), count + len(value.entries)
            if count > MOST_ITEMS:
                raise InputError(f"The parameters have more entries than the limit of {MOST_ITEMS:,}.")
        if key in found:
            raise InputError(f"{shown(key)} is given twice. Give each name once.")
        found[key] = value
    return found
