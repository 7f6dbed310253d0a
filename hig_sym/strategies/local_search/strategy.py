"""Polish each new incumbent, and then look for a better valley."""

import math
from collections.abc import Iterator

from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import IDLE, Work
from hig_sym.primal.local import LocalSolver


def steps(ledger: Ledger) -> Iterator[Work]:
    local = ledger.shared(LocalSolver)
    scan_pays = not ledger.model.constraints
    while True:
        work = local.improve(ledger.point) if ledger.upper < local.polished else 0
        if local.constrained:
            before = local.constrained.work
            local.constrained.explore()
            work += local.constrained.work - before
            local.polished = ledger.upper
        elif scan_pays and ledger.upper < math.inf and not ledger.cover.is_done:
            upper = ledger.upper
            work += local.scan()
            scan_pays = ledger.upper < upper
        yield Work(work) if work else IDLE
