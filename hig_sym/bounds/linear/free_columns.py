"""Bounds on columns that have none, from dual bounds that leak."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from hig_sym.formula.literals import doubles_around
from hig_sym.jit import Flags, Floats2D


def reach(
    box: Floats2D,
    leaky: Mapping[tuple[int, int], tuple[float, float]],
    leaking: Sequence[int],
    is_integer: Flags,
) -> None:
    """Narrow the box. `leaky[end, j]` is the dual bound on z_j for end 0, and on -z_j for end 1.

    At any point, let M be the largest magnitude among `leaking`, which must name all columns that leaked.
    If each of their ends is finite or has a bound with a leak under 1/2, then M <= B + M/2, so M <= 2B.
    """
    largest = 0.0
    for j in leaking:
        for end in (0, 1):
            bound, leak = (
                (abs(box[end, j]), 0.0) if math.isfinite(box[end, j]) else leaky.get((end, j), (0, 1))
            )
            if not (leak < 0.5 and math.isfinite(bound)):
                return
            largest = max(largest, abs(bound))
    for (end, j), (bound, leak) in leaky.items():
        if math.isfinite(bound) and math.isfinite(leak):
            exact = Fraction(bound) - 2 * Fraction(leak) * Fraction(largest)
            least, sign = doubles_around(math.ceil(exact) if is_integer[j] else exact)[0], 1 - 2 * end
            box[end, j] = sign * max(least, sign * box[end, j])
