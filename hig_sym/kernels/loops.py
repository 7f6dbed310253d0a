"""Find the stretches of a tape that repeat, so that generated code can roll them into loops.

Compile time then follows the number of different terms in a formula, not the number of terms.
"""

from typing import NamedTuple

import numpy as np

from hig_sym import deadline

_LONGEST_PERIOD = 400
_FEWEST_REPEATS = 4
_SHORTEST_LOOP = 64  # shorter stretches compile quickly as they are, and run faster so
_LONGEST_STRAIGHT = 120  # Numba's time grows faster than a function's length


class Stretch(NamedTuple):
    """`repeats` runs of the same `period` operations, from instruction `start` on."""

    start: int
    period: int
    repeats: int


def stretches(codes: np.ndarray) -> list[Stretch]:
    """Cut a sequence of operation codes into loops and straight runs."""
    periods, lengths = _longest_repetitions(codes)
    found: list[Stretch] = []
    at = straight_from = 0
    while straight_from < len(codes):
        is_loop = at < len(codes) and lengths[at] >= _SHORTEST_LOOP
        if not (is_loop or at == len(codes) or at - straight_from == _LONGEST_STRAIGHT):
            at += 1
            continue
        if at > straight_from:
            found.append(Stretch(straight_from, at - straight_from, 1))
        if is_loop:
            found.append(Stretch(at, periods[at], lengths[at] // periods[at]))
            at += lengths[at]
        straight_from = at
    return found


def _longest_repetitions(codes: np.ndarray) -> tuple[list[int], list[int]]:
    """For each position, the period that repeats farthest from there, and how far that is."""
    size = len(codes)
    periods, lengths = np.ones(size, int), np.zeros(size, int)
    for period in range(1, min(_LONGEST_PERIOD, size // _FEWEST_REPEATS) + 1):
        deadline.check()
        here = np.arange(size - period)
        mismatch = np.where(codes[period:] == codes[:-period], size - period, here)
        next_mismatch = np.minimum.accumulate(mismatch[::-1])[::-1]
        repeats = (next_mismatch - here) // period + 1
        better = np.flatnonzero((repeats >= _FEWEST_REPEATS) & (repeats * period > lengths[:-period]))
        periods[better], lengths[better] = period, repeats[better] * period
    return periods.tolist(), lengths.tolist()
