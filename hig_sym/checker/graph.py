"""Formulas as one graph, in which equal parts are one node. Nothing here changes a value or a domain.

Rational arithmetic is exact, so what cancels in a sum of multiples is exactly gone. But a part that may be
undefined stays, with the coefficient 0.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flint import fmpq

from .errors import Malformed
from .intervals import Rational
from .memory import check_memory
from .operations import OPERATIONS, always

MOST_NODES = 2_000_000
MOST_BITS = 32_768  # of a rational number
_MOST_MERGED = 100  # Negating a longer sum makes it a node, so that nested differences take linear time.


class Node(NamedTuple):
    op: str  # "variable", "sum", "where", or a key of OPERATIONS
    operands: tuple[int, ...] = ()  # earlier nodes, by number
    constant: Any = None  # the operation's own; of a sum, its offset and then its coefficients


@dataclass(slots=True)
class Sum:
    """The value of a formula: a rational, plus rational multiples of nodes."""

    offset: Rational = fmpq(0)
    terms: dict[int, Rational] = field(default_factory=dict)

    def add(self, other: "Sum", factor: Rational = 1) -> "Sum":
        """Add a multiple of another sum to this one, in place."""
        check_memory()
        self.offset = _checked(self.offset + factor * other.offset)
        for node, c in other.terms.items():
            self.terms[node] = _checked(self.terms.get(node, 0) + factor * c)
        return self

    def times(self, factor: Rational) -> "Sum":
        return Sum().add(self, factor)

    def minus(self, other: "Sum") -> "Sum":
        return self.times(1).add(other, -1)


def number(value: Rational | int) -> Sum:
    return Sum(fmpq(value))


def _checked(value: Rational) -> Rational:
    if value.height_bits() > MOST_BITS:
        raise Malformed(f"a constant has more than {MOST_BITS} bits")
    return value


def _exact_power(x: Rational, p: Rational) -> Rational | None:
    if p.q == 2 and x > 0 and (root := fmpq(x.p.isqrt(), x.q.isqrt())) ** 2 == x:
        x, p = root, 2 * p
    if x == 0:
        return x if p > 0 else None
    return x ** int(p.p) if p.q == 1 and x.height_bits() * abs(p.p) <= MOST_BITS // 4 else None


_EXACT: dict[str, Callable[..., Any]] = {
    "power": _exact_power,
    "abs": abs,
    "max": max,
    "floor": lambda x: x.floor(),
    "is_positive": lambda x: int(x > 0),
}


class Graph:
    """Variable i is node i. The other nodes are numbered as they are made."""

    def __init__(self, variables: int, integers: Iterable[int] = ()) -> None:
        self.variables = variables
        self.nodes = [Node("variable")] * variables
        self.varying = set(range(variables))  # the nodes that hold a variable
        self.partial: set[int] = set()  # those that may be undefined somewhere
        self.whole = set(integers)  # some of those whose values are all integers
        self._numbers: dict[Node, int] = {}

    def value(self, node: int) -> Sum:
        """A node as a sum, whose terms are its own if it is one."""
        op, operands, constant = self.nodes[node]
        if op == "sum":
            return Sum(constant[0], dict(zip(operands, constant[1:], strict=True)))
        return Sum(fmpq(0), {node: fmpq(1)})

    def node(self, value: Sum) -> int:
        terms = sorted(self.tidy(value).terms.items())
        if len(terms) == 1 and terms[0][1] == 1 and value.offset == 0:
            return terms[0][0]
        return self._intern(Node("sum", tuple(n for n, _ in terms), (value.offset, *(c for _, c in terms))))

    def tidy(self, value: Sum) -> Sum:
        """Without the terms that have cancelled, unless they may be undefined."""
        return Sum(value.offset, {n: c for n, c in value.terms.items() if c != 0 or n in self.partial})

    def negated(self, x: Sum) -> Sum:
        return x.times(-1) if len(x.terms) <= _MOST_MERGED else self.product(number(-1), x)

    def product(self, x: Sum, y: Sum) -> Sum:
        x, y = self.tidy(x), self.tidy(y)
        if not y.terms:
            x, y = y, x
        if not x.terms:
            # A longer sum is not multiplied out, so that it stays one node with its other uses.
            return y.times(x.offset) if len(y.terms) < 2 else Sum(fmpq(0), {self.node(y): x.offset})
        (u, a), (v, b) = self._factored(x), self._factored(y)
        u, v = sorted((u, v))
        if u == v:
            node = Node("power", (u,), fmpq(2))
        elif self.nodes[v] == Node("log", (u,)):
            node = Node("xlogx", (u,))  # Its factors alone do not show that it is bounded near 0.
        else:
            node = Node("product", (u, v))
        return Sum(fmpq(0), {self._intern(node): _checked(a * b)})

    def apply(self, op: str, operands: Iterable[Sum], constant: Rational | None = None) -> Sum:
        """Any operation but a sum. On plain numbers it is worked out, if the result is rational."""
        values = [self.tidy(each) for each in operands]
        if op == "product":
            return self.product(*values)
        if op == "where" and not values[0].terms:
            return values[1] if values[0].offset else values[2]
        if op == "power" and constant in (0, 1):
            return values[0] if constant == 1 else values[0].times(0).add(number(1))
        if op in _EXACT and not any(each.terms for each in values):
            exact = _EXACT[op](*(each.offset for each in values), *([] if constant is None else [constant]))
            if exact is not None:
                return number(exact)
        return self.value(self._intern(Node(op, tuple(map(self.node, values)), constant)))

    def below(self, roots: Iterable[int], with_branches: bool = True) -> list[int]:
        """The nodes that the roots are made of, in order.

        Without the branches of `where`, they are all defined wherever the roots are.
        """
        check_memory()
        found = set(roots)
        waiting = list(found)
        while waiting:
            op, operands, _ = self.nodes[waiting.pop()]
            for operand in operands if with_branches or op != "where" else operands[:1]:
                if operand not in found:
                    found.add(operand)
                    waiting.append(operand)
        return sorted(found)

    def in_standard_order(self, nodes: list[int]) -> list[int]:
        """Sort what `below` gives by the nodes' form alone, and not by when they were made.

        Variables come first, and then the others by height, operation, operands and constant.
        """
        heights: dict[int, int] = {}
        levels: dict[int, list[int]] = {}
        for node in nodes:
            below = (heights[operand] for operand in self.nodes[node].operands)
            heights[node] = 0 if node < self.variables else 1 + max(below, default=0)
            levels.setdefault(heights[node], []).append(node)
        places = {node: place for place, node in enumerate(levels.pop(0, []))}

        def form(node: int) -> tuple[Any, ...]:
            op, operands, constant = self.nodes[node]
            named = [places[operand] for operand in operands]
            if op == "sum":
                return op, sorted(zip(named, constant[1:], strict=True)), constant[0]
            return op, sorted(named) if op == "product" else named, constant

        for height in sorted(levels):
            for node in sorted(levels[height], key=form):
                places[node] = len(places)
        return list(places)

    def adopt(self, source: "Graph", roots: list[int], variables: Mapping[int, Sum]) -> list[Sum]:
        """The formulas of another graph, with values put in for its variables."""
        new = dict(variables)
        for node in source.below(roots):
            op, operands, constant = source.nodes[node]
            if op == "sum":
                new[node] = number(constant[0])
                for operand, c in zip(operands, constant[1:], strict=True):
                    part = new[operand]
                    is_long = len(part.terms) > _MOST_MERGED
                    new[node].add(self.product(number(1), part) if is_long else part, c)
            elif op != "variable":
                new[node] = self.apply(op, (new[operand] for operand in operands), constant)
        return [self.tidy(new[root]) for root in roots]

    def _factored(self, x: Sum) -> tuple[int, Rational]:
        return next(iter(x.terms.items())) if len(x.terms) == 1 and x.offset == 0 else (self.node(x), fmpq(1))

    def _intern(self, node: Node) -> int:
        if (known := self._numbers.get(node)) is not None:
            return known
        new = self._numbers[node] = len(self.nodes)
        if new >= MOST_NODES:
            raise Malformed(f"the formulas have more than {MOST_NODES} parts")
        self.nodes.append(node)
        op, operands, constant = node
        is_natural_power = op == "power" and constant.q == 1 and constant > 0
        has_gaps = op in OPERATIONS and OPERATIONS[op].is_defined is not always and not is_natural_power
        if has_gaps or not self.partial.isdisjoint(operands):
            self.partial.add(new)
        if not self.varying.isdisjoint(operands):
            self.varying.add(new)
        keeps_whole = op == "product" or is_natural_power or op == "sum" and all(c.q == 1 for c in constant)
        if keeps_whole and self.whole.issuperset(operands):
            self.whole.add(new)
        return new
