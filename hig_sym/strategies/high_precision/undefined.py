"""A short search for a point at which the objective has no value."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from hig_sym.bounds.precise.anchors import Anchors
from hig_sym.bounds.precise.best_point import BestPoint
from hig_sym.bounds.precise.edges import Edge, Kind
from hig_sym.bounds.precise.landing import Landing
from hig_sym.bounds.precise.model import Box, ExactModel
from hig_sym.bounds.precise.points import centre_of, simplest_in
from hig_sym.exact.numbers import nearest_double
from hig_sym.strategies.high_precision.cells import Cell, cut_at, halve, separates

_MOST_WORK = 12_000


class Gap(NamedTuple):
    point: list[float]
    is_proven: bool  # otherwise the objective could only not be proven to have a value near the point


def find_gap(program: ExactModel) -> Gap | None:
    """None is a proof that the objective is defined at every point that meets the bounds and constraints."""
    incumbent, anchors = BestPoint(program, 0.0, 0.0), Anchors(program)
    limit = program.work + _MOST_WORK
    waiting = deque([Cell([program.outer(v) for v in range(len(program.graph.variables))], 0.0)])
    while waiting:
        cell = waiting.popleft()
        ranges = program.on(cell.box)
        if ranges.proven(program.objective) or program.violates(ranges):
            continue
        edges = [edge for edge in anchors.touching(ranges) if edge.kind == Kind.DOMAIN]
        for spot in _suspects(incumbent, cell.box, edges):
            at_spot = program.on(spot)
            is_allowed = all(map(incumbent.is_allowed, range(len(spot)), spot)) and program.satisfies(at_spot)
            if is_allowed and at_spot.spans[program.objective] is None:
                return Gap(_rounded(spot), True)
        wide = [variable for variable in program.used if not cell.box[variable].is_point]
        if program.work > limit or cell.level > 40 * len(wide) or not wide:
            return Gap(_rounded(simplest_in(incumbent, cell.box)), False)
        cuts = [(v, x) for _, v, x in anchors.on(ranges) if v in wide and separates(cell.box[v], x)]
        waiting += (
            cut_at(program, cell, *cuts[0]) if cuts else halve(program, cell, wide[cell.level % len(wide)])
        )
    return None


def _suspects(incumbent: BestPoint, box: Box, edges: list[Edge]) -> Iterator[Box]:
    centre = centre_of(incumbent, box)
    yield from (simplest_in(incumbent, box), simplest_in(incumbent, box, bounds_first=True), centre)
    for edge in edges[:2]:
        yield from Landing(incumbent.program, [edge], centre).proposals()


def _rounded(spot: Box) -> list[float]:
    return [nearest_double(side.lo) for side in spot]
