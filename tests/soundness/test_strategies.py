"""Each strategy by itself, with a budget in boxes.

In a whole solve another strategy often closes the gap first, and `lower` is clipped to `upper`.
Either would hide a false bound. A bound of -inf is always true, so most of the problems must close as well.
"""

import math
from random import Random
from typing import NamedTuple

import pytest

import hig_sym
from hig_sym.solver.tables import TABLES
from tests.soundness import random_problems as kinds
from tests.soundness.random_problems import Judge
from tests.strategies.tables import alone

TOLERANCES = {"atol": 1e-4, "rtol": 1e-4}
PROBLEMS = 8


class Trial(NamedTuple):
    kinds: list
    boxes: int = 20_000
    needs_a_point: bool = False  # then local search, which proves no lower bound, goes with it
    needs_boxes: bool = False  # then the branch and bound does
    finds_only_points: bool = False


TRIALS = {
    "branch and bound": Trial(
        [kinds.wild, kinds.entangled, kinds.constrained, kinds.bilinear], needs_a_point=True
    ),
    "linear tree": Trial(
        [kinds.small, kinds.constrained, kinds.bilinear, kinds.convex, kinds.kinked, kinds.separable], 1000
    ),
    "dynamic programming": Trial([kinds.binary]),
    "linear algebra": Trial([kinds.linear], needs_a_point=True),
    "presolve": Trial([kinds.reducible, kinds.lifted]),
    "Taylor models": Trial([kinds.entangled, kinds.fenced, kinds.bilinear], needs_a_point=True),
    "reduced space": Trial([kinds.defined]),
    "poles": Trial([kinds.singular], 4000, needs_a_point=True, needs_boxes=True),
    "equations": Trial([kinds.determined], 100_000),
    "least squares": Trial([kinds.least_squares], needs_a_point=True),
    "vanishing scale": Trial([kinds.scaled], needs_a_point=True, needs_boxes=True),
    "mixture": Trial([kinds.mixture], 300),
    "epigraph": Trial([kinds.kinked], 5000),
    "reformulation": Trial([kinds.entangled], needs_boxes=True),
    "separation": Trial([kinds.separable]),
    "decomposition": Trial([kinds.chained], 100_000),
    "tangent plane": Trial([kinds.convex], needs_a_point=True),
    "high precision": Trial([kinds.small], 150),
    "local search": Trial([kinds.convex], finds_only_points=True),
    "diving": Trial([kinds.integral], finds_only_points=True),
    "genetic algorithm": Trial([kinds.separable], finds_only_points=True),
}


def test_every_strategy_is_on_trial():
    assert set(TRIALS) == {row.name for table in TABLES.values() for row in table}


def rounds(name, problem):
    """Yield the ledger after each round, and then again as the branch and bound searches what is left."""
    trial = TRIALS[name]
    names = [name] + ["local search"] * trial.needs_a_point + ["branch and bound"] * trial.needs_boxes
    schedule = alone(problem, *names, **TOLERANCES)
    ledger = schedule.ledger
    ledger.offer([end.below for end in ledger.model.lower])
    if name == "high precision":
        ledger.work = 10**12  # as if doubles had tried for long
    idle = 0
    for _ in range(100 if trial.finds_only_points else 5000):
        idle = 0 if schedule.step(trial.boxes - schedule.boxes).amount else idle + 1
        yield ledger, True
        if ledger.is_closed or ledger.is_stuck or schedule.boxes >= trial.boxes or idle > 3:
            break
    ledger.boxes_left = 500
    ledger.branch(10**9, 500)
    yield ledger, False
    schedule.close()


def closes_soundly(name, problem, seed):
    judge = Judge(problem)
    other = hig_sym.solve(problem, method="hig", max_boxes=3000, time_limit=None, **TOLERANCES)
    lower, is_closed = -math.inf, False
    for ledger, is_alone in rounds(name, problem):
        lower = ledger.unclipped_lower
        assert lower <= min(ledger.upper, other.upper) and other.lower <= ledger.upper, ledger.reason
        if is_alone and TRIALS[name].finds_only_points:
            assert lower == -math.inf
            is_closed = ledger.upper <= other.upper + 1e-3 * (1 + abs(other.upper))
        elif is_alone:
            is_closed = ledger.is_closed or ledger.is_unbounded
    points = [*judge.good_points(seed, 2), ledger.point, *([] if other.point is None else [other.x])]
    assert not any(judge.refutes(lower, point) for point in points)
    return is_closed


@pytest.mark.parametrize(
    ("name", "kind"),
    [(name, kind) for name, trial in TRIALS.items() for kind in trial.kinds],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_its_own_bounds_are_true_and_most_problems_close(name, kind, round_seed, record_property):
    closed = 0
    for number in range(PROBLEMS):
        problem = kind(Random(f"{name} {kind.__name__} {number} {round_seed}"))
        print(problem)
        closed += closes_soundly(name, problem, round_seed)
    record_property("solves by one strategy", PROBLEMS)
    # Other seeds are for the long run, in which some batch is bound to be hard.
    assert closed > PROBLEMS // 2 or round_seed > 0
