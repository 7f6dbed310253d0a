"""A model as rows of terms with rational coefficients. A term is a variable, or a formula that is no sum."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from flint import fmpq

from hig_sym import deadline
from hig_sym.exact.numbers import double_above, double_below
from hig_sym.exact.ranges import Ranges, constant_ranges
from hig_sym.exact.reals import INFINITY, MINUS_INFINITY, ZERO
from hig_sym.exact.simplex import Linear
from hig_sym.exact.spans import Span
from hig_sym.formula.folding import Rational
from hig_sym.formula.graph import Node
from hig_sym.formula.model import Bound, Model
from hig_sym.formula.sums import read_sum, write_sum
from hig_sym.formula.walks import between

# The least and the most, of which None is infinite. So `ends[sign > 0]` is the end that lies towards `sign`.
Ends = list[fmpq | None]

MOST_BITS = 200  # of a derived bound, or of a number in a variable's definition
_MOST_ENCLOSED = 3000  # nodes, each time that the terms are read


class Infeasible(Exception):
    """It is proven that no point meets the constraints."""


@dataclass(eq=False)
class Row:
    """The terms plus the constant stand in `relation` to zero."""

    terms: Linear
    constant: fmpq
    relation: Literal["<=", "<", "=="] = "<="

    def times(self, factor: fmpq) -> "Row":
        return Row({term: factor * a for term, a in self.terms.items()}, factor * self.constant)


class Table:
    """A point is feasible if it meets the rows and the bounds, and all `formulas` are defined at it.

    Dicts serve as sets that keep their order, so that runs repeat.
    """

    def __init__(self, model: Model) -> None:
        graph = self.graph = model.graph.copy()
        self.n, self.integers = len(graph.variables), model.integers
        self.bounds: dict[Node, Ends] = {i: [None, None] for i in range(self.n)}  # of the variables left
        self.definitions: dict[Node, Node] = {}  # of the others, by variables that were left at the time
        self.users: dict[Node, dict[Row, None]] = defaultdict(dict)  # the objective is not among them
        self.rows: dict[Row, None] = {}
        self.waiting: dict[Row, None] = {}  # the rows of which something has changed
        self.formulas: dict[Node, None] = {}  # the terms that are no variables, even if they have cancelled
        self.changes: Counter[str] = Counter()
        self._stale: list[Node] = []  # the variables that are gone, but still stand in formulas
        for i, ends in enumerate(zip(model.lower, model.upper, strict=True)):
            for sign, end in zip((-1, 1), ends, strict=True):
                if (value := self._outer(model, end, sign)) is not None:
                    self.narrow(i, sign, value)
        objective, *nodes = graph.substitute(model.functions, model.parameters)
        self.objective = self._read(objective)
        for node, (_, relation) in zip(nodes, model.constraints, strict=True):
            row = self._read(node)
            row.relation = relation
            self.add(row)
        self._survey()

    def add(self, row: Row) -> None:
        self.rows[row] = self.waiting[row] = None
        for term in row.terms:
            self.users[term][row] = None

    def drop(self, row: Row) -> None:
        del self.rows[row]
        self.waiting.pop(row, None)
        for term in row.terms:
            del self.users[term][row]

    def narrow(self, i: Node, sign: int, end: fmpq) -> None:
        """Bound variable i on the side of `sign`, unless it has a tighter bound there."""
        if i in self.integers:
            end = fmpq(end.floor() if sign > 0 else end.ceil())
        ends = self.bounds[i]
        if (old := ends[sign > 0]) is None or sign * end < sign * old:
            ends[sign > 0] = end
            self.waiting |= self.users[i]
            if (other := ends[sign < 0]) is not None and sign * end < sign * other:
                raise Infeasible

    def eliminate(self, i: Node, value: Row) -> None:
        """Put `value` for variable i, and forget its bounds.

        If i is curved, and `value` is more than a number or a variable, then `reread` must come next.
        """
        del self.bounds[i]
        self.definitions[i] = self.write(value)
        self._replace(i, value)
        if i in self.curved:
            self._stale.append(i)
            self.curved.update(value.terms)
        self.changes["variables"] += 1

    def reread(self) -> None:
        """Put the definitions into the formulas too, which may make them linear."""
        values: dict[Node, Node] = {}
        for i in reversed(self._stale):
            values[i] = values.get(self.definitions[i], self.definitions[i])
        self._stale.clear()
        if values:
            old, self.formulas = list(self.formulas), {}
            for term, node in zip(old, self.graph.substitute(old, values), strict=True):
                value = self._read(node)
                if node != term:
                    self._replace(term, value)
            self._survey()

    def ends(self, term: Node) -> Ends:
        """They hold the term's value within the bounds, wherever it has one."""
        if term < self.n:
            return self.bounds[term]
        if term not in self._ends:
            span = self._span(term)
            self._ends[term] = [_end(span, -1), _end(span, 1)] if span else [None, None]
        return self._ends[term]

    def extreme(self, row: Row, sign: int) -> fmpq | None:
        """The most that the row's value can be, or with a negative sign the least. None if infinite."""
        total, is_most = row.constant, sign > 0
        for term, a in row.terms.items():
            if (end := self.ends(term)[(a > ZERO) == is_most]) is None:
                return None
            total += a * end
        return total

    def is_defined(self, term: Node) -> bool:
        return self._span(term) is not None and term not in self._ranges.doubtful

    def write(self, row: Row) -> Node:
        terms = [*sorted(row.terms.items()), (self.graph.one, row.constant)]
        return write_sum(self.graph, [(term, rational(a)) for term, a in terms])

    def _outer(self, model: Model, end: Bound, sign: int) -> fmpq | None:
        """An irrational bound moves outward, which only adds points."""
        if end.node is None:
            return None
        value = self.graph.numbers.get(model.parameters.get(end.node, end.node))
        double = end.above if sign > 0 else end.below
        if value is None and not math.isfinite(double):
            return None
        return fmpq(*(double if value is None else value).as_integer_ratio())

    def _read(self, node: Node) -> Row:
        deadline.check()
        terms = read_sum(self.graph, node)
        constant = fmpq(*terms.pop(self.graph.one, 0).as_integer_ratio())
        self.formulas |= {term: None for term in terms if term >= self.n}
        return Row({term: fmpq(*a.as_integer_ratio()) for term, a in terms.items() if a}, constant)

    def _survey(self) -> None:
        # A variable is curved if it stands in a formula.
        self.curved = {node for node in self.graph.reachable(self.formulas) if node < self.n}
        self._ranges, self._ends = Ranges({}, set()), dict[Node, Ends]()

    def _replace(self, old: Node, value: Row) -> None:
        for row in [self.objective] * (old in self.objective.terms) + list(self.users.pop(old, ())):
            factor, is_constraint = row.terms.pop(old), row is not self.objective
            row.constant += factor * value.constant
            for term, a in value.terms.items():
                if total := row.terms.get(term, ZERO) + factor * a:
                    row.terms[term] = total
                    if is_constraint:
                        self.users[term][row] = None
                else:
                    del row.terms[term]
                    self.users[term].pop(row, None)
            if is_constraint:
                self.waiting[row] = None

    def _span(self, term: Node) -> Span | None:
        """None says nothing. Bounds only shrink, so what was found earlier still holds."""
        spans = self._ranges.spans
        if len(spans) > _MOST_ENCLOSED or len(nodes := between(self.graph, term, spans)) > _MOST_ENCLOSED:
            return spans.get(term)
        for node in nodes:
            if node < self.n:
                least, most = self.bounds.get(node, (None, None))
                spans[node] = Span(
                    MINUS_INFINITY if least is None else least, INFINITY if most is None else most
                )
        return constant_ranges(self.graph, nodes, self._ranges).spans[term]


def rational(x: fmpq) -> Rational:
    return int(x.p) if x.q == 1 else Fraction(int(x.p), int(x.q))


def shortened(x: fmpq, sign: int) -> fmpq:
    """x if it is short, and else a short number beyond it, towards `sign`."""
    return x if x.height_bits() <= MOST_BITS else _beyond(x, sign)


def _beyond(x: fmpq, sign: int) -> fmpq:
    """A bound that all but touched a feasible point would make that point hard to prove, hence the room."""
    unit = fmpq(2) ** (int(abs(x).ceil()).bit_length() - 16)
    return ((x / unit).floor() + 2 * sign) * unit


def _end(span: Span, sign: int) -> fmpq | None:
    end = span.hi if sign > 0 else span.lo
    if isinstance(end, fmpq):
        return shortened(end, sign)
    double = double_above(end) if sign > 0 else double_below(end)
    return _beyond(fmpq(*double.as_integer_ratio()), sign) if math.isfinite(double) else None
