"""The three kinds of jitted function: `inline`, `jit` and `entry`."""

import contextlib
import functools
import gc
import importlib
import pkgutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import CompileResult
from numba.core.registry import CPUDispatcher

from hig_sym.jit import cache
from hig_sym.jit.annotations import argument_types
from hig_sym.jit.pipeline import EntryCompiler, InnerCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Every bound relies on IEEE 754 arithmetic, hence no fastmath. Without Numba's runtime there are no
# reference counts on arrays, which would cost more than the arithmetic.
_OPTIONS = {"fastmath": False, "error_model": "numpy", "_nrt": False}
_INTERNAL = _OPTIONS | {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

# The packages with compiled code. Most solves import only some, but all compile together.
PACKAGES = ("kernels", "numerics", "numerics.genetic", "bounds", "search", "strategies.decomposition")

_lock = threading.RLock()
_entries: list["Entry"] = []
_spent = threading.local()


class _Internal(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        super().__init__(function, targetoptions=_INTERNAL | options, pipeline_class=InnerCompiler)

    def add_overload(self, result: CompileResult) -> None:
        # There is no machine code. Numba needs the entry point only as a key, to find the IR by.
        result = result._replace(entry_point=result.fndesc)
        self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile the function again for each literal integer that it is called with.
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


def jit(function: Function) -> Function:
    """A function that only jitted code may call."""
    return cast(Function, _Internal(function))


def inline(function: Function) -> Function:
    """A small function that only jitted code may call, and that is copied into its callers."""
    return cast(Function, _Internal(function, forceinline=True))


def entry(function: Function) -> Function:
    """A function that Python calls, compiled once and kept on disk. It runs without the GIL.

    The arguments must match the annotations exactly: to keep calls cheap, nothing checks them.
    """
    return cast(Function, register(Entry(function)))


def register(new: "Entry") -> "Entry":
    """Have `new` compiled together with the rest of the package, so that users wait only once."""
    _entries.append(new)
    return new


def compile_all() -> None:
    """Compile every entry that is not on disk, or is damaged there."""
    for each in _all_entries():
        each._prepare()


def _all_entries() -> list["Entry"]:
    for package in PACKAGES:
        for module in pkgutil.iter_modules(importlib.import_module(f"hig_sym.{package}").__path__):
            importlib.import_module(f"hig_sym.{package}.{module.name}")
    return _entries


def compile_seconds() -> float:
    """The time that this thread has spent so far on compiling, or on loading compiled code."""
    return getattr(_spent, "seconds", 0.0)


class Entry:
    """Machine code for one function. With `by_address`, jitted code calls it, and not Python.

    `text` is the generated source that the function came from, if any. `module` is the module whose
    source and imports determine the code.
    """

    def __init__(
        self, function: Callable[..., Any], *, by_address: bool = False, text: str = "", module: str = ""
    ) -> None:
        self.function = function
        self._by_address = by_address
        self._text = text
        self._module = module or function.__module__
        self._result: CompileResult | None = None
        self._address = 0

    def __call__(self, *arguments: Any) -> Any:
        return (self._result or self._prepare()).entry_point(*arguments)

    @property
    def address(self) -> int:
        if not self._address:
            result = self._result or self._prepare()
            self._address = result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name)
        return self._address

    def is_compiled(self) -> bool:
        return self._result is not None or self._slot().is_filled()

    def assembly(self) -> str:
        return str(self._compile().library.get_asm_str())

    def _prepare(self) -> CompileResult:
        start = time.perf_counter()
        with _lock:
            self._result = self._result or self._slot().load()
            if self._result is None:
                self._build()
        _spent.seconds = compile_seconds() + time.perf_counter() - start
        return self._result

    def _build(self) -> None:
        """Compile this entry, and with it whatever else of the package is missing."""
        wanted = [self]
        if self in _entries:
            wanted = [each for each in _all_entries() if each is self or not each.is_compiled()]
            _announce()
        for each in wanted:
            slot = each._slot()
            # Of several processes that start together one compiles, and the others wait and then load.
            with slot.exclusive():
                each._result = slot.load()
                if each._result is None:
                    each._result = each._compile()
                    slot.save(each._result)

    def _slot(self) -> cache.Slot:
        return cache.Slot(self.function.__name__, self._module, self._text)

    def _compile(self) -> CompileResult:
        wrapper = {"no_cpython_wrapper": self._by_address, "no_cfunc_wrapper": not self._by_address}
        dispatcher = numba.njit(nogil=True, pipeline_class=EntryCompiler, **_OPTIONS, **wrapper)(
            self.function
        )
        signature = argument_types(self.function)
        with _without_garbage_collection():
            dispatcher.compile(signature)
        return dispatcher.overloads[signature]


@functools.cache
def _announce() -> None:
    print("hig_sym: compiling the solver. This happens once, and takes under a minute.", file=sys.stderr)


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects that stay alive, and scanning them takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
