"""The graph to SymPy. Nothing is evaluated, since SymPy would turn x/x into 1 and widen the domain."""

import math
from collections import Counter
from collections.abc import Callable
from functools import cmp_to_key, partial
from typing import Any

import sympy
from sympy.functions.elementary.piecewise import ExprCondPair

from hig_sym.errors import InputError
from hig_sym.formula.domains import Domains
from hig_sym.formula.functions import UNARY
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.names import split_name

Expr = Any


def to_sympy(graph: Graph, root: Node) -> Expr:
    """The formula at `root`, in plain symbols. It has the same values and the same domain."""
    try:
        return _export(graph, root)
    except RecursionError:
        raise InputError("The formula is nested too deeply for SymPy to hold it.") from None


def symbol(name: str) -> Expr:
    base, indices = split_name(name)
    return sympy.IndexedBase(base)[indices] if indices else sympy.Symbol(name)


def _export(graph: Graph, root: Node) -> Expr:
    nodes = graph.reachable([root])
    users = Counter(operand for node in nodes for operand in graph.operands[node])
    names = dict(enumerate(graph.variables)) | {node: name for name, node in graph.parameters.items()}
    domains = Domains(graph.copy())
    done: dict[Node, Expr] = {}
    # a + b + c is one Add, so a chain is kept as a list until someone else needs it.
    chains: dict[Node, tuple[Callable[..., Expr], list[Expr]]] = {}

    def expression(node: Node) -> Expr:
        if node not in done:
            join, parts = chains.pop(node)
            done[node] = join(*parts)
        return done[node]

    for node in nodes:
        op, operands = graph.ops[node], graph.operands[node]
        if op in _CHAINS:
            (join, prepare), (left, right) = _CHAINS[op], operands
            goes_on = users[left] == 1 and left in chains and chains[left][0] is join
            parts = chains.pop(left)[1] if goes_on else [expression(left)]
            parts.append(prepare(expression(right)))
            chains[node] = join, parts
        elif op in ("both", "either") and domains.of(node) != graph.one:
            done[node] = _strict_logic(op, *map(_truth, map(expression, operands)))
        elif node in names:
            done[node] = symbol(names[node])
        elif op == "number":
            done[node] = sympy.Rational(*graph.numbers[node].as_integer_ratio())
        else:
            done[node] = _RULES[op](*map(expression, operands))
    return expression(root)


def _flat(kind: Any, combine: Callable[..., Expr], *parts: Expr) -> Expr:
    """An Add or a Mul in SymPy's own order. Only plain numbers are combined."""
    flat = [inner for part in parts for inner in (part.args if isinstance(part, kind) else [part])]
    number = combine(part for part in flat if part.is_Rational)
    others = sorted((part for part in flat if not part.is_Rational), key=cmp_to_key(sympy.Basic.compare))
    return kind(*([] if number == kind.identity else [number]), *others, evaluate=False)


_add = partial(_flat, sympy.Add, sum)
_mul = partial(_flat, sympy.Mul, math.prod)


def _unevaluated(kind: Any) -> Callable[..., Expr]:
    return partial(kind, evaluate=False)


_pow, _log, _abs, _sign = map(_unevaluated, (sympy.Pow, sympy.log, sympy.Abs, sympy.sign))


def _negative(x: Expr) -> Expr:
    return _mul(sympy.S.NegativeOne, x)


def _reciprocal(x: Expr) -> Expr:
    if x.is_Rational and x != 0:
        return 1 / x
    return _pow(x.base, -x.exp) if x.is_Pow and x.exp.is_Rational and x.exp > 0 else _pow(x, -1)


def _exp(x: Expr) -> Expr:
    return sympy.E if x == 1 else sympy.exp(x, evaluate=False)


def _gammainc(x: Expr, a: Expr) -> Expr:
    return _mul(sympy.lowergamma(a, x, evaluate=False), _reciprocal(sympy.gamma(a, evaluate=False)))


def _truth(condition: Expr) -> Expr:
    """A condition that was worked out in the graph is the number 0 or 1."""
    return sympy.S(bool(condition)) if condition.is_Number else condition


def _logic(kind: Any) -> Callable[..., Expr]:
    return lambda *conditions: kind(*map(_truth, conditions), evaluate=False)


def _strict_logic(op: str, a: Expr, b: Expr) -> Expr:
    """SymPy's And and Or pass over an undefined part if the other decides. An ITE looks at both."""
    choice = partial(sympy.Basic.__new__, sympy.ITE)
    if op == "both":
        return choice(a, b, choice(b, sympy.false, sympy.false))
    return choice(a, choice(b, sympy.true, sympy.true), b)


def _where(condition: Expr, x: Expr, y: Expr) -> Expr:
    # The ordinary constructors rewrite conditions even when told not to evaluate.
    pair = partial(sympy.Basic.__new__, ExprCondPair)
    rest = y.args if y.is_Piecewise else [pair(y, sympy.true)]
    return sympy.Basic.__new__(sympy.Piecewise, pair(x, _truth(condition)), *rest)


# How to join a chain, and what to do with a right operand first.
_CHAINS: dict[str, tuple[Callable[..., Expr], Callable[[Expr], Expr]]] = {
    "add": (_add, lambda x: x),
    "sub": (_add, _negative),
    "mul": (_mul, lambda x: x),
    "div": (_mul, _reciprocal),
}

_RULES: dict[str, Callable[..., Expr]] = {
    **{op: _unevaluated(getattr(sympy, op)) for op in (*UNARY, "atan2") if hasattr(sympy, op)},
    "pi": lambda: sympy.pi,
    "neg": _negative,
    "square": lambda x: _pow(x, 2),
    "power": _pow,
    "power_fixed": _pow,
    "sqrt": lambda x: _pow(x, sympy.S.Half),
    "cbrt": lambda x: _mul(_sign(x), _pow(_abs(x), sympy.Rational(1, 3))),  # SymPy's own is complex.
    "hypot": lambda x, y: _pow(_add(_pow(x, 2), _pow(y, 2)), sympy.S.Half),
    "exp": _exp,
    "expm1": lambda x: _add(_exp(x), sympy.S.NegativeOne),
    "log": _log,
    "log1p": lambda x: _log(_add(sympy.S.One, x)),
    "log2": lambda x: _mul(_log(x), _reciprocal(_log(2))),
    "log10": lambda x: _mul(_log(x), _reciprocal(_log(10))),
    **{op: _unevaluated(getattr(sympy, op)) for op in ("gamma", "beta")},
    "lgamma": lambda x: _log(_abs(sympy.gamma(x, evaluate=False))),  # loggamma is complex for x < 0.
    "digamma": lambda x: sympy.polygamma(0, x, evaluate=False),
    "hurwitz": lambda x, s: _mul(
        (-1) ** s / sympy.factorial(s - 1), sympy.polygamma(s - 1, x, evaluate=False)
    ),
    "lambertw": _unevaluated(sympy.LambertW),
    "besselj": lambda x, n: sympy.besselj(n, x, evaluate=False),
    "besseli": lambda x, n: sympy.besseli(n, x, evaluate=False),
    "gammainc": _gammainc,
    "sigmoid": lambda x: _reciprocal(_add(sympy.S.One, _exp(_negative(x)))),
    "softplus": lambda x: _log(_add(sympy.S.One, _exp(x))),
    "logaddexp": lambda x, y: _log(_add(_exp(x), _exp(y))),
    "abs": _abs,
    "ceil": _unevaluated(sympy.ceiling),
    "min": _unevaluated(sympy.Min),
    "max": _unevaluated(sympy.Max),
    "less": _unevaluated(sympy.Lt),
    "less_equal": _unevaluated(sympy.Le),
    "equal": _unevaluated(sympy.Eq),
    "both": _logic(sympy.And),
    "either": _logic(sympy.Or),
    "kleene_and": _logic(sympy.And),
    "kleene_or": _logic(sympy.Or),
    "opposite": _logic(sympy.Not),
    "where": _where,
}
