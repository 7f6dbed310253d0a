"""The boxes being worked on, one to a column, and the counts and settings of a search."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from hig_sym.interval.rounding import LARGEST
from hig_sym.jit import Floats2D, Floats3D, inline, jit, records
from hig_sym.jit.lanes import LANES
from hig_sym.kernels.program import Program
from hig_sym.kernels.workspace import WIDTH, get, put

# Beside LO and HI, each variable has a weight: how much a unit of its width costs the bound.
WEIGHT = 2

# What is known of each box. A lower bound of +inf marks a box that is discarded.
LOWER, GRADE, CENTRE_LO, CENTRE_HI = range(4)


class Batch(NamedTuple):
    boxes: Floats3D  # [variable, LO or HI or WEIGHT, column]
    facts: Floats2D  # [fact, column]


def new_batch(n: int) -> Batch:
    return Batch(np.zeros((n, 3, WIDTH)), np.zeros((4, WIDTH)))


STATE = np.dtype(
    [
        ("atol", float),
        ("rtol", float),
        ("xtol", float),  # positive if boxes that may hold an optimizer are to be made this narrow
        ("boxes", np.int64),
        ("interval_evaluations", np.int64),
        ("gradient_evaluations", np.int64),
        ("work", np.int64),  # tape instructions times boxes, which is about a nanosecond each
    ]
)
State = Annotated[np.ndarray, records(STATE)]


def good_enough(upper: float, atol: float, rtol: float) -> float:
    """A value such that any lower bound from there up closes the gap."""
    if upper == math.inf:
        return upper
    # The relative tolerance refers to the least magnitude in the enclosure. The last factor, and the test
    # of the difference, keep rounding from widening the gap.
    gap = max(atol, rtol * upper / (1 + rtol) if upper > 0 else -rtol * upper) * (1 - 2.0**-20)
    lower = max(upper - gap, -LARGEST)
    return lower if upper - lower <= gap * (1 + 2.0**-21) else max(lower, upper - gap / 2)


jitted_good_enough = jit(good_enough)


@inline
def load_boxes(program: Program, batch: Batch, count: int) -> None:
    for i in range(len(batch.boxes)):
        for column in range(0, count, LANES):
            put(program.work, i, column, get(batch.boxes, i, column))


@jit
def compact(batch: Batch, count: int, upper: float) -> int:
    """Close the gaps that discarded boxes leave, and return how many are left.

    This is also the cut-off test: every value in a box that goes is above the incumbent's.
    """
    boxes, facts = batch
    j = 0
    while j < count:
        if facts[LOWER, j] > upper or facts[LOWER, j] == math.inf:
            count -= 1
            for i in range(len(boxes)):
                for side in range(3):
                    boxes[i, side, j] = boxes[i, side, count]
            for fact in range(len(facts)):
                facts[fact, j] = facts[fact, count]
            facts[LOWER, count] = math.inf
        else:
            j += 1
    return count
