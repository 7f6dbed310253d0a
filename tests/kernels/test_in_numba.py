"""Kernels in a user's own jitted code."""

import math

import numba
import numpy as np
import pytest

import hig_sym
from tests.jit.processes import ON_X86_LINUX
from tests.jit.test_modes import MODES, in_mode
from tests.kernels.test_kernels import FORMULA, uncompiled

LO = np.array([[1.0, 0.0], [1.0, -2.0], [-0.5, 0.3]])
HI = LO + 1


@pytest.fixture(scope="module")
def kernels():
    return hig_sym.compile(FORMULA, ["x", "y"], parameters=["a"])


# fastmath would let the compiler assume that nothing is NaN.
@numba.njit(fastmath=True)
def everything(kernels, lo, hi, values):
    return kernels.point(lo, values), kernels.interval(lo[0], hi[0], values), kernels.gradient(lo, hi, values)


def test_the_answers_are_those_in_python(kernels):
    points, enclosure, slopes = everything(kernels, LO, HI, np.array([0.5]))
    assert points[0] == 0.5 and math.isnan(points[1])
    assert enclosure == kernels.interval(LO[0], HI[0], {"a": 0.5})
    assert np.array_equal(slopes, kernels.gradient(LO, HI, {"a": 0.5}), equal_nan=True)


def test_one_jitted_function_serves_every_formula(kernels):
    assert everything(uncompiled("x - y"), LO, HI, np.zeros(0))[1] == (0, 2)
    assert everything(uncompiled("x*y/a + b", ["a", "b"]), LO, HI, np.array([4.0, 1.0]))[1] == (1, 1.5)
    assert len(everything.signatures) == 1


@pytest.mark.parametrize(
    ("lo", "hi", "values", "words"),
    [
        (HI, LO, [1.0], "lo <= hi"),
        (LO, HI * math.nan, [1.0], "without NaN"),
        (LO[:, :1].copy(), HI[:, :1].copy(), [1.0], "one column for each variable"),
        (LO, HI[:2], [1.0], "same shape"),
        (LO, HI, [], "one value for each parameter"),
        (LO, HI, [math.inf], "finite"),
    ],
)
def test_refusals(kernels, lo, hi, values, words):
    with pytest.raises(ValueError, match=words):
        everything(kernels, lo, hi, np.array(values))


def test_a_parameter_that_decides_the_domain_is_refused():
    with pytest.raises(ValueError, match="where this formula is defined"):
        everything(uncompiled("x^(1/a) + y", ["a"]), LO, HI, np.array([0.5]))


@ON_X86_LINUX
@pytest.mark.parametrize("mode", MODES)
def test_another_floating_point_mode_is_refused(kernels, mode):
    values = np.array([0.5])
    everything(kernels, LO, HI, values)
    with pytest.raises(RuntimeError, match="floating-point mode"), in_mode(mode):
        everything(kernels, LO, HI, values)


def test_kernels_as_a_constant_stay_out_of_numbas_cache(kernels):
    @numba.njit
    def slopes(lo, hi):
        return kernels.gradient(lo, hi, np.array([2.0]))

    assert slopes(LO, HI)[0][0, 0] == 4
    assert slopes.overloads[slopes.signatures[0]].library.has_dynamic_globals


def test_other_arrays_are_refused_when_the_function_is_compiled(kernels):
    with pytest.raises(numba.TypingError, match="arrays of float64"):
        numba.njit(lambda kernels, x: kernels.point(x))(kernels, np.arange(2))
