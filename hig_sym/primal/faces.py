"""Prepare a degenerate point for its proof: say which variables to pin, and which rows to solve."""

import math
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq

from hig_sym.bounds.degenerate import DegenerateProofs
from hig_sym.bounds.existence import MOST_ENTRIES
from hig_sym.bounds.incumbent import NO_WITNESS, Witness
from hig_sym.exact.budget import Budget
from hig_sym.jit import Flags, Floats
from hig_sym.kernels.space import INNER_HI, INNER_LO
from hig_sym.ledger.ledger import Ledger
from hig_sym.numerics.rank import square_part
from hig_sym.numerics.sparse_lp import SparseSolver, stacked
from hig_sym.numerics.successive_lp import Tangents

_NEWTON_STEPS, _ROUNDS = 8, 4
_LEAST_PIVOT = 1e-9
_LONGEST_STEP = 1000.0  # in margins
_ALGEBRA, _ALGEBRA_PER_ENTRY = 300_000, 200  # the budget of one proof
_PRICE_OF_ALGEBRA = 100  # of a budget's unit, in the search's work


class Face(NamedTuple):
    """A point, the variables that stay where they are, and the constraints that are 0 there."""

    x: Floats
    held: Flags
    active: Flags


class Faces:
    """Distances are shares of a variable's scale, or of the size of a constraint's terms."""

    def __init__(self, ledger: Ledger, tangents: Tangents) -> None:
        self._tangents, self._pattern, self._integer = (
            tangents,
            ledger.evaluators.pattern,
            ledger.space.integer,
        )
        self._proofs = DegenerateProofs(ledger.evaluators)
        self._lo, self._hi = ledger.space.limits[[INNER_LO, INNER_HI]]
        self._order = np.lexsort((tangents.is_curved_row, ~tangents.is_equality))
        self.work = 0

    def on_face(self, x: Floats, near: float) -> Witness:
        """Meet every bound and inequality exactly that is this near."""
        return self._prove(self._face(x, near), near)

    def off_face(self, x: Floats, near: float, leaves_bounds: bool) -> Witness:
        """Step away from every inequality that allows it, and meet only the others exactly."""
        face = self._face(x, near)
        if leaves_bounds:
            face = face._replace(x=x, held=self._integer | (self._lo >= self._hi))
        inner = self._inside(face, near)
        return NO_WITNESS if inner is None else self._prove(inner, 1e-3 * near)

    @cached_property
    def _solver(self) -> SparseSolver:
        return SparseSolver()

    def _scale(self, x: Floats) -> Floats:
        return abs(x) + np.clip(self._hi - self._lo, 1e-300, 1.0)

    def _tangent(self, x: Floats) -> tuple[Floats, Floats]:
        """The constraints' values and all slopes, as shares."""
        tangents, scale = self._tangents, self._scale(x)
        values, slopes = (each[0] for each in tangents.at(x[None]))
        sizes = tangents.sizes(slopes, np.where(self._integer, abs(x), scale))
        slopes *= scale[self._pattern.variables]
        slopes[len(x) :] /= sizes[tangents.rows]
        self.work += 30_000 + tangents.evaluation_work
        return values[1:] / sizes, slopes

    def _face(self, x: Floats, near: float) -> Face:
        reach, held = near * self._scale(x), self._integer.copy()
        for place in (0.0, self._hi, self._lo):
            is_there = abs(x - place) <= reach
            x, held = np.where(is_there, place, x), held | is_there
        x = x.clip(self._lo, self._hi)
        return Face(x, held, self._tangents.is_equality | (self._tangent(x)[0] >= -near))

    def _inside(self, face: Face, near: float) -> Face | None:
        """A point a little inside all tangents that have an inside, by one linear program."""
        x, held, active = face
        tangents, n, scale, margin = self._tangents, len(x), self._scale(x), 1e-2 * near
        values, slopes = self._tangent(x)
        rows = np.flatnonzero(active & ~tangents.is_equality)
        at_lo, at_hi = (~held & (room <= near * scale) for room in (x - self._lo, self._hi - x))
        ends = np.flatnonzero(at_lo | at_hi)
        # Each of those rows and bounds has a column for its slack, which counts up to one margin.
        slacks, bound_rows = n + np.arange(len(rows) + len(ends)), tangents.m + np.arange(len(ends))
        matrix = stacked(
            (tangents.rows, tangents.columns, slopes[n:]),
            (bound_rows, ends, np.where(at_lo[ends], -1.0, 1.0)),
            (np.concatenate([rows, bound_rows]), slacks, 1.0),
        )
        sides = np.hstack([tangents.sides(np.where(active, 0.0, -values / margin)), np.zeros((2, len(ends)))])
        sides[0, bound_rows] = -math.inf
        reach, box = np.where(held, 0.0, _LONGEST_STEP), np.zeros((2, n + len(slacks)))
        box[:, :n] = (np.array([self._lo - x, self._hi - x]) / scale / margin / 2).clip(-reach, reach)
        box[1, n:] = 1.0
        before = self._solver.work
        solution = self._solver.solve(np.repeat([0.0, -1.0], [n, len(slacks)]), box, matrix, sides)
        self.work += self._solver.work - before
        if solution is None:
            return None
        has_room, held, active = solution.x[n:] > 1e-3, held.copy(), active.copy()
        active[rows[has_room[: len(rows)]]] = False
        stuck = ends[~has_room[len(rows) :]]
        x = (x + margin * scale * solution.x[:n]).clip(self._lo, self._hi)
        x[stuck], held[stuck] = np.where(at_lo, self._lo, self._hi)[stuck], True
        return Face(x, held, active)

    def _prove(self, face: Face, near: float) -> Witness:
        """Solve a square part of the active rows. A row or bound that this breaks joins the face."""
        x, held, active = face
        for _ in range(_ROUNDS):
            rows = self._order[active[self._order]]
            if len(rows) * len(x) > MOST_ENTRIES:
                return NO_WITNESS
            x, values, solved, moving = self._newton(x, rows, np.flatnonzero(~held))
            broken, outside = ~active & ~(values <= 0), ~held & ((x < self._lo) | (x > self._hi))
            x = x.clip(self._lo, self._hi)
            if not (broken.any() or outside.any()):
                break
            held, active = held | outside, active | broken
        if not (
            np.isfinite(x).all() and (np.where(self._tangents.is_equality, abs(values), values) < 1e-11).all()
        ):
            return NO_WITNESS
        is_pinned = np.ones(len(x), bool)
        is_pinned[moving] = False
        pins = {
            i: pin for i in np.flatnonzero(is_pinned).tolist() if (pin := self._pin(i, x.item(i))) is not None
        }
        budget = Budget(allowed := _ALGEBRA + _ALGEBRA_PER_ENTRY * len(self._pattern.variables))
        witness = self._proofs.proven_point(x, pins, solved.tolist(), budget)
        self.work += 200_000 + 6000 * len(x) + _PRICE_OF_ALGEBRA * (allowed - budget.left)
        return witness

    def _newton(
        self, x: Floats, rows: np.ndarray, free: np.ndarray
    ) -> tuple[Floats, Floats, np.ndarray, np.ndarray]:
        """The new point, the constraints' values there, and the rows and variables of the square part."""
        values, slopes = self._tangent(x)
        jacobian = self._pattern.dense(slopes, rows + 1)
        # Variables near a bound are the last to move.
        room = (np.minimum(x - self._lo, self._hi - x) / self._scale(x)).clip(1e-3, 1)
        chosen, columns = square_part(jacobian[:, free] * room[free], _LEAST_PIVOT)
        solved, moving, x = rows[chosen], free[columns], x.copy()
        self.work += 12_000 * len(rows) + 5 * jacobian.size
        for _ in range(_NEWTON_STEPS):
            if not abs(values[solved]).max(initial=0) > 4e-16:
                break
            try:
                step = np.linalg.solve(self._pattern.dense(slopes, solved + 1)[:, moving], values[solved])
            except np.linalg.LinAlgError:
                break
            x[moving] -= step * self._scale(x)[moving]
            values, slopes = self._tangent(x)
            self.work += 3000 * len(solved) + len(solved) ** 3 // 10
        return x, values, solved, moving

    def _pin(self, i: int, x: float) -> fmpq | None:
        """The exact bound that x stands for, or else a short decimal that rounds to about x, or else x."""
        if self._integer[i]:
            return fmpq(int(x))
        if self._lo[i] >= self._hi[i] and self._proofs.least[i] != self._proofs.most[i]:
            return None
        if x <= self._lo[i] or x >= self._hi[i]:
            return (self._proofs.least if x <= self._lo[i] else self._proofs.most)[i]
        short = f"{x:.9g}"
        return fmpq(*(Fraction(short) if abs(float(short) - x) <= 1e-14 * abs(x) else x).as_integer_ratio())
