"""Keep the time limit and Ctrl-C in force while compiled code loops over many rows of data.

One such call can last seconds, and Python sees no signal meanwhile. So it runs in another thread, and this
one watches. Stopping early is sound: the programs then return enclosures that say nothing.
"""

import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar, cast

import numpy as np

from hig_sym import deadline
from hig_sym.jit.environment import standard_arithmetic
from hig_sym.kernels.rows import RowAssembler
from hig_sym.ledger.ledger import Ledger

Answer = TypeVar("Answer")

_LONGEST_WAIT = 0.02  # seconds


def watched(work: Callable[[], Answer], ledger: Ledger, check: Callable[[], None]) -> Answer:
    """Do the work. If a deadline, `check` or Ctrl-C raises, stop the ledger's programs and let it wind up."""
    stop = cast(RowAssembler, ledger.evaluators.assembler).stop

    future: Future[Answer] = Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                with (
                    standard_arithmetic(),
                    np.errstate(all="ignore"),
                    deadline.enforced(lambda: bool(stop[0])),
                ):
                    future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

    # A pool would lose sight of its thread if Ctrl-C came just as that starts.
    try:
        threading.Thread(target=run, name="hig_sym").start()
        while not wait([future], _LONGEST_WAIT).done:
            deadline.check()
            check()
    finally:
        stop[0] = 1
        while not (future.cancel() or future.done()):
            with contextlib.suppress(KeyboardInterrupt):  # The ledger may not be read before this is over.
                wait([future], _LONGEST_WAIT)
        stop[0] = 0
    return future.result()
