"""Machine code that is freed when nothing needs it any more, for functions that are made as a program runs.

Numba's execution engine frees nothing, so each of these gets a small one of its own.
"""

import os
import weakref
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.compiler_lock import global_compiler_lock

from hig_sym.jit import cache
from hig_sym.jit.compiler import compile_entry, compile_object
from hig_sym.jit.functions import compiling


class Disposable:
    """A function that jitted code calls by its address, which is valid only while this object lives."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._engine: llvm.ExecutionEngine | None = None
        self._address = 0

    def address_for(self, holder: object) -> int:
        """The address, which stays valid for as long as `holder` lives."""
        if not self._address:
            with compiling():
                if not self._address:
                    self._load(cache.GeneratedSlot(self.function).read() or self._build())
        keep_alive(self, holder)
        return self._address

    def is_compiled(self) -> bool:
        return bool(self._address) or os.path.isfile(cache.GeneratedSlot(self.function).path)

    def assembly(self) -> str:
        return str(compile_entry(self.function, by_address=True).library.get_asm_str())

    def _build(self) -> bytes:
        # Numba would read its settings anew as it compiles, which is too late for the key.
        numba.config.reload_config()
        slot = cache.GeneratedSlot(self.function)
        with cache.locked(slot.lock_name, wait=True):
            if not (payload := slot.read()):
                payload = self._compile()
                if cache.GeneratedSlot(self.function).name == slot.name:  # or else a setting has changed
                    slot.write(payload)
        return payload

    def _compile(self) -> bytes:
        name, code = compile_object(self.function)
        return name.encode() + b"\n" + code

    def _load(self, payload: bytes) -> None:
        name, _, code = payload.partition(b"\n")
        with global_compiler_lock:
            target = llvm.Target.from_triple(llvm.get_process_triple())
            machine = target.create_target_machine(jit=True)
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()
            self._address = self._engine.get_function_address(name.decode())
        if not self._address:
            raise RuntimeError('A generated kernel could not be loaded. Use engine="tape".')


def keep_alive(needed: object, holder: object) -> None:
    """Let `needed` live at least as long as `holder`, to which it must not refer."""
    weakref.finalize(holder, id, needed).atexit = False  # A daemon thread may still run the code at exit.
