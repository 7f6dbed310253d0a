"""Forward-backward contraction, written as a graph so that both engines can run it.

Going backward, each operand is narrowed to the values that can give what its result is allowed to be.
Only points that break a requirement are removed.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.term import Term

# A rule takes the allowed result r and the operands, and gives its own operand's narrowed values.
Rule = Callable[..., Term | None]


def _inverse(op: str) -> tuple[Rule]:
    return (lambda r, x: x.then("meet", r.then(op)),)


def _factor(r: Term, x: Term, other: Term) -> Term:
    if constant := x.graph.numbers.get(other.node):
        return x.then("meet", r * Fraction(1, constant))
    return r.then("other_factor", other, x)


def _base(r: Term, x: Term, p: Term) -> Term | None:
    exponent = x.graph.numbers.get(p.node)
    if not exponent:
        return None
    root = r.then("power", Fraction(1, exponent))
    if exponent % 2 == 0:
        return root.then("either_sign", x)
    if exponent % 2 == 1:
        root = root.then("hull", -(-r).then("power", Fraction(1, exponent)))
    return x.then("meet", root)


def _leg(r: Term, x: Term, other: Term) -> Term:
    return (r**2 - other**2).then("sqrt").then("either_sign", x)


def _at_most(r: Term, x: Term, other: Term) -> Term:
    return x.then("meet", r.then("at_most"))


def _at_least(r: Term, x: Term, other: Term) -> Term:
    return x.then("meet", -(-r).then("at_most"))


def _symmetric(rule: Rule) -> tuple[Rule, Rule]:
    return rule, lambda r, x, y: rule(r, y, x)


# `where` has no rule, and must have none: a branch that is not chosen is allowed to be undefined.
RULES: dict[str, tuple[Rule, ...]] = {
    "add": _symmetric(lambda r, x, y: x.then("meet", r - y)),
    "sub": (lambda r, x, y: x.then("meet", r + y), lambda r, x, y: y.then("meet", x - r)),
    "neg": _inverse("neg"),
    "mul": _symmetric(_factor),
    "div": (lambda r, x, y: x.then("meet", r * y), lambda r, x, y: x.then("other_factor", r, y)),
    "square": (lambda r, x: r.then("sqrt").then("either_sign", x),),
    "power_fixed": (_base,),
    "sqrt": _inverse("square"),
    "cbrt": (lambda r, x: x.then("meet", r**3),),
    "hypot": _symmetric(_leg),
    "exp": _inverse("log"),
    "expm1": _inverse("log1p"),
    "log": _inverse("exp"),
    "log1p": _inverse("expm1"),
    "log2": (lambda r, x: x.then("meet", r.constant(2).then("power", r)),),
    "log10": (lambda r, x: x.then("meet", r.constant(10).then("power", r)),),
    "asin": _inverse("sin"),
    "acos": _inverse("cos"),
    "atan": _inverse("tan"),
    "sinh": _inverse("asinh"),
    "cosh": (lambda r, x: r.then("acosh").then("either_sign", x),),
    "tanh": _inverse("atanh"),
    "asinh": _inverse("sinh"),
    "acosh": _inverse("cosh"),
    "atanh": _inverse("tanh"),
    "abs": (lambda r, x: r.then("either_sign", x),),
    "min": _symmetric(_at_least),
    "max": _symmetric(_at_most),
    "tighten": (lambda r, x, y: x.then("meet", r),),
}


def contraction(graph: Graph, allowed: Mapping[Node, Node]) -> list[Node]:
    """Nodes for the variables' ranges, given that each key is defined and lies within its value.

    One more node comes last. If it or any range is empty, no point of the box meets the requirements.
    """
    narrowed = {node: graph.apply("meet", node, values) for node, values in allowed.items()}
    possible = graph.zero
    for node in reversed(graph.reachable(allowed)):
        if node not in narrowed or node < len(graph.variables):
            continue
        operands, is_dead_end = graph.operands[node], True
        for operand, rule in zip(operands, RULES.get(graph.ops[node], ()), strict=False):
            terms = [Term(graph, narrowed.get(each, each)) for each in operands]
            if graph.varies[operand] and (result := rule(Term(graph, narrowed[node]), *terms)):
                narrowed[operand], is_dead_end = result.node, False
        if is_dead_end:
            possible = graph.apply("given", narrowed[node], possible)
    return [*(narrowed.get(variable, variable) for variable in range(len(graph.variables))), possible]
