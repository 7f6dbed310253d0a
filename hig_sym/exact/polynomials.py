"""Formulas multiplied out, as exact quotients of polynomials. Any other part, such as sin(x), is an atom."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from hig_sym.exact.budget import Budget, TooLarge
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.sums import Sum, read_nested_sums

_MOST_ATOMS = 150
_MOST_DEGREE = 48
_MOST_TERMS = 12_000
_MOST_BITS = 20_000
# Ctrl-C cannot stop a call into FLINT, so no product, divisor or factorization may cost more than this.
_MOST_IN_A_CALL = 3_000_000
_EXTREMES = ("min", "max")
_ROOTS = ("sqrt", "abs", "hypot", *_EXTREMES)


class Quotient(NamedTuple):
    """Wherever its node is defined, `below` is not zero and the node equals above/below."""

    above: fmpq_mpoly
    below: fmpq_mpoly


class Polynomials:
    """The quotient of each root. Generator k stands for the node `atoms[k]`.

    For the min or max of polynomials a and b it stands for |a - b| instead, and k is in `distances`.
    """

    def __init__(self, graph: Graph, roots: Iterable[Node], budget: Budget) -> None:
        self._graph, self._budget = graph, budget
        sums = read_nested_sums(
            graph, roots, lambda node: self._is_rational(node) or graph.ops[node] in _ROOTS
        )
        self.atoms = [node for node, terms in sums.items() if node in terms and not self._is_rational(node)]
        if len(self.atoms) > _MOST_ATOMS:
            raise TooLarge
        self._ring = fmpq_mpoly_ctx.get(("a", len(self.atoms) or 1), "lex")
        self._one = self._ring.constant(1)
        self.of: dict[Node, Quotient] = {}
        self.distances: set[int] = set()
        # Some atoms are never negative and have a polynomial square, which holds only earlier atoms.
        self.squares: dict[int, fmpq_mpoly] = {}
        for node, terms in sums.items():
            if node not in terms:
                self.of[node] = self._sum(terms)
            else:
                self.of[node] = self._product(node) if self._is_rational(node) else self._atom(node)

    def times(self, x: fmpq_mpoly, y: fmpq_mpoly) -> fmpq_mpoly:
        if x.is_one() or y.is_one():
            return x * y
        bits = _height(x) + _height(y)
        if x.total_degree() + y.total_degree() > _MOST_DEGREE or bits > _MOST_BITS:
            raise TooLarge
        self._pay_for_call(20 * (len(x) + len(y)) + len(x) * len(y) * (10 + bits // 50))
        product = x * y
        if len(product) > _MOST_TERMS:
            raise TooLarge
        return product

    def factors(self, polynomial: fmpq_mpoly) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
        """A constant, and factors with their exponents. A large polynomial stays whole."""
        size, atoms = _size(polynomial), sum(degree > 0 for degree in polynomial.degrees())
        self._budget.spend(size)
        # By measurement, the slowest factorizations of a size take about this long.
        if size * (2 + _height(polynomial) // 400 + atoms**2 // 100) > _MOST_IN_A_CALL:
            return fmpq(1), [(polynomial, 1)]
        self._budget.spend(size * (atoms**2 // 100))
        return polynomial.factor()

    def split(self, polynomial: fmpq_mpoly, k: int) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        """The a and b, free of atom k, for which the polynomial is a + b*atom. The atom has a square."""
        parts = [0 * self._one, 0 * self._one]
        square = self._one
        for degree in range(polynomial.degrees()[k] + 1):
            if degree and degree % 2 == 0:
                square = self.times(square, self.squares[k])
            self._budget.spend(100 + len(polynomial))
            polynomial, coefficient = divmod(polynomial, self._ring.gen(k))
            parts[degree % 2] += self.times(coefficient, square)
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
        return op in ("number", "mul", "div", "square")

    def _atom(self, node: Node) -> Quotient:
        op, k = self._graph.ops[node], self.atoms.index(node)
        atom = self._ring.gen(k)
        parts = [self.of[operand] for operand in self._graph.operands[node]] if op in _ROOTS else []
        if not parts or not all(below.is_one() for _, below in parts):
            return Quotient(atom, self._one)
        if op in _EXTREMES:
            (a, _), (b, _) = parts
            self.distances.add(k)
            self.squares[k] = self.times(a - b, a - b)
            return Quotient((a + b + (atom if op == "max" else -atom)) / 2, self._one)
        terms = [above if op == "sqrt" else self.times(above, above) for above, _ in parts]
        self.squares[k] = sum(terms[1:], terms[0])
        return Quotient(atom, self._one)

    def _sum(self, terms: Sum) -> Quotient:
        wholes, fractions = [0 * self._one], []
        for term, weight in terms.items():
            above, below = self.of[term]
            self._budget.spend(50 + len(above))
            above = above * fmpq(*weight.as_integer_ratio())
            if below.is_one():
                wholes.append(above)
            else:
                fractions.append((above, below))
        # Adding in pairs copies each term a few times, and not once for each of the others.
        while len(wholes) > 1:
            self._budget.spend(sum(10 + len(part) for part in wholes))
            wholes = [sum(wholes[k + 1 : k + 2], wholes[k]) for k in range(0, len(wholes), 2)]
        a, b = wholes[0], self._one
        for c, d in fractions:
            a, b = self._cancelled(
                *((a + c, b) if b == d else (self.times(a, d) + self.times(c, b), self.times(b, d)))
            )
        return Quotient(a, b)

    def _product(self, node: Node) -> Quotient:
        graph = self._graph
        if node == graph.one:
            return Quotient(self._one, self._one)
        op, operands = graph.ops[node], graph.operands[node]
        (a, b), (c, d) = self.of[operands[0]], self.of[operands[-1]]
        if op == "power_fixed":
            exponent = int(graph.numbers[operands[1]])
            a, b = (a, b) if exponent >= 0 else (b, a)
            above = below = self._one
            for _ in range(abs(exponent)):
                above, below = self.times(above, a), self.times(below, b)
        else:
            above, below = (
                (self.times(a, d), self.times(b, c)) if op == "div" else (self.times(a, c), self.times(b, d))
            )
        return self._cancelled(above, below)

    def _cancelled(self, above: fmpq_mpoly, below: fmpq_mpoly) -> Quotient:
        if below.is_one() or below.is_zero():
            return Quotient(above, below)
        self._pay_for_call(_size(above) + _size(below))
        common = above.gcd(below) * below.leading_coefficient()
        return Quotient(above / common, below / common)

    def _pay_for_call(self, work: int) -> None:
        if work > _MOST_IN_A_CALL:
            raise TooLarge
        self._budget.spend(work)


def terms_of(polynomial: fmpq_mpoly, budget: Budget) -> Iterator[tuple[list[tuple[int, int]], fmpq]]:
    """Each term's generators with their exponents, and its coefficient."""
    for place in range(len(polynomial)):
        exponents = polynomial.monomial(place)
        budget.spend(20 + 2 * len(exponents))
        yield [(k, int(e)) for k, e in enumerate(exponents) if e], polynomial.coefficient(place)


def _height(polynomial: fmpq_mpoly) -> int:
    return max((c.height_bits() for c in polynomial.coeffs()), default=0)


def _size(polynomial: fmpq_mpoly) -> int:
    return sum(100 + c.height_bits() for c in polynomial.coeffs())
