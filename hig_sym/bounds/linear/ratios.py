"""The range of a quotient of sums, such as a mole fraction. Intervals lose it where both sums reach zero."""

import math
from collections.abc import Container
from fractions import Fraction

from hig_sym.formula.literals import doubles_around
from hig_sym.reductions.extended.columns import Columns, Linear, Quotient


def range_of(columns: Columns, quotient: Quotient, nonnegative: Container[int]) -> tuple[float, float]:
    """If `bottom` is positive, and no term of `top - r * bottom` is negative, then top / bottom >= r."""
    top, bottom = (_terms(columns, column) for column in quotient)
    if not (bottom and min(bottom.values()) > 0 and all(column in nonnegative for column in top | bottom)):
        return -math.inf, math.inf
    ratios = [top.get(column, 0) / value for column, value in bottom.items()]
    others = [value for column, value in top.items() if column not in bottom]
    return (
        doubles_around(min(ratios))[0] if min(others, default=0) >= 0 else -math.inf,
        doubles_around(max(ratios))[1] if max(others, default=0) <= 0 else math.inf,
    )


def _terms(columns: Columns, column: int) -> dict[int, Fraction]:
    definition = columns.definitions[column]
    terms = definition.terms if type(definition) is Linear else [(column, 1)]
    return {each: Fraction(value) for each, value in terms}
