"""The best point that is proven feasible."""

import math

import numpy as np
from flint import ctx

from hig_sym.bounds.incumbent import NO_WITNESS, Witness
from hig_sym.bounds.precise.model import Box, ExactModel
from hig_sym.exact.images import integer_of
from hig_sym.exact.numbers import MOST_PRECISION, double_above, double_below, nearest_double, precision
from hig_sym.exact.ranges import Ranges
from hig_sym.exact.reals import HALF
from hig_sym.exact.spans import Span, point
from hig_sym.exact.symbolic import Real

_MOST_WORK_ON_A_POINT = 20_000


class BestPoint:
    """`upper` is proven at an exact point, and `point` is that point rounded to doubles."""

    def __init__(self, program: ExactModel, atol: float, rtol: float) -> None:
        self.program = program
        self.atol, self.rtol = atol, rtol
        self.upper = math.inf
        self.point: list[float] | None = None
        self.to_beat = math.inf  # the best value proven here or elsewhere
        self.bits_needed = 0  # by the last point that was offered
        self.keeps_ties = False  # whether boxes are wanted that may hold another optimizer

    @property
    def witness(self) -> Witness:
        return NO_WITNESS if self.point is None else Witness(self.upper, np.array(self.point))

    def is_close_enough(self, lower: float) -> bool:
        """Whether a box with this lower bound needs no more work."""
        return lower > self.to_beat if self.keeps_ties else self.meets_tolerances(lower)

    def meets_tolerances(self, lower: float) -> bool:
        """With a little to spare."""
        least = max(lower, -self.to_beat, 0.0)
        return lower >= self.to_beat or self.to_beat - lower <= 0.99 * max(self.atol, self.rtol * least)

    def coordinate(self, variable: int, x: Real) -> Span:
        """x, moved into its variable's bounds, and to an integer if need be."""
        program = self.program
        lower, upper = program.ends(variable)
        if variable in program.integers:
            nearest = Span(x - HALF, x + HALF).integers()
            allowed = program.outer(variable).integers()
            if nearest is None or allowed is None:
                return point(x)
            return point(allowed.lo if x < allowed.lo else allowed.hi if x > allowed.hi else nearest.lo)
        if lower and not lower.hi < x:
            return lower
        return upper if upper and not x < upper.lo else point(x)

    def is_allowed(self, variable: int, side: Span) -> bool:
        """Whether `side` is proven to hold a value that the variable may take."""
        program = self.program
        if variable in program.integers:
            return integer_of(side) is not None and program.allows(variable, side)
        return program.allows(variable, side) or any(
            end and side.holds(end) for end in program.ends(variable)
        )

    def offer(self, spot: Box) -> Ranges:
        """Evaluate a point, as precisely as it takes, and keep it if it is the best so far."""
        program, start = self.program, self.program.work
        steps = program.steps_to(*program.roots)
        self.bits_needed = ctx.prec
        while True:
            with precision(self.bits_needed):
                ranges = program.evaluate(enumerate(spot), steps)
                is_settled = self._is_settled(ranges)
            if (
                is_settled
                or self.bits_needed >= MOST_PRECISION
                or program.work > start + _MOST_WORK_ON_A_POINT
            ):
                break
            self.bits_needed = min(4 * self.bits_needed, MOST_PRECISION)
        values = ranges.spans[program.objective]
        if values and program.is_feasible(ranges):
            upper = double_above(values.hi)
            is_better = upper < self.upper or self.point is None
            if is_better and all(self.is_allowed(variable, side) for variable, side in enumerate(spot)):
                doubles = [nearest_double(side.lo) for side in spot]
                if all(map(math.isfinite, doubles)):
                    self.upper, self.point, self.to_beat = upper, doubles, min(self.to_beat, upper)
        program.work += 6 + 2 * len(spot)
        return ranges

    def _is_settled(self, ranges: Ranges) -> bool:
        values = ranges.spans[self.program.objective]
        if values is None or self.program.is_infeasible(ranges):
            return True
        lower, upper = double_below(values.lo), double_above(values.hi)
        noise = max(self.atol, self.rtol * max(lower, -upper)) / 1024
        is_sharp = upper <= math.nextafter(lower, math.inf) or upper - lower <= noise
        return lower > self.to_beat or (is_sharp and self.program.is_feasible(ranges))
