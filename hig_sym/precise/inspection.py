"""Everything the search does with one cell: bound it, try points in it, and choose where to divide it."""

import math
from collections.abc import Collection, Iterator

from flint import arb

from hig_sym.formula.graph import Node
from hig_sym.precise import limits
from hig_sym.precise.anchors import Anchor, Anchors
from hig_sym.precise.cells import Cell, cut_at, divide_members, halve, separates
from hig_sym.precise.contact import Rise, rise_from_centre
from hig_sym.precise.edges import Kind
from hig_sym.precise.guesses import middle
from hig_sym.precise.incumbent import Incumbent
from hig_sym.precise.multipliers import Binding, lagrangians
from hig_sym.precise.numbers import double_above, double_below, from_double
from hig_sym.precise.points import centre_of, simplest_in, try_edges
from hig_sym.precise.program import Box
from hig_sym.precise.ranges import Ranges
from hig_sym.precise.reals import INFINITY, ZERO
from hig_sym.precise.removable import RemovableAlgebra
from hig_sym.precise.spans import Span, meet, point
from hig_sym.precise.symbolic import Real, ball
from hig_sym.precise.taylor import Taylor, TaylorAlgebra, highest_order
from hig_sym.precise.unbounded import is_unbounded


class Inspection:
    """`run` raises the cell's lower bound, by ever costlier means. It is inf if nothing is feasible."""

    def __init__(self, cell: Cell, incumbent: Incumbent, anchors: Anchors) -> None:
        self.cell, self.incumbent, self.anchors = cell, incumbent, anchors
        self.program = incumbent.program
        self.ranges = self.program.on(cell.box)
        self.wide = [variable for variable in self.program.used if not cell.box[variable].is_point]
        self.length = 6 + min(cell.stalls, 14)  # of expansions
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
        simple = simplest_in(incumbent, cell.box)
        at_simple = incumbent.offer(simple)
        yield
        self.found = self.anchors.on(self.ranges)
        yield from self._expand_at_edges()
        yield from self._expand_far_out()
        self._use_taylor_forms(centre)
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

    def _expand_far_out(self) -> Iterator[None]:
        sizes = {variable: abs(self.cell.box[variable]) for variable in self.wide}
        distant = [
            v for v, size in sizes.items() if size.lo >= 2 and (size.hi > 2 * size.lo or size.lo > 500)
        ]
        for variable in distant:
            self.ranges = limits.far(self.program, self.ranges, variable, self.length)
            yield
        large = [v for v, size in sizes.items() if not any(size.hi < sizes[other].lo for other in distant)]
        if distant and len(large) > 1:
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

    def _forms(self, algebra: TaylorAlgebra, centre: dict[int, Real]) -> dict[Node, Taylor]:
        """Tighten the ranges by forms about `centre`."""
        forms = {
            v: algebra.variable(axis, x, self._radius(v, x)) for axis, (v, x) in enumerate(centre.items())
        }
        algebra.refine(self.ranges, self.program.steps, forms, self.program.watched)
        self.program.work += algebra.work
        return forms

    def _radius(self, variable: int, centre: Real) -> Real:
        radius = abs(self.cell.box[variable] - point(centre)).hi
        return ball(radius).upper() if isinstance(centre, arb) else radius

    def _use_taylor_forms(self, spot: Box) -> None:
        cell, program, incumbent = self.cell, self.program, self.incumbent
        centre: dict[int, Real] = {v: ball(spot[v].lo).mid() for v in self.wide if cell.box[v].is_bounded}
        if not centre:
            return
        algebra = TaylorAlgebra(len(centre), min(cell.order, highest_order(len(centre))))
        forms = self._forms(algebra, centre)
        if algebra.is_rough:
            cell.order = algebra.order + 2
        if program.objective not in forms and (holes := self._holes(centre)):
            centre |= holes
            axes = [axis for axis, variable in enumerate(centre) if variable in holes]
            algebra = RemovableAlgebra(len(centre), min(self.length, highest_order(len(centre)) - 2), axes)
            forms = self._forms(algebra, centre)
        form = forms.get(program.objective)
        if form is None:
            return
        if bindings := self._bindings(forms):
            form = next(lagrangians(algebra, form, bindings, range(len(centre))))
            self._bound_feasible_values(program.objective, Span(algebra.span(form).lo, INFINITY))
        influences = algebra.influences(form)
        if len(centre) == len(self.wide) and sum(influences) > 2 * ball(form.terms.get(0, ZERO)).rad():
            self.influences = dict(zip(centre, influences, strict=True))
        lowest = list(spot)
        for (variable, x), u in zip(centre.items(), algebra.lowest_point(form), strict=True):
            guess = ball(x + self._radius(variable, x) * from_double(u)).mid()
            lowest[variable] = incumbent.coordinate(variable, guess)
        incumbent.offer(lowest)

    def _holes(self, variables: Collection[int]) -> dict[int, Real]:
        """The values at which variables make a denominator vanish. One variable is left to the expansions."""
        if not 1 < len(variables) <= 4:
            return {}
        return {v: value for edge, v, value in self.found if edge.op == "div" and v in variables}

    def _bindings(self, forms: dict[Node, Taylor]) -> list[Binding]:
        return [
            Binding(forms[node], span, relation == "==")
            for node, relation in self.program.constraints
            if node != self.program.objective and node in forms
            if (span := self.ranges.spans[node]) and not span.hi < ZERO
        ]

    def _bound_feasible_values(self, node: Node, span: Span) -> None:
        """From here on, the ranges may hold only at feasible points, which are all that count."""
        self.ranges.spans[node] = meet(self.ranges.spans[node], span)

    def _may_touch(self, at_point: Ranges) -> bool:
        """Whether only an exact bound at this point can settle the cell."""
        values = at_point.proven(self.program.objective)
        return bool(values and values.is_point and double_above(values.hi) <= self.incumbent.to_beat)

    def _prove_contact(self, spot: Box, is_excluded: bool) -> Iterator[None]:
        """Show that the formulas are least at `spot`, which may be known to be infeasible."""
        box = self.cell.box
        centre = {variable: spot[variable].lo for variable in self.wide if box[variable].is_bounded}
        if len(centre) <= 3:
            for variable, x in centre.items():
                self.ranges = limits.near(self.program, self.ranges, variable, x, self.length)
                yield
        signs = [1 if box[v].lo >= x else -1 if box[v].hi <= x else 0 for v, x in centre.items()]
        is_outside = any(meet(box[variable], spot[variable]) is None for variable in centre)
        is_alone = len(centre) == len(self.wide) and (is_excluded or is_outside)
        order = 4 if centre else 0
        while order:
            algebra = TaylorAlgebra(len(centre), min(order, highest_order(len(centre))))
            forms = self._forms(algebra, centre)
            is_too_rough = False
            for root, form in self._forms_below(algebra, forms, signs):
                if rise := rise_from_centre(algebra, form, signs):
                    least = Span(form.terms.get(0, ZERO), INFINITY, is_alone and rise == Rise.STRICT)
                    self._bound_feasible_values(root, least)
                else:
                    is_too_rough |= bool(rise_from_centre(algebra, Taylor(form.terms), signs))
            order = 2 * order if is_too_rough and algebra.order == order else 0
            yield

    def _forms_below(
        self, algebra: TaylorAlgebra, forms: dict[Node, Taylor], signs: list[int]
    ) -> Iterator[tuple[Node, Taylor]]:
        """Pairs of a root and a form that is not above it at any feasible point."""
        program = self.program
        yield from ((root, forms[root]) for root in dict.fromkeys(program.roots) if root in forms)
        bindings = [binding for binding in self._bindings(forms) if binding.form.terms.get(0, ZERO) == ZERO]
        if bindings and program.objective in forms:
            free_axes, before = [axis for axis, sign in enumerate(signs) if not sign], algebra.work
            for form in lagrangians(algebra, forms[program.objective], bindings, free_axes):
                yield program.objective, form
            program.work += algebra.work - before

    def _variable_to_halve(self) -> int:
        cell, program, wide = self.cell, self.program, self.wide
        if (
            len(wide) == 1
            or len(wide) * len(program.steps) > 10_000
            and not self.influences
            or cell.level % 8 == 7
        ):
            return wide[cell.level // 8 % len(wide) if cell.level % 8 == 7 else cell.level % len(wide)]
        if self.influences and not any(edge.kind in (Kind.DOMAIN, Kind.JUMP) for edge, _, _ in self.found):
            return max(wide, key=lambda variable: self.influences[variable])

        # Otherwise take the variable that leaves least in doubt once it is fixed, and of equals the widest.
        def doubt(variable: int) -> tuple[arb, arb]:
            box = [*cell.box[:variable], point(middle(cell.box[variable])), *cell.box[variable + 1 :]]
            spans = program.on(box).spans
            left = sum(((spans[root] or point(ZERO)).width() for root in program.roots), arb(0))
            return left.upper(), -_extent(cell.box[variable])

        return min(wide, key=doubt)


def _extent(side: Span) -> arb:
    """Of two infinite sides, the one nearer to zero counts as wider."""
    return side.width() if side.is_bounded else (arb(2) ** 9000 / (1 + ball(abs(side).lo))).mid()
