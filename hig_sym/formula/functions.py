"""The functions that a formula may call, under all their spellings."""

import sys
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, reduce
from typing import NamedTuple

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.operations import LANGUAGE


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


def compare(graph: Graph, relation: str, left: Node, right: Node) -> Node:
    """The condition `left relation right`, for one of < <= > >= == !=."""
    if relation == "!=":
        return graph.apply("opposite", graph.apply("equal", left, right))
    if relation[0] == ">":
        left, right = right, left
    return graph.apply(
        "equal" if relation == "==" else "less_equal" if "=" in relation else "less", left, right
    )


# The operations of one operand that a formula calls by their names. `log` may take a base too.
UNARY = tuple(
    op
    for op, facts in LANGUAGE.items()
    if facts.arity == 1 and op not in ("neg", "square", "opposite", "log")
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
    {name: name for name in (*FUNCTIONS, *SERIES)}
    | {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")}
    | {f"ar{name}": f"a{name}" for name in ("sinh", "cosh", "tanh")}
    | {"ln": "log", "√": "sqrt", "∛": "cbrt", "power": "pow", "product": "prod", "if": "where"}
    | {"fabs": "abs", "absolute": "abs", "sgn": "sign", "ceiling": "ceil"}
    | {"minimum": "min", "fmin": "min", "maximum": "max", "fmax": "max"}
)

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
