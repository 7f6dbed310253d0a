"""The span of each scale holds its values, as plain floats compute them."""

import itertools
import math

import pytest
from flint import arb

from hig_sym.exact.numbers import double_above, double_below, precision
from hig_sym.exact.scales import Scales


@pytest.mark.parametrize("reach", [0.01, 0.5, 0.99])
def test_spans_hold_the_scales(reach):
    with precision(128):
        scales = Scales(arb(reach))
        for r, p, q in itertools.product((-1, 0, 1), range(-3, 4), range(-3, 4)):
            lo, hi = double_below(scales[r, p, q].lo), double_above(scales[r, p, q].hi)
            for t in (reach * k / 100 for k in range(20, 101)):
                value = math.exp(-r / t) * t**p / math.log(1 / t) ** q
                assert lo * (1 - 1e-12) <= value <= hi * (1 + 1e-12), (r, p, q, t)


def test_a_scale_that_turns_is_bounded_by_its_peak():
    with precision(128):
        t_log_t = Scales(arb(0.9))[0, 1, -1]
        assert double_above(t_log_t.hi) == pytest.approx(1 / math.e, rel=1e-15)
