"""Points in a box from which to start. An infinite side counts as ending a little beyond its least point."""

import math

import numpy as np

from hig_sym.jit import Floats


def middle(lo: Floats, hi: Floats) -> Floats:
    near = np.clip(0, lo, hi).clip(-1e308, 1e308)
    reach = 1 + abs(near) / 2
    return np.where(lo > -math.inf, lo, near - reach) / 2 + np.where(hi < math.inf, hi, near + reach) / 2


def random_point(lo: Floats, hi: Floats, random: np.random.Generator) -> Floats:
    """Loose bounds say little of where solutions are, so it keeps within a random distance of zero."""
    near = np.clip(0, lo, hi).clip(-1e300, 1e300)
    reach = (1 + abs(near)) * 10 ** random.uniform(0, np.where(hi - lo < math.inf, 3, 1)).clip(
        0, random.uniform(0, 3)
    )
    return random.uniform(
        np.maximum(lo, near - reach).clip(max=near), np.minimum(hi, near + reach).clip(min=near)
    )
