"""A few rows, written out, make a small problem on which every other strategy can work.

Its best point is a good start for all the rows. If no point suits those few, none suits all. And the
greatest term of a few rows is at most that of all, so there its lower bounds hold too.
"""

import math
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import cast

import numpy as np

from hig_sym import deadline
from hig_sym.formula.grades import grade
from hig_sym.formula.model import Rows
from hig_sym.formula.operations import DEFINED
from hig_sym.jit import Floats
from hig_sym.kernels.rows import RowAssembler
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import IDLE, Subsolve, Work
from hig_sym.primal.local import LocalSolver
from hig_sym.reading.options import Options
from hig_sym.reading.rows import BYTES_PER_NODE, MOST_NODES, nodes_written_out, written_out

_FIRST_ROWS = 64
_FIRST_WORK = 30_000_000
_ROWS_ADDED = 8  # at most, in one exchange


def sample_steps(ledger: Ledger) -> Iterator[Work]:
    rows = _rows_of(ledger)
    return _exchanges(ledger, rows) if rows.combine == "max" else _first_point(ledger, rows)


def written_out_steps(ledger: Ledger) -> Iterator[Work]:
    """Where doubles cannot decide, all the rows become nodes, so that high precision can see them."""
    model, rows, given = ledger.model, _rows_of(ledger), ledger.options
    if nodes_written_out(model.graph, rows) > min(MOST_NODES, given.max_memory // BYTES_PER_NODE):
        while not ledger.cover.is_done:
            yield IDLE
        deadline.check()  # Boxes also look undecidable once the loop over rows has been stopped.
        if not ledger.is_closed:
            ledger.obstacle = (
                "Doubles cannot narrow the gap, and the rows are too many for high precision. "
                "Loosen atol or rtol, or look for a row at the edge of the model's domain."
            )
        return
    options = Options(given.atol, given.rtol, max_memory=given.max_memory // 2, seed=given.seed)
    with closing(ledger.spawn(written_out(model, rows), options)) as subsolve:
        whole = subsolve.ledger
        while not (whole.is_closed or whole.is_stuck):
            work = subsolve.step(ledger.boxes_left)
            ledger.accept(whole.witness)
            ledger.raise_lower(whole.lower, "the search of the rows written out")
            yield work
        if whole.is_unbounded:
            ledger.declare_unbounded("the search of the rows written out")
        elif not whole.is_closed:
            ledger.obstacle = whole.obstacle or "The rows do not fit into max_memory in high precision."


def _rows_of(ledger: Ledger) -> Rows:
    return cast(Rows, ledger.model.rows)


def _first_point(ledger: Ledger, rows: Rows) -> Iterator[Work]:
    options = Options(0.0, 1e-2, max_memory=ledger.options.max_memory // 20, seed=ledger.options.seed)
    with closing(
        ledger.spawn(written_out(ledger.model, rows, _first_rows(ledger, rows, _FIRST_ROWS)), options)
    ) as few:
        yield from _search(ledger, few, _FIRST_WORK)
        if few.ledger.upper < math.inf:
            ledger.offer(few.ledger.point)
            yield Work(ledger.evaluators.programs.interval.cost)
            yield Work(ledger.shared(LocalSolver).improve(few.ledger.point))


def _exchanges(ledger: Ledger, rows: Rows) -> Iterator[Work]:
    """Solve for a few rows, add those that the best point misses most, and repeat, as Remez's method does."""
    given = ledger.options
    options = Options(given.atol / 2, given.rtol / 2, max_memory=given.max_memory // 20, seed=given.seed)
    chosen, patience = _first_rows(ledger, rows, 4 * len(ledger.point)), _FIRST_WORK
    while not ledger.is_closed:
        with closing(ledger.spawn(written_out(ledger.model, rows, chosen), options)) as few:
            worst: list[int] = []
            while not worst:
                is_over = yield from _search(ledger, few, patience)
                if not is_over:
                    patience += patience // 2
                if few.ledger.upper < math.inf:
                    ledger.offer(few.ledger.point)
                    worst = _worst_rows(ledger, rows, few.ledger.point, few.ledger.upper, chosen)
                    yield Work(10 * ledger.evaluators.programs.interval.cost)
                if is_over and not worst:
                    if few.ledger.upper < math.inf and not ledger.is_closed:  # The point needs a proof.
                        yield Work(ledger.shared(LocalSolver).improve(few.ledger.point))
                    return
        chosen += worst


def _search(ledger: Ledger, few: Subsolve, most_work: int) -> Generator[Work, None, bool]:
    """Returns whether the search of the few rows is over."""
    is_a_bound = _rows_of(ledger).combine == "max"
    while not (is_over := few.ledger.is_closed or few.ledger.is_stuck) and most_work > 0:
        work = few.step(ledger.boxes_left)
        if is_a_bound or few.ledger.lower == math.inf:
            ledger.raise_lower(few.ledger.lower, "the search of some of the rows")
        most_work -= work.amount + 100_000
        yield work
    return is_over


def _first_rows(ledger: Ledger, rows: Rows, count: int) -> list[int]:
    """Rows at random, those at the ends of a few columns, and some in which the term may be undefined."""
    chosen = np.random.default_rng(ledger.options.seed).integers(0, rows.size, count).tolist()
    for column in list(rows.columns.values())[:4]:
        chosen += [int(column.below.argmin()), int(column.above.argmax())]
    lo, hi = ledger.space.outer
    inside = np.clip(0.382 * np.maximum(lo, -10) + 0.618 * np.minimum(hi, 10), lo, hi)
    grades = _each_row(ledger, rows, inside)[0]
    return sorted({*chosen, *np.flatnonzero(~(grades >= DEFINED))[:_ROWS_ADDED].tolist()})


def _worst_rows(ledger: Ledger, rows: Rows, point: Floats, level: float, chosen: list[int]) -> list[int]:
    """In each stretch of the data, the row whose term exceeds `level` most. Neighbours would say the same."""
    grades, terms = _each_row(ledger, rows, point)
    terms = np.where(grades >= DEFINED, terms, math.inf)
    terms[chosen] = -math.inf
    stretches = np.array_split(np.arange(rows.size), min(_ROWS_ADDED, rows.size))
    worst = [int(stretch[terms[stretch].argmax()]) for stretch in stretches]
    return [row for row in worst if terms[row] > level]


def _each_row(ledger: Ledger, rows: Rows, point: Floats) -> tuple[Floats, Floats]:
    """The grade of each row's term, and a bound above its value."""
    outputs = [grade(ledger.model.graph, [rows.meaning]), rows.meaning]
    lo, hi = cast(RowAssembler, ledger.evaluators.assembler).each_row(outputs, point)
    return lo[:, 0], hi[:, 1]
