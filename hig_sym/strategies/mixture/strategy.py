"""Search the likelihood of a mixture by its components, with boxes of its own."""

import itertools
import math
from collections.abc import Iterator

from hig_sym.interval.allowances import for_mixtures
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import Work
from hig_sym.primal.local import LocalSolver
from hig_sym.strategies.mixture.components import read_mixture
from hig_sym.strategies.mixture.corners import Component
from hig_sym.strategies.mixture.dual_bound import DualBound
from hig_sym.strategies.mixture.roles import roles_in
from hig_sym.strategies.mixture.search import MixtureSearch

_WHY = "a dual bound on a mixture"
_MOST_VARIABLES, _MOST_SHARED, _MOST_OWN = 12, 4, 4
_PEAK_BYTES = 48  # for each number of a grid, while it is made
_MOST_BYTES = 2**30  # With larger arrays, one operation of NumPy would keep Ctrl-C waiting.
_GRID_BYTES = 2**26  # of the grids that are kept, unless they are few
_BOX_BYTES = 600
_PATIENCE = 100  # steps


def steps(ledger: Ledger) -> Iterator[Work]:
    if not 0 < len(ledger.point) <= _MOST_VARIABLES or (mixture := read_mixture(ledger.model)) is None:
        return
    roles, rows = roles_in(mixture), len(mixture.counts)
    most_own = max(len(set(held).difference(roles.shared)) for held in roles.held)
    if len(roles.shared) > _MOST_SHARED or most_own > _MOST_OWN or rows > for_mixtures(rows).largest:
        return
    components = [Component(mixture, roles, number) for number in range(len(mixture.components))]
    room, numbers = ledger.options.max_memory // 4, sum(each.numbers for each in components)
    if _PEAK_BYTES * numbers > min(room, _MOST_BYTES):
        return
    bound = DualBound(mixture.counts, roles.shared, components, min(room, max(_GRID_BYTES, 8 * 30 * numbers)))
    search, reported = MixtureSearch(ledger, bound), 0
    for count in itertools.count(1):
        ledger.raise_lower(search.lower, _WHY)
        if search.lower >= ledger.target:
            break
        if search.is_stuck or len(search) * _BOX_BYTES > room:
            return
        amount = 0
        if points := search.advance():
            is_better = ledger.offer(points)
            if is_better or count.bit_count() == 1:
                amount = ledger.shared(LocalSolver).improve(ledger.point if is_better else points[0])
        # If a component can collapse onto one point there is no bound, which other strategies prove.
        has_hope = search.lower > -math.inf or count < _PATIENCE
        yield Work(amount + bound.work - reported, 2, is_promising=has_hope and search.lower >= ledger.lower)
        reported = bound.work
    # The run may go on for all optimizers. These boxes hold every point that can matter.
    ledger.confine(search.boxes, _WHY)
