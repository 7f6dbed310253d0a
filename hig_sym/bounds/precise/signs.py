"""The sign of a formula, by algebra. No search can prove x^2 + y^2 >= 2*x*y, which is tight on a line."""

from flint import fmpq, fmpq_mpoly

from hig_sym.bounds.precise.model import ExactModel
from hig_sym.exact.budget import Budget, TooLarge
from hig_sym.exact.images import image
from hig_sym.exact.numbers import double_above, double_below, from_double, rational_near
from hig_sym.exact.polynomials import Polynomials, terms_of
from hig_sym.exact.quadratics import MOST_SIDES, Matrix, Side, as_matrix, least_anywhere, least_in_box
from hig_sym.exact.reals import INFINITY, ZERO
from hig_sym.exact.spans import NEGATIVE, NONNEGATIVE, POSITIVE, WHOLE, ZERO_SPAN, Span, meet, point

BRIEF_WORK = 4_000_000  # of a `Budget`, for algebra that a search is waiting for

_MOST_FACTORS = 150
_FAR = fmpq(2**20)
_ALLOWED = {"<": NEGATIVE, "<=": -NONNEGATIVE, "==": ZERO_SPAN}


def bound_by_algebra(program: ExactModel, budget: Budget, level: fmpq = ZERO) -> tuple[Span, dict[int, fmpq]]:
    """A span that holds the objective at every feasible point, and some coordinates of a low point.

    It is sharpest if the objective touches `level`.
    """
    try:
        signs = _Signs(program, budget)
        above, below = signs.polynomials.of[program.objective]
        # Wherever the objective is defined, its denominator is not zero.
        values = (image("div", signs.span(above - level * below), signs.span(below)) or WHOLE) + point(level)
    except TooLarge:
        return WHOLE, {}
    try:
        return values, signs.low_point(above) if below.is_one() and above.total_degree() <= 2 else {}
    except TooLarge:
        return values, {}


class _Signs:
    def __init__(self, program: ExactModel, budget: Budget) -> None:
        self._budget = budget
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
        span = self.span(self.polynomials.reduced(excess if is_a_safe else -excess))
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


def _rational_side(span: Span) -> Side:
    """Rational ends round a span. An end that is too far out is replaced by a nearer one."""
    lo, hi = (
        end if isinstance(end, fmpq) else rational_near(from_double(rounded(end)))
        for end, rounded in ((span.lo, double_below), (span.hi, double_above))
    )
    reach = _FAR + 2 * abs(lo or hi or ZERO)
    return -reach if lo is None else lo, reach if hi is None else hi
