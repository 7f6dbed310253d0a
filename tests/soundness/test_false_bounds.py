"""A solver that lies gets no certificate of its bound."""

from random import Random

import pytest

import hig_sym
from tests.soundness import random_problems as kinds
from tests.soundness.certified import is_certified

KINDS = [kinds.wild, kinds.small, kinds.constrained, kinds.least_squares, kinds.separable, kinds.chained]
KINDS += [kinds.kinked, kinds.convex, kinds.integral, kinds.reducible, kinds.lifted, kinds.linear]


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_no_bound_above_a_feasible_value_is_certified(kind, round_seed, record_property):
    for number in range(2):
        random = Random(f"lie {kind.__name__} {number} {round_seed}")
        print(problem := kind(random))
        result = hig_sym.solve(problem, max_boxes=3000, time_limit=2)
        if abs(result.upper) < 1e300:
            lie = result.upper + random.choice([1e-9, 1e-4, 0.1]) * (1 + abs(result.upper))
            assert not is_certified(problem, lie, result.x)
            record_property("false bounds refused", 1)
