"""The search for least squares, taking turns with the general one.

The general search keeps its own cover of the optimizers, so this one may stop at any time.
"""

import math
from collections.abc import Iterator

from hig_sym.kernels.batch import good_enough
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.reading.options import Options
from hig_sym.search.box_search import BoxSearch
from hig_sym.solver.heuristics import Heuristics
from hig_sym.strategies.least_squares.residuals import Residuals
from hig_sym.strategies.least_squares.rows import read_rows
from hig_sym.strategies.least_squares.search import LeastSquares, start_search

_MOST_VARIABLES = 10
# Its work is a head start, plus this multiple of the general search's.
_HEAD_START, _SHARE = 30_000_000, 8
# The bound's own allowance for rounding keeps it from closing a smaller relative gap.
_FINEST_RTOL = 1e-9


class Fitting:
    def __init__(
        self, evaluators: Evaluators, search: BoxSearch, heuristics: Heuristics, options: Options
    ) -> None:
        self.lower = -math.inf  # on the whole problem
        self.boxes = 0
        self._evaluators, self._search, self._heuristics = evaluators, search, heuristics
        self._tolerances = options.atol, max(options.rtol, _FINEST_RTOL)
        self._most_boxes = 0
        self._turns = self._take_turns()

    def run(self, most_boxes: int) -> bool:
        """Take a turn if one is due, and say whether it was."""
        self._most_boxes = most_boxes
        return next(self._turns, False)

    def close(self) -> None:
        self._turns = iter(())

    def _take_turns(self) -> Iterator[bool]:
        model, incumbent = self._evaluators.model, self._search.incumbent
        if model.constraints or model.integers or len(model.graph.variables) > _MOST_VARIABLES:
            return
        if (found := read_rows(model)) is None:
            return
        yield True
        residuals = Residuals(*found, self._evaluators.assembler)
        while (squares := start_search(residuals, *self._search.space.outer, incumbent.upper)) is None:
            refused = incumbent.upper
            while incumbent.upper >= refused:
                yield False
        yield from self._rounds(squares)

    def _rounds(self, squares: LeastSquares) -> Iterator[bool]:
        search, incumbent = self._search, self._search.incumbent
        while squares.lower < (target := good_enough(incumbent.upper, *self._tolerances)):
            if squares.is_stuck:
                return
            if squares.work > _HEAD_START + _SHARE * search.counts["work"]:
                yield False
                continue
            squares.advance(incumbent.upper, target, self._most_boxes)
            if squares.candidate is not None:
                self._heuristics.offer(squares.candidate)
            self.lower, self.boxes = squares.lower, squares.examined
            yield True
        # The run goes on for all optimizers or a finer gap. These boxes hold every point that can matter.
        search.replace(squares.boxes)
