"""The three kinds of jitted function: `inline`, `jit` and `entry`."""

import contextlib
import functools
import gc
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from hig_sym.jit import cache, forks, parts
from hig_sym.jit.compiler import Inner, compile_entry
from hig_sym.jit.environment import standard_arithmetic

Function = TypeVar("Function", bound=Callable[..., Any])

_NOTICE = (
    "hig_sym: compiling a part of the solver. This happens once, takes some seconds, and pauses the time "
    "limit. `hig-sym cache warm` compiles all parts."
)
_NOTICE_HOLDS = 3.0  # seconds after a wait, within which the next one needs no notice of its own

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


def register(new: "Entry", module: str | None = None) -> "Entry":
    """Make `new` a piece of the solver. `module` says which part it belongs to, if its function does not."""
    new.module = module or new.function.__module__
    _entries.append(new)
    return new


def load(*entries: Any) -> None:
    """Have these ready. On an empty cache, the first entry that is asked for decides what gets compiled."""
    for each in entries:
        if each._result is None:
            each._prepare()


def compile_all() -> None:
    """Compile every entry that is not on disk, or is damaged there."""
    with compiling():
        _compile_together(all_entries())


def all_entries() -> list["Entry"]:
    parts.import_all(parts.PACKAGES)
    return sorted(_entries, key=lambda each: parts.urgency(each.module))


def entries_of(module: str) -> list["Entry"]:
    """Those of the part that a module belongs to."""
    part = parts.part_of(module)
    parts.import_all(part)
    found = [each for each in _entries if parts.is_within(each.module, part)]
    return sorted(found, key=lambda each: parts.rank(each.module, part))


def _compile_together(entries: list["Entry"]) -> None:
    """Those that are missing, on all cores."""
    # Numba would read its settings anew as it compiles, which is too late for the key.
    numba.config.reload_config()
    missing = [each for each in entries if each.is_missing()]
    if not missing:
        return
    if time.monotonic() >= getattr(_spent, "notice_ends", 0.0):
        print(_NOTICE, file=sys.stderr)
    if len(missing) > 1:
        from hig_sym.jit import processes

        processes.start(missing[0].module)
    with _no_collecting():
        # Whatever the other processes fail at is compiled here in the second pass.
        for wait in (False, True):
            for each in missing:
                each.build(wait=wait)
    _spent.notice_ends = time.monotonic() + _NOTICE_HOLDS


@contextlib.contextmanager
def _no_collecting() -> Iterator[None]:
    """The compiler makes millions of objects that stay alive, and scanning them takes a tenth of its time."""
    collects = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():
            gc.freeze()  # This and the next move them to the oldest generation, without a scan.
            gc.unfreeze()
        if collects:
            gc.enable()


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """A block that one thread enters at a time, and whose time counts in `compile_seconds`."""
    start = time.perf_counter()
    try:
        with _lock, standard_arithmetic():
            yield
    finally:
        _spent.seconds = compile_seconds() + time.perf_counter() - start


def compile_seconds() -> float:
    """The time that this thread has spent so far on compiling, or on loading compiled code."""
    return getattr(_spent, "seconds", 0.0)


class Entry:
    """Machine code for one function. With `by_address`, jitted code calls it, and not Python.

    `self_test`, if set, is given the address before anyone else is, and raises if the code is faulty.
    """

    def __init__(self, function: Callable[..., Any], *, by_address: bool = False) -> None:
        self.function = self.__wrapped__ = function
        self.module = ""  # until it is registered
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
        return self._result is not None or os.path.isfile(self._slot().path)

    def is_missing(self) -> bool:
        """Whether it must be compiled. Unlike `is_compiled`, this sees a damaged file."""
        return self._result is None and not self._slot().read()

    def assembly(self) -> str:
        return str(self._compile().library.get_asm_str())

    def _prepare(self) -> CompileResult:
        with compiling():
            self._result = self._result or self._load()
            if self._result is None and self.module:
                _compile_together(entries_of(self.module))
            while self._result is None:
                self.build(wait=True)
        return self._result

    def build(self, *, wait: bool) -> None:
        """Of several processes that want an entry, one compiles it. The others wait and load, or pass on."""
        numba.config.reload_config()
        slot = self._slot()
        with cache.locked(slot.lock_name, wait=wait) as has_lock:
            if self._result is None and (has_lock or wait):
                self._result = self._load()
                if self._result is None:
                    self._result = self._compile()
                    if self._slot().name == slot.name:  # or else a setting has changed meanwhile
                        _save(self._result, slot)

    def _load(self) -> CompileResult | None:
        if not (payload := self._slot().read()):
            return None
        try:
            with global_compiler_lock:
                return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(payload))
        except Exception:  # Unpickling can raise anything, for example if a class has moved.
            return None

    def _slot(self) -> cache.Slot:
        with standard_arithmetic():
            return cache.Slot(self.function, self._by_address)

    def _compile(self) -> CompileResult:
        return compile_entry(self.function, by_address=self._by_address)


def _save(result: CompileResult, slot: cache.Slot) -> None:
    try:
        with global_compiler_lock:
            payload = numba.core.serialize.dumps(result._reduce())
    except Exception:  # These are private parts of Numba.
        cache.complain(f"with Numba {numba.__version__}, so every process compiles it anew.")
    else:
        slot.write(payload)
