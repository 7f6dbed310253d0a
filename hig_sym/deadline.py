"""Cut short a long piece of work, such as differentiating a huge formula, when its time is up.

Time limits are looked at between turns. Work that can outlast a turn calls `check` as it goes, and any
graph does so as it grows. It must be as safe to stop there as at a Ctrl-C.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from contextvars import ContextVar
from itertools import chain
from threading import Lock
from typing import TypeVar

Item = TypeVar("Item")

_STRIDE = 4096

_tests: ContextVar[Sequence[tuple[Lock, Callable[[], bool]]]] = ContextVar("deadlines", default=())


class OutOfTime(BaseException):
    """Like KeyboardInterrupt, it passes through code that catches errors, up to whoever set the deadline."""


def enforced(is_late: Callable[[], bool]) -> AbstractContextManager[object]:
    """Within this block and thread, `check` raises OutOfTime once `is_late()`. Outer deadlines still hold."""
    # A deadline counts while its lock is held. Ctrl-C can skip an `__exit__` that is written in Python, but
    # not a lock's, and a deadline that outlived its block would cut short every later solve.
    block = Lock()
    _tests.set([*(test for test in _tests.get() if test[0].locked()), (block, is_late)])
    return block


def check() -> None:
    for block, is_late in _tests.get():
        if block.locked() and is_late():
            raise OutOfTime


def watched(items: Sequence[Item]) -> Iterable[Item]:
    """The items of a long loop, with a `check` every few thousand."""
    return items if len(items) <= _STRIDE else chain.from_iterable(_stretches(items))


def _stretches(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    for start in range(0, len(items), _STRIDE):
        check()
        yield items[start : start + _STRIDE]
