"""Formulas without variables: doubles that enclose them, and their order."""

from collections.abc import Mapping
from fractions import Fraction

from flint import arb, fmpq

from hig_sym.formula.folding import Rational, fold
from hig_sym.formula.graph import Graph, Node
from hig_sym.precise.numbers import double_above, double_below, precision

Value = Rational | arb | None
_PRECISIONS = (128, 512, 4096)


def enclose_constant(graph: Graph, node: Node, parameters: Mapping[Node, Node]) -> tuple[float, float] | None:
    """The tightest doubles round a constant, or None if it is not provably defined."""
    import math

    found = None
    for bits in _PRECISIONS:
        with precision(bits):
            value = _value(graph, node, parameters)
            if value is not None:
                exact = value if isinstance(value, arb) else fmpq(*value.as_integer_ratio())
                found = double_below(exact), double_above(exact)
                if found[1] <= math.nextafter(found[0], math.inf):
                    break
    return found


def compare_constants(graph: Graph, a: Node, b: Node, parameters: Mapping[Node, Node]) -> int | None:
    """The sign of a - b, or None if it cannot be told."""
    for bits in _PRECISIONS:
        with precision(bits):
            x, y = _value(graph, a, parameters), _value(graph, b, parameters)
            if x is not None and y is not None:
                sign = 0 if a == b else _sign(_apply("sub", [x, y]))
                if sign is not None:
                    return sign
    return None


def _value(graph: Graph, root: Node, parameters: Mapping[Node, Node]) -> Value:
    values: dict[Node, Value] = {}
    for node in graph.reachable([root]):
        op = graph.ops[node]
        if op == "number":
            values[node] = graph.numbers[node]
        elif op == "parameter":
            values[node] = _value(graph, parameters[node], parameters)
        else:
            values[node] = _apply(op, [values[operand] for operand in graph.operands[node]])
    return values[root]


def _sign(x: Value) -> int | None:
    return None if x is None else 1 if x > 0 else -1 if x < 0 else 0 if x == 0 else None


def _apply(op: str, operands: list[Value]) -> Value:
    if op == "where":
        return None if operands[0] is None else operands[1 if operands[0] == 1 else 2]
    if any(x is None for x in operands):
        return None
    rationals = [x for x in operands if isinstance(x, int | Fraction)]
    if len(rationals) == len(operands) and (exact := fold(op, *rationals)) is not None:
        return exact
    balls = [x if isinstance(x, arb) else arb(fmpq(*x.as_integer_ratio())) for x in operands if x is not None]
    if op in ("less", "less_equal", "equal", "sign"):
        sign = _sign(balls[0] if op == "sign" else balls[0] - balls[1])
        return None if sign is None else fold(op, sign) if op == "sign" else fold(op, sign, 0)
    if op == "atan2" and not (balls[0] != 0 or balls[1] != 0):
        return None
    ball = _RULES[op](*balls) if op in _RULES else getattr(arb, op)(*balls)
    return ball if ball.is_finite() else None


_RULES = {
    "add": lambda x, y: x + y,
    "sub": lambda x, y: x - y,
    "mul": lambda x, y: x * y,
    "div": lambda x, y: x / y,
    "neg": lambda x: -x,
    "abs": abs,
    "square": lambda x: x * x,
    "power_fixed": lambda x, y: x**y,
    "cbrt": lambda x: x if x == 0 else x.root(3) if x > 0 else -(-x).root(3),
    "hypot": lambda x, y: (x * x + y * y).sqrt(),
    "log2": lambda x: x.log_base(2),
    "log10": lambda x: x.log_base(10),
}
