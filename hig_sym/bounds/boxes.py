"""Many boxes as arrays, each box with a bound."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hig_sym.jit import Floats, Floats2D


class Boxes(NamedTuple):
    """Boxes, one to a row, each with a lower bound on the value of any optimizer in it."""

    lo: Floats2D
    hi: Floats2D
    lower: Floats


def joined(parts: Iterable[Boxes]) -> Boxes:
    return Boxes(*map(np.concatenate, zip(*parts, strict=True)))


def chosen(boxes: Boxes, rows: np.ndarray | slice) -> Boxes:
    return Boxes(boxes.lo[rows], boxes.hi[rows], boxes.lower[rows])


def hull(boxes: Boxes, starts: Sequence[int] | np.ndarray = (0,)) -> Boxes:
    """One box round all these, of which there must be some, or one round each run of rows from `starts`.

    A hull holds every point of its boxes, and its bound is the least of theirs. It may hold other points
    with lower values, but those are no optimizers, or else lie in some other box that answers for them.
    """
    lo, hi, lower = boxes
    return Boxes(
        np.minimum.reduceat(lo, starts), np.maximum.reduceat(hi, starts), np.minimum.reduceat(lower, starts)
    )


def scales(boxes: Boxes) -> Floats2D:
    """What `xtol` is relative to: each side's least magnitude, but at least 1."""
    return np.maximum(1.0, np.maximum(boxes.lo, -boxes.hi))


@np.errstate(over="ignore")
def relative_widths(boxes: Boxes) -> Floats2D:
    return (boxes.hi - boxes.lo) / scales(boxes)


def are_far(boxes: Boxes) -> np.ndarray:
    """Which lie where doubles cannot even tell whole numbers apart."""
    return (np.maximum(boxes.lo, -boxes.hi) > 1e15).any(axis=1)
