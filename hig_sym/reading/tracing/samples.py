"""The last guard: a recorded formula against the function itself, at sample points."""

import math
import operator
import random
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from hig_sym.formula.graph import Graph, Node
from hig_sym.reading.tracing.box import Box, Limits

_ROUNDING = 2.0**-50
_ON_FLOATS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(math, name)
        for name in ("sqrt", "cbrt", "exp", "expm1", "log", "log1p", "log2", "log10")
    },
    **{
        name: getattr(math, name)
        for name in ("erf", "erfc", "gamma", "lgamma", "hypot", "atan2", "floor", "ceil")
    },
    **{
        a + name + h: getattr(math, a + name + h)
        for name in ("sin", "cos", "tan")
        for a in ("", "a")
        for h in ("", "h")
    },
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "abs")},
    "div": operator.truediv,
    "square": lambda x: x * x,
    "power": math.pow,
    "power_fixed": math.pow,
    "pi": lambda: math.pi,
}
# These would lose a NaN, which stands for undefined.
_DISCRETE: dict[str, Callable[..., Any]] = {
    "less": operator.lt,
    "less_equal": operator.le,
    "equal": operator.eq,
    "opposite": operator.not_,
    "both": min,
    "either": max,
    "min": min,
    "max": max,
    "sign": lambda x: (x > 0) - (x < 0),
}


def _discrete(function: Callable[..., Any], *operands: float) -> float:
    return math.nan if any(map(math.isnan, operands)) else float(function(*operands))


def _in_arb(op: str, *operands: float) -> float:
    if not all(map(math.isfinite, operands)):
        return math.nan
    graph = Graph("abc"[: len(operands)])
    box = Box(graph, {node: (x, x) for node, x in enumerate(operands)})
    node = graph.apply(op, *range(len(operands)))
    return box.range_of(node)[0] if box.is_total(node) else math.nan


_ON_FLOATS |= {op: partial(_discrete, function) for op, function in _DISCRETE.items()}
_ON_FLOATS["where"] = lambda condition, x, y: condition if condition != condition else x if condition else y


class Evaluator:
    """Formulas in plain floats. It needs no machine code, so it costs nothing to start."""

    def __init__(self, graph: Graph, roots: list[Node]) -> None:
        self._roots = roots
        self._values: dict[Node, float] = {}
        self._steps = []
        for node in graph.reachable(roots):
            if node in graph.numbers:
                number = graph.numbers[node]
                self._values[node] = (
                    float(number) if abs(number.numerator) >> 1000 < number.denominator else math.inf
                )
            elif (op := graph.ops[node]) not in ("variable", "parameter"):
                self._steps.append((node, _ON_FLOATS.get(op) or partial(_in_arb, op), graph.operands[node]))

    def at(self, point: Mapping[Node, float], noise: random.Random | None = None) -> list[float]:
        """The values, or NaN. With `noise`, each step is also off by a few roundings."""
        values = {**self._values, **point}
        if noise:
            values = {node: x * (1 + noise.uniform(-_ROUNDING, _ROUNDING)) for node, x in values.items()}
        for node, function, operands in self._steps:
            try:
                if len(operands) == 2:
                    value = function(values[operands[0]], values[operands[1]])
                elif len(operands) == 1:
                    value = function(values[operands[0]])
                else:
                    value = function(*[values[operand] for operand in operands])
            except OverflowError:
                value = math.inf
            except (ValueError, ZeroDivisionError):
                value = math.nan
            values[node] = value * (1 + noise.uniform(-_ROUNDING, _ROUNDING)) if noise else value
        return [values[root] for root in self._roots]


_GOLDEN = (math.sqrt(5) - 1) / 2


def scattered_points(
    limits: dict[Node, Limits], whole: frozenset[Node], count: int
) -> Iterator[dict[Node, float]]:
    """Always the same points, spread over the box. Where it is open, they take several sizes."""
    for k in range(1, count + 1):
        point = {}
        for place, (node, (low, high)) in enumerate(limits.items(), 1):
            share = (k * place + k * k * (place % 5) + place * place) * _GOLDEN % 1
            if high - low < math.inf:
                value = low + share * (high - low)
            else:
                size = 10.0 ** (k % 4 - 1)
                value = low + share * size if low > -math.inf else high - share * size
                value = value if abs(value) < math.inf else (2 * share - 1) * size
            point[node] = (
                float(min(max(round(value), math.ceil(low) if low > -math.inf else low), high))
                if node in whole
                else value
            )
        yield point


def special_points(limits: dict[Node, Limits]) -> Iterator[dict[Node, float]]:
    """Two corners, and the points nearest to 0 and 1, which functions often treat apart."""
    for target in (-math.inf, 0.0, 1.0, math.inf):
        point = {node: float(min(max(target, low), high)) for node, (low, high) in limits.items()}
        if all(map(math.isfinite, point.values())):
            yield point


def disagreement(
    graph: Graph,
    roots: list[Node],
    evaluator: Evaluator,
    point: dict[Node, float],
    true: list[float],
    is_strict: bool,
) -> tuple[float, float] | None:
    """A value of the function and the formula's, if rounding cannot explain their difference.

    Unless `is_strict`, the function may have a value where the formula has none, as exp(-1/x^2) has at 0.
    """
    for place, (theirs, ours) in enumerate(zip(true, evaluator.at(point), strict=True)):
        if abs(theirs - ours) <= 1e-13 * abs(ours) < math.inf or not (
            math.isfinite(theirs) or math.isfinite(ours)
        ):
            continue
        if not math.isfinite(ours):
            exactly = Box(graph, {node: (x, x) for node, x in point.items()})
            if not is_strict or exactly.is_total(roots[place]):  # The floats overflowed, or underflowed.
                continue
            return theirs, ours
        noise = random.Random(0)
        errors = (abs(evaluator.at(point, noise)[place] - ours) for _ in range(12))
        if all(math.isfinite(error) and not abs(theirs - ours) <= 100 * error for error in errors):
            return theirs, ours
    return None
