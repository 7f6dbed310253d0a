"""Formulas multiplied out, as exact quotients of polynomials. Any other part, such as sin(x), is an atom."""

from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from hig_sym.formula.graph import Graph, Node

_MOST_ATOMS = 150
_MOST_DEGREE = 48
_MOST_TERMS = 12_000
_MOST_PAIRS = 100_000
_MOST_BITS = 20_000
_EXTREMES = ("min", "max")
_ROOTS = ("sqrt", "abs", "hypot", *_EXTREMES)


class TooLarge(Exception):
    """Multiplying out would take too long."""


class Quotient(NamedTuple):
    """Wherever its node is defined, `below` is not zero and the node equals above/below."""

    above: fmpq_mpoly
    below: fmpq_mpoly


class Polynomials:
    """The quotient of each root. Generator k stands for the node `atoms[k]`.

    For the min or max of polynomials a and b it stands for |a - b| instead, and k is in `distances`.
    """

    def __init__(self, graph: Graph, roots: Iterable[Node]) -> None:
        self._graph = graph
        wanted = set(roots)
        for node in reversed(graph.reachable(wanted)):
            if node in wanted and (self._is_rational(node) or graph.ops[node] in _ROOTS):
                wanted.update(graph.operands[node])
        self.atoms = [node for node in sorted(wanted) if not self._is_rational(node)]
        if len(self.atoms) > _MOST_ATOMS:
            raise TooLarge
        self._ring = fmpq_mpoly_ctx.get(("a", len(self.atoms) or 1), "lex")
        self._one = self._ring.constant(1)
        self.of: dict[Node, Quotient] = {}
        self.distances: set[int] = set()
        # Some atoms are never negative and have a polynomial square, which holds only earlier atoms.
        self.squares: dict[int, fmpq_mpoly] = {}
        for node in sorted(wanted):
            self.of[node] = self._quotient(node) if self._is_rational(node) else self._atom(node)

    def split(self, polynomial: fmpq_mpoly, k: int) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        """The a and b, free of atom k, for which the polynomial is a + b*atom. The atom has a square."""
        parts = [0 * self._one, 0 * self._one]
        square = self._one
        for degree in range(polynomial.degrees()[k] + 1):
            if degree and degree % 2 == 0:
                square = times(square, self.squares[k])
            polynomial, coefficient = divmod(polynomial, self._ring.gen(k))
            parts[degree % 2] += times(coefficient, square)
        return parts[0], parts[1]

    def reduced(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """The same value, with the known squares of atoms put in."""
        for k in reversed(self.squares):
            a, b = self.split(polynomial, k)
            polynomial = a + b * self._ring.gen(k)
        return polynomial

    def _is_rational(self, node: Node) -> bool:
        op = self._graph.ops[node]
        if op == "power_fixed":
            exponent = self._graph.numbers.get(self._graph.operands[node][1])
            return isinstance(exponent, int) and abs(exponent) <= _MOST_DEGREE
        return op in ("number", "add", "sub", "neg", "mul", "div", "square")

    def _atom(self, node: Node) -> Quotient:
        op, k = self._graph.ops[node], self.atoms.index(node)
        atom = self._ring.gen(k)
        parts = [self.of[operand] for operand in self._graph.operands[node]] if op in _ROOTS else []
        if not parts or not all(below.is_one() for _, below in parts):
            return Quotient(atom, self._one)
        if op in _EXTREMES:
            (a, _), (b, _) = parts
            self.distances.add(k)
            self.squares[k] = times(a - b, a - b)
            return Quotient((a + b + (atom if op == "max" else -atom)) / 2, self._one)
        terms = [above if op == "sqrt" else times(above, above) for above, _ in parts]
        self.squares[k] = sum(terms[1:], terms[0])
        return Quotient(atom, self._one)

    def _quotient(self, node: Node) -> Quotient:
        graph = self._graph
        op, operands = graph.ops[node], graph.operands[node]
        if op == "number":
            return Quotient(self._ring.constant(fmpq(*graph.numbers[node].as_integer_ratio())), self._one)
        (a, b), (c, d) = self.of[operands[0]], self.of[operands[-1]]
        if op == "neg":
            return Quotient(-a, b)
        if op in ("add", "sub"):
            c = c if op == "add" else -c
            above, below = (a + c, b) if b == d else (times(a, d) + times(c, b), times(b, d))
        elif op == "power_fixed":
            exponent = int(graph.numbers[operands[1]])
            a, b = (a, b) if exponent >= 0 else (b, a)
            above = below = self._one
            for _ in range(abs(exponent)):
                above, below = times(above, a), times(below, b)
        else:
            above, below = (times(a, d), times(b, c)) if op == "div" else (times(a, c), times(b, d))
        if below.is_one() or below.is_zero():
            return Quotient(above, below)
        common = above.gcd(below) * below.leading_coefficient()
        return Quotient(above / common, below / common)


def times(x: fmpq_mpoly, y: fmpq_mpoly) -> fmpq_mpoly:
    if x.is_one() or y.is_one():
        return x * y
    if len(x) * len(y) > _MOST_PAIRS or x.total_degree() + y.total_degree() > _MOST_DEGREE:
        raise TooLarge
    product = x * y
    if len(product) > _MOST_TERMS or any(c.height_bits() > _MOST_BITS for c in product.coeffs()):
        raise TooLarge
    return product
