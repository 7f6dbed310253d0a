"""Where to halve a box. Any place within it is sound."""

import math
from typing import NamedTuple

from hig_sym.jit import Floats, Floats2D, Ints, entry, jit
from hig_sym.strategies.least_squares.expansion import centre_and_radius

# In a range this narrow, relative to its place, or this far out, rounding decides the bound.
_NARROW, _FARTHEST = 1e-13, 1e200
_FAR = 4.0  # half of a half-line lies within about e^4 times its scale
_REMOTE = 10.0  # beyond this multiple of its scale, an unknown matters ever less


class Halves(NamedTuple):
    rows: Floats2D  # a box's lower bound, its lower ends, its upper ends, and the harm of each width
    scales: Floats
    nonlinear: Ints  # the unknowns that may be divided


@entry
def halve(halves: Halves, count: int) -> tuple[int, bool]:
    """Halve the first boxes, again and again while all halves fit.

    Returns their number, and whether one of the given boxes could not be divided.
    """
    rows, n, given, is_spent = halves.rows, len(halves.scales), count, False
    while 2 * count <= len(rows):
        before = count
        for b in range(before):
            j = _most_harmful(halves, rows[b])
            if j < 0:
                is_spent |= before == given
                continue
            rows[b, 1 + 2 * n + j] /= 3
            for place in range(rows.shape[1]):
                rows[count, place] = rows[b, place]
            middle = _middle(rows[b, 1 + j], rows[b, 1 + n + j], halves.scales[j])
            rows[b, 1 + n + j] = rows[count, 1 + j] = middle
            count += 1
        if count == before:
            break
    return count, is_spent


@jit
def _most_harmful(halves: Halves, row: Floats) -> int:
    """The width decides among harms that are alike, or unknown."""
    n, best, most = len(halves.scales), -1, 0.0
    for place in range(len(halves.nonlinear)):
        j = halves.nonlinear[place]
        lo, hi, harm = row[1 + j], row[1 + n + j], row[1 + 2 * n + j]
        if max(lo, -hi, 0.0) < min((hi - lo) / _NARROW, _FARTHEST):
            width = _squeezed(hi / halves.scales[j]) - _squeezed(lo / halves.scales[j])
            width /= 1 + max(lo, -hi, 0.0) / (_REMOTE * halves.scales[j])
            merit = (harm + 1e-100 if harm < 1e100 else 1e100) * math.sqrt(math.sqrt(width))
            if merit > most:
                best, most = j, merit
    return best


@jit
def _middle(lo: float, hi: float, scale: float) -> float:
    start, end = _squeezed(lo / scale), _squeezed(hi / scale)
    place = start / 2 + end / 2
    middle = scale * math.sinh(_FAR * place / (1 - abs(place))) if end - start > 1e-6 else lo / 2 + hi / 2
    return (
        middle if lo < middle < hi else centre_and_radius(lo, hi)[0]
    )  # never a NaN, which would lose the box


@jit
def _squeezed(x: float) -> float:
    """The whole line, mapped onto [-1, 1]."""
    size = math.asinh(min(max(x, -1e300), 1e300))
    return size / (_FAR + abs(size))
