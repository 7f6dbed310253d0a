"""Whatever the status, each planted optimizer lies in a box, and no `unique` box holds two."""

from decimal import Decimal
from random import Random

import pytest

import hig_sym
from tests.solver.planted import KINDS, disguised


def holds(box, point):
    return all(
        Decimal(lo) <= x <= Decimal(hi) for x, (lo, hi) in zip(point, box.bounds.values(), strict=True)
    )


@pytest.mark.parametrize("kind", KINDS)
def test_every_planted_optimizer_is_covered(kind, round_seed, record_property):
    solves = 8
    for seed in range(solves):
        random = Random(f"{kind} {round_seed} {seed}")
        planted = KINDS[kind](random)
        problem, optimum = disguised(random, planted)
        result = hig_sym.solve(problem, all_optimizers=True, max_boxes=random.choice([300, 20_000]))
        assert Decimal(result.lower) <= optimum <= Decimal(result.upper), problem
        for point in planted.points:
            assert any(holds(box, point) for box in result.optimizers), (problem, point)
        for box in result.optimizers:
            assert not box.unique or sum(holds(box, point) for point in planted.points) <= 1, problem
    record_property("solves with planted optimizers", solves)
