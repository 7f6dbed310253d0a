"""Settle what boxes would chase to infinity. Each question starts again with twice the budget if it must."""

import math
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import TypeVar

import numpy as np
from flint import fmpq

from hig_sym.bounds.polyhedron import Polyhedron
from hig_sym.exact.budget import Budget, TooLarge
from hig_sym.exact.lattices import Lattice
from hig_sym.exact.numbers import nearest_double
from hig_sym.jit import Floats
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import IDLE, Work
from hig_sym.primal.local import LocalSolver

Answer = TypeVar("Answer")

_WHY = "exact linear algebra"
_FIRST_BUDGET, _PRICE = 20_000, 100  # the price of a budget's unit, in the search's work
_MOST_NODES = 50_000


def steps(ledger: Ledger) -> Iterator[Work]:
    size = ledger.evaluators.programs.interval.cost
    if size > _MOST_NODES:
        return
    yield Work(10_000 * size)  # paid in advance, so that a large model waits until this is a small share
    polyhedron, ray = Polyhedron(ledger.model), None
    if ledger.lower == -math.inf:
        ray = yield from _answer(polyhedron.ray)
    if ledger.upper == math.inf:
        yield from _seek_a_point(ledger, polyhedron, ray)
    tried = math.inf
    while ledger.lower == -math.inf or polyhedron.is_linear:
        if ledger.upper == tried or ledger.is_closed:
            yield IDLE
        elif ray:
            ledger.declare_unbounded(_WHY)
            return
        else:
            tried, target = ledger.upper, ledger.target
            if (yield from _answer(partial(polyhedron.point_below, target))) is None:
                ledger.raise_lower(target, _WHY)


def _seek_a_point(ledger: Ledger, polyhedron: Polyhedron, ray: list[fmpq] | None) -> Iterator[Work]:
    point = yield from _answer(partial(polyhedron.point_below, math.inf))
    if point is None or (lattice := (yield from _answer(polyhedron.lattice))) is None:
        ledger.raise_lower(math.inf, _WHY)
        return
    start, direction = _doubles(point), _doubles(ray or [])
    # Far along a ray, the inequalities may have room for the rounding.
    for distance in (0, 1e1, 1e3, 1e6, 1e9) if ray else (0,):
        if ledger.upper == math.inf:
            x = start + distance * direction / abs(direction).max() if distance else start
            yield Work(ledger.shared(LocalSolver).improve(_rounded(x, polyhedron.integers, lattice)))


def _answer(question: Callable[[Budget], Answer]) -> Generator[Work, None, Answer]:
    allowed = _FIRST_BUDGET
    while True:
        try:
            answer = question(budget := Budget(allowed))
        except TooLarge:
            yield Work(_PRICE * allowed)
            allowed *= 2
        else:
            yield Work(_PRICE * (1000 + allowed - budget.left))
            return answer


def _doubles(values: list[fmpq] | list[int]) -> Floats:
    return np.array([nearest_double(fmpq(x)) for x in values]).clip(-1e150, 1e150)


def _rounded(x: Floats, integers: list[int], lattice: Lattice) -> Floats:
    """x, with its integers moved to a near point of the lattice."""
    x, point = x.copy(), lattice.origin
    steps = np.array([_doubles(step) for step in lattice.steps])
    for _ in range(3 if lattice.steps else 0):  # The origin may be far, so that doubles lose digits at first.
        counts = np.linalg.lstsq(steps.T, x[integers] - _doubles(point))[0]
        for count, step in zip(counts.tolist(), lattice.steps, strict=True):
            point = [a + round(count) * b for a, b in zip(point, step, strict=True)]
    x[integers] = _doubles(point)
    return x
