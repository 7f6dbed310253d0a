"""An extended formulation as arrays: its exact rows, the network of its definitions, and the first box."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from hig_sym import deadline
from hig_sym.bounds.linear.propagation import Network, propagate
from hig_sym.bounds.linear.ratios import range_of
from hig_sym.bounds.linear.rows import OBJECTIVE, new_rows, with_room
from hig_sym.bounds.linear.tapes import packed, programs_of
from hig_sym.formula.folding import Rational
from hig_sym.formula.graph import Node
from hig_sym.formula.literals import doubles_around
from hig_sym.formula.model import Model
from hig_sym.garbage import without_collecting
from hig_sym.jit import Floats, Floats2D, Ints
from hig_sym.kernels.program import Program
from hig_sym.kernels.space import space_of
from hig_sym.reductions.extended.columns import ARGUMENT, Constant, Curve, Linear, Opaque, Product, Quotient
from hig_sym.reductions.extended.formulation import formulate

Terms = Iterable[tuple[int, Rational | float]]


class Relaxation:
    """Columns are numbered by their place among those that the formulation uses."""

    @without_collecting
    def __init__(self, model: Model) -> None:
        self.formulation = formulation = formulate(model)
        self.places = {column: j for j, column in enumerate(formulation.used)}
        self.definitions = [formulation.columns.definitions[column] for column in formulation.used]
        self.size, self.one = len(self.places), formulation.columns.one
        self.is_integer = np.array([column in formulation.integers for column in formulation.used])
        self.all_columns = np.arange(self.size, dtype=np.int32)
        self.box = np.tile([[-math.inf], [math.inf]], self.size)
        self.box[:, : self.one] = space_of(model).outer
        nonnegative = {self.one, *np.flatnonzero(self.box[0] >= 0).tolist()}
        for j, definition in enumerate(self.definitions):
            if type(definition) is Constant:
                self.box[:, j] = definition.below, definition.above
            elif type(definition) is Quotient:
                self.box[:, j] = range_of(formulation.columns, definition, nonnegative)
        self.rows = new_rows(0, 0)
        self._write_rows()
        self._connect(model)
        self.work = 0

    def propagate(self, box: Floats2D, changed: Ints) -> bool:
        """Narrow the box in place. False if it holds no point."""
        work = propagate(self.network, self.rows, self.tapes, box, changed, 0)
        self.work += abs(work) + 5000
        return work > 0

    def extended(self, point: Floats) -> Floats | None:
        """All columns' values, roughly, at a point of the model."""
        box = self.box.copy()
        box[:, : self.one] = point
        work = propagate(self.network, self.rows, self.tapes, box, self.all_columns, self._first_definition)
        return box.mean(axis=0) if work > 0 and np.isfinite(box).all() else None

    def set_cutoff(self, cutoff: float) -> None:
        """It may only fall: the points that it has excluded are gone for good."""
        self.rows.matrix.sides[OBJECTIVE, 1] = min(cutoff, self.rows.matrix.sides[OBJECTIVE, 1])

    def lay_out(self, rows: Sequence[Sequence[int]], spare_rows: int = 0, spare_entries: int = 0) -> None:
        """Append rows with these columns, which are switched off. It replaces `self.rows`."""
        self.rows = with_room(self.rows, len(rows) + spare_rows, sum(map(len, rows)) + spare_entries)
        matrix, first = self.rows.matrix, self.rows.matrix.used[0]
        start, last = matrix.starts[first], first + len(rows)
        matrix.starts[first + 1 : last + 1] = start + np.cumsum([len(row) for row in rows], dtype=int)
        matrix.columns[start : matrix.starts[last]] = [j for row in rows for j in row]
        matrix.used[0] = last

    def _write_rows(self) -> None:
        formulation, places, one = self.formulation, self.places, self.one
        sums: list[Terms] = [formulation.objective.items()]
        sides = [(-math.inf, math.inf)]
        exact: list[tuple[Terms, bool]] = [(row.terms.items(), row.is_equation) for row in formulation.rows]
        self._first_definition = 1 + len(exact)
        for column, definition in zip(formulation.used, self.definitions, strict=True):
            if type(definition) is Linear:
                exact.append(([*definition.terms, (column, -1)], True))
        for terms, is_equation in exact:
            varying = dict(terms)
            below, above = _around(-varying.pop(one, 0))
            sums.append(varying.items())
            sides.append((below if is_equation else -math.inf, above))
        ends = np.array([_around(value) for terms in deadline.watched(sums) for _, value in terms]).reshape(
            -1, 2
        )
        self.lay_out([[places[column] for column, _ in terms] for terms in sums])
        matrix = self.rows.matrix
        matrix.values[: len(ends)], self.rows.above[: len(ends)], matrix.sides[: len(sides)] = *ends.T, sides
        self.is_usable = bool((abs(ends) < 1e100).all())  # so that no product with a multiplier overflows
        self.cost, end = np.zeros((2, self.size)), matrix.starts[OBJECTIVE + 1]
        self.cost[:, matrix.columns[:end]] = ends[:end].T

    def _connect(self, model: Model) -> None:
        places, shapes, matrix = self.places, self.formulation.columns.shapes, self.rows.matrix
        products, functions, arguments = [], [], list[int]()
        self.programs: list[Program] = []
        self.tape_of: dict[Node, int] = {}  # a shape's contractor. The tape of its derivatives comes next
        for j, definition in enumerate(deadline.watched(self.definitions)):
            tape, start = len(self.programs), len(arguments)
            match definition:
                case Product(left, right):
                    products.append((j, places[left], places[right]))
                case Quotient(numerator, denominator):
                    products.append((places[numerator], j, places[denominator]))
                case Curve(shape, argument):
                    if self.tape_of.setdefault(shape, tape) == tape:
                        self.programs += programs_of(shapes, shape, [ARGUMENT])
                    arguments.append(places[argument])
                    functions.append((j, self.tape_of[shape], start, len(arguments)))
                case Opaque(node, variables):
                    self.programs += programs_of(model.graph, node, variables)
                    arguments += variables
                    functions.append((j, tape, start, len(arguments)))
        self.tapes, rows = packed(self.programs), int(matrix.used[0])
        members = [*products, *([j, *arguments[start:end]] for j, _, start, end in functions)]
        columns = np.array(
            [*matrix.columns[: matrix.starts[rows]].tolist(), *(j for each in members for j in each)], int
        )
        count = rows + len(members)
        relations = np.repeat(np.arange(count), [*np.diff(matrix.starts[: rows + 1]), *map(len, members)])
        order = np.argsort(columns, kind="stable")
        self.network = Network(
            rows,
            np.array(products, np.int32).reshape(-1, 3),
            np.array(functions, np.int32).reshape(-1, 4),
            np.array(arguments, np.int32),
            np.searchsorted(columns[order], np.arange(self.size + 1)).astype(np.int32),
            relations[order].astype(np.int32),
            self.is_integer,
            np.zeros(count, np.int32),
            np.zeros(count, bool),
            np.zeros(3, np.int32),
        )


def _around(value: Rational | float) -> tuple[float, float]:
    if isinstance(value, float) or (type(value) is int and abs(value) < 2**53):
        return float(value), float(value)
    return doubles_around(value)
