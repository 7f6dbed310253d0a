"""Formulas and their derivatives on a box: what values they take, and whether they are regular there."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

from flint import arb

from . import intervals as iv
from .errors import Refused
from .graph import Graph, Node, Sum, number
from .intervals import ONE, ZERO, Ball, Interval
from .memory import check_memory
from .operations import OPERATIONS, always
from .parser import expanded

# For each node, an interval that holds its value wherever it is defined. None if that is nowhere.
Ranges = dict[int, Any]


class Tape:
    """Some formulas, as a list of steps in interval arithmetic."""

    def __init__(self, graph: Graph, roots: Iterable[int], is_standard: bool = False) -> None:
        self.graph, self.roots = graph, list(roots)
        self.nodes = graph.below(self.roots)
        if is_standard:
            self.nodes = graph.in_standard_order(self.nodes)
        self.variables = [node for node in self.nodes if node < graph.variables]
        steps = [(node, _evaluator(graph.nodes[node])) for node in self.nodes[len(self.variables) :]]
        self.steps = [step for step in steps if step[0] in graph.varying]
        self.constants: Ranges = {}
        for node, evaluate in steps:
            if node not in graph.varying:
                self.constants[node] = evaluate(self.constants)
        self._has_branches = any(graph.nodes[node].op == "where" for node in self.nodes)
        self._delicate = [node for node, _ in steps if _is_delicate(graph, node)]

    def enclose(self, ranges: Ranges) -> Ranges:
        """Add the nodes that `ranges` lacks. It must have the variables."""
        check_memory()
        ranges.update(self.constants)
        for node, evaluate in self.steps:
            if node not in ranges:
                ranges[node] = evaluate(ranges)
        return ranges

    def is_regular(self, ranges: Ranges, continuous: bool = True) -> bool:
        """Whether the formulas are defined on all the box, and unless told otherwise, continuous on it."""
        reached = self._reached(ranges) if self._has_branches else None
        for node in self._delicate:
            if reached is not None and node not in reached:
                continue
            op, operands, constant = self.graph.nodes[node]
            if ranges[node] is None:
                return False
            if op == "where":
                if continuous and len(live_branches(operands, ranges)) > 1:
                    return False
                continue
            given = [ranges[operand] for operand in operands] + ([] if constant is None else [constant])
            operation = OPERATIONS[op]
            if not operation.is_defined(*given) or continuous and not operation.is_continuous(*given):
                return False
        return True

    def _reached(self, ranges: Ranges) -> set[int]:
        """The nodes, without the branches that no point of the box chooses."""
        reached = set(self.roots)
        for node in reversed(self.nodes):
            if node in reached:
                op, operands, _ = self.graph.nodes[node]
                reached.update([operands[0], *live_branches(operands, ranges)] if op == "where" else operands)
        return reached


def live_branches(operands: tuple[int, ...], ranges: Ranges) -> list[int]:
    """Those that where(c, x, y) may choose. A condition is 1 or 0."""
    truth = ranges[operands[0]]
    return [operands[1]] * bool(truth[1] >= ONE) + [operands[2]] * bool(truth[0] <= ZERO) if truth else []


def _is_delicate(graph: Graph, node: int) -> bool:
    op = graph.nodes[node].op
    if op not in OPERATIONS:
        return op == "where"
    may_have_gaps = node in graph.partial and OPERATIONS[op].is_defined is not always
    return may_have_gaps or OPERATIONS[op].is_continuous is not always


def _evaluator(node: Node) -> Callable[[Ranges], Interval | None]:
    """The node's range from those of its operands. Without a value of each, it has none."""
    op, operands, constant = node
    if op == "sum":
        offset, *coefficients = map(arb, constant)

        def add(ranges: Ranges) -> Interval | None:
            terms = [ranges[operand] for operand in operands]
            return iv.weighted_sum(offset, zip(coefficients, terms, strict=True)) if all(terms) else None

        return add
    if op == "where":

        def choose(ranges: Ranges) -> Interval | None:
            live = live_branches(operands, ranges)
            return iv.hull(ranges[live[0]], ranges[live[-1]]) if live else None

        return choose
    image, extra = OPERATIONS[op].image, () if constant is None else (constant,)
    if not operands:
        return lambda ranges: image()
    x, y = operands[0], operands[-1]
    if len(operands) == 1:
        return lambda ranges: ranges[x] and image(ranges[x], *extra)
    return lambda ranges: ranges[x] and ranges[y] and image(ranges[x], ranges[y])


class Calculus:
    """The derivatives of a graph's nodes, as more nodes. Each is derived once.

    If a formula and its gradient are defined on all of a box, and the formula is continuous there, then the
    mean value theorem holds with the gradient's ranges. If the same goes for the gradient, so does Taylor's.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.tape = cache(lambda *roots: Tape(graph, roots))
        self._gradients: dict[int, dict[int, Sum]] = {i: {i: number(1)} for i in range(graph.variables)}
        self.gradient = cache(self._gradient)

    def regular_ranges(self, ranges: Ranges, values: Iterable[int], slopes: Iterable[int]) -> None:
        """Add to `ranges`, and insist that the `values` are continuous and the `slopes` are defined."""
        for tape, continuous in ((self.tape(*values), True), (self.tape(*slopes), False)):
            if not tape.is_regular(tape.enclose(ranges), continuous):
                raise Refused("a formula may be undefined, jump or be infinitely steep in the box")

    def slopes(self, ranges: Ranges, root: int) -> dict[int, Interval]:
        """The ranges of a formula's partial derivatives on a box, by variable. The others are 0."""
        gradient = self.gradient(root)
        self.regular_ranges(ranges, [root], gradient.values())
        return {variable: ranges[node] for variable, node in gradient.items()}

    def _gradient(self, root: int) -> Mapping[int, int]:
        for node in self.graph.below([root]):
            if node not in self._gradients:
                self._gradients[node] = self._chain_rule(node) if node in self.graph.varying else {}
        return {i: self.graph.node(slope) for i, slope in sorted(self._gradients[root].items())}

    def _chain_rule(self, node: int) -> dict[int, Sum]:
        graph = self.graph
        op, operands, constant = graph.nodes[node]
        inner = [self._gradients[operand] for operand in operands]
        if op == "where":
            condition = graph.value(operands[0])
            return {
                i: graph.apply(op, [condition, inner[1].get(i, Sum()), inner[2].get(i, Sum())])
                for i in sorted(inner[1].keys() | inner[2].keys())
            }
        if op == "sum":
            outer = [number(c) for c in constant[1:]]
        else:
            values = [Sum(terms={operand: number(1).offset}) for operand in operands]
            outer = [expanded(graph, text, values, constant) for text in OPERATIONS[op].slopes]
        gradient: dict[int, Sum] = {}
        for factor, slopes in zip(outer, inner, strict=True):
            for i, slope in slopes.items():
                gradient.setdefault(i, Sum()).add(graph.product(factor, slope))
        return gradient


class Curve:
    """An operation of one operand, with its first three derivatives."""

    def __init__(self, op: str, constant: Any) -> None:
        self._op = op
        self._extra: Any = () if constant is None else (constant,)
        self._calculus = calculus = Calculus(Graph(1))
        self._node = calculus.graph.node(calculus.graph.apply(op, [calculus.graph.value(0)], constant))
        zero = calculus.graph.node(calculus.graph.value(0).times(0))
        self._derivatives = [self._node]
        for _ in range(3):
            self._derivatives.append(calculus.gradient(self._derivatives[-1]).get(0, zero))

    def value(self, x: Interval) -> Interval | None:
        return OPERATIONS[self._op].image(x, *self._extra)

    def slope(self, t: Ball) -> Interval | None:
        try:
            return self._calculus.slopes({0: (t, t)}, self._node).get(0)
        except Refused:
            return None

    def bend(self, x: Interval) -> Interval | None:
        """The range of f'', if f is continuous where it is defined in x, and smooth between the ends of x."""
        operation = OPERATIONS[self._op]
        if self._op == "abs" or operation.is_continuous is not always:
            return None
        if self._op in ("log", "xlogx", "power", "cbrt"):
            # Their only trouble is at 0, which may be an end.
            is_whole = self._op == "power" and self._extra[0].q == 1
            side = (ONE, ONE) if x[0] >= ZERO else (-ONE, -ONE) if x[1] <= ZERO else None
            if not (operation.is_defined(side, *self._extra) if side else is_whole and self._extra[0] > 0):
                return None
        elif not operation.is_defined(x, *self._extra):
            return None
        second = self._derivatives[2]
        return self._calculus.tape(second).enclose({0: x})[second]

    def expansion(self, t: Ball, x: Interval) -> tuple[list[Ball], Interval]:
        """f, f' and f'' at a point of x, and the range of the third derivative. f must be smooth on x."""
        *lower, third = self._derivatives
        self._calculus.regular_ranges(ranges := {0: x}, lower, [third])
        at_t = self._calculus.tape(*lower).enclose({0: (t, t)})
        return [iv.as_ball(at_t[node]) for node in lower], ranges[third]


curve = cache(Curve)
