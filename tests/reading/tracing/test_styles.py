"""Functions as people write them are recorded, and their minima proven."""

import numpy as np
import pytest

import hig_sym
from hig_sym.kernels.kernels import Kernels
from hig_sym.reading.reader import read_formula
from tests.reading.tracing.styles import STYLES


@pytest.mark.parametrize("name", STYLES)
def test_the_minimum_is_proven_of_the_function_itself(name):
    function, bounds, minimum = STYLES[name]
    result = hig_sym.minimize(function, bounds, atol=1e-6, time_limit=10)
    assert result.success
    assert result.lower - 1e-14 <= minimum <= result.upper + 1e-14

    kernels = Kernels(*read_formula(result.problem.objective, result.point), generated=False)
    for x in np.random.default_rng(0).uniform(*bounds[0], (20, len(bounds))):
        if not np.isnan(recorded := kernels.point(x)):
            with np.errstate(all="ignore"):
                true = getattr(function, "py_func", function)(x)
            assert recorded == pytest.approx(np.ravel(true)[0], rel=1e-9, abs=1e-12)
