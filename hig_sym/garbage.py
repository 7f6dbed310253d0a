"""Rest Python's collector of cycles while a large structure is built."""

import functools
import gc
from collections.abc import Callable
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


def without_collecting(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """For work whose many objects stay alive, so that scanning them again and again would free nothing."""

    @functools.wraps(function)
    def rested(*arguments: Arguments.args, **options: Arguments.kwargs) -> Answer:
        if not gc.isenabled():  # Only whoever found it on switches it, so no race of threads leaves it off.
            return function(*arguments, **options)
        try:
            gc.disable()
            return function(*arguments, **options)
        finally:
            gc.enable()

    return rested
