"""The exact minimum of a quadratic with rational coefficients, by completing squares."""

from collections.abc import Iterator, Sequence

from flint import arb, fmpq, fmpq_mpoly

from hig_sym import deadline
from hig_sym.exact.budget import Budget
from hig_sym.exact.polynomials import terms_of
from hig_sym.exact.reals import ZERO

MOST_SIDES = 8  # a box has 3^n faces

Matrix = list[list[fmpq]]  # symmetric; the quadratic is v'Mv, where v is 1 followed by the variables
Side = tuple[fmpq, fmpq]


def as_matrix(polynomial: fmpq_mpoly, budget: Budget) -> tuple[Matrix, list[int]]:
    """The matrix of a polynomial of degree 2 at most, and the generators that it uses."""
    used = [k for k, degree in enumerate(polynomial.degrees()) if degree > 0]
    places = {k: place for place, k in enumerate(used, 1)}
    matrix = [[ZERO] * (len(used) + 1) for _ in range(len(used) + 1)]
    for exponents, c in terms_of(polynomial, budget):
        i, j, *_ = [places[k] for k, exponent in exponents for _ in range(exponent)] + [0, 0]
        matrix[i][j] += c / 2
        matrix[j][i] += c / 2
    return matrix, used


def least_anywhere(matrix: Matrix, budget: Budget) -> fmpq | None:
    """The minimum over all real points, or None if there is none."""
    while len(matrix) > 1:
        *row, pivot = matrix[-1]
        if pivot < 0 or (pivot == 0 and any(row)):
            return None
        matrix = _substituted(matrix, [-c / pivot for c in row] if pivot else row, budget)
    return matrix[0][0]


def least_in_box(matrix: Matrix, sides: Sequence[Side], budget: Budget) -> tuple[fmpq, list[fmpq]]:
    """The minimum over a box, and a point that reaches it."""
    return min(_candidates(matrix, sides, budget))


def is_positive_definite(matrix: list[list[arb]]) -> bool:
    """Whether that is proven of every symmetric matrix within the balls."""
    while matrix:
        deadline.check()
        (pivot, *top), *rows = matrix
        if not pivot > 0:
            return False
        matrix = [[c - first * t / pivot for c, t in zip(rest, top, strict=True)] for first, *rest in rows]
    return True


def _candidates(matrix: Matrix, sides: Sequence[Side], budget: Budget) -> Iterator[tuple[fmpq, list[fmpq]]]:
    """The stationary points of the faces on which the quadratic is strictly convex, corners included.

    One is a minimizer: on any other face, a minimizer can slide without rising until it meets a smaller face.
    """
    if not sides:
        yield matrix[0][0], []
        return
    *row, pivot = matrix[-1]
    lo, hi = sides[-1]
    rules = [[end] + [ZERO] * (len(row) - 1) for end in (lo, hi)]
    if pivot > 0:
        rules.append([-c / pivot for c in row])
    for rule in rules:
        for value, others in _candidates(_substituted(matrix, rule, budget), sides[:-1], budget):
            budget.spend(10 + 5 * len(rule))
            last = sum((c * x for c, x in zip(rule[1:], others, strict=True)), rule[0])
            if lo <= last <= hi:
                yield value, [*others, last]


def _substituted(matrix: Matrix, rule: list[fmpq], budget: Budget) -> Matrix:
    """The matrix once the last variable is replaced by `rule` times the rest of v."""
    *row, pivot = matrix[-1]
    weights = [c + pivot * r for c, r in zip(row, rule, strict=True)]
    cost = 10 + max(c.height_bits() for c in (*row, *rule)) // 32
    result: Matrix = []
    for i in range(len(row)):
        budget.spend(20 + (i + 1) * cost)
        result.append([matrix[i][j] + row[i] * rule[j] + rule[i] * weights[j] for j in range(i + 1)])
        for j in range(i):
            result[j].append(result[i][j])
    return result
