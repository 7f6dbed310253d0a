"""Points on edges, or a hair inside them, by Newton's method in rational arithmetic.

A step solves its linear system exactly, so linear edges are met exactly, however redundant they are.
The points are only proposals: the incumbent checks each.
"""

import itertools
from collections.abc import Iterator

from flint import fmpq, fmpq_mat

from hig_sym import deadline
from hig_sym.bounds.precise.edges import Edge, Kind
from hig_sym.bounds.precise.model import Box, ExactModel
from hig_sym.exact.guesses import TWO, around, rounded, simplest
from hig_sym.exact.numbers import rational_near, size_in_bits
from hig_sym.exact.reals import ZERO
from hig_sym.exact.spans import Span, point

LANDING_PRECISION = 640
_HAIR = -140  # as a power of 2. Even a fourth root of it is below the usual tolerance.
_MOST_WORK = 20_000


class Landing:
    """The way from a point to the place where some edges meet."""

    def __init__(self, program: ExactModel, edges: list[Edge], start: Box) -> None:
        self.program = program
        self.edges = edges
        self.spot = list(start)
        self.steps = program.steps_to(*(edge.node for edge in edges))
        self.limit = program.work + _MOST_WORK
        movable = program.variables_of(*(edge.node for edge in edges))
        self.movers = [v for v in movable if v not in program.integers and not program.outer(v).is_point]
        self.levels: dict[Edge, fmpq] = {}

    def proposals(self) -> Iterator[Box]:
        if (
            len(self.movers) * (len(self.steps) + len(self.edges) ** 2 // 8) > _MOST_WORK
            or not self._choose()
        ):
            return
        inverse = self._converge()
        if inverse is None:
            return
        if (exact := self._recognized()) is not None:
            yield exact
        yield self.spot
        choices = [
            (0,) if e.kind == Kind.EQUALITY else (e.inside,) if e.inside else (1, -1) for e in self.edges
        ]
        hair = TWO ** (self._size() + _HAIR) / max(map(abs, inverse.entries()))
        for signs in itertools.islice(itertools.product(*choices), 8):
            if any(signs):
                yield self._moved(inverse, [-sign * hair for sign in signs])

    def _choose(self) -> bool:
        """Keep independent edges, and one variable to move for each. Variables on a bound come last."""
        values = self._values(self.spot)
        columns = values and self._slopes(values)
        if not columns:
            return False
        weights = [TWO**-30 if self._is_on_bound(variable) else 1 for variable in self.movers]
        chosen: dict[Edge, tuple[int, list[fmpq]]] = {}
        for edge, slopes in zip(self.edges, zip(*columns, strict=True), strict=True):
            row = list(slopes)
            for pivot, above in chosen.values():
                deadline.check()
                factor = row[pivot] / above[pivot]
                row = [a - factor * b for a, b in zip(row, above, strict=True)]
            pivot = max(range(len(row)), key=lambda k: abs(row[k]) * weights[k])
            if abs(row[pivot]) > max(map(abs, slopes)) * TWO**-40:
                chosen[edge] = pivot, row
        self.edges, self.movers = list(chosen), [self.movers[pivot] for pivot, _ in chosen.values()]
        return bool(chosen)

    def _converge(self) -> fmpq_mat | None:
        """Move the point onto the edges, and return the inverse of their slopes there."""
        for _ in range(10):
            values = self._values(self.spot)
            columns = values and self._slopes(values)
            if not values or not columns or self.program.work > self.limit:
                return None
            slopes = fmpq_mat(columns).transpose()
            if not slopes.det():
                return None
            inverse, before = slopes.inv(), self.spot
            self.spot = self._moved(inverse, values)
            grain = self._size() + 2 * _HAIR
            step = max(size_in_bits(self.spot[v].lo - before[v].lo) for v in self.movers)
            if step < self._size() + _HAIR * 3 // 4 or not any(self._values(self.spot) or [1]):
                return inverse
            for v in self.movers:
                self.spot[v] = point(rounded(self._rational(v), grain))
        return None

    def _recognized(self) -> Box | None:
        """The point with its moved coordinates in closed form, such as sqrt(2), if they have one."""
        spot = list(self.spot)
        for v in self.movers:
            guess = simplest(around(self._rational(v), TWO ** (self._size() + _HAIR)))
            if guess is None:
                return None
            spot[v] = point(guess)
        self.program.work += 60 * len(self.movers)
        return spot

    def _values(self, spot: Box) -> list[fmpq] | None:
        spans = self.program.evaluate(enumerate(spot), self.steps).spans
        found = []
        for edge in self.edges:
            span = spans[edge.node]
            if span is None or (value := rational_near(span.lo)) is None:
                return None
            found.append(value - self.levels.setdefault(edge, edge.level_near(span)))
        self.program.work += 4 * len(found)
        return found

    def _slopes(self, values: list[fmpq]) -> list[list[fmpq]] | None:
        """Difference quotients, one list for each mover. They are exact for a linear edge."""
        columns, step = [], TWO ** (self._size() + _HAIR)
        for v in self.movers:
            moved = self._values([*self.spot[:v], self.spot[v] + point(step), *self.spot[v + 1 :]])
            if moved is None:
                return None
            columns.append([_shortened((b - a) / step) for a, b in zip(values, moved, strict=True)])
        return columns

    def _moved(self, inverse: fmpq_mat, excess: list[fmpq]) -> list[Span]:
        spot = list(self.spot)
        for v, change in zip(
            self.movers, (inverse * fmpq_mat(len(excess), 1, excess)).entries(), strict=True
        ):
            spot[v] = point(self._rational(v) - change)
        return spot

    def _rational(self, variable: int) -> fmpq:
        return rational_near(self.spot[variable].lo) or ZERO

    def _size(self) -> int:
        return max((size_in_bits(x) for v in self.movers if (x := self._rational(v))), default=0)

    def _is_on_bound(self, variable: int) -> bool:
        return any(end and end.lo == self.spot[variable].lo for end in self.program.ends(variable))


def _shortened(x: fmpq) -> fmpq:
    return x if x.height_bits() <= 256 else rounded(x, size_in_bits(x) + _HAIR - 20)
