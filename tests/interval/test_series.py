"""The constants and error bounds that docs/guarantees.md derives, and what it assumes of the C library."""

import math
from random import Random

import numpy as np
import pytest
from flint import arb

from hig_sym.exact.numbers import precision
from hig_sym.interval import exponential, series
from hig_sym.testing import samples
from hig_sym.testing.rules import RULES
from tests.interval.bench import FORMULAS, enclose, evaluate

U = 2.0**-53


@pytest.fixture(autouse=True)
def high_precision():
    with precision(300):
        yield


def worst_error(name, arguments):
    """The largest relative error of the point form, in units of u."""
    values = evaluate(np.transpose([arguments, arguments]))[:, FORMULAS.index(f"{name}(x)")].tolist()
    pairs = [(x, value) for x, value in zip(arguments, values, strict=True) if 1e-300 < abs(value) < 1e300]
    assert len(pairs) > len(arguments) / 4
    return max(abs(float(value / RULES[name].value(arb(x)) - 1)) for x, value in pairs) / U


def closest_to_quarter_turns():
    """For each binade, doubles that are extremely close to multiples of pi/2, from continued fractions."""
    found = []
    for exponent in range(-52, -11):
        ratio, (previous, numerator) = arb.pi() / 2 / arb(2) ** exponent, (0, 1)
        while numerator < 2**53:
            found.append(math.ldexp(numerator, exponent))
            whole = int(ratio.floor().unique_fmpz())
            ratio, previous, numerator = 1 / (ratio - whole), numerator, whole * numerator + previous
    return [x for x in found if 1 < x <= series.HUGE_ANGLE]


def test_constants():
    assert abs(sum(map(arb, series._LN2)) - arb(2).log()) < 2.0**-107
    assert abs(sum(map(arb, series._HALF_PI)) - arb.pi() / 2) < 2.0**-160
    assert exponential._LN2[0] < arb(2).log() < exponential._LN2[1]
    assert exponential._LN10[0] < arb(10).log() < exponential._LN10[1]


@pytest.mark.parametrize(
    ("name", "lo", "hi", "allowed"),
    [
        ("exp", -690, 690, 4),
        ("exp", 0.3, 0.4, 4),
        ("log", 0, math.inf, 6),
        ("log", 0.5, 2, 6),
        ("sin", -series.HUGE_ANGLE, series.HUGE_ANGLE, 6),
        ("cos", -1e8, 1e8, 6),
        ("tan", -100, 100, 13),
    ],
)
def test_series_keep_their_derived_bounds(name, lo, hi, allowed, round_seed):
    random = Random(round_seed)
    assert worst_error(name, [samples.number(random, float(lo), float(hi)) for _ in range(500)]) < allowed


def test_the_hardest_angles():
    angles = closest_to_quarter_turns()
    # Convergents are the best approximations, so no other double in this range comes closer.
    assert min(min(abs(float(arb(x).sin())), abs(float(arb(x).cos()))) for x in angles) > 2.0**-62
    assert max(worst_error("sin", angles), worst_error("cos", angles)) < 6


def test_extremes_and_poles_between_neighbouring_doubles():
    angles = np.array([closest_to_quarter_turns()] * 2).T
    lo, hi = np.nextafter(angles, 0), np.nextafter(angles, math.inf)
    enclosures = enclose(lo, hi)[..., 0]
    for k, (a, b) in enumerate(zip(lo[:, 0].tolist(), hi[:, 0].tolist(), strict=True)):
        if (arb(a).cos() > 0) != (arb(b).cos() > 0):
            assert abs(enclosures[:, k, FORMULAS.index("sin(x)")]).max() == 1
            assert enclosures[:, k, FORMULAS.index("tan(x)")].tolist() == [-math.inf, math.inf]


LIBRARY = dict.fromkeys(["sin", "cos", "cbrt", "atan", "asinh"], (-math.inf, math.inf))
LIBRARY |= dict.fromkeys(["expm1", "sinh", "cosh", "tanh", "erf", "erfc"], (-26.0, 26.0))
LIBRARY |= dict.fromkeys(["asin", "acos", "atanh", "log1p"], (-1.0, 1.0)) | {"acosh": (1.0, math.inf)}


@pytest.mark.parametrize("name", LIBRARY)
def test_the_c_library_uses_under_half_of_its_allowance(name, round_seed):
    random = Random(round_seed)
    arguments = [samples.number(random, *LIBRARY[name]) for _ in range(200)]
    assert worst_error(name, arguments) < series.LIBM_ERROR / U / 2
