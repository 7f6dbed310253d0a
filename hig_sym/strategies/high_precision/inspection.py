"""Everything the search does with one cell: bound it, try points in it, and choose where to divide it."""

import math
from collections.abc import Iterator

from flint import arb, fmpq

from hig_sym.bounds.precise import limits
from hig_sym.bounds.precise.anchors import Anchor, Anchors
from hig_sym.bounds.precise.best_point import BestPoint
from hig_sym.bounds.precise.centred import MOST_AXES, Centre, CentredForms
from hig_sym.bounds.precise.edges import Kind
from hig_sym.bounds.precise.model import Box
from hig_sym.bounds.precise.points import centre_of, simplest_in, try_corners, try_edges
from hig_sym.bounds.precise.unbounded import is_unbounded
from hig_sym.exact.guesses import middle
from hig_sym.exact.numbers import double_above, double_below
from hig_sym.exact.ranges import Ranges
from hig_sym.exact.reals import HALF, ZERO
from hig_sym.exact.spans import Span, meet, point
from hig_sym.exact.symbolic import Real, ball
from hig_sym.formula.graph import Node
from hig_sym.strategies.high_precision.cells import Cell, cut_at, divide_members, halve, separates

_MOST_LINES = 8


class Inspection:
    """`run` raises the cell's lower bound, by ever costlier means. It is inf if nothing is feasible."""

    def __init__(self, cell: Cell, incumbent: BestPoint, anchors: Anchors) -> None:
        self.cell, self.incumbent, self.anchors = cell, incumbent, anchors
        self.program = incumbent.program
        self.ranges = self.program.on(cell.box)
        self.wide = [variable for variable in self.program.used if not cell.box[variable].is_point]
        self.length = 6 + min(cell.stalls // max(len(self.wide), 1) ** 2, 14)  # of expansions
        self.found: list[Anchor] = []
        self.influences: dict[int, arb] = {}
        self.is_unbounded = False

    def run(self) -> Iterator[None]:
        """Yields between steps, where the work may pause."""
        for _ in self._steps():
            values = self.ranges.spans[self.program.objective]
            is_empty = values is None or self.program.is_infeasible(self.ranges)
            self._raise_to(math.inf if is_empty or values is None else double_below(values.lo))
            if self.incumbent.is_close_enough(self.cell.lower):
                return
            yield

    def is_regular(self) -> bool:
        """Whether the cell is of moderate size, and clear of the edges that doubles cannot settle."""
        is_moderate = all(abs(self.cell.box[variable]).hi < 2**64 for variable in self.wide)
        edges = self.anchors.touching(self.ranges)
        return is_moderate and not any(edge.kind in (Kind.DOMAIN, Kind.JUMP) for edge in edges)

    def children(self) -> list[Cell]:
        """Cells that cover this one. None at all if it cannot be divided."""
        cell = self.cell
        if cell.members:
            return divide_members(self.program, cell, cell.members)
        for _, node, value in self.found:
            if node in self.wide and separates(cell.box[node], value):
                return cut_at(self.program, cell, node, value)
        return halve(self.program, cell, self._variable_to_halve()) if self.wide else []

    def _steps(self) -> Iterator[None]:
        cell, incumbent = self.cell, self.incumbent
        yield
        centre = centre_of(incumbent, cell.box)
        incumbent.offer(centre)
        cell.bits = max(cell.bits, min(incumbent.bits_needed, 2 * cell.bits))
        if not self.wide:
            return
        if cell.level == 0:
            try_corners(incumbent, cell.box)
        simple = simplest_in(incumbent, cell.box)
        at_simple = incumbent.offer(simple)
        yield
        self.found = self.anchors.on(self.ranges)
        yield from self._expand_at_edges()
        yield from self._expand_far_out()
        self._use_taylor_forms(centre)
        yield
        if holes := self._holes():
            self._use_taylor_forms(centre, holes)
            yield
        if self._may_touch(at_simple):
            yield from self._prove_contact(simple, self.program.is_infeasible(at_simple))
        if cell.stalls:
            self._expand_at_corner(simple)
            yield
        edges = self.anchors.touching(self.ranges)
        if cell.lower == -math.inf and (cell.level < 12 or cell.level % 4 == 0):
            self.is_unbounded = is_unbounded(incumbent, cell.box, edges)
            yield
        if cell.level % 3 == 0:
            try_edges(incumbent, edges, centre)
            yield

    def _raise_to(self, lower: float) -> None:
        self.cell.lower = max(self.cell.lower, lower)

    def _expand_at_edges(self) -> Iterator[None]:
        done: list[tuple[Node, Real]] = []
        for edge, node, value in self.found:
            if edge.kind != Kind.EQUALITY and (node, value) not in done:
                done.append((node, value))
                self.ranges = limits.near(self.program, self.ranges, node, value, self.length)
                yield
                if (
                    edge.op.startswith("log")
                    and self.cell.lower == -math.inf
                    and self._reaches_far(node, value)
                ):
                    # A logarithm can only be expanded for t < 1.
                    self.ranges = limits.near(self.program, self.ranges, node, value, self.length, HALF)
                    yield

    def _reaches_far(self, node: Node, anchor: Real) -> bool:
        span = self.ranges.spans[node]
        return span is not None and not abs(span - point(anchor)).hi < 1

    def _expand_far_out(self) -> Iterator[None]:
        sizes = {variable: abs(self.cell.box[variable]) for variable in self.wide}
        distant = [variable for variable, size in sizes.items() if _is_distant(size)]
        # exp(x + 1000) is far out where x is not. Finding such lines takes a pass for each variable.
        lines = map(self.anchors.line_of, self.wide) if len(self.wide) <= _MOST_LINES else ()
        for node in (*distant, *(line for line in lines if line is not None)):
            if (span := self.ranges.spans[node]) and _is_distant(abs(span)):
                self.ranges = limits.far(self.program, self.ranges, node, self.length)
                yield
        farthest = max((sizes[variable].lo for variable in distant), key=double_below, default=ZERO)
        large = [variable for variable, size in sizes.items() if not size.hi < farthest]
        if len(large) > 1 and any(sizes[variable].hi > 2**20 for variable in distant):
            enough = self.incumbent.is_close_enough
            self._raise_to(
                limits.far_in_all_directions(self.program, self.ranges, large, self.length, enough)
            )
            yield

    def _expand_at_corner(self, spot: Box) -> None:
        """For an edge that is a single point, such as the zero of x^2 + y^2."""
        program, box = self.program, self.cell.box
        for edge, _, _ in self.found:
            variables = [v for v in program.variables_of(edge.node) if v in self.wide]
            if edge.kind <= Kind.JUMP and len(variables) > 1 and all(box[v].is_bounded for v in variables):
                value = program.evaluate(enumerate(spot), program.steps_to(edge.node)).spans[edge.node]
                if value and value.is_zero:
                    centre, enough = {v: spot[v].lo for v in variables}, self.incumbent.is_close_enough
                    self._raise_to(
                        limits.near_in_all_directions(program, self.ranges, centre, self.length, enough)
                    )
                    return

    def _use_taylor_forms(self, spot: Box, holes: Centre | None = None) -> None:
        cell = self.cell
        centre = {v: ball(spot[v].lo).mid() for v in self.wide if cell.box[v].is_bounded}
        if not 0 < len(centre) <= MOST_AXES:
            return
        order = self.length if holes else cell.order
        forms = CentredForms(self.program, cell.box, self.ranges, centre, order, holes)
        if forms.algebra.is_rough:
            cell.order = forms.algebra.order + (4 if len(centre) == 1 else 2)
        if len(centre) == len(self.wide):
            self.influences = forms.influences() or self.influences
        if lowest := forms.lowest_point():
            place = self.incumbent.coordinate
            self.incumbent.offer(
                [place(v, lowest[v]) if v in lowest else side for v, side in enumerate(spot)]
            )

    def _holes(self) -> Centre:
        """The values at which variables make a denominator vanish. One variable is left to the expansions."""
        bounded = [variable for variable in self.wide if self.cell.box[variable].is_bounded]
        holes = {v: value for edge, v, value in self.found if edge.op == "div" and v in bounded}
        return holes if 1 < len(bounded) <= 4 else {}

    def _may_touch(self, at_point: Ranges) -> bool:
        """Whether only an exact bound at this point can settle the cell."""
        values = at_point.proven(self.program.objective)
        to_beat = self.incumbent.to_beat
        if not (values and values.is_point and double_above(values.hi) <= to_beat):
            return False
        # Exact irrational coefficients are slow, so they are left to searches that allow no gap at all.
        has_room = self.incumbent.meets_tolerances(math.nextafter(to_beat, -math.inf))
        return isinstance(values.lo, fmpq) or not has_room

    def _prove_contact(self, spot: Box, is_excluded: bool) -> Iterator[None]:
        """Show that the formulas are least at `spot`, which may be known to be infeasible."""
        box = self.cell.box
        centre = {variable: spot[variable].lo for variable in self.wide if box[variable].is_bounded}
        if len(centre) <= 3:
            for variable, x in centre.items():
                self.ranges = limits.near(self.program, self.ranges, variable, x, self.length)
                yield
        is_outside = any(meet(box[variable], spot[variable]) is None for variable in centre)
        is_centre_out = len(centre) == len(self.wide) and (is_excluded or is_outside)
        for order in (4, 8, 16, 32) if 0 < len(centre) <= MOST_AXES else ():
            forms = CentredForms(self.program, box, self.ranges, centre, order)
            is_too_rough = forms.prove_contact(is_centre_out)
            yield
            if not is_too_rough or forms.algebra.order < order:
                break

    def _variable_to_halve(self) -> int:
        cell, program, wide = self.cell, self.program, self.wide
        if (
            len(wide) == 1
            or len(wide) * len(program.steps) > 10_000
            and not self.influences
            or cell.level % 8 == 7
        ):
            return wide[cell.level // 8 % len(wide) if cell.level % 8 == 7 else cell.level % len(wide)]
        if self.influences:
            return max(wide, key=lambda variable: self.influences[variable])

        # Otherwise take the variable that leaves least in doubt once it is fixed, and of equals the widest.
        def doubt(variable: int) -> tuple[arb, arb]:
            box = [*cell.box[:variable], point(middle(cell.box[variable])), *cell.box[variable + 1 :]]
            spans = program.on(box).spans
            left = sum(((spans[root] or point(ZERO)).width() for root in program.roots), arb(0))
            return left.upper(), -_extent(cell.box[variable])

        return min(wide, key=doubt)


def _is_distant(size: Span) -> bool:
    return size.lo >= 2 and (size.hi > 2 * size.lo or size.lo > 500)


def _extent(side: Span) -> arb:
    """Of two infinite sides, the one nearer to zero counts as wider."""
    return side.width() if side.is_bounded else (arb(2) ** 9000 / (1 + ball(abs(side).lo))).mid()
