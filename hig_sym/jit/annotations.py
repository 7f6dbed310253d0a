"""Type annotations from which an entry's Numba signature is read. Arrays are always C-contiguous."""

import typing
from collections.abc import Callable
from typing import Annotated, Any

import numba
import numpy as np
from numba import types

Floats = Annotated[np.ndarray, types.float64[::1]]
Floats2D = Annotated[np.ndarray, types.float64[:, ::1]]
Floats3D = Annotated[np.ndarray, types.float64[:, :, ::1]]
Ints = Annotated[np.ndarray, types.int32[::1]]
Ints2D = Annotated[np.ndarray, types.int32[:, ::1]]
Flags = Annotated[np.ndarray, types.boolean[::1]]
FloatPointer = Annotated[Any, types.CPointer(types.float64)]
IntPointer = Annotated[Any, types.CPointer(types.int32)]

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}


def records(dtype: np.dtype) -> types.Type:
    """The type of a one-dimensional array of records, for use in `Annotated`."""
    return numba.from_dtype(dtype)[::1]


def argument_types(function: Callable[..., Any]) -> tuple[types.Type, ...]:
    return tuple(_numba_type(hint) for name, hint in function.__annotations__.items() if name != "return")


def _numba_type(hint: Any) -> types.Type:
    if typing.get_origin(hint) is Annotated:
        return hint.__metadata__[0]
    if hint in _SCALARS:
        return _SCALARS[hint]
    return types.BaseTuple.from_types(argument_types(hint), hint)
