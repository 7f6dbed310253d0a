"""Quadratic Taylor models (Berz and Makino), written as a graph, so that their arithmetic is on intervals.

On the box centre + radius * t with |t_i| <= 1, a node's value is a quadratic in t plus a remainder, at each
point where it has a value. Each operation gets its model from those of its operands. So terms that cancel
do so in the coefficients, and only what is of third order is overestimated. An empty part says nothing.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce

from hig_sym.formula.derivatives import gradient
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.operations import LANGUAGE, SMOOTH
from hig_sym.formula.term import Term

Monomial = tuple[int, ...]  # (), (i,) or (i, j) with i <= j

# Where its grade is smooth, each of these has three derivatives, and the graph's rules give them all.
_CURVES = {
    *("square", "power_fixed", "sqrt", "cbrt", "abs", "exp", "expm1", "log", "log1p", "log2", "log10"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    *("erf", "erfc"),
}
SUITED = _CURVES | {"neg", "add", "sub", "mul", "div", "atan2", "hypot", "min", "max"}


@dataclass
class TaylorModel:
    terms: dict[Monomial, Term]
    remainder: Term | None
    natural: Term  # another enclosure of the values, which is empty only if there are none

    @property
    def centre(self) -> Term:
        return self.terms[()]

    @cached_property
    def linear(self) -> Term | None:
        """The range of the linear terms."""
        return _either_sign(c for monomial, c in self.terms.items() if len(monomial) == 1)

    @cached_property
    def quadratic(self) -> Term | None:
        pairs = [(monomial, c) for monomial, c in self.terms.items() if len(monomial) == 2]
        # An empty coefficient must leave the range empty, which the hull alone would hide.
        squares = [c.then("given", c.then("hull", 0)) for (i, j), c in pairs if i == j]
        return _sum(*squares, _either_sign(c for (i, j), c in pairs if i != j))

    @cached_property
    def bend(self) -> Term | None:
        """The range of all that is beyond the tangent plane."""
        return _sum(self.quadratic, self.remainder)

    @cached_property
    def values(self) -> Term:
        return self.natural.then("tighten", _sum(self.centre, self.linear, self.bend) or self.centre)

    @cached_property
    def reach(self) -> Term:
        """Holds the values, the centre and all between."""
        return self.values.then("hull", self.centre)

    @cached_property
    def offset(self) -> Term:
        return self.values - self.centre


def taylor_models(
    graph: Graph, roots: list[Node], centre: list[Node], radius: list[Node]
) -> list[TaylorModel]:
    """The graph's variables hold the box. Each operation on them must be `SUITED`."""
    models: dict[Node, TaylorModel] = {}
    for node in graph.reachable(roots):
        whole = Term(graph, node)
        if node < len(graph.variables):
            terms = {(): Term(graph, centre[node]), (node,): Term(graph, radius[node])}
            models[node] = TaylorModel(terms, None, whole)
        elif not graph.varies[node]:
            models[node] = TaylorModel({(): whole}, None, whole)
        else:
            models[node] = _applied(graph.ops[node], *(models[each] for each in graph.operands[node]))
    return [models[root] for root in roots]


def _applied(op: str, x: TaylorModel, y: TaylorModel | None = None) -> TaylorModel:
    if op == "neg":
        return _scaled(x, x.centre.constant(-1))
    if op == "sqrt":
        return _root(x)
    if y is None or op == "power_fixed":
        return _curve(op, x, *([y.centre] if y else []))
    if op == "div":
        return _product(x, _curve("reciprocal", y))
    if op == "hypot":
        return _root(_added("add", _curve("square", x), _curve("square", y)))
    if op in ("min", "max"):
        distance = _curve("abs", _added("sub", x, y))
        twice = _added("add" if op == "max" else "sub", _added("add", x, y), distance)
        half = _scaled(twice, x.centre.constant(Fraction(1, 2)))
        return TaylorModel(half.terms, half.remainder, x.values.then(op, y.values))
    return _product(x, y) if op == "mul" else _angle(x, y) if op == "atan2" else _added(op, x, y)


def _added(op: str, x: TaylorModel, y: TaylorModel) -> TaylorModel:
    def combined(a: Term | None, b: Term) -> Term:
        return a.then(op, b) if a else b if op == "add" else -b

    terms = x.terms | {monomial: combined(x.terms.get(monomial), c) for monomial, c in y.terms.items()}
    remainder = combined(x.remainder, y.remainder) if y.remainder else x.remainder
    return TaylorModel(terms, remainder, x.natural.then(op, y.natural))


def _scaled(x: TaylorModel, factor: Term) -> TaylorModel:
    terms = {monomial: factor * c for monomial, c in x.terms.items()}
    return TaylorModel(terms, _times(factor, x.remainder), factor * x.natural)


def _product(x: TaylorModel, y: TaylorModel) -> TaylorModel:
    for constant, other in ((x, y), (y, x)):
        if not constant.natural.graph.varies[constant.natural.node]:
            return _scaled(other, constant.natural)
    terms: dict[Monomial, Term] = {}
    for left, a in x.terms.items():
        for right, b in y.terms.items():
            if len(left) + len(right) <= 2:
                _add_to(terms, left + right, a * b)
    # With x = centre + linear + bend, these are the products that the terms leave out.
    remainder = _sum(
        _times(x.centre, y.remainder),
        _times(y.centre, x.remainder),
        _times(x.linear, y.bend),
        _times(x.bend, y.offset),
    )
    return TaylorModel(terms, remainder, x.values * y.values)


def _curve(op: str, x: TaylorModel, *constants: Term) -> TaylorModel:
    """f(a + d) = f(a) + f'(a) d + f''(a) d^2 / 2 + rest(d), where a is x's centre."""
    value, slope, second, _ = _derivatives(op, x.centre, constants)
    half = second / 2

    def rest(at: Term) -> Term:
        step = at - x.centre
        return _function(op, at, constants) - value - (slope + half * step) * step

    over_reach, *_, third = _derivatives(op, x.reach, constants)
    # The slope of the rest is f'''(somewhere) d^2 / 2. If that keeps its sign, the ends give its range.
    at_ends = rest(x.reach.then("lower_end")).then("hull", rest(x.reach.then("upper_end")))
    is_monotone = third.then("less_equal", 0).then("either", (-third).then("less_equal", 0))
    by_taylor = third * (x.offset * x.offset**2) / 6
    if_smooth = by_taylor.then("tighten", is_monotone.then("where", at_ends, by_taylor))
    operands = [x.reach.constant(1), x.reach] if op == "reciprocal" else [x.reach, *constants]
    is_smooth = _is_smooth("div" if op == "reciprocal" else op, over_reach, *operands)
    own = rest(x.values).then("tighten", is_smooth.then("where", if_smooth, rest(x.values)))

    terms = {monomial: slope * c if monomial else value for monomial, c in x.terms.items()}
    linear = [(monomial, c) for monomial, c in x.terms.items() if len(monomial) == 1]
    for k, (left, a) in enumerate(linear):
        _add_to(terms, left + left, half * a**2)
        for right, b in linear[:k]:
            _add_to(terms, left + right, second * a * b)
    # d^2 exceeds the square of its linear part by bend * (d + linear).
    beyond_square = _times(half, _times(x.bend, _sum(x.offset, x.linear)))
    remainder = _sum(own, _times(slope, x.remainder), beyond_square)
    return TaylorModel(terms, remainder, _function(op, x.values, constants))


def _root(x: TaylorModel) -> TaylorModel:
    """Near 0 the expansion about the centre is useless, and a tangent further out takes its place."""
    about_centre, top = _curve("sqrt", x), x.values.then("upper_end")
    # For any s > 0, sqrt(u) = s/2 + u/(2 s) - (sqrt(u) - s)^2/(2 s).
    s = (top / 2).then("sqrt")
    line = _scaled(x, 1 / (s + s))
    line.terms[()] += s / 2
    sag = -((about_centre.natural - s) ** 2) / (s + s)
    is_far = top.then("less", 8 * x.values.then("lower_end"))
    terms = {key: is_far.then("where", c, line.terms.get(key, 0)) for key, c in about_centre.terms.items()}
    remainder = is_far.then("where", about_centre.remainder or 0, _sum(line.remainder, sag) or sag)
    return TaylorModel(terms, remainder, about_centre.natural)


def _angle(y: TaylorModel, x: TaylorModel) -> TaylorModel:
    """atan2, as the centre's angle plus the small turn from there, whose tangent is cross / dot."""
    cross = _added("sub", _scaled(y, x.centre), _scaled(x, y.centre))
    dot = _added("add", _scaled(x, x.centre), _scaled(y, y.centre))
    turn = _curve("atan", _applied("div", cross, dot))
    terms = turn.terms | {(): y.centre.then("atan2", x.centre) + turn.centre}
    natural = y.values.then("atan2", x.values)
    # The identity holds within a quarter turn, if no cut lies between. Otherwise the remainder takes it all.
    is_near = _is_smooth("atan2", y.reach.then("atan2", x.reach), y.reach, x.reach)
    is_near = is_near.then("both", (-dot.values).then("less", 0))
    anyway = natural - (_sum(terms[()], turn.linear, turn.quadratic) or terms[()])
    remainder = anyway.then("tighten", is_near.then("where", turn.remainder or 0, anyway))
    return TaylorModel(terms, remainder, natural)


def _function(op: str, x: Term, constants: Iterable[Term]) -> Term:
    return 1 / x if op == "reciprocal" else x.then(op, *constants)


def _derivatives(op: str, x: Term, constants: tuple[Term, ...]) -> list[Term]:
    """The function and its first three derivatives at x."""
    graph, scratch = x.graph, Graph(["x"])
    copies = scratch.adopt(graph, [each.node for each in constants], {})
    nodes = [_function(op, Term(scratch, 0), [Term(scratch, copies[each.node]) for each in constants]).node]
    for _ in range(3):
        nodes += gradient(scratch, nodes[-1])
    adopted = graph.adopt(scratch, nodes, {0: x.node})
    return [Term(graph, adopted[node]) for node in nodes]


def _is_smooth(op: str, result: Term, *operands: Term) -> Term:
    """A condition that is sure to be true only if the operation is smooth on all of its operands' ranges."""
    return result.constant(SMOOTH).then("less_equal", LANGUAGE[op].grade(result, *operands))


def _add_to(terms: dict[Monomial, Term], factors: Monomial, c: Term) -> None:
    monomial = tuple(sorted(factors))
    terms[monomial] = terms[monomial] + c if monomial in terms else c


def _sum(*parts: Term | None) -> Term | None:
    """None stands for zero."""
    given = [part for part in parts if part]
    return reduce(Term.__add__, given) if given else None


def _times(x: Term | None, y: Term | None) -> Term | None:
    return x * y if x and y else None


def _either_sign(coefficients: Iterable[Term]) -> Term | None:
    size = _sum(*(c.then("abs") for c in coefficients))
    return size.then("hull", -size) if size else None
