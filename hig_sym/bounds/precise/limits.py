"""Bounds on boxes that reach a hole, a pole, a domain's edge or infinity, by expanding in the distance."""

import heapq
import itertools
from collections.abc import Callable

from hig_sym import deadline
from hig_sym.bounds.precise.model import ExactModel
from hig_sym.exact.expansions import Expansion, ExpansionAlgebra
from hig_sym.exact.guesses import middle
from hig_sym.exact.numbers import double_below
from hig_sym.exact.ranges import Ranges
from hig_sym.exact.reals import INFINITY, ONE, ZERO
from hig_sym.exact.scales import OVER_T, STEADY, Scale, T
from hig_sym.exact.spans import NEGATIVE, ONE_SPAN, POSITIVE, UNIT, WHOLE, Span, hull, meet, point
from hig_sym.exact.symbolic import Real
from hig_sym.formula.graph import Node

_SIDES = ((ONE_SPAN, POSITIVE), (-ONE_SPAN, NEGATIVE))
_MOST_WORK_ON_DIRECTIONS = 6_000
_MOST_SIDES = 80  # n variables have n faces or more, with n sides each, which must fit into that work

Direction = dict[Node, Span]


def expand(
    program: ExactModel, ranges: Ranges, algebra: ExpansionAlgebra, forms: dict[Node, Expansion]
) -> Ranges:
    """The ranges on the part of a box where some nodes follow the given forms."""
    part = ranges.copy()
    for node, form in forms.items():
        part.spans[node] = meet(part.spans[node], algebra.span(form))
    algebra.refine(part, program.steps, forms, part.spans)
    program.work += algebra.work + len(program.steps) // 8
    algebra.work = 0
    return part


def near(
    program: ExactModel, ranges: Ranges, node: Node, anchor: Real, length: int, reach: Real = INFINITY
) -> Ranges:
    """Tighter ranges, from cases that cover the box: `node` is anchor + t, anchor - t or anchor.

    Where t is beyond `reach`, plain spans are used.
    """
    offsets = (ranges.spans[node] or WHOLE) - point(anchor)
    if not offsets.is_bounded:
        return ranges
    cases = []
    for sign, side in _SIDES:
        if distances := meet(offsets, side):
            farthest = abs(distances).hi
            algebra = ExpansionAlgebra(reach if reach < farthest else farthest, length)
            if reach < farthest:
                beyond = algebra.constant(point(anchor) + sign * Span(reach, farthest))
                cases.append(expand(program, ranges, algebra, {node: beyond}))
            form = algebra.collect([(STEADY, point(anchor)), (T, sign)])
            cases.append(expand(program, ranges, algebra, {node: form}))
    if not offsets.is_nonzero:
        algebra = ExpansionAlgebra(ONE, length)
        cases.append(expand(program, ranges, algebra, {node: algebra.constant(point(anchor))}))
    spans = {}
    for node in ranges.spans:
        deadline.check()
        spans[node] = hull(case.spans[node] for case in cases)
    program.work += len(spans)
    return Ranges(spans, set().union(*(case.doubtful for case in cases)))


def far(program: ExactModel, ranges: Ranges, node: Node, length: int) -> Ranges:
    """Tighter ranges, from writing a node that stays away from zero as 1/t or -1/t."""
    span = ranges.spans[node]
    if span is None or not abs(span).lo > ZERO:
        return ranges
    form = [(OVER_T, ONE_SPAN if span.is_positive else -ONE_SPAN)]
    return expand(program, ranges, ExpansionAlgebra(ONE / abs(span).lo, length), {node: form})


def far_in_all_directions(
    program: ExactModel, ranges: Ranges, variables: list[int], length: int, is_enough: Callable[[float], bool]
) -> float:
    """A lower bound from writing x = s/t, where 1/t is the largest |x| and so each s is within [-1, 1]."""
    if len(variables) > _MOST_SIDES:
        return float("-inf")
    sides = {variable: ranges.spans[variable] or WHOLE for variable in variables}
    nearest = max((abs(side).lo for side in sides.values()), key=double_below)
    faces = []
    for leader, (sign, half) in itertools.product(variables, _SIDES):
        part = meet(sides[leader], half)
        sizes = part and meet(abs(part), Span(nearest, INFINITY))
        if sizes and (t := sizes.reciprocal()):
            faces.append({v: meet(side * t, UNIT) for v, side in sides.items()} | {leader: sign})
    algebra = ExpansionAlgebra(ONE / nearest, length)
    return _over_directions(
        program, ranges, algebra, dict.fromkeys(variables, ZERO), OVER_T, faces, is_enough
    )


def near_in_all_directions(
    program: ExactModel,
    ranges: Ranges,
    centre: dict[Node, Real],
    length: int,
    is_enough: Callable[[float], bool],
) -> float:
    """A lower bound from writing x = centre + s*t, where t is the largest |x - centre|."""
    if len(centre) > _MOST_SIDES:
        return float("-inf")
    offsets = {v: (ranges.spans[v] or WHOLE) - point(value) for v, value in centre.items()}
    slopes = {v: meet(offset * POSITIVE, UNIT) for v, offset in offsets.items()}
    faces = [
        slopes | {leader: sign}
        for leader, (sign, half) in itertools.product(centre, _SIDES)
        if meet(offsets[leader], half)
    ]
    faces.append(dict.fromkeys(centre, point(ZERO)))  # the centre itself
    algebra = ExpansionAlgebra((hull(map(abs, offsets.values())) or WHOLE).hi, length)
    return _over_directions(program, ranges, algebra, centre, T, faces, is_enough)


def _over_directions(
    program: ExactModel,
    ranges: Ranges,
    algebra: ExpansionAlgebra,
    centre: dict[Node, Real],
    scale: Scale,
    faces: list[dict[Node, Span | None]],
    is_enough: Callable[[float], bool],
) -> float:
    """A short branch and bound over the directions s of x = centre + s*scale, which `faces` cover."""
    order = itertools.count()
    limit = program.work + _MOST_WORK_ON_DIRECTIONS
    waiting: list[tuple[float, int, Direction]] = []

    def bound(direction: Direction) -> float:
        forms = {v: algebra.collect([(STEADY, point(centre[v])), (scale, s)]) for v, s in direction.items()}
        part = expand(program, ranges, algebra, forms)
        values = part.spans[program.objective]
        return float("inf") if values is None or program.is_infeasible(part) else double_below(values.lo)

    for face in faces:
        if program.work > limit:
            return float("-inf")
        if len(direction := {v: s for v, s in face.items() if s}) == len(face):
            heapq.heappush(waiting, (bound(direction), next(order), direction))
    while waiting and not is_enough(waiting[0][0]) and program.work < limit:
        lower, _, direction = waiting[0]
        widest = max(direction, key=lambda v: direction[v].width())
        side = direction[widest]
        if side.is_point or not is_enough(bound({v: point(middle(s)) for v, s in direction.items()})):
            break  # narrower directions cannot help, only a shorter reach
        heapq.heappop(waiting)
        cut = ZERO if side.lo < ZERO < side.hi else middle(side)
        for half in (Span(side.lo, cut), Span(cut, side.hi)):
            narrower = direction | {widest: half}
            heapq.heappush(waiting, (max(lower, bound(narrower)), next(order), narrower))
    return waiting[0][0] if waiting else float("inf")
