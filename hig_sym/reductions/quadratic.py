"""A semidefinite quadratic as a sum of true squares, in exact arithmetic."""

from collections import defaultdict
from fractions import Fraction

from hig_sym.formula.folding import Rational
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.sums import Product, Sum, read_sum, write_sum

# The coefficient of x*y is at [x][y], with x <= y. `graph.one` comes after all variables.
Form = defaultdict[Node, dict[Node, Rational]]

# Elimination is given up past this many products of fractions, which take about 20 ms.
_MOST_PRODUCTS = 4000
_MOST_BITS = 512


def complete_squares(graph: Graph, products: list[Product]) -> tuple[Sum, set[int]]:
    """Squares that equal the products of degree up to two, and the positions of those products.

    There are none unless their quadratic has a mixed term and is semidefinite.
    """
    if not any(list(product.powers.values()) == [1, 1] for product in products):
        return {}, set()
    form: Form = defaultdict(dict)
    used, is_mixed, budget = set(), False, _MOST_PRODUCTS
    for k, product in enumerate(products):
        if factors := _affine_factors(graph, product):
            budget -= len(factors[0]) * len(factors[1])
            if budget < 0:
                return {}, set()
            used.add(k)
            is_mixed |= len(product.powers) == 2
            _add_product(form, product.coefficient, *factors)
    squares = _eliminate(graph, form, budget) if is_mixed else None
    return ({}, set()) if squares is None else (squares, used)


def _affine_factors(graph: Graph, product: Product) -> list[Sum] | None:
    exponents = product.powers.values()
    if sum(exponents) > 2 or min(exponents, default=0) < 0:
        return None
    factors = [read_sum(graph, base) for base, exponent in product.powers.items() for _ in range(exponent)]
    if any(node != graph.one and graph.ops[node] != "variable" for factor in factors for node in factor):
        return None
    return factors + [{graph.one: 1}] * (2 - len(factors))


def _add_product(form: Form, coefficient: Rational, first: Sum, second: Sum) -> None:
    for x, a in first.items():
        scaled = coefficient * a
        for y, b in second.items():
            row, column = form[min(x, y)], max(x, y)
            row[column] = row.get(column, 0) + scaled * b


def _eliminate(graph: Graph, form: Form, budget: int) -> Sum | None:
    """Lagrange's reduction: p x^2 + x w = p (x + w/2p)^2 - w^2/4p, for one variable after another."""
    terms: Sum = {}
    signs = set()
    for x in range(len(graph.variables)):
        row = {y: value for y, value in form[x].items() if value}
        pivot = row.pop(x, 0)
        if not pivot:
            if row.keys() - {graph.one}:
                return None
            if row:
                terms[x] = row[graph.one]
            continue
        signs.add(pivot > 0)
        budget -= len(row) ** 2
        if len(signs) > 1 or budget < 0 or pivot.denominator.bit_length() > _MOST_BITS:
            return None
        shift: Sum = {y: Fraction(value, 2 * pivot) for y, value in row.items()}
        terms[graph.apply("square", write_sum(graph, [(x, 1), *shift.items()]))] = pivot
        _add_product(form, -pivot, shift, shift)
    return terms | {graph.one: form[graph.one].get(graph.one, 0)}
