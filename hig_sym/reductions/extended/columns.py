"""The kinds of column, and exact algebra on sums of them. Equal definitions share one column."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from hig_sym.formula.folding import Rational
from hig_sym.formula.graph import Graph, Node

# Each column's coefficient, none of them zero. The constant is the coefficient of the column `one`.
Sum = dict[int, Rational]


class Variable(NamedTuple):
    position: int


class Constant(NamedTuple):
    node: Node  # in the model's graph
    below: float
    above: float


class Linear(NamedTuple):
    terms: tuple[tuple[int, Rational | float], ...]  # a float means its exact value


class Product(NamedTuple):
    left: int
    right: int


class Quotient(NamedTuple):
    numerator: int
    denominator: int


class Curve(NamedTuple):
    """A function of one column."""

    shape: Node  # in `Columns.shapes`
    argument: int


class Opaque(NamedTuple):
    """A function of several variables, of which only its range is used."""

    node: Node  # in the model's graph
    variables: tuple[int, ...]


Definition = Variable | Constant | Linear | Product | Quotient | Curve | Opaque
ARGUMENT: Node = 0  # the one variable of the shapes


def operands(definition: Definition) -> tuple[int, ...]:
    match definition:
        case Linear(terms):
            return tuple(column for column, _ in terms)
        case Product(first, second) | Quotient(first, second):
            return first, second
        case Curve(_, argument):
            return (argument,)
        case Opaque(_, variables):
            return variables
    return ()


def add_to(total: Sum, terms: Iterable[tuple[int, Rational]], factor: Rational = 1) -> Sum:
    for column, coefficient in terms:
        share = coefficient if factor == 1 else factor if coefficient == 1 else coefficient * factor
        if value := total.pop(column) + share if column in total else share:
            total[column] = value
    return total


def scaled(terms: Sum, factor: Rational) -> Sum:
    return add_to({}, terms.items(), factor)


def ratio(top: Rational, bottom: Rational) -> Rational:
    return top * bottom if bottom in (1, -1) else Fraction(top, bottom)


class Columns:
    """The variables come first, and operands before their users."""

    def __init__(self, graph: Graph) -> None:
        self.definitions: list[Definition] = [Variable(i) for i in range(len(graph.variables))]
        self.shapes = Graph(["t"])
        self._known: dict[tuple[type, Definition], int] = {}
        self._factors: dict[int, tuple[int, ...]] = {}  # of each product, so that x (y z) is (x y) z
        self._by_factors: dict[tuple[int, ...], int] = {}
        self.one = self.column(Constant(graph.one, 1.0, 1.0))

    def column(self, definition: Definition) -> int:
        column = self._known.setdefault((type(definition), definition), len(self.definitions))
        if column == len(self.definitions):
            self.definitions.append(definition)
        return column

    def whole(self, terms: Sum) -> int:
        """A column that equals the sum."""
        if list(terms.values()) == [1]:
            return next(iter(terms))
        return self.column(Linear(tuple(sorted(terms.items()))))

    def multiple(self, terms: Sum) -> tuple[Rational, int]:
        """A factor and a column whose product is the sum. Sums in proportion get the same column."""
        if len(terms) == 1:
            [(column, factor)] = terms.items()
            return factor, column
        factor = max((max(value, -value) for column, value in terms.items() if column != self.one), default=1)
        return factor, self.whole(scaled(terms, ratio(1, factor)))

    def known_product(self, left: int, right: int) -> int | None:
        return self._by_factors.get(self._merged(left, right))

    def product(self, left: int, right: int) -> int:
        if self.one in (left, right):
            return left + right - self.one
        factors = self._merged(left, right)
        if factors not in self._by_factors:
            column = self._by_factors[factors] = self.column(Product(min(left, right), max(left, right)))
            self._factors[column] = factors
        return self._by_factors[factors]

    def curve(self, op: str, argument: int) -> int:
        return self.column(Curve(self.shapes.apply(op, ARGUMENT), argument))

    def as_curve(self, column: int) -> Curve:
        """Any column is a function of one column, if only of itself."""
        match definition := self.definitions[column]:
            case Curve():
                return definition
            case Product(left, right) if left == right:
                return Curve(self.shapes.apply("square", ARGUMENT), left)
        return Curve(ARGUMENT, column)

    def _merged(self, left: int, right: int) -> tuple[int, ...]:
        return tuple(sorted(self._factors.get(left, (left,)) + self._factors.get(right, (right,))))
