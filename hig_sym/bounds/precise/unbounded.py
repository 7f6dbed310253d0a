"""Proofs that the objective has no lower bound: a path of feasible points on which it falls for ever."""

import itertools
from collections.abc import Iterator

from flint import arb, fmpq

from hig_sym.bounds.precise.anchors import find_root
from hig_sym.bounds.precise.best_point import BestPoint
from hig_sym.bounds.precise.edges import Edge, Kind
from hig_sym.bounds.precise.landing import Landing
from hig_sym.bounds.precise.limits import expand
from hig_sym.bounds.precise.model import Box, ExactModel
from hig_sym.bounds.precise.points import as_decimal, centre_of, simplest_in
from hig_sym.exact.expansions import Expansion, ExpansionAlgebra
from hig_sym.exact.guesses import TWO, around, simplest
from hig_sym.exact.images import integer_of
from hig_sym.exact.numbers import rational_near, size_in_bits
from hig_sym.exact.ranges import Ranges
from hig_sym.exact.reals import HALF, INFINITY, MINUS_INFINITY, ZERO
from hig_sym.exact.scales import OVER_T, STEADY, Scale, T
from hig_sym.exact.spans import ONE_SPAN, Span, point
from hig_sym.exact.symbolic import PI, Real
from hig_sym.formula.graph import Node
from hig_sym.formula.operations import LANGUAGE, Breaks

LONGEST_REACH = TWO**-40  # of t, on a ray
_MOST_WORK = 4_000
_LENGTH = 6
_MAY_JUMP = frozenset(op for op, operation in LANGUAGE.items() if operation.breaks is Breaks.JUMP)

Ray = tuple[Box, dict[int, Span], Scale]  # x = start + direction * scale, for small t > 0


def is_unbounded(incumbent: BestPoint, box: Box, edges: list[Edge]) -> bool:
    """Look for a proof at the poles and the infinite sides of a box."""
    program = incumbent.program
    limit = program.work + _MOST_WORK
    poles = [edge for edge in edges if edge.kind == Kind.DOMAIN]
    simple, centre = simplest_in(incumbent, box), centre_of(incumbent, box)
    for ray in itertools.chain(_rays(program, box, simple, centre), _rays_towards_best(incumbent)):
        if program.work < limit and falls_along(incumbent, ray):
            return True
    for start in (centre, simple):
        for edge in poles:
            for variable in program.variables_of(edge.node):
                if program.work < limit and _falls_at_pole(incumbent, edge, start, variable, box[variable]):
                    return True
    return False


def _rays(program: ExactModel, box: Box, simple: Box, centre: Box) -> Iterator[Ray]:
    outward = {
        variable: sign
        for variable in program.used
        for sign, is_open in (
            (-ONE_SPAN, box[variable].lo is MINUS_INFINITY),
            (ONE_SPAN, box[variable].hi is INFINITY),
        )
        if is_open
    }
    for variable, sign in outward.items():
        yield centre, {variable: sign}, OVER_T
        yield simple, {variable: sign}, OVER_T
    if outward and len(program.used) > 1:
        yield simple, outward, OVER_T
        yield simple, {v: simple[v] for v in program.used if not program.outer(v).is_bounded}, OVER_T
    if len(program.used) > 1:
        yield simple, {v: centre[v] - simple[v] for v in program.used if v not in program.integers}, T


def _rays_towards_best(incumbent: BestPoint) -> Iterator[Ray]:
    """A search that has run far out has found the way down, however narrow it is."""
    program = incumbent.program
    endless = [v for v in program.used if not program.outer(v).is_bounded]
    if incumbent.point is None or len(endless) < 2:
        return
    best = [as_decimal(x) for x in incumbent.point]
    start = [incumbent.coordinate(v, x) for v, x in enumerate(best)]
    yield start, {v: start[v] for v in endless}, OVER_T
    # To stay on linear equalities, both the start and the direction must be exact.
    equalities = [edge for edge in program.edges if edge.kind == Kind.EQUALITY]
    if equalities and (size := max(abs(best[v]) for v in endless)):
        direction = {v: point(simplest(around(best[v] / size, TWO**-30)) or ZERO) for v in endless}
        start = [point(ZERO) if v in endless else side for v, side in enumerate(start)]
        for spot in itertools.islice(Landing(program, equalities, start).proposals(), 2):
            yield spot, direction, OVER_T


def _falls_at_pole(incumbent: BestPoint, edge: Edge, start: Box, variable: int, side: Span) -> bool:
    program = incumbent.program
    if variable in program.integers or side.is_point and program.outer(variable).is_point:
        return False
    root = find_root(program, edge.node, ZERO, variable, side, enumerate(start))
    if isinstance(root, arb):
        near = rational_near(root) or ZERO
        segment = around(near, TWO ** (size_in_bits(near) - 60))
        if edge.op != "tan" or program.graph.ops[edge.node] != "cos":
            return _falls_across(incumbent, edge.node, ZERO, start, variable, segment)
        # The expansion of tan needs that of its angle, and not of the cosine.
        (angle,) = program.graph.operands[edge.node]
        angles = program.on([*start[:variable], segment, *start[variable + 1 :]]).spans[angle]
        turns = rational_near(angles.lo / PI) if angles else None
        return turns is not None and _falls_across(
            incumbent, angle, PI * (turns.floor() + HALF), start, variable, segment
        )
    if root is None:
        return False
    pole = [*start[:variable], point(root), *start[variable + 1 :]]
    return any(falls_along(incumbent, (pole, {variable: sign}, T)) for sign in (ONE_SPAN, -ONE_SPAN))


def falls_along(incumbent: BestPoint, ray: Ray, length: int = _LENGTH) -> bool:
    program = incumbent.program
    start, direction, scale = ray
    if not all(side.is_point for v, step in direction.items() for side in (start[v], step)):
        return False
    # Integer variables stay integers at t = 1/k, which is enough.
    for v in program.integers & direction.keys():
        if scale != OVER_T or integer_of(start[v]) is None or integer_of(direction[v]) is None:
            return False
    if not all(incumbent.is_allowed(v, side) for v, side in enumerate(start) if v not in direction):
        return False
    for reach in (LONGEST_REACH, TWO**-1100):
        algebra = ExpansionAlgebra(reach, length)
        forms = {v: algebra.collect([(STEADY, start[v]), (scale, step)]) for v, step in direction.items()}
        path = [_swept(algebra, side, direction.get(v), scale) for v, side in enumerate(start)]
        if all(program.allows(v, path[v]) for v in direction):
            falls = _falls(program, program.on(path), algebra, forms)
            if falls:
                _offer_low_point(incumbent, ray, reach)
            if falls is not None:
                return falls
    return False


def _offer_low_point(incumbent: BestPoint, ray: Ray, reach: fmpq) -> None:
    """`prove` needs a point to show. One that doubles can tell from the pole is tried first."""
    start, direction, scale = ray
    for t in (TWO**-40, TWO**-1020, reach):
        if incumbent.point is None:
            size = point(t if scale == T else 1 / t)
            incumbent.offer([x + direction[v] * size if v in direction else x for v, x in enumerate(start)])


def _swept(algebra: ExpansionAlgebra, start: Span, step: Span | None, scale: Scale) -> Span:
    return start if step is None else start + step * algebra.scales[scale]


def _falls_across(
    incumbent: BestPoint, node: Node, level: Real, start: Box, variable: int, segment: Span
) -> bool:
    """The proof for a pole that has no closed form.

    If `node` is continuous on the segment and crosses `level`, it is level + t and level - t somewhere
    on it, for every small t.
    """
    program = incumbent.program
    path, *ends = (
        [*start[:variable], side, *start[variable + 1 :]]
        for side in (segment, point(segment.lo), point(segment.hi))
    )
    if not program.allows(variable, segment) or not all(map(incumbent.is_allowed, range(len(path)), path)):
        return False
    ranges = program.on(path)
    values = ranges.proven(node)
    first, last = (program.on(end).proven(node) for end in ends)
    pole = point(level)
    if not (values and first and last and ((first - pole) * (last - pole)).is_negative):
        return False
    if any(step.op in _MAY_JUMP for step in program.steps_to(node)):
        return False
    algebra = ExpansionAlgebra(abs(values - pole).hi, _LENGTH)
    forms = (algebra.collect([(STEADY, pole), (T, sign)]) for sign in (ONE_SPAN, -ONE_SPAN))
    return any(_falls(program, ranges, algebra, {node: form}) for form in forms)


def _falls(
    program: ExactModel, ranges: Ranges, algebra: ExpansionAlgebra, forms: dict[Node, Expansion]
) -> bool | None:
    """Whether the objective falls for ever as t goes to 0. None if a shorter reach might tell."""
    ranges = expand(program, ranges, algebra, forms)
    form, values = forms.get(program.objective), ranges.spans[program.objective]
    if values is None or values.lo is not MINUS_INFINITY or program.is_infeasible(ranges):
        return False
    # Every point of the path is feasible, and there the objective is a growing scale times at most -c.
    if form and form[0][0] < STEADY and algebra.leading(form).hi < ZERO and program.is_feasible(ranges):
        return True
    return None
