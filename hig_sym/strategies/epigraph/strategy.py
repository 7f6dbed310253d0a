"""The epigraph has the problem's optimum, so its lower bounds hold for the problem too."""

from collections.abc import Iterator
from contextlib import closing

from hig_sym.bounds.planes import LARGEST_TABLEAU
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import Work
from hig_sym.reading.options import Options
from hig_sym.reductions.epigraph import epigraph


def steps(ledger: Ledger) -> Iterator[Work]:
    model, given = epigraph(ledger.model, ledger.evaluators.assembler, LARGEST_TABLEAU), ledger.options
    if model is None:
        return
    finer = Options(given.atol / 2, given.rtol / 2, max_memory=given.max_memory // 20, method="interval")
    with closing(ledger.spawn(model, finer)) as subsolve:
        lifted = subsolve.ledger
        while not (lifted.is_closed or lifted.is_stuck or lifted.cover.is_done):
            before = lifted.upper
            work = subsolve.step(ledger.boxes_left)
            ledger.raise_lower(lifted.lower, "the search of the epigraph")
            if lifted.upper < before:
                ledger.offer(lifted.point[: len(ledger.model.graph.variables)])
            yield work
