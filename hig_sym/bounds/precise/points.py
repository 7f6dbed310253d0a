"""Where to look for better points: simple numbers, exact bounds, and edges."""

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq

from hig_sym.bounds.incumbent import NO_WITNESS, Witness
from hig_sym.bounds.precise.best_point import BestPoint
from hig_sym.bounds.precise.edges import Edge, Kind
from hig_sym.bounds.precise.landing import LANDING_PRECISION, Landing
from hig_sym.bounds.precise.model import Box, ExactModel
from hig_sym.exact.guesses import around, middle, simplest
from hig_sym.exact.numbers import LEAST_PRECISION, precision
from hig_sym.exact.reals import ONE
from hig_sym.exact.spans import meet
from hig_sym.formula.model import Model

_DISTANCES = [fmpq(1, 10**digits) for digits in (13, 9, 6, 3)]
_MOST_WORK = 12_000


def feasible_point_near(model: Model, doubles: Sequence[float]) -> Witness:
    """An upper bound, proven at an exactly feasible point near `doubles`, and that point rounded."""
    if model.rows:  # Arb would take too long over them.
        return NO_WITNESS
    with precision(LEAST_PRECISION):
        incumbent = BestPoint(ExactModel(model), 0.0, 0.0)
        try_near(incumbent, doubles)
    return incumbent.witness


def centre_of(incumbent: BestPoint, box: Box) -> Box:
    return [incumbent.coordinate(variable, middle(side)) for variable, side in enumerate(box)]


def simplest_in(incumbent: BestPoint, box: Box, bounds_first: bool = False) -> Box:
    """The point of a box, or of its border, that is shortest to write."""
    spot = []
    for variable, side in enumerate(box):
        ends = [end for end in incumbent.program.ends(variable) if end and meet(end, side.closed())]
        x = ends[0].lo if ends and bounds_first else simplest(side)
        spot.append(incumbent.coordinate(variable, middle(side) if x is None else x))
    incumbent.program.work += 30 * len(box)
    return spot


def try_corners(incumbent: BestPoint, box: Box) -> None:
    """Offer a box's first and last corner. The error of an approximation is often largest there."""
    if all(side.is_bounded for side in box):
        incumbent.offer([incumbent.coordinate(variable, side.lo) for variable, side in enumerate(box)])
        incumbent.offer([incumbent.coordinate(variable, side.hi) for variable, side in enumerate(box)])


def try_edges(incumbent: BestPoint, edges: list[Edge], start: Box) -> None:
    """Offer points near `start` where all these edges meet and, if they are few, on each of them."""
    equalities = [edge for edge in edges if edge.kind == Kind.EQUALITY]
    others = edges[len(equalities) :]
    choices = [edges, *([*equalities, edge] for edge in others if 1 < len(others) <= 3)]
    if equalities and others:
        choices.append(equalities)
    limit = incumbent.program.work + _MOST_WORK
    with precision(LANDING_PRECISION):
        for chosen in choices:
            if chosen and incumbent.program.work < limit:
                for spot in Landing(incumbent.program, chosen, start).proposals():
                    incumbent.offer(spot)


def try_near(incumbent: BestPoint, doubles: Sequence[float]) -> None:
    """Offer a point of doubles, read as short decimals, and the special points ever further round it."""
    if not all(map(math.isfinite, doubles)):
        return
    program = incumbent.program
    limit = program.work + _MOST_WORK
    decimals = [as_decimal(x) for x in doubles]
    incumbent.offer([incumbent.coordinate(variable, x) for variable, x in enumerate(decimals)])
    tried: list[list[Edge]] = []
    for distance in _DISTANCES:
        if program.work > limit:
            break
        window = [around(x, distance * max(abs(x), ONE)) for x in decimals]
        spot = simplest_in(incumbent, window, bounds_first=True)
        incumbent.offer(spot)
        ranges = program.on([spot[v] if v in program.integers else side for v, side in enumerate(window)])
        edges = [edge for edge in program.edges if edge.touches(ranges.spans[edge.node])]
        if edges not in tried:
            tried.append(edges)
            try_edges(incumbent, edges, spot)


def as_decimal(x: float) -> fmpq:
    return fmpq(*Fraction(repr(float(x))).as_integer_ratio())
