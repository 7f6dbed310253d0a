"""The functions that a formula may call, under all their spellings."""

import math
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial, reduce
from typing import NamedTuple

from hig_sym.errors import InputError
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.limits import MOST_ORDER, MOST_SHAPE
from hig_sym.formula.operations import LANGUAGE
from hig_sym.formula.term import Term


class Function(NamedTuple):
    build: Callable[..., Node]  # takes the graph, then the arguments
    fewest: int = 1  # arguments
    most: int = 1


def _operation(op: str, arity: int = 1) -> Function:
    return Function(lambda graph, *arguments: graph.apply(op, *arguments), arity, arity)


def _repeated(op: str) -> Function:
    return Function(lambda graph, *xs: reduce(lambda x, y: graph.apply(op, x, y), xs), 2, sys.maxsize)


def _reciprocal(op: str) -> Function:
    return Function(lambda graph, x: graph.apply("div", graph.one, graph.apply(op, x)))


def power(graph: Graph, base: Node, exponent: Node) -> Node:
    """base^exponent, where e^x is exp(x)."""
    if graph.ops[base] == "exp" and graph.operands[base][0] == graph.one:
        return graph.apply("exp", exponent)
    return graph.power(base, exponent)


def _log(graph: Graph, x: Node, base: Node | None = None) -> Node:
    if base is None:
        return graph.apply("log", x)
    if graph.numbers.get(base) in (2, 10):
        return graph.apply(f"log{graph.numbers[base]}", x)
    return graph.apply("div", graph.apply("log", x), graph.apply("log", base))


def _cot(graph: Graph, x: Node) -> Node:
    # 1/tan(x) would be undefined at pi/2.
    return graph.apply("div", graph.apply("cos", x), graph.apply("sin", x))


def _sinc(graph: Graph, x: Node) -> Node:
    quotient = graph.apply("div", graph.apply("sin", x), x)
    return graph.apply("where", graph.apply("equal", x, graph.zero), graph.one, quotient)


def _heaviside(graph: Graph, x: Node, at_zero: Node | None = None) -> Node:
    if at_zero is None or graph.numbers.get(at_zero) == Fraction(1, 2):
        return graph.apply("div", graph.apply("add", graph.one, graph.apply("sign", x)), graph.number(2))
    elsewhere = graph.apply("where", graph.apply("less", graph.zero, x), graph.one, at_zero)
    return graph.apply("where", graph.apply("less", x, graph.zero), graph.zero, elsewhere)


def _ndtr(graph: Graph, x: Node) -> Node:
    # erfc keeps its relative accuracy in the tail, where 1 + erf would cancel.
    return ((-Term(graph, x) / Term(graph, graph.number(2)).then("sqrt")).then("erfc") / 2).node


def _logsumexp(graph: Graph, *terms: Node) -> Node:
    """Joined in pairs, so that few roundings lie between any term and the result."""
    if len(terms) == 1:
        return terms[0]
    half = len(terms) // 2
    return graph.apply("logaddexp", _logsumexp(graph, *terms[:half]), _logsumexp(graph, *terms[half:]))


def _whole_order(graph: Graph, name: str, order: Node, lowest: int) -> int:
    n = graph.numbers.get(order)
    if not isinstance(n, int) or not lowest <= n <= MOST_ORDER:
        raise InputError(f"In {name}(n, x), n must be a known whole number from {lowest} to {MOST_ORDER}.")
    return n


def _bessel(op: str, graph: Graph, order: Node, x: Node) -> Node:
    n = _whole_order(graph, op, order, -MOST_ORDER)
    value = graph.apply(op, x, graph.number(abs(n)))
    return graph.apply("neg", value) if op == "besselj" and n < 0 and n % 2 else value


def _polygamma(graph: Graph, order: Node, x: Node) -> Node:
    n = _whole_order(graph, "polygamma", order, 0)
    if n == 0:
        return graph.apply("digamma", x)
    zeta = Term(graph, x).then("hurwitz", n + 1)
    return (zeta if n == 1 else (-1) ** (n + 1) * math.factorial(n) * zeta).node


def _gammainc(graph: Graph, a: Node, x: Node) -> Node:
    if graph.varies[a] or not 0 < graph.numbers.get(a, 1) <= MOST_SHAPE:
        raise InputError(f"In gammainc(a, x), a must be fixed, above 0 and at most {MOST_SHAPE:,}.")
    return graph.apply("gammainc", x, a)


def compare(graph: Graph, relation: str, left: Node, right: Node) -> Node:
    """The condition `left relation right`, for one of < <= > >= == !=."""
    if relation == "!=":
        return graph.apply("opposite", graph.apply("equal", left, right))
    if relation[0] == ">":
        left, right = right, left
    return graph.apply(
        "equal" if relation == "==" else "less_equal" if "=" in relation else "less", left, right
    )


# A problem may use these words as names. Then they are no functions in it, and `beta(x + 1)` is a product.
YIELDING = {
    **{op: _operation(op) for op in ("gamma", "lgamma", "digamma", "lambertw", "sigmoid", "softplus")},
    **{op: Function(partial(_bessel, op), 2, 2) for op in ("besselj", "besseli")},
    "beta": _operation("beta", 2),
    "polygamma": Function(_polygamma, 2, 2),
    "gammainc": Function(_gammainc, 2, 2),
    "relu": Function(lambda graph, x: graph.apply("max", x, graph.zero)),
    "ndtr": Function(_ndtr),
    "logsumexp": Function(_logsumexp, 1, sys.maxsize),
}
# The first argument of these is fixed.
WITH_ORDER = ("besselj", "besseli", "polygamma", "gammainc")

# The other operations of one operand that a formula calls by their names. `log` may take a base too.
UNARY = tuple(
    op
    for op, facts in LANGUAGE.items()
    if facts.arity == 1 and op not in ("neg", "square", "opposite", "log", *YIELDING)
)

_CORE = {op: _operation(op) for op in UNARY} | {
    "log": Function(_log, 1, 2),
    "pow": Function(power, 2, 2),
    "atan2": _operation("atan2", 2),
    "where": _operation("where", 3),
    "hypot": _repeated("hypot"),
    "min": _repeated("min"),
    "max": _repeated("max"),
}

FUNCTIONS = _CORE | {
    **YIELDING,
    "sec": _reciprocal("cos"),
    "csc": _reciprocal("sin"),
    "cot": Function(_cot),
    "sech": _reciprocal("cosh"),
    "csch": _reciprocal("sinh"),
    "coth": _reciprocal("tanh"),
    "sinc": Function(_sinc),
    "heaviside": Function(_heaviside, 1, 2),
}

# The indexed forms, with the operation that joins their terms.
SERIES = {"sum": "add", "prod": "mul"}

# Other spellings may name a variable, since `power` and `sec` are natural names.
RESERVED = frozenset(_CORE) | {"ln", "and", "or", "not"}

_SPELLINGS = (
    {name: name for name in (*FUNCTIONS, *SERIES) if name not in YIELDING}
    | {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")}
    | {f"ar{name}": f"a{name}" for name in ("sinh", "cosh", "tanh")}
    | {"ln": "log", "√": "sqrt", "∛": "cbrt", "power": "pow", "product": "prod", "if": "where"}
    | {"fabs": "abs", "absolute": "abs", "sgn": "sign", "ceiling": "ceil"}
    | {"minimum": "min", "fmin": "min", "maximum": "max", "fmax": "max"}
)

_YIELDING_SPELLINGS = {name: name for name in YIELDING} | {
    "gammaln": "lgamma",
    "expit": "sigmoid",
    "logaddexp": "logsumexp",
}

_MODULES = {"math", "np", "numpy", "jnp", "torch", "sp", "sym", "sympy", "mpmath", "special", "scipy.special"}


def without_module(word: str) -> str:
    """`np.sin` and `SIN` are both `sin`."""
    module, _, name = word.lower().rpartition(".")
    # NumPy's sinc is sin(pi x)/(pi x), another function than ours.
    return name if not module or (module in _MODULES and (name != "sinc" or module == "sympy")) else word


@lru_cache(maxsize=1024)
def function_named(word: str) -> str | None:
    """The key in FUNCTIONS or SERIES that `word` spells, if any."""
    return _SPELLINGS.get(word) or _SPELLINGS.get(without_module(word))


def yielding_function(word: str) -> str | None:
    """The key in YIELDING that `word` spells, if any."""
    return _YIELDING_SPELLINGS.get(without_module(word))
