"""Bound the hull of the cover by the tangent plane at the incumbent, at growing intervals."""

import math
from collections.abc import Iterator

from hig_sym.bounds.tangent import Tangent
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import IDLE, Work


def steps(ledger: Ledger) -> Iterator[Work]:
    while ledger.upper == math.inf or ledger.is_closed:
        yield IDLE
    tangent = Tangent(ledger.evaluators)
    while hull := ledger.cover.hull():
        ledger.raise_lower(tangent.bound(hull.lo[0], hull.hi[0], ledger.witness), "a tangent plane")
        next_try = 4 * ledger.searched
        yield Work(100 * ledger.evaluators.programs.gradient.cost)
        while ledger.searched <= next_try:
            yield IDLE
