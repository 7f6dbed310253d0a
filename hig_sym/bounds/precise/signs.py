"""The sign of a formula, by algebra. No search can prove x^2 + y^2 >= 2*x*y, which is tight on a line."""

from collections.abc import Callable, Sequence

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from hig_sym.bounds.polynomial.region import Region, has_negative_sample
from hig_sym.bounds.precise.model import ExactModel
from hig_sym.exact.budget import Budget, TooLarge
from hig_sym.exact.images import image
from hig_sym.exact.numbers import double_below, from_double
from hig_sym.exact.polynomials import Polynomials, terms_of
from hig_sym.exact.quadratics import MOST_SIDES, Matrix, Side, as_matrix, least_anywhere, least_in_box
from hig_sym.exact.reals import INFINITY, ZERO
from hig_sym.exact.spans import NEGATIVE, NONNEGATIVE, POSITIVE, WHOLE, ZERO_SPAN, Span, meet, point
from hig_sym.exact.symbolic import Real

BRIEF_WORK = 4_000_000  # of a `Budget`, for algebra that a search is waiting for

# Whether it proves a polynomial never to be negative in a region.
Method = Callable[[fmpq_mpoly, Region, Budget], bool]

_MOST_FACTORS, _MOST_ATOMS_FOR_METHODS = 150, 16
_FAR = fmpq(2**20)
_ALLOWED = {"<": NEGATIVE, "<=": -NONNEGATIVE, "==": ZERO_SPAN}


def bound_by_algebra(
    program: ExactModel, budget: Budget, level: fmpq = ZERO, methods: Sequence[Method] = ()
) -> tuple[Span, dict[int, fmpq]]:
    """A span that holds the objective at every feasible point, and some coordinates of a low point.

    It is sharpest if the objective touches `level`. The `methods` get the factors that plain algebra leaves.
    """
    try:
        signs = _Signs(program, budget, methods)
        above, below = signs.polynomials.of[program.objective]
        # Wherever the objective is defined, its denominator is not zero.
        above, below = (-above, -below) if methods and signs.span(below).hi <= ZERO else (above, below)
        excess = image("div", signs.sharp_span(above - level * below), signs.sharp_span(below))
        values = (excess or WHOLE) + point(level)
    except TooLarge:
        return WHOLE, {}
    try:
        return values, signs.low_point(above) if below.is_one() and above.total_degree() <= 2 else {}
    except TooLarge:
        return values, {}


class _Signs:
    def __init__(self, program: ExactModel, budget: Budget, methods: Sequence[Method]) -> None:
        self._budget, self._methods, self._constraints = budget, methods, program.constraints
        self.polynomials = Polynomials(program.graph, program.roots, budget)
        self._variable_count = len(program.graph.variables)
        spans = program.evaluate([(v, program.outer(v)) for v in program.used], program.steps).spans
        self._atoms = [spans[node] or WHOLE for node in self.polynomials.atoms]
        for k in self.polynomials.distances:
            a, b = (spans[node] or WHOLE for node in program.graph.operands[self.polynomials.atoms[k]])
            self._atoms[k] = abs(a - b)
        self._factors_left = _MOST_FACTORS
        self._given = [
            (self.polynomials.of[node].above, _ALLOWED[relation])
            for node, relation in program.constraints
            if self.polynomials.of[node].below.is_one()
        ]

    def span(self, polynomial: fmpq_mpoly) -> Span:
        """Enclose a polynomial factor by factor, so that those which come in pairs are never negative."""
        constant, factors = self.polynomials.factors(polynomial)
        total = point(constant)
        for factor, count in factors:
            total *= image("power_fixed", self._of_factor(factor), point(fmpq(count))) or WHOLE
        return total

    def sharp_span(self, polynomial: fmpq_mpoly) -> Span:
        """The same, with the methods' help for the product of the factors that seem to change sign."""
        span = self.span(polynomial)
        if _has_sign(span) or not self._methods:
            return span
        constant, factors = self.polynomials.factors(polynomial)
        known, unknown = point(constant), polynomial.context().constant(1)
        for factor, count in factors:
            if count % 2 == 0:
                known *= NONNEGATIVE
            elif _has_sign(part := self._of_factor(factor)):
                known *= NONNEGATIVE if part.lo >= ZERO else -NONNEGATIVE
            else:
                unknown = self.polynomials.times(unknown, factor)
        likely = fmpq(1 if known.lo >= ZERO else -1)
        posed = self._with_region(likely * unknown)
        if not posed or has_negative_sample(*posed, self._budget):
            return span
        is_proven = any(method(*posed, self._budget) for method in self._methods)
        return (meet(span, NONNEGATIVE) or span) if is_proven else span

    def low_point(self, quadratic: fmpq_mpoly) -> dict[int, fmpq]:
        variables = [self.polynomials.atoms[k] for k, degree in enumerate(quadratic.degrees()) if degree > 0]
        if len(variables) > MOST_SIDES or any(node >= self._variable_count for node in variables):
            return {}
        matrix, used = as_matrix(quadratic, self._budget)
        _, lowest = least_in_box(matrix, [_rational_side(self._atoms[k]) for k in used], self._budget)
        return dict(zip(variables, lowest, strict=True))

    def _of_factor(self, factor: fmpq_mpoly) -> Span:
        self._factors_left -= 1
        if self._factors_left < 0:
            raise TooLarge
        span = self._term_by_term(factor)
        for known, allowed in self._given:
            if known:
                # The factor may be a multiple of a constraint, give or take terms of a known sign.
                for ratio in (fmpq(1), fmpq(-1), factor.leading_coefficient() / known.leading_coefficient()):
                    rest = self._term_by_term(factor - ratio * known)
                    span = meet(span, allowed * point(ratio) + rest) or span
        for sign in (fmpq(1), fmpq(-1)):
            if not span.is_nonzero:
                span = meet(span, self._from_below(sign * factor) * point(sign)) or span
        return span

    def _with_region(self, polynomial: fmpq_mpoly) -> tuple[fmpq_mpoly, Region] | None:
        """The polynomial and what is known of its atoms, in a ring of just those. Facts may be left out."""
        given, zeros = [], []
        for node, relation in self._constraints:
            above, below = self.polynomials.of[node]
            if relation == "==":
                zeros.append(above)
            elif _has_sign(span := self._term_by_term(below)):
                given.append(-above if span.lo >= ZERO else above)
        used = _atoms_of(polynomial)
        used = used.union(*(atoms for each in given + zeros if (atoms := _atoms_of(each)) & used))
        for k, square in reversed(self.polynomials.squares.items()):
            if k in used:
                used |= _atoms_of(square)
                zeros.append(polynomial.context().gen(k) ** 2 - square)
        if not 0 < len(used) <= _MOST_ATOMS_FOR_METHODS:
            return None
        ring, order = fmpq_mpoly_ctx.get(("x", len(used)), "degrevlex"), sorted(used)

        def moved(polynomials: list[fmpq_mpoly]) -> list[fmpq_mpoly]:
            kept = [each for each in polynomials if set() < _atoms_of(each) <= used]
            return [ring.from_dict({tuple(e[k] for k in order): c for e, c in each.terms()}) for each in kept]

        signs, bounds = [], []
        for x, k in zip(ring.gens(), order, strict=True):
            for sign, span in ((1, self._atoms[k]), (-1, -self._atoms[k])):
                if span.lo >= ZERO:
                    signs.append(sign * x)
                if (end := _rational_below(span.lo)) is not None:
                    bounds.append(sign * x - end)
        posed = moved([polynomial])
        return (posed[0], Region(signs, bounds, moved(given), moved(zeros))) if posed else None

    def _term_by_term(self, polynomial: fmpq_mpoly) -> Span:
        total = ZERO_SPAN
        for exponents, c in terms_of(polynomial, self._budget):
            self._budget.spend(40 + sum(40 + 40 * exponent for _, exponent in exponents))
            term = point(c)
            for k, exponent in exponents:
                term *= image("power_fixed", self._atoms[k], point(fmpq(exponent))) or WHOLE
            total += term
        return total

    def _from_below(self, polynomial: fmpq_mpoly) -> Span:
        least = self._least(*as_matrix(polynomial, self._budget)) if polynomial.total_degree() <= 2 else None
        span = WHOLE if least is None else Span(least, INFINITY)
        for k in reversed(self.polynomials.squares):
            if polynomial.degrees()[k] > 0 and not span.lo >= ZERO:
                span = meet(span, self._without_root(polynomial, k)) or span
        return span

    def _without_root(self, polynomial: fmpq_mpoly, k: int) -> Span:
        """With s >= 0, a + b*s has the sign of whichever of its two terms has the larger square."""
        a, b = self.polynomials.split(polynomial, k)
        if not b:
            return self.span(a)
        is_a_safe, is_b_safe = self.span(a).lo >= ZERO, self.span(b).lo >= ZERO
        if is_a_safe == is_b_safe:
            return NONNEGATIVE if is_a_safe else WHOLE
        times = self.polynomials.times
        excess = times(a, a) - times(times(b, b), self.polynomials.squares[k])
        span = self.sharp_span(self.polynomials.reduced(excess if is_a_safe else -excess))
        return POSITIVE if span.is_positive else NONNEGATIVE if span.lo >= ZERO else WHOLE

    def _least(self, matrix: Matrix, used: list[int]) -> fmpq | None:
        """A lower bound on a quadratic. It is exact if the atoms are a few variables with rational bounds."""
        anywhere = least_anywhere(matrix, self._budget)
        spans = [self._atoms[k] for k in used]
        if len(used) > MOST_SIDES:
            return anywhere
        sides = [_rational_side(span) for span in spans]
        if all(Span(*side).holds(span) for side, span in zip(sides, spans, strict=True)):
            return least_in_box(matrix, sides, self._budget)[0]
        # A form without lower terms keeps its sign along each ray from 0, so the part near 0 decides it.
        is_cone = not any(matrix[0]) and all(span.closed().holds(ZERO_SPAN) for span in spans)
        return ZERO if is_cone and least_in_box(matrix, sides, self._budget)[0] == 0 else anywhere


def _has_sign(span: Span) -> bool:
    return span.lo >= ZERO or span.hi <= ZERO


def _atoms_of(polynomial: fmpq_mpoly) -> set[int]:
    return {k for k, degree in enumerate(polynomial.degrees()) if degree > 0}


def _rational_below(x: Real) -> fmpq | None:
    below = x if isinstance(x, fmpq) else from_double(double_below(x))
    return below if isinstance(below, fmpq) else None


def _rational_side(span: Span) -> Side:
    """Rational ends round a span. An end that is too far out is replaced by a nearer one."""
    lo, mirrored = _rational_below(span.lo), _rational_below(-span.hi)
    hi = None if mirrored is None else -mirrored
    reach = _FAR + 2 * abs(lo or hi or ZERO)
    return -reach if lo is None else lo, reach if hi is None else hi
