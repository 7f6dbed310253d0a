"""Search a sum of squares by its residuals, with boxes of its own."""

import math
from collections.abc import Iterator

import numpy as np

from hig_sym.kernels.batch import good_enough
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import Work
from hig_sym.strategies.least_squares.residuals import Residuals
from hig_sym.strategies.least_squares.rows import read_rows
from hig_sym.strategies.least_squares.search import LeastSquares

_WHY = "a dual bound on least squares"
_MOST_UNKNOWNS, _MOST_NONLINEAR = 24, 10
# The bound's own allowance for rounding keeps it from closing a smaller relative gap.
_FINEST_RTOL = 1e-9
_FIRST_WORK = 100_000_000


def steps(ledger: Ledger) -> Iterator[Work]:
    model, options = ledger.model, ledger.options
    if model.constraints or model.integers or len(model.graph.variables) > _MOST_UNKNOWNS:
        return
    if (found := read_rows(model, ledger.evaluators.assembler)) is None:
        return
    constant, rows = found
    if not math.isfinite(constant):
        return
    residuals = Residuals(rows, *ledger.space.outer)
    if len(residuals.nonlinear) > _MOST_NONLINEAR:
        return
    if model.rows and residuals.plain.bytes_per_box > options.max_memory:
        return
    rtol = max(options.rtol, _FINEST_RTOL, 30 * residuals.table.allowance.share)
    is_bounded = np.isfinite(residuals.hi - residuals.lo).all()
    squares = LeastSquares(residuals, needs_cover=options.all_optimizers or (options.rtol < rtol and is_bounded))
    if ledger.upper == math.inf:
        ledger.offer(residuals.first_point())
    while (lower := _sum_below(squares.lower, constant)) < (
        target := good_enough(ledger.upper, options.atol, rtol)
    ):
        if squares.is_stuck:
            return
        if ledger.upper < math.inf:
            squares.set_scales(ledger.point)
        work, boxes = squares.work, squares.examined
        upper = math.nextafter(ledger.upper - constant, math.inf)
        squares.advance(
            upper, max(target - constant, math.nextafter(squares.lower, math.inf)), ledger.boxes_left
        )
        if squares.candidate is not None:
            ledger.offer(squares.candidate)
        ledger.raise_lower(_sum_below(squares.lower, constant), _WHY)
        yield Work(squares.work - work, squares.examined - boxes)
    ledger.raise_lower(lower, _WHY)
    # The run goes on for all optimizers or a finer gap. These boxes hold every point that can matter.
    if squares.is_cover:
        cover = squares.boxes
        ledger.confine(cover._replace(lower=np.array([_sum_below(x, constant) for x in cover.lower])), _WHY)


def first_steps(ledger: Ledger) -> Iterator[Work]:
    """The same for a short while, with no other strategy beside it."""
    done = 0
    for work in steps(ledger):
        yield work
        if (done := done + work.amount) > _FIRST_WORK:
            break
    ledger.obstacle = "Least squares alone does not close the gap."


def _sum_below(squares: float, constant: float) -> float:
    return math.nextafter(squares + constant, -math.inf) if constant and squares < math.inf else squares
