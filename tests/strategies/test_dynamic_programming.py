"""Minima over the corners of a box agree with enumeration in rationals."""

import itertools
import math
from fractions import Fraction
from random import Random

import numpy as np
import pytest

import hig_sym
from hig_sym import Problem
from tests.strategies.tables import alone, run


def tabulated(problem, **options):
    return run(alone(problem, "dynamic programming", **options), 1)


@pytest.mark.parametrize("denominator", [1, 10, 3**50])
def test_it_agrees_with_enumeration(denominator, round_seed):
    for number in range(10):
        random = Random(f"{number} {denominator} {round_seed}")
        ends = [random.choice([(0, 1), (0, 1), (-1, 0), (4, 5), (2, 2), (-1.5, 2)]) for _ in range(7)]
        terms = [
            (random.randint(-9 * denominator, 9 * denominator), random.sample(range(7), random.randint(1, 4)))
            for _ in range(12)
        ]
        text = " + ".join(f"({top})/{denominator}*" + "*".join(f"x{i}" for i in each) for top, each in terms)
        least = min(
            sum(Fraction(top, denominator) * math.prod(Fraction(x[i]) for i in each) for top, each in terms)
            for x in itertools.product(*ends)
        )
        bounds = {f"x{i}": pair for i, pair in enumerate(ends)}
        ledger = tabulated(
            Problem(text, bounds, integers=[name for name in bounds if bounds[name][0] != -1.5])
        )
        assert ledger.is_closed and ledger.unclipped_lower <= least <= ledger.upper


def test_a_coefficient_that_is_too_small_for_the_tables_still_counts():
    ledger = tabulated(Problem("x - 1e-30*y", {"x": (0, 1), "y": (0, 1)}, integers=["x", "y"]))
    assert -1e-15 < ledger.unclipped_lower <= -Fraction(1, 10**30)


@pytest.mark.parametrize("integers", [["y"], ["x", "y"]])
def test_a_minimum_between_the_ends_is_left_to_others(integers):
    problem = Problem("3*x*(x - 2)*y + y", {"x": (0, 2), "y": (0, 1)}, integers=integers)
    assert tabulated(problem).unclipped_lower == -math.inf


def band(n, width):
    """Squares of sums of signs. Where their count is odd each is at least 1, as when the signs alternate."""
    windows = [" + ".join(f"(2*x{j} - 1)" for j in range(i, i + width)) for i in range(n - width + 1)]
    bounds = {f"x{i}": (0, 1) for i in range(n)}
    return Problem(" + ".join(f"({each})^2" for each in windows), bounds, integers=list(bounds)), len(windows)


def test_a_long_band_closes_in_a_whole_solve():
    problem, least = band(80, 9)
    result = hig_sym.solve(problem, max_boxes=2000)
    assert result.success and result.lower == least == result.upper
    assert np.isin(result.x, (0, 1)).all()


def test_tables_that_do_not_fit_are_not_made():
    problem, least = band(24, 21)
    assert tabulated(problem, max_memory=10**7).unclipped_lower == -math.inf
    assert tabulated(problem).unclipped_lower == least
