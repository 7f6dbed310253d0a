"""Ctrl-C and SIGTERM, turned into a KeyboardInterrupt at a moment when the boxes can be saved."""

import signal
import threading
from collections.abc import Callable
from typing import Any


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
        if signal.getsignal(signal.SIGTERM) not in (signal.SIG_IGN, None):
            self._previous[signal.SIGTERM] = signal.signal(signal.SIGTERM, self._handle)

    def check(self) -> None:
        """Act on a signal that had to wait."""
        if self._received:
            raise KeyboardInterrupt

    def release(self) -> None:
        """Restore the program's handlers, and pass SIGTERM on. By default that ends the process."""
        for number, handler in self._previous.items():
            signal.signal(number, handler)
        if (
            signal.SIGTERM in self._received
            and self._previous[signal.SIGTERM] is not signal.default_int_handler
        ):
            signal.raise_signal(signal.SIGTERM)

    def _handle(self, number: int, frame: object) -> None:
        is_insisting = number == signal.SIGINT and number in self._received
        self._received.add(number)
        if is_insisting or not self._must_wait():
            raise KeyboardInterrupt
