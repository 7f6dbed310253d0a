"""Live progress on standard error. It appears only on a terminal, or in a notebook, and leaves no trace."""

from __future__ import annotations

import contextlib
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from hig_sym.display.text import enclosure_text

if TYPE_CHECKING:
    from hig_sym.solver.result import Result

Callback = Callable[["Result"], object]

# Most solves are over sooner, and need not wait for rich to be imported.
_DELAY = 0.3
_PERIOD = 0.1


@contextlib.contextmanager
def watching(callback: Callback | None) -> Iterator[Callback | None]:
    """A callback that shows a solve's bounds, and then asks the user's own callback."""
    with _Line() as line:

        def watch(result: Result) -> object:
            line.show(lambda: _summary(result))
            return callback is not None and callback(result)

        yield watch if line.is_visible else callback


@contextlib.contextmanager
def counting(total: int) -> Iterator[Callable[[], None]]:
    """A function to call after each of `total` solves."""
    done: list[None] = []  # Threads may append at once.
    with _Line() as line:

        def count_one() -> None:
            done.append(None)
            line.show(lambda: f"{len(done):,} of {total:,} solved")

        yield count_one


def _summary(result: Result) -> str:
    stats, gap = result.stats, result.upper - result.lower
    rate = stats.boxes / max(stats.seconds, 1e-9)
    return (
        f"{enclosure_text(result.lower, result.upper)}  gap {0 if math.isnan(gap) else gap:.2g}  "
        f"{stats.boxes:,} boxes  {rate:,.0f}/s  {stats.seconds:.1f} s"
    )


class _Line(contextlib.ExitStack):
    """A spinner with a text."""

    def __init__(self) -> None:
        super().__init__()
        self.is_visible = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._due = time.monotonic() + _DELAY if self.is_visible else math.inf
        self._status: Any = None
        self._lock = threading.Lock()

    def show(self, text: Callable[[], str]) -> None:
        with self._lock:
            if time.monotonic() < self._due:
                return
            from rich.console import Console
            from rich.live import Live
            from rich.spinner import Spinner
            from rich.text import Text

            spinner = Spinner("line", Text(text()))
            if self._status is None:
                # What a callback prints belongs on standard output, wherever that leads.
                live = Live(console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty())
                self._status = self.enter_context(live)
            self._status.update(spinner, refresh=True)
            self._due = time.monotonic() + _PERIOD
