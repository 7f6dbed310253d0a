"""What the proofs that run in plain floats set aside for rounding, and up to which size that is enough.

One operation errs by at most u = 2^-53 of its result, unless it underflows. So a sum of products in which no
term passes through more than k roundings errs by at most k u / (1 - k u) of the sum of its terms' magnitudes.
That holds in any order of summation, and with fused operations or without (Higham, "Accuracy and Stability of
Numerical Algorithms", lemma 3.1). Each proof adds up those magnitudes, and gives up a `share` of them.

A result that underflows errs by at most 2^-1075, and later factors may magnify that. Each proof limits its
factors, and gives up `underflow` as well.
"""

import math
import sys
from typing import NamedTuple

_UNIT = 2.0**-53
# Up to this many roundings, an error of an error is less than a millionth of that error.
_MOST_ROUNDINGS = 2**30


class Allowance(NamedTuple):
    largest: int  # the size up to which it holds, which the proof must check
    share: float
    underflow: float


def _share(roundings: int) -> float:
    """A power of two, so that it scales exactly. The spare hundredth pays for the magnitudes' own errors."""
    return 2.0 ** math.ceil(math.log2(1.01 * roundings * _UNIT))


# bounds/second_order.py, by n variables. An entry of the quadratic takes n roundings to build, one for each
# of up to 40 constraints that stiffen it, n to eliminate, and fewer than 20 for its products.
# No radius or weight exceeds WIDEST, and an underflow meets at most one and a half of those.
QUADRATIC = Allowance(40, _share(2 * 40 + 60), 1e-150)
WIDEST = 1e100

# bounds/existence.py, by m equations. The bound on |I - C J| r nests three sums of m terms, with fewer than
# 10 other roundings. A step has m products that may underflow, and nothing magnifies them.
KRAWCZYK = Allowance(2000, _share(3 * 2000 + 10), 1e-290)

# bounds/uniqueness.py, by n variables. An entry of F F' + least I takes n + 1 roundings, which count twice
# since `least` may cancel. Its row sum takes n more, and all else fewer than 8.
# Entries are below WIDEST, and nothing magnifies what underflows in their products.
EIGENVALUE = Allowance(2000, _share(3 * 2000 + 10), 1e-100)

# strategies/taylor_models, by n variables or constraints. A coefficient takes 2 n roundings to gather,
# the level n^2 / 2 + 2 n more, and the bound 3 n + 10. Steps are at most 2 long, so the bound's terms add up
# to less than 16 times the coefficients. A weight is at most 1e9, and nothing else magnifies an underflow.
TAYLOR_MODEL = Allowance(24, 16 * _share(24**2 // 2 + 7 * 24 + 10), 1e-250)

# strategies/decomposition, by the k variables of a bag. A loss is a sum of k products, none of them negative,
# and each with fewer than 10 roundings of its own. Those that underflow lose less than one normal number.
BAG = Allowance(400, _share(400 + 10), sys.float_info.min)

# In a sum of squares, radii are at least the first of these, and radii and residuals are below the second.
NARROWEST_RADIUS, LARGEST_RESIDUAL = 1e-100, 1e50


def for_least_squares(rows: int, unknowns: int) -> Allowance:
    """For strategies/least_squares/dual_bound.py, by rows. It grows with them, as they may be millions.

    A number there is a sum over the rows and then over at most n^2 + n + 1 monomials, with few other
    roundings. A bound is a quotient of products of up to four such numbers.
    """
    others = unknowns**2 + 50
    return Allowance(_MOST_ROUNDINGS // 4 - others, 4 * (rows + others) * _UNIT, 1e-150)


# In a mixture, counts and prices lie between these and their inverses, so their products are normal numbers.
COUNTS, PRICES = 1e15, 1e280


def for_mixtures(rows: int) -> Allowance:
    """For strategies/mixture/dual_bound.py, by rows.

    A number there is a sum over the rows, and then over at most 12 variables and 8 components, with fewer
    than 20 other roundings. Nothing magnifies a product that underflows.
    """
    return Allowance(_MOST_ROUNDINGS - 200, _share(rows + 200), 1e-280)


def for_factors(n: int) -> Allowance:
    """For reductions/extended/convex_forms.py, by n variables.

    An entry of Q - F F' - D takes n + 3 roundings, that of Q included, and a weighted row sum n + 4 more.
    The entries of Q lie between 1e-50 and 1e50, and no weight magnifies an underflow by more than 1e25.
    """
    return Allowance(2000, _share(n + 8), 1e-200)


def require(allowance: Allowance, size: int) -> None:
    """For a proof that has no way to decline. Its caller keeps to smaller sizes."""
    if size > allowance.largest:
        raise ValueError(f"The allowance for rounding holds up to size {allowance.largest}, not {size}.")
