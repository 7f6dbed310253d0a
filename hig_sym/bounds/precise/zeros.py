"""Whether an isolated zero is a root, if it lies on a bound or a constraint, or must meet further equations.

No enclosure can tell. But such a zero mostly has some simple coordinates, and those can be tried exactly.
"""

from collections.abc import Iterator

import numpy as np

from hig_sym.bounds.isolation import isolate
from hig_sym.bounds.precise.model import ExactModel
from hig_sym.exact.guesses import simplest
from hig_sym.exact.numbers import LEAST_PRECISION, double_above, double_below, from_double, precision
from hig_sym.exact.ranges import Ranges
from hig_sym.exact.reals import ZERO
from hig_sym.exact.spans import Span, meet, point
from hig_sym.jit import Flags, Floats2D
from hig_sym.kernels.evaluators import Evaluators

Pins = dict[int, Span]  # the exact values of some variables

_SIMPLE = 40  # characters


class ZeroCheck:
    def __init__(self, evaluators: Evaluators, is_fixed: Flags) -> None:
        self._evaluators, self._is_fixed = evaluators, is_fixed
        self._model = ExactModel(evaluators.model)

    def is_root(self, outer: Floats2D, inner: Floats2D, rows: list[int], moving: list[int]) -> bool | None:
        """The functions `rows` have one zero in `outer`, which lies in `inner`. None means undecided."""
        with precision(LEAST_PRECISION):
            for pins in self._guesses(self._spans(inner), moving):
                if not pins or self._has_zero_at(pins, outer, rows, moving):
                    box = [pins.get(i, side) for i, side in enumerate(self._spans(inner))]
                    if (verdict := self._verdict(box, rows)) is not None:
                        return verdict
        return None

    def _spans(self, ends: Floats2D) -> list[Span]:
        return [
            self._model.outer(i) if self._is_fixed[i] else Span(from_double(lo), from_double(hi))
            for i, (lo, hi) in enumerate(ends.T.tolist())
        ]

    def _guesses(self, box: list[Span], moving: list[int]) -> Iterator[Pins]:
        """No coordinate; those at a bound; also those at 0; also the short ones; and all."""
        yield {}
        at_bounds = {
            i: end
            for i in moving
            for end in self._model.ends(i)
            if end and end.is_point and meet(end, box[i])
        }
        simple = {i: point(x) for i in moving if (x := simplest(box[i])) is not None}
        tried = 0
        for longest in (0, 1, 6, _SIMPLE):
            pins = {i: x for i, x in simple.items() if len(str(x.lo)) <= longest} | at_bounds
            if len(pins) > tried:
                tried = len(pins)
                yield pins

    def _has_zero_at(self, pins: Pins, outer: Floats2D, rows: list[int], moving: list[int]) -> bool:
        """Whether `outer` is proven to hold a zero with these coordinates. It is then the only one."""
        box = self._spans(outer)
        if not all(box[i].holds(x) for i, x in pins.items()):
            return False
        ranges = self._model.on([pins.get(i, side) for i, side in enumerate(box)])
        # Some equations vanish on all of that face, and the others are solved for the other variables.
        unsolved = [row for row in rows if not self._vanishes(ranges, row)]
        free = [i for i in moving if i not in pins]
        if len(unsolved) != len(free):
            return False
        start = outer.copy()
        start[:, free] = outer[:, free].mean(axis=0)
        for i, x in pins.items():
            start[:, i] = double_below(x.lo), double_above(x.hi)
        found = isolate(self._evaluators.programs, start[:1], start[1:], np.array(unsolved), np.array(free))
        lo, hi = found.inner[:, 0, free]
        return bool(found.is_proven[0] and (lo >= outer[0, free]).all() and (hi <= outer[1, free]).all())

    def _vanishes(self, ranges: Ranges, row: int) -> bool:
        span = ranges.proven(self._model.roots[row])
        return span is not None and span.is_zero

    def _verdict(self, box: list[Span], solved: list[int]) -> bool | None:
        """For a box that holds the zero."""
        model, ranges = self._model, self._model.on(box)
        if model.violates(ranges) or any(model.clip(i, side) is None for i, side in enumerate(box)):
            return False
        for row, (node, relation) in enumerate(model.constraints, 1):
            span = ranges.proven(node)
            holds = span and {"<": span.is_negative, "<=": span.hi <= ZERO, "==": span.is_zero}[relation]
            if not holds and row not in solved:
                return None
        return all(self._is_fixed[i] or model.allows(i, side) for i, side in enumerate(box)) or None
