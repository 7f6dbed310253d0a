"""Tasks go out to Dask and answers come back. No wait here is long, whatever state the cluster is in."""

import asyncio
import contextlib
import queue
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

# All in seconds. On Windows, Ctrl-C is seen only between waits.
_LONGEST_WAIT = 0.05
_CENSUS_EVERY, _CENSUS_PATIENCE = 1.0, 1.0
# Long enough for a new worker to load the solver, and for many tasks of a search.
_LONGEST_SILENCE = 3.0


class ClusterFailed(Exception):
    """Whatever Dask raised or passed on. The client can still do the work itself."""

    def warn(self, job: str) -> None:
        message = f"The Dask cluster failed, so the {job} goes on without it: {self}"
        warnings.warn(message, RuntimeWarning, stacklevel=1)


class Dispatcher:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._open: set[Any] = set()
        self._answers: queue.SimpleQueue[tuple[Any, Any]] = queue.SimpleQueue()
        self._silent_since = time.monotonic()
        self._threads, self._next_census = 0, 0.0

    @property
    def is_silent(self) -> bool:
        """Whether no task has answered for long, as when they are queued behind other people's."""
        return self._answers.empty() and time.monotonic() > self._silent_since + _LONGEST_SILENCE

    def count_threads(self) -> int:
        """The workers' threads, busy or not. A scheduler that does not answer has none to offer."""
        if time.monotonic() >= self._next_census:
            self._threads = 0
            with self._asking(), contextlib.suppress(TimeoutError):
                self._threads = sum(self._client.nthreads(callback_timeout=_CENSUS_PATIENCE).values())
            self._next_census = time.monotonic() + _CENSUS_EVERY
        return self._threads

    def share(self, data: bytes) -> Any:
        """An argument for many tasks. As a task's result, it outlives the workers that hold it."""
        with self._asking():
            return self._client.submit(bytes, data, pure=False)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with self._asking():
            future = self._client.submit(function, *arguments, pure=False)
            if not self._open:
                self._silent_since = time.monotonic()
            self._open.add(future)
            future.add_done_callback(self._fetch)
        return future

    def next_answer(self, wait: float = _LONGEST_WAIT) -> tuple[Any, Any] | None:
        """A future with its result or its error, if one comes in time."""
        while True:
            try:
                future, outcome = self._answers.get(timeout=wait)
            except queue.Empty:
                if self._client.status in ("closing", "closed"):
                    raise ClusterFailed("its client is closed") from None
                return None
            if future in self._open:
                self.cancel(future)
                self._silent_since = time.monotonic()
                if not self._threads:  # The answer shows that this count is out of date.
                    self._next_census = 0.0
                return future, outcome

    def cancel(self, future: Any) -> None:
        """Dask drops a task once its future is released."""
        self._open.discard(future)
        with contextlib.suppress(RuntimeError):  # The client's event loop may be closed.
            future.release()

    def cancel_all(self) -> None:
        for future in list(self._open):
            self.cancel(future)

    def _fetch(self, future: Any) -> None:
        """Dask calls this in a thread of its own, so the caller never waits for a transfer."""
        if future not in self._open:
            return
        try:
            if future.cancelled():  # Asking a closing client for the result could wait for good.
                raise asyncio.CancelledError("the task was cancelled, or the scheduler was lost")
            self._answers.put((future, future.result()))
        except (Exception, asyncio.CancelledError) as error:
            self._answers.put((future, error))

    @staticmethod
    @contextlib.contextmanager
    def _asking() -> Iterator[None]:
        try:
            yield
        except (Exception, asyncio.CancelledError) as error:
            raise ClusterFailed(repr(error)) from error


def has_killed_workers(outcome: object) -> bool:
    """Dask runs a task again if its worker dies, but gives it up after a few such deaths."""
    from distributed import KilledWorker

    return isinstance(outcome, KilledWorker)
