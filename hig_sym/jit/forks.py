"""Locks that survive a fork. The child has only the thread that forked, so no other would release them."""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable

from llvmlite.binding import ffi
from numba.core.compiler_lock import global_compiler_lock


def in_child(repair: Callable[[], None]) -> None:
    """Have every forked child call `repair` first."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=repair)


class Lock:
    """A reentrant lock that a forked child finds free, unless the forking thread itself holds it.

    What it guards must be usable at any moment, or be put right by `on_abandon`.
    """

    def __init__(self, on_abandon: Callable[[], None] = lambda: None) -> None:
        self._lock = threading.RLock()
        self._on_abandon = on_abandon
        in_child(self._free)

    def __enter__(self) -> None:
        # Another thread may compile for half a minute, and on Windows Ctrl-C is seen only between waits.
        while not self._lock.acquire(timeout=0.05):
            pass

    def __exit__(self, *error: object) -> None:
        self._lock.release()

    def _free(self) -> None:
        if self._lock.acquire(blocking=False):
            self._lock.release()
        else:
            self._lock = threading.RLock()
            self._on_abandon()


def _free_cached_properties() -> None:
    """Python 3.11 computes a cached property under one lock for all instances of its class."""
    modules = [module for name, module in sys.modules.items() if name.startswith("hig_sym.")]
    classes = {each for module in modules for each in vars(module).values() if isinstance(each, type)}
    for member in (member for each in classes for member in vars(each).values()):
        if isinstance(member, functools.cached_property):
            vars(member)["lock"] = threading.RLock()


def _abandon_imports() -> None:
    """Python leaves a module locked if another thread was importing it, as a first solve does many times."""
    locks = getattr(sys.modules.get("_frozen_importlib"), "_module_locks", {})
    for name, reference in list(locks.items()):
        if getattr(reference(), "owner", None) not in (None, threading.get_ident()):
            del locks[name]
            if getattr(getattr(sys.modules.get(name), "__spec__", None), "_initializing", False):
                del sys.modules[name]


# Numba and LLVM cannot be used from the middle of a compile, so a fork waits for the one that is under way.
_COMPILER_LOCKS = global_compiler_lock, getattr(ffi.lib, "_lock", contextlib.nullcontext())
_held = threading.local()


def _hold_compiler() -> None:
    _held.locks = contextlib.ExitStack()
    for lock in _COMPILER_LOCKS:
        _held.locks.enter_context(lock)


def _release_compiler() -> None:
    _held.locks.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_hold_compiler, after_in_parent=_release_compiler)
in_child(_release_compiler)
in_child(_abandon_imports)
if sys.version_info < (3, 12):
    in_child(_free_cached_properties)
