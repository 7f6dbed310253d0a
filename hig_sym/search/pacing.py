"""Costly accelerators run for as long as they pay, and are tried again at growing intervals if not."""

from typing import Annotated

import numpy as np

from hig_sym.jit import inline, records

CONTRACTOR, RELAXATION, SECOND_ORDER = range(3)

_PACE = np.dtype([("payoff", float), ("pause", np.int64), ("wait", np.int64)])
Paces = Annotated[np.ndarray, records(_PACE)]

_LONGEST_PAUSE = 64


def new_paces() -> Paces:
    return np.zeros(3, _PACE)


@inline
def is_due(paces: Paces, which: int) -> bool:
    paces[which].wait -= 1
    return bool(paces[which].wait < 0)


@inline
def report(paces: Paces, which: int, gain: float, needed: float) -> None:
    """Record the share of a batch that an accelerator settled, and the share that would repay it."""
    pace = paces[which]
    pace.payoff = 0.75 * pace.payoff + 0.25 * (gain - needed)
    pace.pause = 0 if pace.payoff > 0 else min(_LONGEST_PAUSE, 2 * pace.pause + 1)
    pace.wait = pace.pause
