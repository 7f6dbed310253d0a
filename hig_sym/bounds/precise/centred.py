"""Bounds on one box from Taylor forms: about its centre, across a hole, and about a point of contact."""

from collections.abc import Iterator, Mapping

from flint import arb

from hig_sym.bounds.precise.contact import Rise, rise_from_centre
from hig_sym.bounds.precise.model import Box, ExactModel
from hig_sym.bounds.precise.multipliers import Binding, lagrangians
from hig_sym.exact.numbers import from_double
from hig_sym.exact.ranges import Ranges
from hig_sym.exact.reals import INFINITY, ZERO
from hig_sym.exact.removable import RemovableAlgebra
from hig_sym.exact.spans import Span, meet, point
from hig_sym.exact.symbolic import Real, ball
from hig_sym.exact.taylor import Taylor, TaylorAlgebra
from hig_sym.formula.graph import Node

Centre = Mapping[int, Real]  # by variable; the others enter the forms as constants

# Past these, one form, or the system for its multipliers, takes longer than a whole search is given.
MOST_AXES, _MOST_BINDINGS = 300, 60


def highest_order(dimension: int) -> int:
    """The order beyond which forms cost more than halving the box does."""
    return {1: 40, 2: 14, 3: 8, 4: 6, 5: 4, 6: 4}.get(dimension, 2)


class CentredForms:
    """Making one tightens `ranges` in place. Afterwards they may hold only at feasible points."""

    def __init__(
        self,
        program: ExactModel,
        box: Box,
        ranges: Ranges,
        centre: Centre,
        order: int,
        holes: Centre | None = None,
    ) -> None:
        self._program, self._box, self._ranges = program, box, ranges
        self._centre = {**centre, **(holes or {})}
        order = min(order, highest_order(len(centre)))
        if holes:
            axes = [axis for axis, variable in enumerate(centre) if variable in holes]
            self.algebra: TaylorAlgebra = RemovableAlgebra(len(centre), order, axes)
        else:
            self.algebra = TaylorAlgebra(len(centre), order)
        self._radii: list[Real] = []
        self._forms: dict[Node, Taylor] = {}
        for axis, (variable, x) in enumerate(self._centre.items()):
            radius = abs(box[variable] - point(x)).hi
            self._radii.append(ball(radius).upper() if isinstance(x, arb) else radius)
            self._forms[variable] = self.algebra.variable(axis, x, self._radii[-1])
        self.algebra.refine(ranges, program.steps, self._forms, program.watched)
        self._objective = self._forms.get(program.objective)
        self._bindings = [
            Binding(self._forms[node], span, relation == "==")
            for node, relation in program.constraints
            if node != program.objective and node in self._forms
            if (span := ranges.spans[node]) and not span.hi < ZERO
        ]
        if self._objective and 0 < len(self._bindings) <= _MOST_BINDINGS:
            form = next(lagrangians(self.algebra, self._objective, self._bindings, range(len(centre))))
            self._bound(program.objective, Span(self.algebra.span(form).lo, INFINITY))
        program.work += self.algebra.work

    def influences(self) -> dict[int, arb]:
        """How much each variable's width matters. Empty if most of the doubt is not in the forms' terms."""
        if self._objective is None:
            return {}
        shares = [arb(0)] * len(self._centre)
        undecided = [g for g, span, is_equality in self._bindings if is_equality or not span.hi <= ZERO]
        for form in (self._objective, *undecided):
            parts = self.algebra.influences(form)
            total = sum(parts, arb(0))
            if not total > 2 * ball(form.terms.get(0, ZERO)).rad():
                return {}
            shares = [(share + part / total).mid() for share, part in zip(shares, parts, strict=True)]
        return dict(zip(self._centre, shares, strict=True))

    def lowest_point(self) -> dict[int, Real]:
        """A guess."""
        if self._objective is None:
            return {}
        places = zip(
            self._centre.items(), self._radii, self.algebra.lowest_point(self._objective), strict=True
        )
        return {variable: ball(x + radius * from_double(u)).mid() for (variable, x), radius, u in places}

    def prove_contact(self, is_centre_out: bool) -> bool:
        """Bound each root by its value at the centre, if it can be. Says whether a higher order may do more.

        With `is_centre_out`, no feasible point has the centre's coordinates, so a bound may be left out.
        """
        box, before = self._box, self.algebra.work
        signs = [1 if box[v].lo >= x else -1 if box[v].hi <= x else 0 for v, x in self._centre.items()]
        is_too_rough = self._objective is None and len(signs) == 1
        for root, form in self._forms_below(signs):
            value = form.terms.get(0, ZERO)
            if rise := rise_from_centre(self.algebra, form, signs):
                self._bound(root, Span(value, INFINITY, is_centre_out and rise == Rise.STRICT))
            else:
                is_too_rough |= bool(rise_from_centre(self.algebra, Taylor(form.terms), signs))
            is_too_rough |= len(signs) == 1 and not point(value).is_point
            self._program.work += len(form.terms)
        self._program.work += self.algebra.work - before
        return is_too_rough

    def _forms_below(self, signs: list[int]) -> Iterator[tuple[Node, Taylor]]:
        """Pairs of a root and a form that is not above it at any feasible point."""
        yield from (
            (root, self._forms[root]) for root in dict.fromkeys(self._program.roots) if root in self._forms
        )
        tight = [binding for binding in self._bindings if binding.form.terms.get(0, ZERO) == ZERO]
        if self._objective and 0 < len(tight) <= _MOST_BINDINGS:
            free_axes = [axis for axis, sign in enumerate(signs) if not sign]
            for form in lagrangians(self.algebra, self._objective, tight, free_axes):
                yield self._program.objective, form

    def _bound(self, node: Node, span: Span) -> None:
        self._ranges.spans[node] = meet(self._ranges.spans[node], span)
