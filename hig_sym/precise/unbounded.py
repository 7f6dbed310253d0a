"""Proofs that the objective has no lower bound: a path of feasible points on which it falls for ever."""

from collections.abc import Iterator

from flint import arb

from hig_sym.formula.graph import Node
from hig_sym.precise.anchors import find_root
from hig_sym.precise.edges import Edge, Kind
from hig_sym.precise.expansions import Expansion, ExpansionAlgebra
from hig_sym.precise.guesses import TWO, around
from hig_sym.precise.images import COMPARISONS, integer_of
from hig_sym.precise.incumbent import Incumbent
from hig_sym.precise.limits import expand
from hig_sym.precise.numbers import rational_near, size_in_bits
from hig_sym.precise.points import centre_of, simplest_in
from hig_sym.precise.program import Box, Program
from hig_sym.precise.ranges import Ranges
from hig_sym.precise.reals import INFINITY, MINUS_INFINITY, ZERO
from hig_sym.precise.scales import OVER_T, STEADY, Scale, T
from hig_sym.precise.spans import ONE_SPAN, Span, point

_MOST_WORK = 4_000
_LENGTH = 6
_MAY_JUMP = frozenset(("sign", "floor", "ceil", "atan2", "where", *COMPARISONS))

Ray = tuple[Box, dict[int, Span], Scale]  # x = start + direction * scale, for small t > 0


def is_unbounded(incumbent: Incumbent, box: Box, edges: list[Edge]) -> bool:
    """Look for a proof at the poles and the infinite sides of a box."""
    program = incumbent.program
    limit = program.work + _MOST_WORK
    poles = [edge for edge in edges if edge.kind == Kind.DOMAIN]
    simple, centre = simplest_in(incumbent, box), centre_of(incumbent, box)
    for ray in _rays(program, box, simple, centre):
        if program.work < limit and _falls_along(incumbent, ray):
            return True
    for start in (centre, simple):
        for edge in poles:
            for variable in program.variables_of(edge.node):
                if program.work < limit and _falls_at_pole(incumbent, edge, start, variable, box[variable]):
                    return True
    return False


def _rays(program: Program, box: Box, simple: Box, centre: Box) -> Iterator[Ray]:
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


def _falls_at_pole(incumbent: Incumbent, edge: Edge, start: Box, variable: int, side: Span) -> bool:
    program = incumbent.program
    if variable in program.integers or side.is_point and program.outer(variable).is_point:
        return False
    root = find_root(program, edge.node, ZERO, variable, side, enumerate(start))
    if isinstance(root, arb):
        near = rational_near(root) or ZERO
        segment = around(near, TWO ** (size_in_bits(near) - 60))
        return _falls_across(incumbent, edge.node, start, variable, segment)
    if root is None:
        return False
    pole = [*start[:variable], point(root), *start[variable + 1 :]]
    return any(_falls_along(incumbent, (pole, {variable: sign}, T)) for sign in (ONE_SPAN, -ONE_SPAN))


def _falls_along(incumbent: Incumbent, ray: Ray) -> bool:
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
    for reach in (TWO**-40, TWO**-1100):
        algebra = ExpansionAlgebra(reach, _LENGTH)
        forms = {v: algebra.collect([(STEADY, start[v]), (scale, step)]) for v, step in direction.items()}
        path = [_swept(algebra, side, direction.get(v), scale) for v, side in enumerate(start)]
        if all(program.allows(v, path[v]) for v in direction):
            falls = _falls(program, program.on(path), algebra, forms)
            if falls is not None:
                return falls
    return False


def _swept(algebra: ExpansionAlgebra, start: Span, step: Span | None, scale: Scale) -> Span:
    return start if step is None else start + step * algebra.scales[scale]


def _falls_across(incumbent: Incumbent, node: Node, start: Box, variable: int, segment: Span) -> bool:
    """The proof for a pole that has no closed form.

    If `node` is continuous on the segment and changes sign, it takes every small value t and -t there.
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
    if not (values and first and last and (first * last).is_negative):
        return False
    if any(step.op in _MAY_JUMP for step in program.steps_to(node)):
        return False
    algebra = ExpansionAlgebra(abs(values).hi, _LENGTH)
    return any(_falls(program, ranges, algebra, {node: [(T, sign)]}) for sign in (ONE_SPAN, -ONE_SPAN))


def _falls(
    program: Program, ranges: Ranges, algebra: ExpansionAlgebra, forms: dict[Node, Expansion]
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
