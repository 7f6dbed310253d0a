"""Where the sides of a claim meet: recognize the exact point, and prove the claim on a box round it.

The margin is positive outside such boxes, so doubles can do the rest.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from itertools import islice, product

from flint import fmpq

from hig_sym.bounds.precise.centred import CentredForms
from hig_sym.bounds.precise.model import Box, ExactModel
from hig_sym.exact.guesses import around, short_forms
from hig_sym.exact.images import integer_of
from hig_sym.exact.numbers import LEAST_PRECISION, double_above, double_below, nearest_double, precision
from hig_sym.exact.reals import ZERO
from hig_sym.exact.spans import Span, point
from hig_sym.exact.symbolic import Real, Symbolic
from hig_sym.formula.model import Constraint, Model
from hig_sym.formula.term import Term

_MOST_VARIABLES, _MOST_STEPS, _MOST_GUESSES = 12, 2000, 16
_DISTANCES = (1e-7, 1e-5, 1e-3, 3e-2)  # The flatter the contact, the less sure is its place.
_RADII = [fmpq(1, 2**k) for k in (1, 2, 3, 4, 5, 6, 8, 10, 13)]


def meeting_point(margin: Model, doubles: Sequence[float]) -> list[float] | None:
    """The rounded coordinates of a feasible point near the doubles, at which the margin is exactly zero."""
    program = ExactModel(margin)
    with precision(LEAST_PRECISION):
        for spot in _zeros_near(program, doubles):
            if program.is_feasible(program.on(spot)):
                return [nearest_double(side.lo) for side in spot]
    return None


def away_from_contact(margin: Model, is_strict: bool, doubles: Sequence[float]) -> Model | None:
    """The model without a box near the doubles, on which the claim is proven. None if none is found."""
    program = ExactModel(margin)
    with precision(LEAST_PRECISION):
        for spot, radius in product(islice(_zeros_near(program, doubles), 1), _RADII):
            # Rational radii keep the Taylor coefficients short, and so exact.
            sides = {v: around(spot[v].lo, radius * max(1, round(abs(doubles[v])))) for v in program.used}
            if sides and _holds_on(program, is_strict, spot, sides):
                return _without(margin, sides)
    return None


def _zeros_near(program: ExactModel, doubles: Sequence[float]) -> Iterator[Box]:
    """Points within the bounds at which the margin is exactly zero."""
    if len(doubles) > _MOST_VARIABLES or len(program.steps) > _MOST_STEPS:
        return
    values = [span.lo for span in program.constants().spans.values() if span and span.is_point]
    constants = [each for each in values if isinstance(each, Symbolic)][-8:]
    tried: list[tuple[Real, ...]] = []
    for distance in _DISTANCES if all(abs(x) < 1e9 for x in doubles) else ():
        choices = [
            [each for each in short_forms(x, distance, constants) if _allows(program, v, point(each))]
            for v, x in enumerate(doubles)
        ]
        for coordinates in islice(product(*choices), _MOST_GUESSES):
            if coordinates not in tried:
                tried.append(coordinates)
                spot = list(map(point, coordinates))
                if (value := program.on(spot).proven(program.objective)) and value.is_zero:
                    yield spot


def _allows(program: ExactModel, variable: int, value: Span) -> bool:
    is_whole = variable not in program.integers or integer_of(value) is not None
    return is_whole and program.allows(variable, value)


def _holds_on(program: ExactModel, is_strict: bool, spot: Box, sides: dict[int, Span]) -> bool:
    box = [program.outer(v) for v in range(len(spot))]
    for v, side in sides.items():
        box[v] = program.clip(v, side) or spot[v]
    centre = {v: spot[v].lo for v in sides if not box[v].is_point}
    is_centre_out, ranges = program.is_infeasible(program.on(spot)), program.on(box)
    for order in (4, 8, 16) if centre else ():
        forms = CentredForms(program, box, ranges, centre, order)
        is_too_rough = forms.prove_contact(is_centre_out)
        values = ranges.spans[program.objective]
        if values is None or (values.is_positive if is_strict else values.lo >= ZERO):
            return True
        if not is_too_rough or forms.algebra.order < order:
            break
    return False


def _without(model: Model, sides: dict[int, Span]) -> Model:
    """The ends are rounded inward, so that only what was proven is left out."""
    inner = {v: (double_above(side.lo), double_below(side.hi)) for v, side in sides.items()}
    graph = model.graph.copy()
    depths = [
        (Term(graph, v) - Fraction(lo)).then("min", Fraction(hi) - Term(graph, v))
        for v, (lo, hi) in inner.items()
    ]
    depth = reduce(lambda a, b: a.then("min", b), depths)
    return replace(model, graph=graph, constraints=[*model.constraints, Constraint(depth.node, "<=")])
