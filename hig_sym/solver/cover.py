"""The geometry of a cover: many small boxes become a few that hold them all."""

from collections.abc import Iterable

import numpy as np

from hig_sym.jit import Floats2D
from hig_sym.search.boxes import Boxes


def joined(parts: Iterable[Boxes]) -> Boxes:
    return Boxes(*map(np.concatenate, zip(*parts, strict=True)))


def chosen(boxes: Boxes, rows: np.ndarray | slice) -> Boxes:
    return Boxes(boxes.lo[rows], boxes.hi[rows], boxes.lower[rows])


def scales(boxes: Boxes) -> Floats2D:
    """What `xtol` is relative to: each side's least magnitude, but at least 1."""
    return np.maximum(1.0, np.maximum(boxes.lo, -boxes.hi))


@np.errstate(over="ignore")
def relative_widths(boxes: Boxes) -> Floats2D:
    return (boxes.hi - boxes.lo) / scales(boxes)


def hulls(boxes: Boxes, margin: float) -> Boxes:
    """The least box around each group. No two of them meet."""
    if not len(boxes.lower):
        return boxes
    labels = groups(boxes, margin) if margin < np.inf else np.zeros(len(boxes.lower), int)
    order = np.argsort(labels, kind="stable")
    starts = np.flatnonzero(np.diff(labels[order], prepend=-1))
    lo, hi, lower = chosen(boxes, order)
    return Boxes(
        np.minimum.reduceat(lo, starts), np.maximum.reduceat(hi, starts), np.minimum.reduceat(lower, starts)
    )


@np.errstate(over="ignore")
def groups(boxes: Boxes, margin: float) -> np.ndarray:
    """Number the groups that remain after cutting along every empty slab thicker than `margin`."""
    count, n = boxes.lo.shape
    labels = np.zeros(count, np.int64)
    reach = boxes.hi + margin * scales(boxes)
    axis = idle = 0
    while idle < n and labels.max(initial=0) < count - 1:
        # Ranks in place of coordinates let an offset keep the groups apart, so one sweep cuts them all.
        ranks = np.unique([boxes.lo[:, axis], reach[:, axis]], return_inverse=True)[1].reshape(2, count)
        first, last = ranks + 2 * count * labels
        order = np.argsort(first)
        cuts = first[order][1:] > np.maximum.accumulate(last[order])[:-1]
        idle = 1 if cuts.sum() > labels.max() else idle + 1
        labels[order] = np.concatenate([[0], cuts.cumsum()])
        axis = (axis + 1) % n
    return labels
