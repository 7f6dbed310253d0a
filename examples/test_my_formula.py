"""Property tests for a formula of your own. Run them with `pytest examples/test_my_formula.py`."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hig_sym
from hig_sym.testing import boxes, check_inclusion, points

BOUNDS = {"x": (0, 2), "y": ("-pi", "pi")}


def simulation(x, y):
    """The code that the formula is meant to describe."""
    return math.sqrt(x) + math.sin(x * y)


@pytest.fixture(scope="module")
def kernels():
    return hig_sym.compile("sqrt(x) + sin(x*y)", ["x", "y"])


def test_the_enclosures_hold_the_true_values(kernels):
    assert check_inclusion(kernels, BOUNDS) > 0


@settings(deadline=None, derandomize=True)
@given(box=boxes(BOUNDS), data=st.data())
def test_the_simulation_stays_within_the_enclosures(kernels, box, data):
    lower, upper = kernels.interval(box.lo, box.hi)
    # The enclosure is for exact arithmetic, so the simulation's own rounding needs some room.
    assert lower - 1e-14 <= simulation(*data.draw(points(box))) <= upper + 1e-14
