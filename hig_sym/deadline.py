"""Cut short a long piece of work, such as differentiating a huge formula, when its time is up.

Time limits are looked at between turns. Work that can outlast a turn calls `check` as it goes, and any
graph does so as it grows. It must be as safe to stop there as at a Ctrl-C.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from contextvars import ContextVar
from itertools import chain
from typing import TypeVar

Item = TypeVar("Item")

_STRIDE = 4096

_tests: ContextVar[tuple[Callable[[], bool], ...]] = ContextVar("deadlines", default=())


class OutOfTime(BaseException):
    """Like KeyboardInterrupt, it passes through code that catches errors, up to whoever set the deadline."""


def enforced(is_late: Callable[[], bool]) -> AbstractContextManager[None]:
    """Within this block and thread, `check` raises OutOfTime once `is_late()`. Outer deadlines still hold."""
    return _Enforced(is_late)


class _Enforced:
    """Every step of a solve enters one, and a generator would take longer."""

    def __init__(self, is_late: Callable[[], bool]) -> None:
        self._is_late = is_late

    def __enter__(self) -> None:
        self._token = _tests.set((*_tests.get(), self._is_late))

    def __exit__(self, *_: object) -> None:
        _tests.reset(self._token)


def check() -> None:
    for is_late in _tests.get():
        if is_late():
            raise OutOfTime


def watched(items: Sequence[Item]) -> Iterable[Item]:
    """The items of a long loop, with a `check` every few thousand."""
    return items if len(items) <= _STRIDE else chain.from_iterable(_stretches(items))


def _stretches(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    for start in range(0, len(items), _STRIDE):
        check()
        yield items[start : start + _STRIDE]
