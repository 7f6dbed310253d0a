"""Build a model's extended formulation."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from hig_sym import deadline
from hig_sym.formula.folding import Rational
from hig_sym.formula.model import Model
from hig_sym.reductions.extended.columns import Columns, Linear, Product, Sum, add_to, operands, scaled
from hig_sym.reductions.extended.cones import as_cone
from hig_sym.reductions.extended.convex_forms import with_squares
from hig_sym.reductions.extended.lifting import Lifting

_LONGEST_TO_MULTIPLY, _MOST_PRODUCT_ROWS, _MOST_NEW_PRODUCTS = 30, 1000, 200
_FEW_PRODUCTS = 4  # for each factor


class Row(NamedTuple):
    """The sum is at most zero, or is zero."""

    terms: Sum
    is_equation: bool


class Formulation(NamedTuple):
    columns: Columns
    used: list[int]  # the columns that matter, in order: all variables, the column `one`, and more
    integers: set[int]  # columns whose values are whole
    objective: Sum
    rows: list[Row]
    given_rows: int  # the others follow from these
    # If the step is not zero, each value of the objective is the offset plus a whole number of steps.
    offset: Rational
    step: Rational


def formulate(model: Model) -> Formulation:
    lifting = Lifting(model)
    columns = lifting.columns
    objective, *sums = map(lifting.lift, deadline.watched(lifting.roots))
    # Reading < as <= only adds points.
    rows = [Row(terms, each.relation == "==") for terms, each in zip(sums, model.constraints, strict=True)]
    integers = _integers(columns, model)
    step = _step(objective, integers, columns.one)
    binaries = {i for i in model.integers if model.lower[i].below >= 0 and model.upper[i].above <= 1}

    def convexified(terms: Sum) -> Sum:
        # McCormick's rows are exact for a product with a binary, and suit sparse forms better.
        products = [each for column in terms if type(each := columns.definitions[column]) is Product]
        crosses = [each for each in products if each.left != each.right]
        is_sparse = 0 < len(crosses) <= _FEW_PRODUCTS * len(set().union(*crosses))
        if is_sparse and all(binaries.intersection(each) for each in crosses):
            return terms
        return with_squares(columns, terms, integers)

    rows = [part for row in rows for part in _convex_sides(columns, row, convexified)]
    relaxed, given_rows = convexified(objective), len(rows)
    rows += _products_of_rows(
        columns, model, rows, _used(columns, [relaxed, *(row.terms for row in rows)]), binaries
    )
    used = _used(columns, [relaxed, *(row.terms for row in rows)])
    return Formulation(
        columns,
        used,
        _integers(columns, model),
        relaxed,
        rows,
        given_rows,
        objective.get(columns.one, 0),
        step,
    )


def _convex_sides(columns: Columns, row: Row, convexified: Callable[[Sum], Sum]) -> list[Row]:
    """An equation stays, and gains its convex side if it has one."""
    if max(row.terms, default=0) <= columns.one:
        return [row]
    found = [row] if row.is_equation else []
    for terms in (row.terms, scaled(row.terms, -1)) if row.is_equation else (row.terms,):
        better = convexified(terms)
        if better is terms and (cone := as_cone(columns, terms)):
            found.append(Row(cone, False))
        if better is not terms or not row.is_equation:
            found.append(Row(better, False))
    return found


def _used(columns: Columns, sums: list[Sum]) -> list[int]:
    seen = set(range(columns.one + 1)).union(*sums)
    for column in reversed(range(len(columns.definitions))):
        if column in seen:
            seen.update(operands(columns.definitions[column]))
    return sorted(seen)


def _integers(columns: Columns, model: Model) -> set[int]:
    integers = {*model.integers, columns.one}
    for column, definition in enumerate(columns.definitions if model.integers else ()):
        is_whole = type(definition) is Product or (
            type(definition) is Linear and not any(value % 1 for _, value in definition.terms)
        )
        if is_whole and integers.issuperset(operands(definition)):
            integers.add(column)
    return integers


def _step(objective: Sum, integers: set[int], one: int) -> Rational:
    values = [value for column, value in objective.items() if column != one]
    if not values or not integers.issuperset(objective):
        return 0
    return Fraction(math.gcd(*(v.numerator for v in values)), math.lcm(*(v.denominator for v in values)))


def _products_of_rows(
    columns: Columns, model: Model, rows: list[Row], used: list[int], binaries: set[int]
) -> list[Row]:
    """Linear rows times a variable, where the products are mostly columns already (Sherali and Adams)."""
    partners: dict[int, dict[int, int]] = defaultdict(dict)
    for column in used:
        if type(product := columns.definitions[column]) is Product and product.right < columns.one:
            partners[product.left][product.right] = partners[product.right][product.left] = column
    found: list[Row] = []
    new = 0
    for row in sorted(rows, key=lambda row: not row.is_equation) if partners else ():
        variables = [column for column in row.terms if column != columns.one]
        if not 1 < len(variables) <= _LONGEST_TO_MULTIPLY or max(variables) > columns.one:
            continue
        deadline.check()
        for factor, count in Counter(
            each for column in variables for each in partners.get(column, ())
        ).items():
            is_own = factor in binaries and factor in row.terms and factor not in partners[factor]
            missing = len(variables) - count - is_own
            if missing and not (row.is_equation and missing <= count and new + missing <= _MOST_NEW_PRODUCTS):
                continue
            new += missing
            times: Sum = {}
            for column, value in row.terms.items():
                both = factor if column == factor and is_own else columns.product(column, factor)
                add_to(times, [(both, value)])
                if both > columns.one:
                    partners[column][factor] = partners[factor][column] = both
            found += _signed(model, row, factor, times)
            if len(found) > _MOST_PRODUCT_ROWS:
                return found
    return found


def _signed(model: Model, row: Row, factor: int, times: Sum) -> Iterator[Row]:
    """An inequality is multiplied by the variable's distance from each bound, which is not negative."""
    if row.is_equation:
        yield Row(times, True)
        return
    for sign, end in ((1, model.lower[factor].below), (-1, model.upper[factor].above)):
        if math.isfinite(end):
            yield Row(add_to(scaled(times, sign), row.terms.items(), -sign * Fraction(end)), False)
