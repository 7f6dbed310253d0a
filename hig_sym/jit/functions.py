"""The three kinds of jitted function: `inline`, `jit` and `entry`."""

import functools
import importlib
import pkgutil
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock

from hig_sym.jit import cache, forks
from hig_sym.jit.compiler import Inner, compile_entry
from hig_sym.jit.environment import standard_arithmetic

Function = TypeVar("Function", bound=Callable[..., Any])

# The packages with compiled code. Most solves import only some, but all compile together.
PACKAGES = (
    "kernels",
    "numerics",
    "numerics.genetic",
    "bounds",
    "search",
    "strategies.decomposition",
    "numerics.linear",
    "bounds.linear",
    "strategies.linear_tree",
    "strategies.least_squares",
)

_lock = forks.Lock()
_entries: list["Entry"] = []
_spent = threading.local()


def jit(function: Function) -> Function:
    """A function that only jitted code may call."""
    return cast(Function, Inner(function, is_inline=False))


def inline(function: Function) -> Function:
    """A small function that only jitted code may call, and that is copied into its callers."""
    return cast(Function, Inner(function, is_inline=True))


def entry(function: Function) -> Function:
    """A function that Python calls, compiled once and kept on disk. It runs without the GIL.

    The arguments must match the annotations exactly: to keep calls cheap, nothing checks them. Jitted code
    may call it too, and then gets a copy.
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

    `self_test`, if set, is given the address before anyone else is, and raises if the code is faulty.
    """

    def __init__(self, function: Callable[..., Any], *, by_address: bool = False) -> None:
        self.function = self.__wrapped__ = function
        self.self_test: Callable[[int], None] | None = None
        self._by_address = by_address
        self._result: CompileResult | None = None
        self._address = 0

    def __call__(self, *arguments: Any) -> Any:
        return (self._result or self._prepare()).entry_point(*arguments)

    @functools.cached_property
    def _inner(self) -> Inner:
        return Inner(self.function, is_inline=False)

    @property
    def _numba_type_(self) -> Any:
        return self._inner._numba_type_

    @property
    def address(self) -> int:
        if not self._address:
            result = self._result or self._prepare()
            with global_compiler_lock:
                address = result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name)
            if self.self_test:
                with standard_arithmetic():
                    self.self_test(address)
            self._address = address
        return self._address

    def is_compiled(self) -> bool:
        return self._result is not None or self._slot().is_filled()

    def assembly(self) -> str:
        return str(self._compile().library.get_asm_str())

    def _prepare(self) -> CompileResult:
        start = time.perf_counter()
        with _lock, standard_arithmetic():
            self._result = self._result or self._slot().load()
            if self._result is None:
                self._build()
        _spent.seconds = compile_seconds() + time.perf_counter() - start
        return self._result

    def _build(self) -> None:
        """Compile this entry, and with it whatever else of the package is missing."""
        # Numba would read its settings anew as it compiles, which is too late for the key.
        numba.config.reload_config()
        is_solver = self in _entries
        others = [each for each in _all_entries() if each is not self] if is_solver else []
        for each in [self, *(each for each in others if not each.is_compiled())]:
            slot = each._slot()
            if is_solver and not slot.is_intact():
                _announce()
            # Of several processes that start together one compiles, and the others wait and then load.
            with slot.exclusive():
                each._result = slot.load()
                if each._result is None:
                    each._result = each._compile()
                    if each._slot().name == slot.name:  # or else a setting has changed meanwhile
                        slot.save(each._result)

    def _slot(self) -> cache.Slot:
        with standard_arithmetic():
            return cache.Slot(self.function, self._by_address)

    def _compile(self) -> CompileResult:
        return compile_entry(self.function, by_address=self._by_address)


@functools.cache
def _announce() -> None:
    print("hig_sym: compiling the solver. This happens once, and takes under a minute.", file=sys.stderr)
