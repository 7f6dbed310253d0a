"""The time that a solve has taken, and has left. Compiling does not count."""

import math
import time
from contextlib import AbstractContextManager

from hig_sym import deadline
from hig_sym.jit.functions import compile_seconds

# A step that ends this soon after the limit is let finish, so only huge problems are cut short within one.
_GRACE = 0.4


class Clock:
    """It starts when it is made, and serves the thread that made it."""

    def __init__(self, time_limit: float | None) -> None:
        self.limit = math.inf if time_limit is None else time_limit
        self._started, self._compiled_before = time.perf_counter(), compile_seconds()

    @property
    def compile_seconds(self) -> float:
        return compile_seconds() - self._compiled_before

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started - self.compile_seconds

    @property
    def left(self) -> float:
        return max(self.limit - self.seconds, 0.0)

    def enforced(self, grace: float = _GRACE) -> AbstractContextManager[object]:
        """A block in which long work raises OutOfTime, soon after the limit."""
        return self._enforced_at(self.limit + grace)

    def enforced_after(self, share: float) -> AbstractContextManager[object]:
        """The same, for a block that may take a share of the time left."""
        return self._enforced_at(self.seconds + share * self.left)

    def _enforced_at(self, end: float) -> AbstractContextManager[object]:
        return deadline.enforced(lambda: self.seconds > end)
