"""Cut short a long piece of work, such as differentiating a huge formula, when its time is up.

Time limits are looked at between turns. Work that can outlast a turn calls `check` as it goes, and any
graph does so as it grows. It must be as safe to stop there as at a Ctrl-C.
"""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_tests: ContextVar[tuple[Callable[[], bool], ...]] = ContextVar("deadlines", default=())


class OutOfTime(BaseException):
    """Like KeyboardInterrupt, it passes through code that catches errors, up to whoever set the deadline."""


@contextlib.contextmanager
def enforced(is_late: Callable[[], bool]) -> Iterator[None]:
    """Within this block and thread, `check` raises OutOfTime once `is_late()`. Outer deadlines still hold."""
    token = _tests.set((*_tests.get(), is_late))
    try:
        yield
    finally:
        _tests.reset(token)


def check() -> None:
    for is_late in _tests.get():
        if is_late():
            raise OutOfTime
