"""The Jacobian of the objective and the constraints, in compressed rows."""

from collections.abc import Collection, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from hig_sym.jit import Ints, inline


class Pattern(NamedTuple):
    """Which slopes are stored. All others are exactly 0, since the function does not hold the variable.

    Function k has the entries from `starts[k]` up to `starts[k + 1]`, by increasing variable. The objective
    is function 0 and has an entry for every variable, so its slope along variable i is entry i.
    """

    starts: Ints
    variables: Ints  # by entry

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of functions and of variables."""
        return len(self.starts) - 1, self.starts.item(1)

    def dense(self, slopes: np.ndarray, functions: Sequence[int] | np.ndarray) -> np.ndarray:
        """The full rows of some functions: `slopes[..., entry]` becomes `[..., function, variable]`."""
        rows = np.zeros((*slopes.shape[:-1], len(functions), self.shape[1]))
        for row, k in enumerate(functions):
            entries = slice(self.starts[k], self.starts[k + 1])
            rows[..., row, self.variables[entries]] = slopes[..., entries]
        return rows


def pattern_of(rows: Sequence[Collection[int]]) -> Pattern:
    """From each function's variables, in increasing order."""
    starts = np.array([0, *accumulate(map(len, rows))], np.int32)
    return Pattern(starts, np.fromiter(chain.from_iterable(rows), np.int32))


@inline
def entries_of(pattern: Pattern, function: int) -> range:
    return range(np.int64(pattern.starts[function]), np.int64(pattern.starts[function + 1]))


@inline
def variable_of(pattern: Pattern, entry: int) -> int:
    return np.int64(pattern.variables[entry])  # type: ignore[return-value]


@inline
def find_entry(pattern: Pattern, function: int, variable: int) -> int:
    """The entry of a function's slope along a variable, or -1 if it has none."""
    for entry in entries_of(pattern, function):
        if pattern.variables[entry] == variable:
            return entry
    return -1
