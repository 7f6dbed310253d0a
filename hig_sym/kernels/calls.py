"""What a call of `Kernels` runs, whether it comes from Python or from a user's jitted code."""

import math
from typing import NamedTuple

import numpy as np

from hig_sym import deadline
from hig_sym.errors import InputError
from hig_sym.jit import Floats, Floats2D, entry
from hig_sym.kernels.assembler import Prologue
from hig_sym.kernels.program import MOST_IN_A_CALL, Program, run
from hig_sym.kernels.workspace import HI, LO, WIDTH

POINT, INTERVAL, GRADIENT = range(3)
NO_BOX = "Each box needs lo <= hi, without NaN, and with a real number between the two."


class Call(NamedTuple):
    """A program, and the prologue that fills in its workspace."""

    program: Program
    prologue: Prologue

    def for_another_thread(self) -> "Call":
        program = self.program.for_another_thread()
        return Call(
            program, self.prologue._replace(program=self.prologue.program._replace(work=program.work))
        )


def evaluate_many(program: Program, kind: int, lo: Floats2D, hi: Floats2D) -> tuple[np.ndarray, np.ndarray]:
    boxes, n = lo.shape
    below, above = (np.empty(lo.shape if kind == GRADIENT else boxes) for _ in "ab")
    stride = WIDTH * (1 + MOST_IN_A_CALL // (WIDTH * (1 + program.cost)))
    for start in range(0, boxes, stride):
        deadline.check()
        flat = [each[start : start + stride].ravel() for each in (lo, hi, below, above)]
        if not evaluate(program, kind, n, min(stride, boxes - start), *flat):
            raise InputError(NO_BOX)
    return below, above


@entry
def evaluate(
    program: Program, kind: int, n: int, boxes: int, lo: Floats, hi: Floats, below: Floats, above: Floats
) -> bool:
    """All arrays are flat, with one box after another. Returns False at the first that is no box."""
    work, value = program.work, n + 1
    first, outputs = (value + 1, n) if kind == GRADIENT else (value, 1)
    for start in range(0, boxes, WIDTH):
        count = min(WIDTH, boxes - start)
        for j in range(count):
            for i in range(n):
                a, b = lo[(start + j) * n + i], hi[(start + j) * n + i]
                if kind != POINT and not (a <= b and a < math.inf and b > -math.inf):
                    return False
                work[i, LO, j], work[i, HI, j] = a, b
        run(program, count)
        for j in range(count):
            for k in range(outputs):
                a, b = work[first + k, LO, j], work[first + k, HI, j]
                if math.isnan(work[value, LO, j]):
                    a = b = math.nan
                elif math.isnan(a):
                    # A slope can be undefined where the formula is not, as for sqrt at 0.
                    a, b = -math.inf, math.inf
                below[(start + j) * outputs + k], above[(start + j) * outputs + k] = a, b
    return True
