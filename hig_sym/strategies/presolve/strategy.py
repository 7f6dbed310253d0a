"""The reduced model's optimum is no greater, so its lower bounds hold. Its points are only suggestions."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing

from hig_sym.formula.model import Model
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import Work
from hig_sym.primal.local import LocalSolver
from hig_sym.primal.starts import middle
from hig_sym.reading.options import Options
from hig_sym.reductions.presolve.reduced import Reduced, in_reduced_space, presolved, reduced
from hig_sym.reductions.presolve.table import Infeasible, Table

_WHY = "presolve"
_WORK_PER_INSTRUCTION, _STEP_WORK = 10_000, 20_000
_FEW_VARIABLES, _MOST_EQUALITIES = 6, 50
_FINER = 0.9  # of the tolerances, which leaves room for proving a point again
_PATIENCE = 5  # a better point waits until the search has done this many times the work of the last proof


def steps(ledger: Ledger) -> Iterator[Work]:
    if not ledger.searched:  # Get bounds first, in case time runs out over what follows.
        ledger.offer(middle(*ledger.space.outer))
        yield ledger.branch(_STEP_WORK, 1)
    if (table := _table(ledger, presolved)) and _is_worth_it(table):
        ledger.is_delegated = True
        yield from _search(ledger, reduced(table), ledger.options.max_memory // 2)
        ledger.is_delegated = False
    yield _set_up_work(ledger)


def reduced_space_steps(ledger: Ledger) -> Iterator[Work]:
    """Boxes gain by fewer variables, and bounds lose by longer formulas. So both forms are searched."""
    equalities = sum(relation == "==" for _, relation in ledger.model.constraints)
    if not max(1, len(ledger.model.lower) - _FEW_VARIABLES) <= equalities <= _MOST_EQUALITIES:
        return
    if (table := _table(ledger, in_reduced_space)) and len(table.bounds) <= _FEW_VARIABLES:
        yield from _search(ledger, reduced(table), ledger.options.max_memory // 20)
    yield _set_up_work(ledger)


def _table(ledger: Ledger, reduction: Callable[[Model], Table | None]) -> Table | None:
    try:
        return reduction(ledger.model)
    except Infeasible:
        ledger.raise_lower(math.inf, _WHY)
        return None


def _set_up_work(ledger: Ledger) -> Work:
    return Work(_WORK_PER_INSTRUCTION * ledger.evaluators.programs.interval.cost)


def _is_worth_it(table: Table) -> bool:
    changes = table.changes
    return bool(changes["formulas"] or changes["coefficients"] > 2 or changes["variables"] >= table.n / 10)


def _search(ledger: Ledger, smaller: Reduced, memory: int) -> Iterator[Work]:
    given = ledger.options
    tolerances = _FINER * given.atol, _FINER * given.rtol
    options = Options(*tolerances, max_memory=memory, method=given.method, seed=given.seed)
    with closing(ledger.spawn(smaller.model, options)) as subsolve:
        inner, points = subsolve.ledger, _Points(ledger, subsolve.ledger, smaller)
        inner.notes = ledger.notes
        if ledger.threads > 1:
            inner.use_threads(ledger.threads)
        while not (_is_over(inner) or ledger.is_closed):
            spent = points.send_down()
            work = subsolve.step(ledger.boxes_left)
            ledger.raise_lower(inner.lower, f"{_WHY}, and {inner.reason}")
            spent += points.bring_up(work.amount)
            ledger.has_near_miss |= inner.has_near_miss
            yield Work(work.amount + spent + _STEP_WORK, work.boxes, ledger.is_near_the_lead(inner.lower))


def _is_over(ledger: Ledger) -> bool:
    return ledger.is_closed or ledger.is_stuck


class _Points:
    """Carries better points between the two searches. Each proves them anew."""

    def __init__(self, outer: Ledger, inner: Ledger, smaller: Reduced) -> None:
        self._outer, self._inner, self._smaller = outer, inner, smaller
        assembler = inner.evaluators.assembler
        self._originals = assembler.program(assembler.routine("originals", "point", smaller.originals))
        self._sent = self._brought = math.inf
        self._debt = 0

    def send_down(self) -> int:
        outer, inner = self._outer, self._inner
        if not (outer.upper < self._sent and outer.upper < inner.target):
            return 0
        self._sent = outer.upper
        return inner.shared(LocalSolver).adopt(outer.point[self._smaller.kept], outer.upper)

    def bring_up(self, work_since: int) -> int:
        outer, inner = self._outer, self._inner
        self._debt -= work_since
        if not inner.upper < min(self._brought, outer.upper) or (self._debt > 0 and not _is_over(inner)):
            return 0
        self._brought = inner.upper
        [x] = self._originals.evaluate(inner.point[None], 0, len(self._smaller.originals))
        work = outer.shared(LocalSolver).adopt(x, inner.upper)
        self._debt = _PATIENCE * work
        return work
