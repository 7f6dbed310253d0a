"""Calls into NumPy, SciPy and `math`: real ones on known values, and recorded ones on unknowns."""

import math
import sys
import types
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np

from hig_sym.reading.tracing.array_functions import FUNCTIONS, as_array
from hig_sym.reading.tracing.arrays import Array, holds_unknown, objects, real, where, wrapped
from hig_sym.reading.tracing.functions import SAME_MEANING
from hig_sym.reading.tracing.refusal import RANDOM, refusal
from hig_sym.reading.tracing.trace import CURRENT
from hig_sym.reading.tracing.ufuncs import call_ufunc
from hig_sym.reading.tracing.unknown import BOOL, FLOAT, INT, NUMPY, Unknown, apply, converted

# Elsewhere the same names mean other things: numpy.polynomial's polyval has its coefficients reversed.
_HOMES = ("numpy", "numpy.linalg", "scipy._lib._array_api")
_SCIPY_HOMES = ("scipy.special", "scipy.linalg")
# The functions of `math` that are defined everywhere need no checks, and are called most.
_TOTAL = {id(getattr(math, op)): op for op in ("sin", "cos", "exp", "atan", "sinh", "cosh", "tanh")}
_TAKE_ITERATORS = ("fromiter", "fsum", "prod", "sumprod", "dist")


class Library:
    """A function of a numerical library, as the recorded function sees it."""

    __slots__ = ("_total", "_twin_of")

    def __init__(self, function: Any) -> None:
        self._twin_of = function
        self._total = _TOTAL.get(id(function))

    def __call__(self, /, *arguments: Any, **options: Any) -> Any:
        if self._total and len(arguments) == 1 and type(x := arguments[0]) is Unknown and x.kind & INT:
            return Unknown(x.trace, x.trace.graph.apply(self._total, x.node), FLOAT)
        return call_library(self._twin_of, *arguments, **options)

    def __getitem__(self, key: Any) -> Any:
        """As in np.r_[x, 1]."""
        return _on_objects(self._twin_of.__getitem__, (key,), {})

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._twin_of, name)
        return Library(value) if callable(value) else value


def call_library(function: Any, /, *arguments: Any, **options: Any) -> Any:
    if type(function) is np.ufunc:
        return call_ufunc(function, "__call__", *arguments, **options)
    name, module = getattr(function, "__name__", type(function).__name__), getattr(function, "__module__", "")
    if type(owner := getattr(function, "__self__", None)) is np.ufunc:
        return call_ufunc(owner, name, *arguments, **options)
    if name == "rvs" and type(options.get("random_state")) is not int:
        raise refusal(RANDOM)
    if options.get("out") is not None:
        _before_writing()
    if name in _TAKE_ITERATORS:
        arguments = tuple(list(each) if isinstance(each, Iterator) else each for each in arguments)
    if name == "array_namespace":
        return CURRENT.get().world.twin(np)
    if name == "apply_along_axis":
        return _along_axis(*arguments, **options)
    if not holds_unknown(arguments) and not holds_unknown(list(options.values())):
        return _on_known_values(function, arguments, options)
    if "out" in options and options["out"] is None:
        del options["out"]
    try:
        if module == "math":
            return _math(name, *arguments, **options)
        if name in FUNCTIONS and (module in _HOMES or module.startswith(_SCIPY_HOMES)):
            return FUNCTIONS[name](*arguments, **options)
        if name in _NORMAL and type(owner).__name__ == "norm_gen":
            return _normal(name, *arguments, **options)
        if module.startswith("scipy") and type(function) is types.FunctionType:
            return CURRENT.get().world.function(function)(*arguments, **options)
        return _on_objects(function, arguments, options)
    except Exception as error:
        if error is CURRENT.get().error:
            raise
        raise refusal(f"calls {name} in a way that cannot be recorded ({str(error).strip()})") from None


def _before_writing() -> None:
    """A write cannot be undone, so it may not happen in a branch that is run both ways."""
    if trace := CURRENT.get(None):
        trace.must_be_unguarded()


def _on_known_values(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Arrays of floats are copies here, so views of them and writes to them need care."""
    copies, named = real(arguments), {name: real(value) for name, value in options.items()}
    result = function(*copies, **named)
    for array, copy in zip((*arguments, *options.values()), (*copies, *named.values()), strict=True):
        if type(array) is Array:
            if real(array).tobytes() != copy.tobytes():
                _before_writing()
            if result is copy:
                array[...] = copy
                return array
            parts = result if isinstance(result, list | tuple) else [result]
            if any(type(part) is np.ndarray and np.may_share_memory(part, copy) for part in parts):
                return _on_objects(function, arguments, options)
            if real(array).tobytes() != copy.tobytes():
                array[...] = copy
    return wrapped(result)


def _on_objects(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    def plain(value: Any) -> Any:
        if type(value) is list or type(value) is tuple:
            return type(value)(map(plain, value))
        return objects(as_array(value)) if type(value) is Array or holds_unknown(value) else real(value)

    return wrapped(function(*plain(arguments), **{name: plain(value) for name, value in options.items()}))


def _along_axis(func1d: Any, axis: int, arr: Any, *arguments: Any, **options: Any) -> Any:
    def on_row(row: np.ndarray) -> np.ndarray:
        return objects(func1d(wrapped(row), *arguments, **options))

    return wrapped(np.apply_along_axis(on_row, axis, objects(as_array(arr))))


def _normal(name: str, x: Any, loc: Any = 0, scale: Any = 1) -> Any:
    """A method of scipy.stats.norm."""
    x, loc, scale = as_array(x, float), as_array(loc, float), as_array(scale, float)
    if not np.all(scale > 0):
        scale = where(scale > 0, scale, math.nan)
    return _NORMAL[name]((x - loc) / scale, scale)


_NORMAL: dict[str, Callable[[Any, Any], Any]] = {
    "pdf": lambda z, scale: np.exp(-(z**2) / 2) / (scale * math.sqrt(math.tau)),
    "logpdf": lambda z, scale: -(z**2) / 2 - np.log(scale) - math.log(math.tau) / 2,
    "cdf": lambda z, scale: sys.modules["scipy.special"].ndtr(z),
    "sf": lambda z, scale: sys.modules["scipy.special"].ndtr(-z),
}


def _math(name: str, *arguments: Any, **options: Any) -> Any:
    if name in _MATH:
        return _MATH[name](*arguments, **options)
    if name not in SAME_MEANING and name not in _MATH_AS_NUMPY:
        raise refusal(f"calls math.{name}, which has no formula")
    result = apply(name, *map(as_float, arguments), kind=NUMPY)
    if result.trace.graph.ops[result.node] != "where":
        result.trace.require(result.node, lambda: ValueError("math domain error"))
    return converted(result, FLOAT if result.kind & INT else BOOL)


def as_float(value: Any) -> Any:
    return converted(value.item() if isinstance(value, np.ndarray) else value, FLOAT)


def _log(x: Any, base: Any = None) -> Any:
    if base is not None:
        return call_library(math.log, x) / call_library(math.log, base)
    result = apply("log", as_float(x))
    result.trace.require(result.node, lambda: ValueError("math domain error"))
    return result


def _hypot(*values: Any) -> Any:
    values = tuple(sorted(map(as_float, values), key=lambda value: type(value) is not Unknown))
    return reduce(lambda x, y: apply("hypot", x, y), values) if len(values) > 1 else abs(values[0])


def _isclose(a: Any, b: Any, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Any:
    allowed = apply("max", apply("multiply", rel_tol, apply("max", abs(a), abs(b))), abs_tol)
    return converted(abs(a - b) <= allowed, BOOL)


_MATH_AS_NUMPY = {
    "pow",
    "atan2",
    "fmod",
    "copysign",
    "exp2",
    "radians",
    "degrees",
    "isnan",
    "isinf",
    "isfinite",
}
_MATH: dict[str, Callable[..., Any]] = {
    "floor": math.floor,
    "ceil": math.ceil,
    "trunc": math.trunc,
    "prod": math.prod,
    "factorial": math.factorial,
    "comb": math.comb,
    "fsum": lambda values: as_float(sum(values)),
    "sumprod": lambda p, q: sum(x * y for x, y in zip(p, q, strict=True)),
    "dist": lambda p, q: _hypot(*(x - y for x, y in zip(p, q, strict=True))),
    "log": _log,
    "hypot": _hypot,
    "isclose": _isclose,
}
