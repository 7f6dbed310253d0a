"""A precise search that has stopped gaining passes on what is left."""

from fractions import Fraction

import hig_sym


def test_doubles_finish_what_is_left_beyond_a_pole():
    """The sum is negative below the pole at -1 and falls above it, so it has one root."""
    loan = ["sum(7/(1 + r)^t, t, 1, 35) == 200"]
    result = hig_sym.minimize("r", {"r": (-2, 1)}, subject_to=loan, max_boxes=400_000, time_limit=None)
    assert result.status == "optimal"
    below, above = (Fraction(end) for end in (result.lower, result.upper))
    assert (
        sum(7 / (1 + below) ** t for t in range(1, 36))
        >= 200
        >= sum(7 / (1 + above) ** t for t in range(1, 36))
    )


def test_algebra_gets_another_try_once_the_optimum_is_found():
    """By Schur's inequality the product is at most xyz, and no search reaches the surface's far ends."""
    product, orthant = "(x + y - z)*(y + z - x)*(z + x - y)", dict.fromkeys("xyz", (0, "inf"))
    result = hig_sym.maximize(product, orthant, subject_to=["x*y*z == 8"])
    assert result.status == "optimal" and result.lower <= 8 <= result.upper
