"""Floating point as IEEE 754 starts it: rounding to nearest, with subnormal numbers.

Every bound assumes this, but a library built with -ffast-math switches subnormals off for its whole thread.
The mode of the moment also gets into whatever is computed once and kept: a module's constants, the literals
in Python's .pyc files, and machine code. So calls, imports and compiles all run in the standard mode.
"""

import contextlib
import copy
import ctypes
import functools
import struct
import sys
from collections.abc import Callable, Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

# This module itself may be imported in any mode, so these come from no arithmetic.
(_SMALLEST,) = struct.unpack("<d", (1).to_bytes(8, "little"))
_STEP = sys.float_info.epsilon


def is_standard() -> bool:
    rounds_to_nearest = 1 + 0.25 * _STEP == 1 and 1 + 0.75 * _STEP > 1
    return rounds_to_nearest and (_SMALLEST + _SMALLEST) / _STEP > 0


def reset_mode() -> None:
    """Put this thread in the standard mode, or raise `RuntimeError`."""
    if is_standard():
        return
    _c_library().fesetenv(ctypes.c_void_p(-1))  # FE_DFL_ENV
    if not is_standard():
        raise RuntimeError("This platform does not offer IEEE 754 arithmetic with subnormal numbers.")


@contextlib.contextmanager
def standard_arithmetic() -> Iterator[None]:
    """Work in the standard mode, and then restore the caller's."""
    if is_standard():
        yield
        return
    saved = ctypes.create_string_buffer(256)
    _c_library().fegetenv(saved)
    try:
        reset_mode()
        yield
    finally:
        _c_library().fesetenv(saved)


def in_standard_arithmetic(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Run `function` in the standard mode. Its answer counts only if it also ends in that mode."""

    @functools.wraps(function)
    def guarded(*arguments: Arguments.args, **options: Arguments.kwargs) -> Answer:
        if not is_standard():
            with standard_arithmetic():
                return guarded(*arguments, **options)
        answer = function(*arguments, **options)
        if not is_standard():
            raise RuntimeError(
                "Another library changed the floating-point mode during this call, so nothing is proven. "
                "Import that library before the call."
            )
        return answer

    return guarded


def resetting_mode(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """For a user's function that is called in the middle of a proof, and may import any library."""

    def reset_afterwards(*arguments: Arguments.args, **options: Arguments.kwargs) -> Answer:
        try:
            return function(*arguments, **options)
        finally:
            reset_mode()

    return reset_afterwards


def _c_library() -> ctypes.CDLL:
    if sys.platform != "linux":
        raise RuntimeError("Another library changed the floating-point mode, so no bound can be proven.")
    return ctypes.CDLL(None)


class _StandardImports:
    """Has Python compile and run our modules in the standard mode, whenever they are imported."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if not name.startswith("hig_sym.") or is_standard():
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and spec.loader:
            loader: Any = copy.copy(spec.loader)  # the modules of a zip file share one
            loader.exec_module = standard_arithmetic()(loader.exec_module)
            spec.loader = loader
        return spec


sys.meta_path.insert(0, _StandardImports)
