"""A tape with its workspace and its engine: the thing that gets run."""

from typing import NamedTuple

import numpy as np

from hig_sym import deadline
from hig_sym.jit import Floats2D, Floats3D, Ints2D, entry, inline
from hig_sym.jit.memory import aligned_zeros, call
from hig_sym.kernels.workspace import HI, LO, WIDTH

# In instructions. Neither Ctrl-C nor a deadline can stop compiled code.
MOST_IN_A_CALL = 10_000_000


class Program(NamedTuple):
    """One thread's means to evaluate some formulas. `workspace.py` describes the layout."""

    kernel: int  # the address of the machine code
    table: Ints2D  # A generated kernel is freed once this very array is.
    work: Floats3D
    cost: int  # the length of the tape, whatever the engine, so that runs repeat on both

    def for_another_thread(self) -> "Program":
        work = aligned_zeros(*self.work.shape)
        work[:] = self.work
        return self._replace(work=work)

    def enclose(self, lo: np.ndarray, hi: np.ndarray, first: int, count: int) -> tuple[Floats2D, Floats2D]:
        """Run on boxes shaped (m, inputs), and return both ends of `count` outputs from `first` on."""
        lo, hi = np.ascontiguousarray(lo, float), np.ascontiguousarray(hi, float)
        if lo.ndim != 2 or lo.shape != hi.shape or lo.shape[1] + first + count > len(self.work):
            raise ValueError("The boxes or outputs do not fit this program.")
        below, above = np.empty((len(lo), count)), np.empty((len(lo), count))
        if len(lo) * self.cost <= MOST_IN_A_CALL:
            _run_on_rows(self, lo, hi, lo.shape[1] + first, below, above)
            return below, above
        stride = WIDTH * (1 + MOST_IN_A_CALL // (WIDTH * self.cost))
        for start in range(0, len(lo), stride):
            deadline.check()
            rows = slice(start, start + stride)
            _run_on_rows(self, lo[rows], hi[rows], lo.shape[1] + first, below[rows], above[rows])
        return below, above

    def evaluate(self, points: np.ndarray, first: int, count: int) -> Floats2D:
        """The same for a point program."""
        return self.enclose(points, points, first, count)[0]


# Stands in for a program that has not been built.
ABSENT = Program(0, np.zeros((0, 5), np.int32), np.zeros((0, 2, WIDTH)), 0)


@inline
def run(program: Program, count: int) -> None:
    """Compute the outputs from the inputs, in the first `count` columns."""
    call(program.kernel, (program.table, len(program.table), program.work, count))


@entry
def _run_on_rows(
    program: Program, lo: Floats2D, hi: Floats2D, first_row: int, below: Floats2D, above: Floats2D
) -> None:
    work = program.work
    for start in range(0, len(lo), WIDTH):
        count = min(WIDTH, len(lo) - start)
        for i in range(lo.shape[1]):
            for j in range(count):
                work[i, LO, j], work[i, HI, j] = lo[start + j, i], hi[start + j, i]
        run(program, count)
        for k in range(below.shape[1]):
            for j in range(count):
                below[start + j, k], above[start + j, k] = (
                    work[first_row + k, LO, j],
                    work[first_row + k, HI, j],
                )
