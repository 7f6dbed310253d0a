"""Eliminate each variable by a table of its best value for each choice of its neighbours.

The tables hold integers that cannot overflow, so the minimum is exact.
"""

import math
from collections import defaultdict
from collections.abc import Generator, Iterator
from fractions import Fraction

import numpy as np

from hig_sym.formula.literals import doubles_around
from hig_sym.kernels.space import INNER_HI, INNER_LO
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import Work
from hig_sym.strategies.dynamic_programming.ordering import Plan, entries, plan_for
from hig_sym.strategies.dynamic_programming.polynomial import Polynomial, members, read_polynomial

_WHY = "dynamic programming"
_MOST_VARIABLES, _MEMORY_PARTS = 1000, 6
_TERM_WORK, _CALL_WORK = 2000, 5000


def steps(ledger: Ledger) -> Iterator[Work]:
    n = len(ledger.model.graph.variables)
    polynomial = read_polynomial(ledger.model, np.array(ledger.space.outer)) if n <= _MOST_VARIABLES else None
    if not polynomial or not (plan := plan_for(polynomial, n)):
        return
    scale = _scale(polynomial)
    # No monomial is negative, so rounding the coefficients down only lowers the polynomial.
    terms = {bits: math.floor(value * scale) for bits, value in polynomial.items()}
    kind = np.min_scalar_type(-1 - sum(map(abs, terms.values())))
    if _footprint(plan, kind.itemsize) > ledger.options.max_memory // _MEMORY_PARTS:
        return
    least, bits = yield from _minimize(terms, plan, kind)
    ledger.raise_lower(doubles_around(least / scale)[0], _WHY)
    ledger.offer(np.where(bits, ledger.space.limits[INNER_HI], ledger.space.limits[INNER_LO]))
    yield Work(_CALL_WORK)


def _scale(polynomial: Polynomial) -> Fraction:
    """One that makes the coefficients whole, if their sum then fits into 64 bits."""
    largest, common = Fraction(2**61, sum(max(value, -value) for value in polynomial.values())), 1
    for value in polynomial.values():
        if (common := math.lcm(common, value.denominator)) > largest:
            return largest
    return Fraction(common, math.gcd(*(int(value * common) for value in polynomial.values())))


def _footprint(plan: Plan, itemsize: int) -> int:
    """The bytes of all choices, and of the most tables that are held at a time."""
    waiting, peak = dict[int, int](), 0
    for i, scope in plan.items():
        peak = max(peak, sum(1 << each.bit_count() for each in [*waiting.values(), scope, scope]))
        waiting = {j: each for j, each in waiting.items() if not each >> i & 1} | {i: scope}
    return entries(plan) + itemsize * peak


def _minimize(
    terms: dict[int, int], plan: Plan, kind: np.dtype
) -> Generator[Work, None, tuple[int, list[int]]]:
    """The minimum, and each variable's bit there."""
    rank = {i: place for place, i in enumerate(plan)}.__getitem__
    # Each term and each table goes to the first of its variables to be eliminated.
    own: dict[int, list[tuple[list[int], int]]] = defaultdict(list)
    received: dict[int, list[tuple[int, np.ndarray]]] = defaultdict(list)
    for bits in terms.keys() - {0}:
        first, *others = sorted(members(bits), key=rank)
        own[first].append((others, terms[bits]))
    least, choices = terms.get(0, 0), []
    for i, scope in plan.items():
        axes = sorted(members(scope), key=rank)
        if_on = yield from _values(own[i], axes, kind)
        if_off = np.zeros_like(if_on)
        for bits, table in received.pop(i, ()):
            off, on = table.reshape(2, *(1 + (bits >> j & 1) for j in axes))
            if_off += off
            if_on += on
            yield Work(_CALL_WORK + 2 * if_on.size, is_promising=True)
        choices.append((i, axes, if_on < if_off))
        np.minimum(if_on, if_off, out=if_on)
        if axes:
            received[axes[0]].append((scope, if_on))
        else:
            least += if_on.item()
        yield Work(4 * _CALL_WORK + _TERM_WORK * len(own[i]) + if_on.size, is_promising=True)
    point = [0] * len(plan)
    for i, axes, is_on in reversed(choices):
        point[i] = int(is_on[tuple(point[j] for j in axes)])
    return least, point


def _values(
    terms: list[tuple[list[int], int]], axes: list[int], kind: np.dtype
) -> Generator[Work, None, np.ndarray]:
    """The sum of the terms, with an axis for each of these variables."""
    weights = {j: 1 << k for k, j in enumerate(reversed(axes))}
    # The last axes are summed first, turned to the front, since NumPy is slow along short strides.
    width = 1 << len(axes) // 2
    high, low = np.divmod(np.array([sum(map(weights.__getitem__, each)) for each, _ in terms], int), width)
    rows, places = np.unique(high, return_inverse=True)
    turned, table = np.zeros((width, len(rows)), kind), np.zeros(((1 << len(axes)) // width, width), kind)
    turned[low, places] = [value for _, value in terms]
    yield from _sum_subsets(turned)
    table[rows] = turned.T
    yield from _sum_subsets(table)
    return table.reshape((2,) * len(axes))


def _sum_subsets(table: np.ndarray) -> Iterator[Work]:
    """Make each row the sum of the rows whose numbers have no other bits than its own."""
    for k in range(len(table).bit_length() - 1):
        halves = table.reshape(len(table) >> k + 1, 2, -1)
        halves[:, 1] += halves[:, 0]
        yield Work(_CALL_WORK + table.size // 4, is_promising=True)
