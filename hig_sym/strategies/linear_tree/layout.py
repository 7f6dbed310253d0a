"""Decide which envelopes a relaxation needs, and set rows aside for them."""

from typing import NamedTuple

import numpy as np

from hig_sym import deadline
from hig_sym.bounds.linear.envelopes import SQUARE
from hig_sym.bounds.linear.relaxation import Relaxation
from hig_sym.bounds.linear.tapes import SLOPE
from hig_sym.formula.literals import doubles_around
from hig_sym.jit import Floats, Floats2D, Ints2D
from hig_sym.reductions.extended.columns import ARGUMENT, Curve, Linear, Opaque, Product, Quotient

# The sides from which a column must be held in, since the objective or a row gains by pushing it there.
BELOW, ABOVE, BOTH = 1, 2, 3
# The fields of an envelope. Its rows are FIRST to END.
FIRST, END, SIDES, RESULT, OPERAND, OTHER, TAPE = range(7)
_LINES, _MOST_PLANES, _MOST_LEGS_ALONE = 8, 24, 3
_MOST_CUTS, _ENTRIES_PER_CUT = 2000, 75


class Envelopes(NamedTuple):
    products: Ints2D  # result = operand * other
    curves: Ints2D  # result = other * f(operand)
    norms: Ints2D  # the weights of the legs start at OPERAND
    weights: Floats
    # By row.
    contacts: Floats  # where a line was made to touch its curve
    last_used: Floats


class Layout:
    def __init__(self, relaxation: Relaxation, box: Floats2D) -> None:
        """The box must hold all points."""
        self._relaxation, self._box = relaxation, box
        self._lo, self._hi = box.tolist()
        self._tables: tuple[list[list[int]], ...] = [], [], []
        self._rows: list[tuple[int, ...]] = []
        self._weights: list[float] = []
        self.opaque: list[int] = []  # variables of functions that have no envelope
        self._sides = self._sides_in_rows()
        for j in deadline.watched(range(relaxation.size - 1, relaxation.one, -1)):
            if self._sides[j]:
                self._hold_in(j, self._sides[j])
        cuts = min(_MOST_CUTS, 100 + 8 * relaxation.size)
        relaxation.lay_out(self._rows, cuts, cuts * min(_ENTRIES_PER_CUT, relaxation.size))
        products, curves, norms = (np.array(table, np.int32).reshape(-1, 7) for table in self._tables)
        contacts, last_used = np.zeros((2, relaxation.rows.matrix.used[0]))
        self.envelopes = Envelopes(products, curves, norms, np.array(self._weights), contacts, last_used)

    def _sides_in_rows(self) -> list[int]:
        relaxation, sides = self._relaxation, [0] * self._relaxation.size
        formulation = relaxation.formulation
        for terms, is_equation in [
            (formulation.objective, False),
            *formulation.rows[: formulation.given_rows],
        ]:
            for column, value in terms.items():
                sides[relaxation.places[column]] |= BOTH if is_equation else BELOW if value > 0 else ABOVE
        for terms, _ in formulation.rows[formulation.given_rows :]:
            for column in terms:
                sides[relaxation.places[column]] = sides[relaxation.places[column]] or BOTH
        return sides

    def _pass_on(self, j: int, sides: int, least_slope: float, most_slope: float) -> None:
        turned = sides if sides == BOTH else BOTH - sides
        self._sides[j] |= sides if least_slope >= 0 else turned if most_slope <= 0 else BOTH

    def _hold_in(self, j: int, sides: int) -> None:
        places, lo, hi = self._relaxation.places, self._lo, self._hi
        match self._relaxation.definitions[j]:
            case Linear(terms):
                for column, value in terms:
                    self._pass_on(places[column], sides, value, value)  # type: ignore[arg-type]
            case Product(left, right) if left == right:
                self._add_curve(j, sides, places[left], SQUARE)
            case Product(left, right):
                if not (
                    self._add_perspective(j, sides, left, right)
                    or self._add_perspective(j, sides, right, left)
                ):
                    x, y = places[left], places[right]
                    self._add(0, [(j, x, y)] * (4 if sides == BOTH else 2), sides, j, x, y)
                    self._pass_on(x, sides, lo[y], hi[y])
                    self._pass_on(y, sides, lo[x], hi[x])
            case Quotient(numerator, denominator):
                x, y = places[numerator], places[denominator]
                self._add(0, [(x, j, y)] * 4, BOTH, x, j, y)
                self._sides[x] = self._sides[y] = BOTH
            case Curve(shape, argument):
                if sides & BELOW and 0 < self._add_norm(j, shape, argument) <= _MOST_LEGS_ALONE:
                    sides -= BELOW
                if sides:
                    self._add_curve(j, sides, places[argument], self._relaxation.tape_of[shape] + 1)
            case Opaque(_, variables):
                self.opaque += variables

    def _add(
        self, table: int, rows: list, sides: int, result: int, operand: int, other: int, tape: int = 0
    ) -> None:
        first = int(self._relaxation.rows.matrix.used[0]) + len(self._rows)
        self._tables[table].append([first, first + len(rows), sides, result, operand, other, tape])
        self._rows += rows

    def _add_curve(self, j: int, sides: int, t: int, tape: int) -> None:
        is_secant = tape == SQUARE and sides == ABOVE
        self._add(1, [(j, t)] * (2 if is_secant else _LINES), sides, j, t, self._relaxation.one, tape)
        slopes = self._lo[t], self._hi[t]
        if tape != SQUARE and t > self._relaxation.one:
            lo, hi = self._box[:, None, [t]]
            lo, hi = self._relaxation.programs[tape].enclose(lo, hi, SLOPE - 1, 1)
            slopes = lo.item(), hi.item()
        self._pass_on(t, sides, *slopes)

    def _add_perspective(self, j: int, sides: int, weight: int, curve: int) -> bool:
        """If column j is s f(x / s) with s >= 0."""
        relaxation, columns = self._relaxation, self._relaxation.formulation.columns
        shape, argument = columns.as_curve(curve)
        quotient, places = columns.definitions[argument], relaxation.places
        if shape == ARGUMENT or type(quotient) is not Quotient or quotient.denominator != weight:
            return False
        x, s, t = places[quotient.numerator], places[weight], places[argument]
        if self._lo[s] < 0:
            return False
        tape = relaxation.tape_of[shape] + 1 if type(columns.definitions[curve]) is Curve else SQUARE
        self._add(1, [(j, x, s)] * _LINES, sides, j, t, s, tape)
        self._sides[t] = BOTH
        return True

    def _add_norm(self, j: int, shape: int, argument: int) -> int:
        """If column j is the root of a sum of squares. Returns how many there are."""
        columns, places = self._relaxation.formulation.columns, self._relaxation.places
        total = columns.definitions[argument]
        if shape != columns.shapes.apply("sqrt", ARGUMENT) or type(total) is not Linear:
            return 0
        legs = {}
        for column, weight in total.terms:
            square = Product(column, column) if column == columns.one else columns.definitions[column]
            if type(square) is not Product or square.left != square.right or not weight > 1e-100:
                return 0
            legs[places[square.left]] = doubles_around(weight)[0]  # type: ignore[arg-type]
        self._add(2, [(j, *legs)] * min(4 * len(legs), _MOST_PLANES), BELOW, j, len(self._weights), 0)
        self._weights += legs.values()
        for leg in legs:
            self._sides[leg] = BOTH
        return len(legs)
