"""Dive towards small integers, towards the solution without integrality, and towards random points."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from hig_sym.jit import Floats
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import Work
from hig_sym.primal.dives import DIVES, Diver, Plan, can_dive
from hig_sym.primal.local import LocalSolver
from hig_sym.primal.starts import random_point


def steps(ledger: Ledger) -> Iterator[Work]:
    if can_dive(ledger):
        for work in _dives(ledger):
            yield Work(work, is_promising=ledger.upper == math.inf)


def _dives(ledger: Ledger) -> Iterator[int]:
    diver, random = ledger.shared(Diver), np.random.default_rng(ledger.options.seed)
    integers, (lo, hi) = diver.integers, ledger.space.outer
    relaxed = smallest = np.clip(0.0, lo, hi)
    for turn in itertools.count():
        kind, laps = turn % 4, turn // 4
        if kind == 0:
            orders = [random.permutation(integers) if laps else integers for _ in range(DIVES)]
            plans = [Plan(smallest, order, 4.0 ** (k + 1 + laps % 8)) for k, order in enumerate(orders)]
        elif kind == 3:
            plans = [Plan(random_point(lo, hi, random), random.permutation(integers)) for _ in range(DIVES)]
        else:
            if kind == 1 and (laps + 1).bit_count() == 1:
                start = random_point(lo, hi, random)
                relaxed, work = ledger.shared(LocalSolver).relaxed(start)
                yield work
            plans = [
                _rounding(relaxed, integers, random, is_plain=turn == 1 and k == 0) for k in range(DIVES)
            ]
        is_lost = ledger.upper == math.inf
        yield from diver.dive(plans, (30 + len(integers)) * (1 + laps * is_lost), 3 if is_lost else 2)


def _rounding(x: Floats, integers: np.ndarray, random: np.random.Generator, *, is_plain: bool) -> Plan:
    """Round at random, and begin with the largest. To switch something on says more than to switch it off."""
    target = x.copy()
    if not is_plain:
        target[integers] += random.uniform(-0.5, 0.5, len(integers))
    return Plan(target, integers[np.argsort(-abs(target[integers]), kind="stable")])
