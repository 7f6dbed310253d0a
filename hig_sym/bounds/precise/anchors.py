"""Where exactly an edge lies. Splits and expansions are sound at any anchor, and sharp at the right one."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from flint import arb, ctx, fmpq

from hig_sym import deadline
from hig_sym.bounds.precise.edges import Edge
from hig_sym.bounds.precise.model import ExactModel
from hig_sym.exact.guesses import TWO, around, middle, simplest
from hig_sym.exact.numbers import rational_near
from hig_sym.exact.ranges import Ranges, Step
from hig_sym.exact.reals import ONE, ZERO
from hig_sym.exact.spans import Span, meet, point
from hig_sym.exact.symbolic import Real, ball
from hig_sym.formula.graph import Node

_MOST_EDGES = 8


class Anchor(NamedTuple):
    """The edge is where `node` equals `value`."""

    edge: Edge
    node: Node
    value: Real


class Anchors:
    def __init__(self, program: ExactModel) -> None:
        self.program = program
        self._arguments: dict[Node, Node] = {}
        self._lines: dict[int, Node | None] = {}
        self._roots: dict[tuple[Node, str], list[Real]] = {}

    def touching(self, ranges: Ranges) -> list[Edge]:
        """The edges that may pass through a box or along its border."""
        self.program.work += len(self.program.edges)
        return [edge for edge in self.program.edges if edge.touches(ranges.spans[edge.node])]

    def on(self, ranges: Ranges) -> list[Anchor]:
        """Anchors for the most urgent edges of a box, each at the innermost node that can carry it."""
        found = []
        for edge in self.touching(ranges):
            deadline.check()
            argument = self._sole_argument(edge.node)
            values, span = ranges.spans[edge.node], ranges.spans[argument]
            if values and span and not span.is_point:
                level = edge.level_near(values)
                root = None if argument == edge.node else self._known_root(edge.node, level, argument, span)
                found.append(Anchor(edge, edge.node, level) if root is None else Anchor(edge, argument, root))
                if len(found) == _MOST_EDGES:
                    break
        return found

    def line_of(self, variable: int) -> Node | None:
        """The node a*variable + b, if the formulas use the variable in no other way."""
        if variable not in self._lines:
            self._lines[variable] = _sole_line(variable, self.program.steps_to(*self.program.roots))
        return self._lines[variable]

    def _known_root(self, node: Node, level: fmpq, argument: Node, span: Span) -> "Real | None":
        known = self._roots.setdefault((node, str(level)), [])
        for root in known[-16:]:
            if meet(point(root), span.closed()):
                return root
        found = find_root(self.program, node, level, argument, span)
        if found is None or isinstance(found, arb):
            return None
        known.append(found)
        return found

    def _sole_argument(self, node: Node) -> Node:
        """The innermost node that `node` is a function of alone: x - y for sin(x - y)/2, x for x^2 - 2."""
        if node not in self._arguments:
            graph, frontier = self.program.graph, {node}
            self._arguments[node] = node
            for step in reversed(self.program.steps_to(node)):
                frontier.discard(step.node)
                frontier.update(operand for operand in step.operands if graph.varies[operand])
                if len(frontier) == 1:
                    (self._arguments[node],) = frontier
        return self._arguments[node]


def find_root(
    program: ExactModel,
    node: Node,
    level: fmpq,
    argument: Node,
    span: Span,
    others: Iterable[tuple[Node, Span]] = (),
) -> "Real | None":
    """A value of `argument` in or near `span` at which `node` is at `level`. A ball means: roughly."""
    inputs = dict(others)
    steps = [step for step in program.steps_to(node) if step.node > argument]

    def value_of(wanted: Node, given: dict[Node, Span]) -> Span | None:
        needed = [step for step in steps if step.node <= wanted and step.node not in given]
        return program.evaluate((inputs | given).items(), needed).spans[wanted]

    def root_in(unknown: Node, window: Span) -> "Real | None":
        def excess(x: Real) -> "Real | None":
            value = value_of(node, {argument: span, unknown: point(x)})
            return None if value is None else value.enclosure() - level

        program.work += 40
        return _solve(excess, window)

    root = root_in(argument, span)
    if (root is None or isinstance(root, arb)) and (line := _sole_line(argument, steps)) is not None:
        # The root of cos(7x - 1.3) is hard to recognize, but that of cos(u) is not.
        window, at_0, at_1 = (value_of(line, {argument: x}) for x in (span, point(ZERO), point(ONE)))
        if window and at_0 and at_1 and (slope := at_1 - at_0).is_nonzero:
            inner = root_in(line, window)
            exact = None if inner is None else (inner - at_0.enclosure()) / slope.enclosure()
            return root if exact is None or isinstance(exact, arb) else exact
    return root


def _sole_line(argument: Node, steps: list[Step]) -> Node | None:
    """The node a*argument + b, if the steps use `argument` in no other way."""
    is_linear, lines = {argument: True}, set[Node]()
    for node, op, operands in steps:
        if moving := [operand for operand in operands if operand in is_linear]:
            is_scaling = len(moving) == 1 and (op == "mul" or (op == "div" and moving[0] == operands[0]))
            is_linear[node] = (is_scaling or op in ("add", "sub", "neg")) and all(map(is_linear.get, moving))
            lines.update(operand for operand in moving if is_linear[operand] and not is_linear[node])
    return lines.pop() if len(lines) == 1 and argument not in lines else None


def _solve(excess: Callable[[Real], "Real | None"], span: Span) -> "Real | None":
    def is_root(x: "Real | None") -> bool:
        return x is not None and not isinstance(x, arb) and excess(x) == 0

    if is_root(guess := simplest(span)):
        return guess
    # The secant method. Its first step is exact if the node is linear.
    before = middle(span)
    x: Real = middle(Span(before, span.hi))
    value_before = excess(before)
    accuracy = TWO ** (-ctx.prec * 2 // 3)
    for iteration in range(16):
        value = excess(x)
        if value is None or value_before is None or not value - value_before != 0:  # noqa: SIM202
            return None
        before, value_before, x = x, value, x - value * (x - before) / (value - value_before)
        if iteration == 0 and is_root(x):
            return x
        x = ball(x).mid()
        if rational_near(x) is None:
            return None
        if abs(ball(x - before)) <= abs(x) * accuracy:
            return guess if is_root(guess := simplest(around(x, abs(x) * accuracy * 4))) else x
    return None
