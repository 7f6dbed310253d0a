"""The stand-in for an array: an array of objects, so that slices, views and broadcasting are NumPy's own."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hig_sym.reading.tracing.refusal import refusal
from hig_sym.reading.tracing.trace import CURRENT
from hig_sym.reading.tracing.unknown import (
    BOOL,
    FLOAT,
    INT,
    KINDS,
    NUMPY,
    TYPES,
    Unknown,
    apply,
    converted,
    kind_of,
    must_be_real,
    select,
    truth_of,
)


class Array(np.ndarray):
    """Its elements are unknowns or NumPy's scalars, all of one kind. It reports that kind as its dtype.

    Every array of floats that the function makes or reaches is one, since an unknown may be stored in it.
    """

    __pandas_priority__ = Unknown.__pandas_priority__

    @property
    def kind(self) -> int:
        kind = self.size and kind_of(np.ndarray.item(self, 0)) or 0
        return kind if kind & NUMPY else NUMPY | FLOAT  # A write through `flat` may leave Python's numbers.

    @property
    def dtype(self) -> Any:
        return np.dtype(TYPES[self.kind])

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        from hig_sym.reading.tracing.ufuncs import call_ufunc

        return call_ufunc(ufunc, method, *inputs, **options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        from hig_sym.reading.tracing.libraries import call_library

        return call_library(function, *arguments, **options)

    def __getitem__(self, key: Any) -> Any:
        if type(key) is int or type(key) is slice:
            return np.ndarray.__getitem__(self, key)
        if _is_mask_of(self, key):
            from hig_sym.reading.tracing.masks import Selection

            return Selection(self.copy(), key.copy())
        return np.ndarray.__getitem__(self, _decided(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        if _is_mask_of(self, key):
            from hig_sym.reading.tracing.masks import spread_over

            if (spread := spread_over(key, value)) is not None:
                key, value = ..., where(key, spread, self)
        key, value = _decided(key), objects(cast(value, self.kind))
        objects(self)[key] = value if value.ndim else value.item()

    def fill(self, value: Any) -> None:
        self[...] = value

    def astype(self, dtype: Any, *_: Any, copy: bool = True, **__: Any) -> Any:  # type: ignore[override]
        if not holds_unknown(self):
            return wrapped(real(self).astype(dtype))
        kind = kind_of_dtype(dtype)
        return self if kind == self.kind and not copy else cast(self, kind)

    def tolist(self) -> Any:
        return np.asarray(each(lambda x: converted(x, self.kind & ~NUMPY), self), object).tolist()

    def item(self, *index: Any) -> Any:
        return converted(np.ndarray.item(self, *index), self.kind & ~NUMPY)

    def sort(self, *arguments: Any, **options: Any) -> None:
        self[...] = np.sort(self, *arguments, **options)

    def tobytes(self, order: Any = "C") -> bytes:
        if holds_unknown(self):
            raise refusal("reads the bytes of values that depend on its variables")
        return real(self).tobytes(order)

    def __repr__(self) -> str:
        return "<unknowns>" if holds_unknown(self) else repr(real(self))

    def __str__(self) -> str:
        return "<unknowns>" if holds_unknown(self) else str(real(self))


def _as_method(name: str) -> Callable[..., Any]:
    return lambda self, *arguments, **options: self.__array_function__(
        getattr(np, name), (), (self, *arguments), options
    )


_METHODS = ("sum", "prod", "mean", "var", "std", "min", "max", "all", "any", "cumsum", "cumprod", "clip")
for _name in (*_METHODS, "dot", "round", "trace", "argmin", "argmax", "argsort", "nonzero"):
    setattr(Array, _name, _as_method(_name))


def holds_unknown(value: Any) -> bool:
    kind = type(value)
    if kind is Unknown or kind in KINDS:
        return kind is Unknown
    if kind is Array:
        return Unknown in map(type, value.flat)
    if isinstance(value, list | tuple):
        return any(map(holds_unknown, value))
    if hasattr(kind, "materialized"):
        return True
    is_of_objects = hasattr(kind, "__array__") and getattr(value, "dtype", None) == np.dtype(object)
    return is_of_objects and any(map(holds_unknown, np.asarray(value).flat))


def objects(value: Any) -> np.ndarray:
    """A plain array of objects. It shares its memory with an Array."""
    kind = type(value)
    if kind is Array:
        return np.ndarray.view(value, np.ndarray)
    if kind is Unknown or kind in KINDS:
        box = np.empty((), object)
        box[()] = value
        return box
    if hasattr(kind, "materialized"):
        return objects(value.materialized())
    if isinstance(value, list | tuple) and value:
        return np.stack([objects(item) for item in value])
    if isinstance(value, np.matrix | np.ma.MaskedArray):
        raise refusal(f"computes with a {kind.__name__}. Use a plain array")
    if kind.__module__.startswith("pandas") and (trace := CURRENT.get(None)):
        trace.has_pandas = True
    array = np.asarray(real(value))
    return array if array.dtype == object else np.fromiter(array.flat, object).reshape(array.shape)


def real(value: Any) -> Any:
    """What a library is to get in place of a value that holds no unknown."""
    kind = type(value)
    if kind is Array:
        return objects(value).astype(value.dtype)
    if kind is list or kind is tuple:
        return kind(map(real, value))
    return value._twin_of if hasattr(kind, "_twin_of") else value


def wrapped(value: Any) -> Any:
    """What the function is to get in place of a library's result."""
    if type(value) is tuple or type(value) is list:
        return type(value)(map(wrapped, value))
    if type(value) is Unknown:
        return converted(value, value.kind | NUMPY)
    if type(value) is not np.ndarray:
        return value
    if value.dtype != object:
        return objects(value).view(Array) if value.dtype == np.float64 else value
    kinds = set(map(kind_of, value.flat))
    if None in kinds:
        return value
    kind = NUMPY | max((each & FLOAT for each in kinds), default=FLOAT)  # type: ignore[operator]
    return value.view(Array) if kinds <= {kind} else cast(value, kind)


def each(function: Callable[..., Any], *values: Any) -> Any:
    """A function of single numbers, element by element: a plain array of objects, or one number."""
    return np.frompyfunc(function, len(values), 1)(*map(objects, values))


def _as_array(result: Any) -> Any:
    return result.view(Array) if type(result) is np.ndarray else result


def cast(value: Any, kind: int) -> Any:
    return _as_array(each(lambda x: converted(x, kind), value))


def kind_of_dtype(dtype: Any) -> int:
    dtype = np.dtype(real(dtype))
    kinds: dict[Any, int] = {np.float64: FLOAT, np.object_: FLOAT, np.longdouble: FLOAT, np.bool_: BOOL}
    kinds |= {np.int64: INT, np.int32: INT}
    if dtype.type not in kinds:
        raise refusal(f"converts a value that depends on its variables to {dtype}, which has no formula")
    return NUMPY | kinds[dtype.type]


def where(condition: Any, yes: Any, no: Any) -> Any:
    def pick(test: Any, a: Any, b: Any) -> Any:
        if type(test) is not Unknown:
            return a if test else b
        return select(test.trace, truth_of(test.trace, test), a, b, NUMPY)

    return wrapped(each(pick, condition, yes, no))


def scalar_attribute(value: Unknown, name: str) -> Any:
    """What a scalar of NumPy's has in common with an array."""
    if name in ("real", "imag"):
        must_be_real(value)
    if name in ("real", "T"):
        return value
    if name in ("shape", "ndim", "size", "dtype", "imag"):
        return getattr(TYPES[value.kind](0), name)
    if name == "is_integer":
        return lambda: converted(apply("equal", apply("floor", value), value), BOOL)
    if name in ("copy", "squeeze", "conj", "conjugate"):
        return lambda: value
    if name in (*_METHODS, "round", "astype", "item", "tolist", "reshape", "ravel", "flatten"):
        return getattr(objects(value).view(Array), name)
    raise refusal(f"uses .{name} of a value that depends on its variables, which has no formula")


def _is_mask_of(array: Array, key: Any) -> bool:
    return type(key) is Array and key.shape == array.shape and not key.kind & INT and holds_unknown(key)


def _decided(key: Any) -> Any:
    """An index without unknowns. Each value that one can take is a path."""
    if type(key) is tuple:
        return tuple(map(_decided, key))
    if not holds_unknown(key):
        return real(key)
    key = key if type(key) is Unknown else wrapped(objects(key))
    if key.kind & FLOAT == FLOAT:
        raise refusal("uses a float as an index")
    values = [x.__index__() if key.kind & INT else bool(x) for x in objects(key).flat]
    return np.array(values).reshape(objects(key).shape)[()]
