"""The geometry of a cover: many small boxes become a few that hold them all."""

import numpy as np

from hig_sym.bounds.boxes import Boxes, chosen, hull, scales

_DUST = 1e-8  # Where rounding decides what is discarded, it leaves specks up to about this far apart.


def hulls(boxes: Boxes, margin: float) -> Boxes:
    """The least box around each group. No two of them meet."""
    if not len(boxes.lower):
        return boxes
    labels = groups(boxes, margin) if margin < np.inf else np.zeros(len(boxes.lower), int)
    return hulls_by(boxes, labels)


def hulls_by(boxes: Boxes, labels: np.ndarray) -> Boxes:
    """The least box around all with one label, in the labels' order. There must be some."""
    order = np.argsort(labels, kind="stable")
    starts = np.flatnonzero(np.diff(labels[order], prepend=-1))
    return hull(chosen(boxes, order), starts)


@np.errstate(all="ignore")
def neighbourhoods(boxes: Boxes) -> np.ndarray:
    """Number the groups of boxes that are within their own widths of each other. Contraction leaves gaps."""
    widths = np.nan_to_num(boxes.hi - boxes.lo, posinf=0)
    return groups(boxes._replace(lo=boxes.lo - widths, hi=boxes.hi + widths), _DUST)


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
