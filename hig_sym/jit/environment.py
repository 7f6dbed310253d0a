"""Floating point as IEEE 754 starts it: rounding to nearest, with subnormal numbers.

Every bound assumes this, but a library built with -ffast-math switches subnormals off for its whole thread.
"""

import ctypes
import functools
import math
import sys
from collections.abc import Callable
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

_SMALLEST = math.ulp(0.0)
_STEP = math.ulp(1.0)


def is_standard() -> bool:
    rounds_to_nearest = 1 + 0.25 * _STEP == 1 and 1 + 0.75 * _STEP > 1
    return rounds_to_nearest and (_SMALLEST + _SMALLEST) * 2.0**1000 > 0


def in_standard_arithmetic(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Run `function` in the standard mode, and then restore the caller's."""

    @functools.wraps(function)
    def guarded(*arguments: Arguments.args, **options: Arguments.kwargs) -> Answer:
        if is_standard():
            return function(*arguments, **options)
        if sys.platform != "linux":
            raise RuntimeError("Another library changed the floating-point mode, so no bound can be proven.")
        c_library = ctypes.CDLL(None)
        saved = ctypes.create_string_buffer(256)
        c_library.fegetenv(saved)
        c_library.fesetenv(ctypes.c_void_p(-1))  # FE_DFL_ENV
        try:
            if not is_standard():
                raise RuntimeError("This platform does not offer IEEE 754 arithmetic with subnormal numbers.")
            return function(*arguments, **options)
        finally:
            c_library.fesetenv(saved)

    return guarded
