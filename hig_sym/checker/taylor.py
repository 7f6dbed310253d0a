"""The rules that use derivatives: "face", "mean value" and "quadratic".

The last two bound a Lagrangian, L = y0 f + y1 g1 + y2 g2 + ..., of the objective f and the constraints g.
If no inequality has a negative multiplier, then L <= y0 f at each feasible point. So a bound on L over the
box bounds f if y0 > 0. If y0 = 0, a positive bound shows that no point is feasible.

In L, any term c r^2 of f with c > 0 may give way to a tangent c (2 t r - t^2), which is below it.
"""

from typing import Any, NamedTuple

from flint import arb

from . import intervals as iv
from .enclosures import Ranges
from .errors import Refused, as_double, as_index, as_list
from .intervals import INF, ONE, ZERO, Ball, Interval
from .regions import Region

MOST_VARIABLES = 200  # in a quadratic bound
_NOTHING = (ZERO, ZERO)


def face(region: Region, moves: Any) -> Region | None:
    """Keep only a face of the box. A move is a variable and an end of its side: 0 for low, and 1 for high.

    If no move ever raises the objective or breaks a constraint, then each candidate in the region has one on
    the face that is no worse. An integer's side ends at integers.
    """
    # Of two moves of one variable, the last counts. Both ends at once would leave nothing.
    ends = dict(_move(region, *as_list(move, "a move", 2)) for move in as_list(moves, "the moves"))
    return region.within(ends.items())


def _move(region: Region, place: Any, end: Any) -> tuple[int, Interval]:
    goal, calculus = region.goal, region.goal.calculus
    variable = goal.node_at(place)
    # A move that changes a node that was split might leave the region.
    if variable not in region.box or variable in calculus.tape(*region.split_nodes).variables:
        raise Refused("the node is no variable, or is part of a node that was split")
    value = region.box[variable][as_index(end, "end", 2)]
    if not value.is_finite():
        raise Refused("the face is at infinity")
    for node, relation in [(goal.objective, "objective"), *goal.constraints]:
        tape = calculus.tape(node)
        if variable not in tape.variables:
            continue
        values = tape.enclose(region.on_box)[node]
        if relation in ("<", "<=") and tape.is_regular(region.on_box, continuous=False) and values[1] < ZERO:
            continue  # It holds on the whole box.
        slope = calculus.gradient(node).get(variable)
        calculus.regular_ranges(region.on_box, [node], [] if slope is None else [slope])
        change = _NOTHING if slope is None else region.on_box[slope]
        change = change if end else iv.negative(change)
        if change[1] > ZERO or relation == "==" and change[0] < ZERO:
            raise Refused("towards the face, the objective may rise or a constraint may break")
    return variable, (value, value)


class Lagrangian:
    """It is given as pairs of a function's number and its multiplier. The objective is function 0.

    A tangent is a pair of a square's node and t.
    """

    def __init__(self, region: Region, multipliers: Any, tangents: Any) -> None:
        self.region, self._calculus = region, region.goal.calculus
        self.terms: list[tuple[Ball, int]] = []
        self._of_objective = self.offset = ZERO
        for pair in as_list(multipliers, "the multipliers"):
            k = as_index(as_list(pair, "a multiplier", 2)[0], "function", len(region.goal.functions))
            y = arb(as_double(pair[1]))
            if y < ZERO and (k == 0 or region.goal.constraints[k - 1].relation != "=="):
                raise Refused(f"the multiplier of function {k} is negative")
            if k == 0:
                self._of_objective += y
            else:
                self.terms.append((y, region.goal.functions[k]))
        if as_list(tangents, "the tangents"):
            self._add_objective_with(tangents)
        elif self._of_objective > ZERO:
            self.terms.append((self._of_objective, region.goal.objective))

    def _add_objective_with(self, tangents: list[Any]) -> None:
        goal, graph = self.region.goal, self.region.goal.graph
        rest = graph.value(goal.objective)
        for pair in tangents:
            square, t = goal.node_at(as_list(pair, "a tangent", 2)[0]), arb(as_double(pair[1]))
            op, operands, exponent = graph.nodes[square]
            if op != "power" or exponent != 2 or not rest.terms.get(square, 0) > 0:
                raise Refused(f"node {pair[0]} is no square that the objective adds, or is used twice")
            weight = self._of_objective * rest.terms.pop(square)
            self.terms.append((2 * weight * t, operands[0]))
            self.offset -= weight * t * t
        self.terms.append((self._of_objective, graph.node(rest)))

    def value(self, ranges: Ranges) -> Interval:
        for _, node in self.terms:
            self._calculus.regular_ranges(ranges, [node], [])
        return iv.weighted_sum(self.offset, ((y, ranges[node]) for y, node in self.terms))

    def gradient(self, ranges: Ranges) -> dict[int, Interval]:
        terms: dict[int, list[tuple[Ball, Interval]]] = {}
        for y, node in self.terms:
            for i, slope in self._calculus.slopes(ranges, node).items():
                terms.setdefault(i, []).append((y, slope))
        return {i: iv.weighted_sum(ZERO, each) for i, each in terms.items()}

    def hessian(self, ranges: Ranges) -> dict[tuple[int, int], Interval]:
        """The entries (i, j) with j <= i."""
        calculus = self._calculus
        terms: dict[tuple[int, int], list[tuple[Ball, Interval]]] = {}
        for y, node in self.terms:
            first = calculus.gradient(node)
            second = {(i, j): h for i, g in first.items() for j, h in calculus.gradient(g).items() if j <= i}
            calculus.regular_ranges(ranges, [node, *first.values()], second.values())
            for place, entry in second.items():
                terms.setdefault(place, []).append((y, ranges[entry]))
        return {place: iv.weighted_sum(ZERO, each) for place, each in terms.items()}

    def at_least(self, bound: Ball) -> Region | None:
        """What remains of the region, given that L >= bound on its box."""
        if self._of_objective > ZERO:
            lower = iv.down(bound / self._of_objective)
            return self.region.within([(self.region.goal.objective, (lower, INF))])
        return None if bound > ZERO else self.region


def mean_value(region: Region, multipliers: Any, tangents: Any) -> Region | None:
    """L(x) = L(c) + s . (x - c), where s is within the ranges of the gradient on the box."""
    lagrangian = Lagrangian(region, multipliers, tangents)
    slopes = lagrangian.gradient(region.on_box)
    centre = {i: (_best_centre(side, slopes.get(i, _NOTHING)),) * 2 for i, side in region.box.items()}
    total = lagrangian.value(dict(centre))
    for i, slope in slopes.items():
        total = iv.add(total, iv.multiply(slope, iv.subtract(region.box[i], centre[i])))
    return lagrangian.at_least(total[0])


def _best_centre(side: Interval, slope: Interval) -> Ball:
    """Any point of the side would do. Baumann's loses as much on its left as on its right."""
    (a, b), (s, t) = side, slope
    centre = a if s >= ZERO else b if t <= ZERO else ((t * a - s * b) / (t - s)).mid()
    return iv.clipped(centre, side) if centre.is_finite() else iv.middle(side)


class Quadratic(NamedTuple):
    """L(c + d) >= value + gradient . d + d' matrix d/2 for d within `steps`, with numbers in these balls."""

    value: Ball
    gradient: list[Ball]
    matrix: list[list[Ball]]
    steps: list[Interval]


def free_variables(box: Ranges) -> list[int]:
    free = [i for i, side in box.items() if side[0] < side[1]]
    if len(free) > MOST_VARIABLES:
        raise Refused(f"a quadratic bound takes at most {MOST_VARIABLES} variables")
    return free


def quadratic_below(lagrangian: Lagrangian) -> Quadratic:
    """By Taylor's theorem at the box's middle, with the Hessian H at some point of the box.

    Off the diagonal H = M + E, with |E| <= R. For any scales w > 0, 2 |di dj| <= di^2 wj/wi + dj^2 wi/wj.
    So E costs no more than lowering each diagonal entry by the sum of Rij wj/wi.
    """
    box = lagrangian.region.box
    free = free_variables(box)
    hessian = lagrangian.hessian(lagrangian.region.on_box)
    middle = {i: (iv.middle(side),) * 2 for i, side in box.items()}
    steps = [iv.subtract(box[i], middle[i]) for i in free]
    scales = [iv.up(step[1] - step[0]) if iv.is_finite(step) else ONE for step in steps]
    matrix = [[ZERO] * len(free) for _ in free]
    for a, i in enumerate(free):
        matrix[a][a] += hessian.get((i, i), _NOTHING)[0]
        for b, j in enumerate(free[:a]):
            if (i, j) in hessian:
                entry = iv.as_ball(hessian[i, j])
                matrix[a][b] = matrix[b][a] = entry.mid()
                matrix[a][a] -= entry.rad() * scales[b] / scales[a]
                matrix[b][b] -= entry.rad() * scales[a] / scales[b]
    slopes = lagrangian.gradient(middle)
    gradient = [iv.as_ball(slopes.get(i, _NOTHING)) for i in free]
    return Quadratic(lagrangian.value(middle)[0], gradient, matrix, steps)


def quadratic(region: Region, multipliers: Any, tangents: Any, point: Any, curvatures: Any) -> Region | None:
    lagrangian = Lagrangian(region, multipliers, tangents)
    return lagrangian.at_least(least_of_quadratic(quadratic_below(lagrangian), point, curvatures))


def least_of_quadratic(q: Quadratic, point: Any, curvatures: Any) -> Ball:
    """Around any point p, q(p + e) = q(p) + q'(p) . e + e' A e/2.

    If A - diag(curvatures) is positive semidefinite, the last term is at least the sum of curvature e^2/2.
    That leaves a parabola in each variable. The bound is sharp if q is convex and p is its minimizer.
    """
    n = len(q.steps)
    p, diagonal = ([arb(as_double(x)) for x in as_list(each, "a vector", n)] for each in (point, curvatures))
    rest = [[*row[:i], row[i] - diagonal[i]] for i, row in enumerate(q.matrix)]
    if not _is_semidefinite(rest):
        raise Refused("the Hessian may be less curved than the step says")
    total = q.value
    for i, row in enumerate(q.matrix):
        turn = sum((entry * x for entry, x in zip(row, p, strict=True)), ZERO)
        total += (q.gradient[i] + turn / 2) * p[i]
        reach = iv.subtract(q.steps[i], (p[i], p[i]))
        total += iv.least_of_parabola(iv.around(q.gradient[i] + turn), diagonal[i], reach)
    return iv.down(total)


def _is_semidefinite(rows: list[list[Ball]]) -> bool:
    """By completing squares, from the last variable to the first. It takes the lower triangle."""
    while rows:
        *last, pivot = rows.pop()
        coupled = [(i, entry) for i, entry in enumerate(last) if not entry.is_zero()]
        if not (pivot > ZERO or pivot >= ZERO and not coupled):
            return False
        for count, (i, entry) in enumerate(coupled, 1):
            share = entry / pivot
            for j, other in coupled[:count]:
                rows[i][j] -= share * other
    return True
