"""Search a sum of squares by its residuals, with boxes of its own."""

import math
from collections.abc import Iterator

import numpy as np

from hig_sym.kernels.batch import good_enough
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import Work
from hig_sym.strategies.least_squares.natural import in_natural_parameters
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
    residuals = Residuals(rows, *ledger.space.outer, options.max_memory / 4)
    if len(residuals.nonlinear) > _MOST_NONLINEAR:
        return
    if model.rows and residuals.plain.bytes_per_box > options.max_memory:
        return
    rtol = max(options.rtol, _FINEST_RTOL, 30 * residuals.table.allowance.share)
    is_bounded = np.isfinite(residuals.hi - residuals.lo).all()
    own = LeastSquares(residuals, needs_cover=options.all_optimizers or (options.rtol < rtol and is_bounded))
    searches = [own]
    if natural := in_natural_parameters(residuals):
        searches.append(LeastSquares(residuals, needs_cover=False, natural=natural))
    ledger.offer(residuals.downhill.from_the_middle())

    lower, scaled_at = -math.inf, math.inf
    while lower < (target := good_enough(ledger.upper, options.atol, rtol)):
        if not (going := [each for each in searches if not each.is_stuck]):
            return
        if ledger.upper < scaled_at:
            for search in going:
                search.set_scales(ledger.point)
            scaled_at = ledger.upper
        search = min(going, key=lambda each: each.work)
        work, boxes = search.work, search.examined
        upper = math.nextafter(ledger.upper - constant, math.inf)
        search.advance(
            upper, max(target - constant, math.nextafter(search.lower, math.inf)), ledger.boxes_left
        )
        if search.candidate is not None:
            ledger.offer(search.candidate)
        lower = max(lower, _sum_below(search.lower, constant))
        ledger.raise_lower(lower, _WHY)
        is_promising = search.lower > 0 and ledger.is_near_the_lead(lower)
        yield Work(search.work - work, search.examined - boxes, is_promising)
    # The run goes on for all optimizers or a finer gap. These boxes hold every point that can matter.
    if own.is_cover:
        cover = own.boxes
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
