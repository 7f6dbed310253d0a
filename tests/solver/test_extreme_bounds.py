"""Overflow is ordinary in a search, so NumPy must neither warn of it nor raise."""

import math

import numpy as np
import pytest

import hig_sym

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("mode", ["warn", "raise"])
@pytest.mark.parametrize("ends", [(-1.7e308, 1.7e308), (1e305, 1.7e308), (1e305, math.inf)])
@pytest.mark.parametrize("options", [{}, {"all_optimizers": True}])
def test_no_overflow_reaches_the_caller(mode, ends, options):
    with np.errstate(all=mode):
        bounds = dict.fromkeys("xy", ends)
        result = hig_sym.minimize("x", bounds, subject_to="x >= y", max_boxes=300, **options)
    assert result.lower <= ends[0] <= result.upper


def test_the_callback_keeps_its_own_warnings():
    with pytest.warns(RuntimeWarning, match="overflow"):
        hig_sym.minimize("x", {"x": (0, 1)}, callback=lambda _: np.exp(1000.0) < 0)
