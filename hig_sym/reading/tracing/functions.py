"""The functions of NumPy, `scipy.special` and `math`, by their names there, as operations on a trace.

To add one that the formula language has, add its line to SAME_MEANING.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

from hig_sym.formula.functions import FUNCTIONS, UNARY, compare
from hig_sym.formula.graph import Node
from hig_sym.formula.term import Term
from hig_sym.reading.tracing.choices import choose, choose_truth, negation, undefined
from hig_sym.reading.tracing.trace import Trace

# Their name, and ours.
SAME_MEANING = {
    **{name: name for name in (*UNARY, "log", "hypot")},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "absolute": "abs",
    "fabs": "abs",
    "gamma": "gamma",
    "gammaln": "lgamma",
    "lgamma": "lgamma",
    "psi": "digamma",
    "beta": "beta",
    "jv": "besselj",
    "iv": "besseli",
    "gammainc": "gammainc",
    "expit": "sigmoid",
    "logaddexp": "logsumexp",
    **{name: name for name in ("ndtr", "softplus", "lambertw", "polygamma")},
}


def _where(condition: Term, yes: Term | int, no: Term | int) -> Term:
    return condition.then("where", yes, no)


def _truncated(x: Term) -> Term:
    return x.then("sign") * x.then("abs").then("floor")


def _nearest_even(x: Term) -> Term:
    """Halves round up, and then down again if that gave an odd number."""
    half_way = (x - Fraction(1, 2)) / 2
    return (x + Fraction(1, 2)).then("floor") - _where(half_way.then("floor").then("equal", half_way), 1, 0)


def _times_log(x: Term, logarithm: Term) -> Term:
    return _where(x.then("equal", 0), 0, x * logarithm)


def _sinc(x: Term) -> Term:
    return Term(x.graph, FUNCTIONS["sinc"].build(x.graph, (x.pi * x).node))


# Those that the language writes in another way.
REWRITTEN: dict[str, Callable[..., Term]] = {
    "positive": lambda x: x,
    "conjugate": lambda x: x,
    "negative": lambda x: -x,
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "floor_divide": lambda x, y: (x / y).then("floor"),
    "remainder": lambda x, y: x - y * (x / y).then("floor"),
    "fmod": lambda x, y: x - y * _truncated(x / y),
    "trunc": _truncated,
    "rint": _nearest_even,
    "copysign": lambda x, y: _where(y.then("less", 0), -x.then("abs"), x.then("abs")),
    "heaviside": lambda x, y: _where(x.then("less", 0), 0, _where(x.then("equal", 0), y, 1)),
    "exp2": lambda x: x.constant(2) ** x,
    "exp10": lambda x: x.constant(10) ** x,
    "sinc": _sinc,
    **dict.fromkeys(("deg2rad", "radians"), lambda x: x * x.pi / 180),
    **dict.fromkeys(("rad2deg", "degrees"), lambda x: x * 180 / x.pi),
    "log_expit": lambda x: -(-x).then("softplus"),
    "logit": lambda x: (x / (1 - x)).then("log"),
    "log_ndtr": lambda x: Term(x.graph, FUNCTIONS["ndtr"].build(x.graph, x.node)).then("log"),
    "betaln": lambda x, y: x.then("lgamma") + y.then("lgamma") - (x + y).then("lgamma"),
    "gammaincc": lambda a, x: 1 - Term(x.graph, FUNCTIONS["gammainc"].build(x.graph, a.node, x.node)),
    "j0": lambda x: x.then("besselj", 0),
    "j1": lambda x: x.then("besselj", 1),
    "i0": lambda x: x.then("besseli", 0),
    "i1": lambda x: x.then("besseli", 1),
    "erfcx": lambda x: (x**2).then("exp") * x.then("erfc"),
    "xlogy": lambda x, y: _times_log(x, y.then("log")),
    "xlog1py": lambda x, y: _times_log(x, y.then("log1p")),
}


def _unless_nan(trace: Trace, operands: tuple[Node, ...], if_nan: Node, condition: Node) -> Node:
    for operand in operands:
        condition = choose_truth(trace.graph, trace.is_nan(operand), if_nan, condition)
    return condition


def comparison(relation: str, trace: Trace, x: Node, y: Node) -> Node:
    """As in Python, where NaN is neither less than anything, nor more, nor equal."""
    graph = trace.graph
    ranks = trace.infinity_at(x), trace.infinity_at(y)
    is_settled = any(ranks) and not any(map(trace.infinity_at, graph.reachable([y if ranks[0] else x])))
    condition = compare(graph, relation, *(map(graph.number, ranks) if is_settled else (x, y)))
    if x == y:
        condition = compare(graph, relation, graph.zero, graph.zero)
    return _unless_nan(trace, (x, y), graph.one if relation == "!=" else graph.zero, condition)


def _extreme(op: str, trace: Trace, x: Node, y: Node) -> Node:
    ranks = trace.infinity_at(x), trace.infinity_at(y)
    if any(ranks):
        return x if (ranks[0] < ranks[1]) == (op == "min") else y
    return trace.graph.apply(op, x, y)


def _first_extreme(op: str, trace: Trace, x: Node, y: Node) -> Node:
    """Python's own min and max keep their first argument if the second is NaN."""
    return choose(trace.graph, trace.is_nan(y), x, _extreme(op, trace, x, y))


def _real_extreme(op: str, trace: Trace, x: Node, y: Node) -> Node:
    return choose(trace.graph, trace.is_nan(x), y, _first_extreme(op, trace, x, y))


def _atan2(trace: Trace, y: Node, x: Node) -> Node:
    graph = trace.graph
    at_origin = graph.apply("both", graph.apply("equal", y, graph.zero), graph.apply("equal", x, graph.zero))
    return choose(graph, trace.box.settled(at_origin), graph.zero, graph.apply("atan2", y, x))


def _is_nan(trace: Trace, x: Node) -> Node:
    """Past a pole, NumPy may come to NaN, infinity or a number. So the answer is undefined there."""
    graph, trace.tests_for_nan = trace.graph, True
    fails = trace.box.spread(x, trace.box.fails, {})
    return choose_truth(graph, trace.is_nan(x), graph.one, choose(graph, fails, undefined(graph), graph.zero))


def _is_infinite(trace: Trace, x: Node) -> Node:
    graph = trace.graph
    if any(map(trace.infinity_at, graph.reachable([x]))):
        return graph.apply("equal", x, x)  # which keeps the infinity in the formula, so that it is refused
    return choose_truth(graph, trace.is_nan(x), graph.zero, _is_nan(trace, x))


def _is_finite(trace: Trace, x: Node) -> Node:
    graph = trace.graph
    return negation(graph, choose_truth(graph, trace.is_nan(x), graph.one, _is_infinite(trace, x)))


Rule = Callable[..., Node]  # takes the trace, then the operands
RELATIONS = {"less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">=", "equal": "=="}
PREDICATES: dict[str, Rule] = {
    **{name: partial(comparison, relation) for name, relation in (RELATIONS | {"not_equal": "!="}).items()},
    "isnan": _is_nan,
    "isinf": _is_infinite,
    "isfinite": _is_finite,
}
_SPECIAL: dict[str, Rule] = {
    **dict.fromkeys(("power", "float_power", "pow"), lambda trace, x, y: trace.graph.power(x, y)),
    **dict.fromkeys(("arctan2", "atan2"), _atan2),
    **{f"{op}imum": partial(_extreme, op) for op in ("min", "max")},
    **{f"f{op}": partial(_real_extreme, op) for op in ("min", "max")},
    **{op: partial(_first_extreme, op) for op in ("min", "max")},
}


def rule_for(name: str) -> Rule | None:
    """How to record the numerical function of this name, if that is known."""
    if name in _SPECIAL:
        return _SPECIAL[name]
    if ours := FUNCTIONS.get(SAME_MEANING.get(name, "")):
        return lambda trace, *nodes: ours.build(trace.graph, *nodes)
    if rewritten := REWRITTEN.get(name):
        return lambda trace, *nodes: rewritten(*(Term(trace.graph, node) for node in nodes)).node
    return None
