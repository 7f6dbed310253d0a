"""Ctrl-C and requests to terminate, turned into a KeyboardInterrupt when the boxes can be saved."""

import signal
import threading
from collections.abc import Callable
from typing import Any


def terminating_signals() -> list[int]:
    """SIGTERM, and on Windows Ctrl-Break. By default, these end the process at once."""
    return [getattr(signal, name) for name in ("SIGTERM", "SIGBREAK") if hasattr(signal, name)]


class Signals:
    """Python lets only the main thread have handlers. In any other, this does nothing."""

    def __init__(self, must_wait: Callable[[], bool]) -> None:
        self._must_wait = must_wait
        self._received: set[int] = set()
        self._previous: dict[int, Any] = {}

    def catch(self) -> None:
        if threading.current_thread() is not threading.main_thread():
            return
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            self._previous[signal.SIGINT] = signal.signal(signal.SIGINT, self._handle)
        for number in terminating_signals():
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                self._previous[number] = signal.signal(number, self._handle)

    def check(self) -> None:
        """Act on a signal that had to wait."""
        if self._received:
            raise KeyboardInterrupt

    def release(self) -> None:
        """Restore the program's handlers, and pass a request to terminate on to them."""
        for number, handler in self._previous.items():
            signal.signal(number, handler)
        for number in self._received:
            if self._previous[number] is not signal.default_int_handler:
                signal.raise_signal(number)

    def _handle(self, number: int, frame: object) -> None:
        is_insisting = number == signal.SIGINT and number in self._received
        self._received.add(number)
        if is_insisting or not self._must_wait():
            raise KeyboardInterrupt
