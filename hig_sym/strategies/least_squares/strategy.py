"""Search a sum of squares by its residuals, with boxes of its own."""

from collections.abc import Iterator

from hig_sym.interval.allowances import for_least_squares
from hig_sym.kernels.batch import good_enough
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import IDLE, Work
from hig_sym.strategies.least_squares.residuals import Residuals
from hig_sym.strategies.least_squares.rows import read_rows
from hig_sym.strategies.least_squares.search import start_search

_WHY = "a dual bound on least squares"
_MOST_VARIABLES = 10
# The bound's own allowance for rounding keeps it from closing a smaller relative gap.
_FINEST_RTOL = 1e-9
# With larger arrays, one operation of NumPy would keep Ctrl-C waiting.
_MOST_BYTES = 2**30


def steps(ledger: Ledger) -> Iterator[Work]:
    model, options = ledger.model, ledger.options
    if model.constraints or model.integers or len(model.graph.variables) > _MOST_VARIABLES:
        return
    if (found := read_rows(model, ledger.evaluators.assembler)) is None:
        return
    yield Work((1 if model.rows else 1000) * ledger.evaluators.programs.interval.cost)
    residuals = Residuals(*found)
    if model.rows and residuals.bytes_per_box > min(options.max_memory, _MOST_BYTES):
        return
    rtol = max(options.rtol, _FINEST_RTOL, 30 * for_least_squares(residuals.count, len(ledger.point)).share)
    while (squares := start_search(residuals, *ledger.space.outer, ledger.upper)) is None:
        refused = ledger.upper
        while ledger.upper >= refused:
            yield IDLE
    while squares.lower < (target := good_enough(ledger.upper, options.atol, rtol)):
        if squares.is_stuck:
            return
        work, boxes = squares.work, squares.examined
        squares.advance(ledger.upper, target, ledger.boxes_left)
        if squares.candidate is not None:
            ledger.offer(squares.candidate)
        ledger.raise_lower(squares.lower, _WHY)
        yield Work(squares.work - work, squares.examined - boxes)
    # The run goes on for all optimizers or a finer gap. These boxes hold every point that can matter.
    ledger.confine(squares.boxes, _WHY)
