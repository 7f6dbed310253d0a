"""Taylor forms that lie below the objective at feasible points, and are flat where a constraint binds."""

import operator
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import arb, fmpq

from hig_sym import deadline
from hig_sym.exact.numbers import rational_near
from hig_sym.exact.reals import ZERO
from hig_sym.exact.spans import Span, point
from hig_sym.exact.symbolic import Real
from hig_sym.exact.taylor import Taylor, TaylorAlgebra


class Binding(NamedTuple):
    """A constraint g <= 0, or g == 0, that may be tight somewhere in the box."""

    form: Taylor
    span: Span
    is_equality: bool


def lagrangians(
    algebra: TaylorAlgebra, objective: Taylor, bindings: Sequence[Binding], free_axes: Sequence[int]
) -> Iterator[Taylor]:
    """Forms of f + sum(g*(m + p*g)), with multipliers m that best cancel f's slope along the free axes.

    At a feasible point each added term is at most zero: either g = 0, or g <= 0 and m + p*g >= 0.
    The penalty p bends the form upward across the constraint, where the Lagrangian alone may sag.
    """
    forms = [*(binding.form for binding in bindings), algebra.neg(objective)]
    slopes = [[form.terms.get(algebra.linear[axis], ZERO) for axis in free_axes] for form in forms]
    normal_equations = []
    for a in slopes[:-1]:
        deadline.check()
        normal_equations.append([sum(map(operator.mul, a, b), ZERO) for b in slopes])
    multipliers = [
        m if binding.is_equality or m >= ZERO else ZERO
        for binding, m in zip(bindings, _solve(normal_equations, len(bindings)), strict=True)
    ]
    for strength in (ZERO, fmpq(1, 16), fmpq(7, 8)):
        total = objective
        for (g, span, is_equality), m in zip(bindings, multipliers, strict=True):
            size, scale = rational_near(abs(span).hi), abs(rational_near(m) or ZERO) or fmpq(int(is_equality))
            penalty = strength * scale / size if size else ZERO
            if not (is_equality or (point(m) + point(penalty) * span).lo >= ZERO):
                penalty = ZERO
            weight = algebra.add(Taylor({0: m}), algebra.mul(Taylor({0: penalty}), g))
            total = algebra.add(total, algebra.mul(g, weight))
        yield total


def _solve(rows: list[list[Real]], count: int) -> list[Real]:
    """Gauss-Jordan elimination, with zero for the unknowns it leaves open. Any answer would be sound."""
    pivots: dict[int, int] = {}
    for column in range(count):
        deadline.check()
        usable = [i for i, row in enumerate(rows) if i not in pivots.values() and row[column] != ZERO]
        if usable:
            pivots[column] = chosen = usable[0]
            top = [c / rows[chosen][column] for c in rows[chosen]]
            rows = [[c - row[column] * t for c, t in zip(row, top, strict=True)] for row in rows]
            rows[chosen] = top
    found = [rows[pivots[column]][-1] if column in pivots else ZERO for column in range(count)]
    return [rational_near(m) or ZERO if isinstance(m, arb) else m for m in found]
