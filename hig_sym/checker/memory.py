"""A limit on memory. A short file can ask for any amount: derivatives, regions and rationals all multiply."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .errors import Malformed

if sys.platform != "win32":
    import resource

MOST_MEMORY = 2_000_000_000  # bytes by which a check may raise the peak of its process

_ceiling = ContextVar("ceiling", default=math.inf)


@contextmanager
def limited_memory() -> Iterator[None]:
    before = _ceiling.set(_peak() + MOST_MEMORY)
    try:
        yield
    finally:
        _ceiling.reset(before)


def check_memory() -> None:
    """Whatever a file can repeat, and leaves something behind, calls this."""
    if (ceiling := _ceiling.get()) < math.inf and _peak() > ceiling:
        raise Malformed(f"its check needs more than {MOST_MEMORY:,} bytes of memory")


def _peak() -> int:
    if sys.platform == "win32":
        return 0
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
