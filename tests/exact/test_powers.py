import pytest
from flint import arb

from hig_sym.exact.reals import whole_power


@pytest.mark.parametrize("n", range(5))
def test_a_power_of_a_ball_round_zero_is_finite(n):
    power = whole_power(arb(0, 2), n)
    assert power.contains((-2) ** n) and power.contains(2**n) and abs(power) < 2**n + 1
