"""Locks that survive a fork. The child has only the thread that forked, so no other would release them."""

import contextlib
import functools
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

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


def _module_locks() -> dict[str, Any]:
    """Weak references to the locks that Python holds while it imports. They are private, and may be gone."""
    return getattr(sys.modules.get("_frozen_importlib"), "_module_locks", {})


def _is_importing_for_us() -> bool:
    """Whether another thread is in one of the imports that we put off until they are needed."""
    owners = {getattr(reference(), "owner", None) for reference in list(_module_locks().values())}
    return any(
        str(frame.f_globals.get("__name__")).startswith("hig_sym")
        for thread, top in sys._current_frames().items()
        if thread in owners - {threading.get_ident()}
        for frame, _ in traceback.walk_stack(top)
    )


_COMPILER_LOCKS = global_compiler_lock, getattr(ffi.lib, "_lock", contextlib.nullcontext())
_LONGEST_IMPORT = 10  # seconds; a longer one may be waiting for the forking thread itself
_held = threading.local()


def _wait_for_others() -> None:
    """Half a compile or half an import is of no use to a child, so a fork waits for them to end."""
    give_up = time.monotonic() + _LONGEST_IMPORT
    while True:
        _held.locks = contextlib.ExitStack()
        for lock in _COMPILER_LOCKS:
            _held.locks.enter_context(lock)
        if not _is_importing_for_us() or time.monotonic() > give_up:
            return
        _let_others_go_on()
        time.sleep(0.002)


def _let_others_go_on() -> None:
    _held.locks.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_wait_for_others, after_in_parent=_let_others_go_on)
in_child(_let_others_go_on)
if sys.version_info < (3, 12):
    in_child(_free_cached_properties)
