"""Quantiles for confidence intervals, each proven to be no less than the true one."""

from collections.abc import Callable
from fractions import Fraction

from flint import arb, fmpq

from hig_sym.exact.numbers import LEAST_PRECISION, double_above, precision


def chi_squared(level: Fraction) -> float:
    """With one degree of freedom."""
    return _quantile(lambda x: (x / 2).sqrt().erf(), level)


def fisher(level: Fraction, degrees: int) -> float:
    """Of F(1, degrees), which is the square of Student's t."""
    return _quantile(lambda x: (x / (x + degrees)).beta_lower(0.5, degrees / 2, regularized=True), level)


def exp_above(x: Fraction) -> float:
    with precision(LEAST_PRECISION):
        return double_above(arb(fmpq(x.numerator, x.denominator)).exp())


def _quantile(distribution: Callable[[arb], arb], level: Fraction) -> float:
    with precision(4 * LEAST_PRECISION):
        wanted = arb(fmpq(level.numerator, level.denominator))
        low, high = 0.0, 1.0
        # A comparison of balls is true only if it is certain, so `high` is always above the quantile.
        while high < 1e300 and not distribution(arb(high)) >= wanted:
            low, high = high, 2 * high
        while high - low > 1e-12 * high + 1e-300:
            middle = (low + high) / 2
            low, high = (low, middle) if distribution(arb(middle)) >= wanted else (middle, high)
    return high if high < 1e300 else float("inf")
