"""While there is no lower bound, follow each new incumbent to the poles that are nearest to it."""

import math
from collections.abc import Iterator

import numpy as np

from hig_sym.bounds.precise.poles import Approach, Poles
from hig_sym.kernels.space import INNER_HI, INNER_LO
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import IDLE, Work

_MOST_INSTRUCTIONS, _MOST_VARIABLES = 5000, 200
_MOST_APPROACHES = 2  # from one incumbent
_NEAR = 1e-2
_PRICE = 10_000  # of a unit of exact work, in the search's


def steps(ledger: Ledger) -> Iterator[Work]:
    size = ledger.evaluators.programs.interval.cost
    if size > _MOST_INSTRUCTIONS or len(ledger.model.lower) > _MOST_VARIABLES:
        return
    poles, tried = None, math.inf
    while ledger.lower == -math.inf:
        if ledger.upper == tried:
            yield IDLE
            continue
        tried, x = ledger.upper, ledger.point
        for approach in _approaches(ledger)[:_MOST_APPROACHES]:
            poles = poles or Poles(ledger.model)
            # The other variables may have special values too, which they miss by about as much.
            for window in (10 * abs(x.item(approach.variable) - approach.pole), 0.0):
                before = poles.work
                if poles.falls(x, approach, window):
                    ledger.declare_unbounded("a path of feasible points to a pole")
                    return
                yield Work(_PRICE * (100 + poles.work - before))
        yield Work(100_000 + size * len(x))


def _approaches(ledger: Ledger) -> list[Approach]:
    """Short moves of one variable to zero or to its bound, over which intervals find no least value."""
    x, (least, most) = ledger.point, ledger.space.limits[[INNER_LO, INNER_HI]]
    found = [
        (abs(x[i] - end) / (1 + abs(end)), Approach(i, end, 1 if x[i] > end else -1))
        for i in np.flatnonzero(~ledger.space.integer).tolist()
        for end in {least.item(i), most.item(i), 0.0}
        if math.isfinite(end) and least[i] <= end <= most[i] and x[i] != end
    ]
    if not (approaches := [approach for distance, approach in sorted(found) if distance < _NEAR]):
        return []
    lo, hi = np.tile(x, (2, len(approaches), 1))
    for k, (i, end, _) in enumerate(approaches):
        lo[k, i], hi[k, i] = sorted([end, x[i]])
    lowest = ledger.evaluators.programs.interval.enclose(lo, hi, 1, 1)[0][:, 0]
    return [approach for approach, bound in zip(approaches, lowest, strict=True) if bound == -math.inf]
