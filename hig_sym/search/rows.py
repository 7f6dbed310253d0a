"""Boxes in Python: as `Boxes` for the rest of the solver, and as the store's rows within the search."""

from collections.abc import Iterable

import numpy as np

from hig_sym.bounds.boxes import Boxes
from hig_sym.bounds.boxes import hull as hull_of_boxes
from hig_sym.jit import Floats2D
from hig_sym.search.loop import UNEXAMINED
from hig_sym.search.store import BOUND, ENDS


def as_boxes(rows: Floats2D) -> Boxes:
    middle = (ENDS + rows.shape[1]) // 2
    return Boxes(rows[:, ENDS:middle], rows[:, middle:], rows[:, BOUND])


def as_rows(boxes: Boxes) -> Floats2D:
    count, n = boxes.lo.shape
    rows = np.full((count, ENDS + 2 * n), float(UNEXAMINED))
    rows[:, BOUND], rows[:, ENDS : ENDS + n], rows[:, ENDS + n :] = boxes.lower, boxes.lo, boxes.hi
    return rows


def no_rows(n: int) -> Floats2D:
    return np.empty((0, ENDS + 2 * n))


def row_bytes(n: int) -> int:
    return 8 * (ENDS + 2 * n)


def least_bound(rows: Floats2D) -> float:
    return rows[:, BOUND].min(initial=np.inf).item()


def hull(blocks: Iterable[Floats2D]) -> Floats2D:
    """The row of the hull of all these rows."""
    return as_rows(hull_of_boxes(as_boxes(np.concatenate(list(blocks)))))
