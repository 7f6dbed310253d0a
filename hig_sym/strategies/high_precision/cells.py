"""The boxes of the precise search, and how they are divided."""

from dataclasses import dataclass, replace

import numpy as np

from hig_sym.bounds.boxes import Boxes, chosen, hull
from hig_sym.bounds.precise.model import Box, ExactModel
from hig_sym.exact.guesses import middle
from hig_sym.exact.numbers import LEAST_PRECISION, double_above, double_below, from_double
from hig_sym.exact.spans import Span, meet, point
from hig_sym.exact.symbolic import Real


@dataclass(slots=True)
class Cell:
    """A box with exact sides, and what its ancestors learnt about the effort it needs.

    A cell with `members` stands for just those boxes. One bound on their hull often settles thousands.
    """

    box: Box
    lower: float
    members: Boxes | None = None
    level: int = 0
    stalls: int = 0  # levels in a row at which the bound hardly rose
    bits: int = LEAST_PRECISION
    order: int = 4  # of its Taylor forms
    suits_doubles: bool = False  # whether it may go to the fast search, once it is clear of edges

    def as_doubles(self) -> Boxes:
        if self.members:
            return self.members._replace(lower=np.maximum(self.members.lower, self.lower))
        lo = [double_below(side.lo) for side in self.box]
        hi = [double_above(side.hi) for side in self.box]
        return Boxes(np.array([lo]), np.array([hi]), np.array([self.lower]))


def gather(program: ExactModel, boxes: Boxes, parent: Cell) -> list[Cell]:
    """One cell for all these boxes, or none if they are outside the exact bounds."""
    lo, hi, least = (part[0].tolist() for part in hull(boxes))
    box = []
    for variable, (start, end) in enumerate(zip(lo, hi, strict=True)):
        side = program.clip(variable, Span(from_double(start), from_double(end)))
        if side is None:
            return []
        box.append(side)
    lower = max(parent.lower, least)
    program.work += 8 * len(box) + boxes.lo.size // 100
    return [replace(parent, box=box, lower=lower, members=boxes if len(boxes.lower) > 1 else None)]


def divide_members(program: ExactModel, cell: Cell, members: Boxes) -> list[Cell]:
    """Two halves of a crowd, parted at its widest gap near the median."""
    places = np.arcsinh(np.clip(members.lo, -1e300, 1e300) / 2 + np.clip(members.hi, -1e300, 1e300) / 2)
    along = places[:, np.ptp(places, axis=0).argmax()]
    rows = along.argsort()
    margin = (len(rows) - 1) // 4
    cut = margin + 1 + int(np.diff(along[rows])[margin : len(rows) - 1 - margin].argmax())
    return [
        part for half in (rows[:cut], rows[cut:]) for part in gather(program, chosen(members, half), cell)
    ]


def cut_at(program: ExactModel, cell: Cell, variable: int, value: Real) -> list[Cell]:
    """The parts below, at and above an edge, so that each has the edge on one side only."""
    side = cell.box[variable]
    parts = Span(side.lo, value, side.lo_open, True), point(value), Span(value, side.hi, True, side.hi_open)
    beyond = side.lo >= value, meet(side, point(value)) is None, side.hi <= value
    return _children(
        program, cell, variable, [p for p, is_empty in zip(parts, beyond, strict=True) if not is_empty]
    )


def halve(program: ExactModel, cell: Cell, variable: int) -> list[Cell]:
    side = cell.box[variable]
    cut = middle(side)
    return _children(
        program, cell, variable, [Span(side.lo, cut, side.lo_open), Span(cut, side.hi, True, side.hi_open)]
    )


def widest_beyond(cell: Cell, variables: list[int], xtol: float) -> int | None:
    """The variable that exceeds `xtol` most, which is relative above magnitude 1."""
    widths = {
        v: double_above(cell.box[v].width()) / max(1.0, double_below(abs(cell.box[v]).lo)) for v in variables
    }
    widest = max(widths, key=widths.__getitem__, default=None)
    return widest if widest is not None and widths[widest] > xtol else None


def _children(program: ExactModel, cell: Cell, variable: int, parts: list[Span]) -> list[Cell]:
    sides = [part.integers() if variable in program.integers else part for part in parts]
    return [
        replace(cell, box=[*cell.box[:variable], side, *cell.box[variable + 1 :]], level=cell.level + 1)
        for side in sides
        if side
    ]


def separates(side: Span, value: Real) -> bool:
    """Whether a cut at `value` is proven to leave smaller parts."""
    return (
        side.holds(point(value))
        and (side.lo < value or side.lo == value)
        and (value < side.hi or value == side.hi)
    )
