"""A private copy of a function and of all that it reaches, in which libraries accept unknowns.

A function's twin has the same code, but its own globals. So nothing is patched, other threads see nothing,
and no unknown is left in the user's counters or logs. Something that gets no twin is still safe: it meets
unknowns that record or refuse.
"""

import collections
import copy
import enum
import functools
import io
import logging
import random
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from hig_sym.reading.tracing import proxies
from hig_sym.reading.tracing.arrays import objects, wrapped
from hig_sym.reading.tracing.libraries import Library
from hig_sym.reading.tracing.refusal import is_library, refusal
from hig_sym.reading.tracing.state import Store
from hig_sym.reading.tracing.substitutes import BUILTINS, SUBSTITUTES, Random, silence, vectorized
from hig_sym.reading.tracing.unknown import KINDS, Unknown

_IMMUTABLE = {*KINDS, Unknown, str, bytes, complex, range, slice, frozenset, type(None)}
_NUMERICAL = ("numpy", "scipy", "math")
_RANDOM = ("numpy.random", "random", "secrets", "uuid")
_LOGGING = {"debug", "info", "warning", "warn", "error", "exception", "critical", "log", "write"}


class _Globals(dict[str, Any]):
    __slots__ = ("original", "store", "world")
    original: dict[str, Any]
    store: Store
    world: "World"

    def __missing__(self, name: str) -> Any:
        if name in self.original:
            return self.store.load(name, self.world.twin(self.original[name], name))
        return self.world.builtins[name]


class _SilentLog:
    def __init__(self, logger: Any) -> None:
        self._logger = logger

    def __getattr__(self, name: str) -> Any:
        return silence if name in _LOGGING else getattr(self._logger, name)


class World:
    """The twins of one recording. `rewrite` may give other code for a user's function.

    `counters` are the ids of arrays of integers whose twins must be able to hold unknowns.
    """

    def __init__(
        self, counters: set[int], rewrite: Callable[[types.FunctionType], types.CodeType] | None = None
    ) -> None:
        self.rewrite, self.builtins, self._counters = rewrite, BUILTINS, counters
        self.stores: list[Store] = []
        self.growing: dict[int, Store] = {}  # by the id of the twin
        self.is_closed = True  # whether it has met only numbers, plain functions and numerical libraries
        self._twins: dict[int, tuple[Any, Any]] = {}  # Each holds its original, so that no id is used twice.

    def twin(self, value: Any, name: str = "") -> Any:
        if type(value) in _IMMUTABLE:
            return value
        if id(value) in SUBSTITUTES:
            return SUBSTITUTES[id(value)]
        if id(value) not in self._twins:
            self._twins[id(value)] = self._make(value, name), value
        return self._twins[id(value)][0]

    def watch(self, twin: Any, original: Any, name: str) -> Store:
        self.stores.append(Store(twin, original, name))
        return self.stores[-1]

    def forget(self, store: Store) -> None:
        """An object that the function made itself is no state."""
        self.stores.remove(store)

    def function(self, function: Any) -> Any:
        """The twin of a Python function, also of a library's."""
        if type(known := self._twins.get(id(function), (None,))[0]) is types.FunctionType:
            return known
        is_ours = self.rewrite and not is_library(function.__globals__.get("__name__"))
        code = self.rewrite(function) if self.rewrite and is_ours else function.__code__
        originals = function.__closure__ or ()
        new = [cell for cell in originals if id(cell) not in self._twins]
        self._twins.update({id(cell): (types.CellType(), cell) for cell in new})
        cells = tuple(self._twins[id(cell)][0] for cell in originals)
        twin = types.FunctionType(code, self._globals(function.__globals__), function.__name__, None, cells)
        if not is_library(function.__globals__.get("__name__")):
            self._twins[id(function)] = twin, function  # before its parts, which may lead back to it
        for name, cell, original in zip(code.co_freevars, cells, originals, strict=True):
            if any(original is each for each in new):
                self._fill(cell, original, name)
        if function.__defaults__:
            twin.__defaults__ = self.twin(function.__defaults__)
        if function.__kwdefaults__:
            twin.__kwdefaults__ = {key: self.twin(each, key) for key, each in function.__kwdefaults__.items()}
        if attributes := vars(function):
            vars(twin).update({key: self.twin(each, key) for key, each in attributes.items()})
        self.watch(vars(twin), function, function.__name__)
        if _traps_float_errors(function.__code__) and not is_library(function.__module__):
            raise refusal(
                "turns NumPy's floating-point errors into exceptions, which a formula does not have"
            )
        self.is_closed = self.is_closed and not _may_reach_further(function.__code__)
        return twin

    def class_attribute(self, bases: tuple[type, ...], name: str, instance: Any, owner: Any) -> Any:
        return proxies.find_in_classes(self, bases, name, instance, owner)

    def inherited(self, after: type, owner: Any) -> Any:
        return (
            proxies.Inherited(self, after, owner) if isinstance(owner, proxies.Proxy) else super(after, owner)
        )

    def _fill(self, cell: types.CellType, original: types.CellType, name: str) -> None:
        try:
            value = original.cell_contents
        except ValueError:
            return
        cell.cell_contents = value if name == "__class__" else self.twin(value, name)
        self.watch(cell, original, name)

    def _globals(self, original: dict[str, Any]) -> _Globals:
        if (key := -id(original)) not in self._twins:
            twin = _Globals(__builtins__=self.builtins, __name__=original.get("__name__", ""))
            twin["__package__"] = original.get("__package__")
            twin.original, twin.world, twin.store = original, self, self.watch(twin, original, "")
            self._twins[key] = twin, original
        return self._twins[key][0]

    def _make(self, value: Any, name: str) -> Any:
        kind = type(value)
        if isinstance(value, types.ModuleType):
            self.is_closed &= value.__name__ in ("numpy", "math", "scipy.special", "numpy.linalg")
            return proxies.Module(self, value, value.__name__)
        if kind is np.ufunc:
            return Library(value)
        if kind is types.FunctionType and not is_library(value.__globals__.get("__name__")):
            return self.function(value)
        if kind is tuple or (isinstance(value, tuple) and hasattr(kind, "_make")):
            return getattr(kind, "_make", tuple)([self.twin(each, name) for each in value])
        owner = getattr(value, "__self__", None) if kind in _METHODS else None
        module = getattr(value, "__module__", None) if callable(value) else None
        module = module or (kind if owner is None else type(owner)).__module__
        if module in ("numpy", "math") and callable(value) and kind is not np.vectorize:
            if isinstance(value, type):
                return value
            if owner is None or isinstance(owner, types.ModuleType):
                return Library(value)
        self.is_closed = False
        if (
            module.startswith(_RANDOM)
            and is_library(module)
            or isinstance(owner, random.Random)
            or name == "urandom"
        ):
            return Random(value)
        if owner is not None and not isinstance(owner, types.ModuleType):
            if kind is types.MethodType and isinstance(self.twin(owner), proxies.Proxy):
                return types.MethodType(self.twin(value.__func__), self.twin(owner))
            if self.twin(owner) is not owner:
                return getattr(self.twin(owner), value.__name__)
        return (
            self._container(value, name)
            if isinstance(value, _CONTAINERS)
            else self._other(value, name, module)
        )

    def _container(self, value: Any, name: str) -> Any:
        if type(value) is np.ndarray and value.dtype != object:
            twin = wrapped(objects(value) if id(value) in self._counters else value.copy())
        elif isinstance(value, np.ndarray):
            return value
        else:
            twin = copy.copy(value)
            self._twins[id(value)] = twin, value
            if not isinstance(value, set):
                for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                    twin[key] = self.twin(item, name)
        self.watch(twin, value, name)
        return twin

    def _other(self, value: Any, name: str, module: str) -> Any:
        kind = type(value)
        if kind is functools.partial:
            named = {key: self.twin(each, key) for key, each in value.keywords.items()}
            return functools.partial(self.twin(value.func), *self.twin(value.args), **named)
        if kind is np.vectorize:
            return vectorized(self.twin(value.pyfunc), value.otypes)
        if kind.__module__.startswith("numba") and hasattr(getattr(value, "_dispatcher", value), "py_func"):
            source = self.twin(getattr(value, "_dispatcher", value).py_func)
            return source if hasattr(value, "py_func") else vectorized(source)
        if kind.__module__ == "functools" and hasattr(value, "cache_info"):
            return self.twin(value.__wrapped__)
        if isinstance(value, logging.Logger | logging.LoggerAdapter | io.TextIOBase):
            return _SilentLog(value)
        if module in ("logging", "warnings", "_warnings") and getattr(value, "__name__", "") in _LOGGING:
            return silence
        if kind.__module__.startswith("scipy.sparse") and kind.__name__.endswith("_array"):
            return self.twin(value.toarray(), name)
        if is_library(module) and kind is not types.SimpleNamespace:
            is_function = callable(value) or value is np.r_ or value is np.c_
            is_numerical = is_function and module.partition(".")[0] in _NUMERICAL
            return Library(value) if is_numerical and not isinstance(value, type) else value
        if isinstance(value, type):
            is_plain = not issubclass(value, BaseException | enum.Enum | tuple | dict | list | np.ndarray)
            return proxies.Class(self, value, value.__name__) if is_plain else value
        if callable(value) and not isinstance(kind.__call__, types.FunctionType):
            return value  # compiled code
        if kind is types.SimpleNamespace or (
            kind.__new__ is object.__new__ and not isinstance(value, enum.Enum)
        ):
            return proxies.instance_twin(self, value, name or "self")
        return value


_METHODS = (types.MethodType, types.BuiltinMethodType)
_CONTAINERS = (np.ndarray, list, dict, set, collections.deque)


@functools.lru_cache(maxsize=1024)
def _may_reach_further(code: types.CodeType) -> bool:
    """Whether the code can get at something that changes without asking for a twin."""
    inner = (each for each in code.co_consts if isinstance(each, types.CodeType))
    names = {
        "open",
        "input",
        "id",
        "hash",
        "eval",
        "exec",
        "globals",
        "load",
        "loadtxt",
        "genfromtxt",
        "fromfile",
    }
    return not names.isdisjoint(code.co_names) or any(map(_may_reach_further, inner))


@functools.lru_cache(maxsize=1024)
def _traps_float_errors(code: types.CodeType) -> bool:
    """The samples could not show this, since they are taken with those errors ignored."""
    names, words = set(code.co_names), {each for each in code.co_consts if isinstance(each, str)}
    is_trapping = names & {"seterr", "simplefilter", "filterwarnings"} and words & {"raise", "error"}
    inner = (each for each in code.co_consts if isinstance(each, types.CodeType))
    return bool(is_trapping) or any(map(_traps_float_errors, inner))
