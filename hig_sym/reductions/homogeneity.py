"""A homogeneous formula keeps its sign along each ray from 0, so one point of each ray decides that sign."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from fractions import Fraction
from functools import cache

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Bound, Constraint, Model
from hig_sym.formula.sums import read_product, read_sum
from hig_sym.reductions.restriction import bound_at

_MOST_VARIABLES, _MOST_NODES_TO_COMPARE = 8, 200
_POWERS = {"neg": "1", "abs": "1", "square": "2", "sqrt": "1/2", "cbrt": "1/3"}


def normalized_cases(model: Model) -> Iterator[Model]:
    """Models whose objectives take every sign that this one's does. None unless it is homogeneous.

    In each case one variable is the largest in size, and is scaled to 1 or -1. Cases that a symmetry makes
    equal come once. Constraints that are not homogeneous are dropped, so there may be further signs.
    """
    graph = model.graph.copy()
    functions = graph.substitute(model.functions, model.parameters)
    degrees = _degrees(graph, functions)
    pairs = zip(functions[1:], model.constraints, strict=True)
    kept = [Constraint(node, relation) for node, (_, relation) in pairs if node in degrees]
    roots, relations = [functions[0], *(each.node for each in kept)], [each.relation for each in kept]
    nodes = graph.reachable(roots)
    used = [node for node in nodes if node < len(graph.variables)]
    if roots[0] not in degrees or not 1 < len(used) <= _MOST_VARIABLES:
        return

    def case(formulas: list[Node], sides: dict[int, tuple[float, float]]) -> Model:
        def ends(which: int) -> list[Bound]:
            return [bound_at(graph, sides.get(v, (0.0, 0.0))[which]) for v in range(len(graph.variables))]

        return Model(graph, formulas[0], ends(0), ends(1), list(map(Constraint, formulas[1:], relations)))

    ranges = [(model.lower[v].below, model.upper[v].above) for v in used]
    reach = max(max(-lo, hi) for lo, hi in ranges)
    scaled = [(_least_share(lo, reach), 0.0 - _least_share(-hi, reach)) for lo, hi in ranges]
    seen = set()
    for first in range(len(used)):
        # The names go round, so that the largest variable has the same name in each case.
        turned = used[first:] + used[:first]
        sides = dict(zip(used[1:], scaled[first + 1 :] + scaled[:first], strict=True))
        for sign in (1, -1):
            if sign in scaled[first]:
                names = dict(zip(turned, [graph.number(sign), *used[1:]], strict=True))
                formulas = graph.substitute(roots, names)
                shapes = _shapes(graph, formulas) if len(nodes) <= _MOST_NODES_TO_COMPARE else formulas
                key = shapes[0], frozenset(zip(shapes[1:], relations, strict=True)), *sides.values()
                if key not in seen:
                    seen.add(key)
                    yield case(formulas, sides)
    if all(lo <= 0 <= hi for lo, hi in ranges):
        yield case(roots, {})


def _least_share(lower: float, reach: float) -> float:
    """A lower bound on x/m, if lower <= x and |x| <= m <= reach."""
    return -1.0 if lower < 0 else max(math.nextafter(lower / reach, -math.inf), 0.0) if reach else 0.0


def _degrees(graph: Graph, roots: list[Node]) -> dict[Node, Fraction]:
    """For each homogeneous node its d: f(t*x) = t^d * f(x) for t > 0, and both are defined or neither is."""
    degrees: dict[Node, Fraction] = {}
    for node in graph.reachable(roots):
        op, operands = graph.ops[node], graph.operands[node]
        if not (operands and graph.varies[node]):
            degrees[node] = Fraction(graph.varies[node])
        elif all(each in degrees for each in operands):
            x, y = degrees[operands[0]], degrees[operands[-1]]
            if not any(degrees[each] for each in operands):
                degrees[node] = x
            elif op in _POWERS:
                degrees[node] = x * Fraction(_POWERS[op])
            elif op == "power_fixed" and operands[1] in graph.numbers:
                degrees[node] = x * graph.numbers[operands[1]]
            elif op in ("mul", "div"):
                degrees[node] = x + y if op == "mul" else x - y
            elif op in ("add", "sub", "min", "max", "hypot") and (x == y or graph.zero in operands):
                degrees[node] = x or y
    return degrees


def _shapes(graph: Graph, roots: list[Node]) -> list[Hashable]:
    """Equal only for formulas with the same values and domain, whatever the order of terms and factors."""

    @cache
    def shape(node: Node) -> Hashable:
        products = [read_product(graph, *term) for term in read_sum(graph, node).items()]
        if products == [(1, {node: 1})]:
            operands = graph.operands[node]
            return (graph.ops[node], *map(shape, operands)) if operands else node
        terms = [(c, _bag([(shape(base), p) for base, p in powers.items()])) for c, powers in products]
        return _bag(terms)

    return list(map(shape, roots))


def _bag(items: Iterable[Hashable]) -> Hashable:
    return frozenset(Counter(items).items())
