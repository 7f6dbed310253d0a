"""The three kinds of jitted function: `inline`, `jit` and `entry`."""

import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import CompileResult
from numba.core.registry import CPUDispatcher

from hig_sym.jit import cache
from hig_sym.jit.annotations import argument_types

Function = TypeVar("Function", bound=Callable[..., Any])

# Every bound relies on IEEE 754 arithmetic, hence no fastmath. Without Numba's runtime there are no
# reference counts on arrays, which would cost more than the arithmetic.
_OPTIONS = {"fastmath": False, "error_model": "numpy", "_nrt": False}
_INTERNAL = _OPTIONS | {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

_lock = threading.RLock()
_entries: list["Entry"] = []
_spent = threading.local()


class _Internal(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile the function again for each literal integer that it is called with.
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


def jit(function: Function) -> Function:
    """A function that only jitted code may call."""
    return cast(Function, _Internal(function, targetoptions=dict(_INTERNAL)))


def inline(function: Function) -> Function:
    """A small function that only jitted code may call, and that is copied into its callers."""
    return cast(Function, _Internal(function, targetoptions=_INTERNAL | {"forceinline": True}))


def entry(function: Function) -> Function:
    """A function that Python calls, compiled once and kept on disk. It runs without the GIL.

    The arguments must match the annotations exactly: to keep calls cheap, nothing checks them.
    """
    return cast(Function, register(Entry(function)))


def register(new: "Entry") -> "Entry":
    """Have `new` compiled together with the rest of the package, so that users wait only once."""
    _entries.append(new)
    return new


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
        shipped = self in _entries
        if shipped:
            print(
                "hig_sym: compiling the solver. This happens once, and takes under a minute.", file=sys.stderr
            )
        # Of several processes that start together one compiles, and the others wait and then load.
        with cache.exclusive("solver" if shipped else self._slot().name):
            for each in _entries if shipped else [self]:
                slot = each._slot()
                each._result = each._result or slot.load()
                if each._result is None:
                    each._result = each._compile()
                    slot.save(each._result)

    def _slot(self) -> cache.Slot:
        return cache.Slot(self.function.__name__, self._module, self._text)

    def _compile(self) -> CompileResult:
        wrapper = {"no_cpython_wrapper": self._by_address, "no_cfunc_wrapper": not self._by_address}
        dispatcher = numba.njit(nogil=True, **_OPTIONS, **wrapper)(self.function)
        signature = argument_types(self.function)
        dispatcher.compile(signature)
        return dispatcher.overloads[signature]
