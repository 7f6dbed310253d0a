"""What a recorded function finds in place of Python's built-in names, the clock and random numbers."""

import builtins
import contextlib
import datetime
import functools
import os
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from hig_sym.reading.tracing.array_functions import as_array, in_order
from hig_sym.reading.tracing.arrays import (
    Array,
    cast,
    each,
    holds_unknown,
    kind_of_dtype,
    objects,
    real,
    wrapped,
)
from hig_sym.reading.tracing.choices import choose_truth
from hig_sym.reading.tracing.refusal import RANDOM, current_line, refusal
from hig_sym.reading.tracing.trace import CURRENT
from hig_sym.reading.tracing.unknown import (
    BOOL,
    FLOAT,
    INT,
    NUMPY,
    TYPES,
    Unknown,
    apply,
    converted,
    kind_of,
    truth_of,
)


class StandIn(type):
    """A class that passes for `_twin_of` in every test, but is called in its own way."""

    _twin_of: Any = None
    _call: Any

    def __call__(cls, /, *arguments: Any, **options: Any) -> Any:
        return cls._call(*arguments, **options)

    def __instancecheck__(cls, value: object) -> bool:
        return isinstance(value, cls._twin_of)

    def __subclasscheck__(cls, other: type) -> bool:
        return issubclass(real(other), cls._twin_of)

    def __eq__(cls, other: object) -> bool:
        return bool(cls._twin_of == real(other))

    def __hash__(cls) -> int:
        return hash(cls._twin_of)

    def __getattr__(cls, name: str) -> Any:
        return getattr(cls._twin_of, name)


def _stand_in(original: type, call: Callable[..., Any], **attributes: Any) -> type:
    return StandIn(original.__name__, (), {"_twin_of": original, "_call": staticmethod(call), **attributes})


def _number_type(kind: int) -> type:
    def convert(*arguments: Any) -> Any:
        if not holds_unknown(arguments):
            if arguments and isinstance(arguments[0], str) and CURRENT.get().has_formatted:
                raise refusal("turns text into a number, after it wrote one of its own values as text")
            return wrapped(TYPES[kind](*real(arguments)))
        [value] = arguments
        if kind & NUMPY:
            return cast(value, kind)
        if isinstance(value, list | tuple):
            return TYPES[kind](value)
        return converted(value if type(value) is Unknown else value.item(), kind)

    return _stand_in(TYPES[kind], convert, dtype=np.dtype(TYPES[kind]))


def _type(*arguments: Any) -> Any:
    if len(arguments) != 1:
        return type(*arguments)
    kind = np.ndarray if type(arguments[0]) is Array else arguments[0].__class__
    return CURRENT.get().world.twin(type(arguments[0]) if isinstance(arguments[0], type) else kind)


def _extreme(name: str) -> Callable[..., Any]:
    builtin = getattr(builtins, name)

    def pick(first: Any, second: Any) -> Any:
        return apply(name, first, second) if holds_unknown((first, second)) else builtin(first, second)

    def extreme(*arguments: Any, **options: Any) -> Any:
        values = list(arguments[0] if len(arguments) == 1 else arguments)
        if "key" in options or not values or None in map(kind_of, values):
            return builtin(values, **options)
        return functools.reduce(pick, values)

    return extreme


def _sorted(values: Any, *, key: Any = None, reverse: bool = False) -> list[Any]:
    values = list(values)
    if key is not None or None in map(kind_of, values) or not holds_unknown(values):
        return sorted(values, key=key, reverse=reverse)
    return in_order(values)[:: -1 if reverse else 1]


def _quantifier(builtin: Callable[[Any], bool]) -> Callable[[Any], Any]:
    """A generator is left to the builtin, since it must not run on past the deciding item."""

    def quantify(values: Any) -> Any:
        if not isinstance(values, list | tuple | Array) or not holds_unknown(values):
            return builtin(values)
        trace = CURRENT.get()
        graph = trace.graph
        node = graph.one if builtin is all else graph.zero
        for condition in reversed([truth_of(trace, value) for value in values]):
            node = choose_truth(
                graph, condition, *((node, graph.zero) if builtin is all else (graph.one, node))
            )
        return Unknown(trace, node, BOOL)

    return quantify


def _len(value: Any) -> Any:
    trace = CURRENT.get()
    if store := trace.world.growing.get(id(value)):
        node = trace.changing(
            f"depends on the length of {store.name or 'an argument'}, which changes",
            "",
            len(value),
            f"#{id(value)}",
        )
        return Unknown(trace, node, INT)
    return value.size if hasattr(type(value), "materialized") else len(value)


def _super(*arguments: Any) -> Any:
    if not arguments:
        frame = sys._getframe(1)
        arguments = frame.f_locals["__class__"], frame.f_locals[frame.f_code.co_varnames[0]]
    return CURRENT.get().world.inherited(real(arguments[0]), arguments[1])


def _import(name: str, *arguments: Any, **options: Any) -> Any:
    return CURRENT.get().world.twin(builtins.__import__(name, *arguments, **options))


def _eval(source: Any, *scopes: Any) -> Any:
    """Evaluated text reads its globals directly, so their twins must be there beforehand."""
    code = compile(source.strip(), "<string>", "eval") if isinstance(source, str) else source
    frame = sys._getframe(1)
    for name in () if scopes else code.co_names:
        with contextlib.suppress(KeyError):
            frame.f_globals[name]
    return eval(code, *(scopes or (frame.f_globals, frame.f_locals)))


def _open(file: Any, mode: str = "r", *arguments: Any, **options: Any) -> Any:
    """A log on disk gets only the real calls."""
    if mode[:1] in ("w", "a", "x"):
        file, mode = os.devnull, f"w{mode[1:]}"
    return open(file, mode, *arguments, **options)  # noqa: SIM115


def silence(*arguments: Any, **options: Any) -> None:
    """The function prints and logs when it is called on real points."""


def vectorized(pyfunc: Any, otypes: Any = None) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        results = objects(
            each(lambda *row: pyfunc(*(converted(x, (kind_of(x) or 0) & ~NUMPY) for x in row)), *arguments)
        )
        # As in NumPy, the first result sets the type of all.
        return cast(results, kind_of_dtype(otypes[0]) if otypes else as_array(results.flat[0]).kind)

    return call


def _errstate(**options: Any) -> Any:
    if {"raise", "call"} & set(map(str, options.values())):
        raise refusal("has NumPy act on floating-point errors, which a formula does not have")
    return np.errstate(**options)


def _reading(usual: float) -> Unknown:
    trace = CURRENT.get()
    return Unknown(trace, trace.changing("depends on the clock", current_line(), usual), FLOAT)


class _Moment:
    """A date or a duration. It prints, and any number in it is a reading of the clock."""

    def __init__(self, *arguments: Any) -> None:
        pass

    def __format__(self, specification: str = "") -> str:
        return format(_reading(0))

    __repr__ = strftime = isoformat = __format__

    def __sub__(self, other: object) -> "_Moment":
        return self

    def __getattr__(self, name: str) -> Any:
        return (
            functools.partial(_reading, 0)
            if name in ("timestamp", "total_seconds", "weekday")
            else _reading(0)
        )


class Random:
    """A source of random numbers. Only a generator that the function seeds itself repeats."""

    def __init__(self, source: Any) -> None:
        self._source = source

    def __getattr__(self, name: str) -> "Random":
        return Random(getattr(self._source, name))

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        seeds = [*arguments, *options.values()]
        is_maker = isinstance(self._source, type) or getattr(self._source, "__name__", "") == "default_rng"
        if is_maker and seeds and all(type(seed) is int for seed in seeds):
            return self._source(*arguments, **options)
        raise refusal(RANDOM)


_CLOCKS = ("time", "perf_counter", "monotonic", "process_time", "thread_time")
_BY_ORIGINAL: dict[Any, Any] = {
    **{TYPES[kind]: _number_type(kind) for kind in (INT, FLOAT, NUMPY | INT, NUMPY | FLOAT)},
    **{getattr(time, name + unit): lambda: _reading(0) for name in _CLOCKS for unit in ("", "_ns")},
    **{
        each: _stand_in(each, each, now=_Moment, today=_Moment, utcnow=_Moment)
        for each in (datetime.datetime, datetime.date)
    },
    type: _stand_in(type, _type),
    min: _extreme("min"),
    max: _extreme("max"),
    all: _quantifier(all),
    any: _quantifier(any),
    sorted: _sorted,
    len: _len,
    super: _super,
    eval: _eval,
    open: _open,
    print: silence,
    time.sleep: silence,
    builtins.__import__: _import,
    np.vectorize: _stand_in(np.vectorize, vectorized),
    np.errstate: _errstate,
}
SUBSTITUTES = {id(original): substitute for original, substitute in _BY_ORIGINAL.items()}
BUILTINS = {name: SUBSTITUTES.get(id(value), value) for name, value in vars(builtins).items()}
