"""Plain words for why a cell stays undecided."""

import math

from hig_sym.bounds.precise.anchors import Anchors
from hig_sym.bounds.precise.best_point import BestPoint
from hig_sym.bounds.precise.edges import Kind
from hig_sym.bounds.precise.points import simplest_in
from hig_sym.exact.numbers import LARGEST, nearest_double
from hig_sym.strategies.high_precision.cells import Cell

_MOST_NAMES = 6
_SPOKEN = {
    "div": "a division",
    "power": "a power",
    "power_fixed": "a power",
    **dict.fromkeys(("less", "less_equal", "equal"), "a condition"),
}


def describe(cell: Cell, incumbent: BestPoint, anchors: Anchors) -> str:
    """One or two sentences that say where the trouble is, what it is, and what may help."""
    program = incumbent.program
    spot = simplest_in(incumbent, cell.box)
    names = program.graph.variables
    for variable in program.used:
        side = cell.box[variable]
        if not side.is_bounded:
            end = "-inf" if nearest_double(side.lo) == -math.inf else "inf"
            return (
                f"The formula could not be bounded as {names[variable]} goes to {end}. Give it finite bounds."
            )
    shown = [f"{names[v]} = {nearest_double(spot[v].lo):.12g}" for v in program.used[:_MOST_NAMES]]
    place = f"Near {', '.join(shown)}{', ...' * (len(program.used) > _MOST_NAMES)}" if shown else "Everywhere"
    if incumbent.to_beat == -LARGEST or cell.lower == LARGEST:
        return (
            f"{place}, the formula's values are beyond the range of doubles. Scale it, or take its logarithm."
        )
    edges = anchors.touching(program.on(cell.box))
    kind, name = (edges[0].kind, _SPOKEN.get(edges[0].op, edges[0].op)) if edges else (Kind.KINK, "")
    if kind == Kind.DOMAIN:
        return f"{place}, {name} has a pole or the edge of its domain. Bounds that leave it out may help."
    if kind == Kind.JUMP:
        return f"{place}, {name} jumps. Solving each side of the jump separately may help."
    if kind != Kind.KINK:
        return (
            f"{place}, the constraints could be proven neither to hold nor to fail. Loosening them may help."
        )
    return (
        f"{place}, the bounds close too slowly, even with {cell.bits} bits. A larger atol or rtol may help."
    )
