"""The rule "taylor model": a quadratic below the Lagrangian, built operation by operation.

Where a formula repeats its variables, the ranges of its derivatives are far too wide. A model lets the terms
up to the second order cancel, and encloses only the rest.
"""

from typing import Any, NamedTuple

from flint import arb, arb_mat, fmpq

from . import intervals as iv
from .enclosures import curve
from .errors import Refused
from .intervals import ONE, ZERO, Ball, Interval
from .operations import OPERATIONS
from .regions import Region
from .taylor import Lagrangian, Quadratic, free_variables, least_of_quadratic

MOST_ENTRIES = 5_000_000  # in the Hessians of all nodes


class Model(NamedTuple):
    """Wherever it is defined in the box, f(c + d) is in value + gradient' d + d' hessian d/2 + rest.

    Here c is the box's middle. The first three hold numbers that do not depend on d.
    """

    value: Ball
    gradient: Any  # a column
    hessian: Any
    rest: Ball

    def plus(self, other: "Model", factor: Ball) -> "Model":
        return Model(*(a + b * factor for a, b in zip(self, other, strict=True)))


class Models:
    """The models of a goal's nodes on a region's box."""

    def __init__(self, region: Region) -> None:
        self._graph, self._calculus = region.goal.graph, region.goal.calculus
        self._ranges = region.on_box
        free, middle = free_variables(region.box), {i: iv.middle(side) for i, side in region.box.items()}
        self.steps = [iv.subtract(region.box[i], (middle[i], middle[i])) for i in free]
        if not 0 < (n := len(free)) ** 2 * len(region.goal.tape.nodes) <= MOST_ENTRIES:
            raise Refused("the box is a point, or the models would be too large")
        self._d: Any = arb_mat(n, 1, [iv.as_ball(step) for step in self.steps])
        self._zero = Model(ZERO, arb_mat(n, 1), arb_mat(n, n), ZERO)
        self.known = {
            i: self._zero._replace(value=c, gradient=arb_mat(n, 1, [int(i == j) for j in free]))
            for i, c in middle.items()
        }

    def of(self, root: int) -> Model:
        tape = self._calculus.tape(root)
        tape.enclose(self._ranges)
        for node in tape.nodes:
            if node not in self.known:
                try:
                    self.known[node] = self._expand(node)
                except Refused:
                    self.known[node] = self._within(self._ranges[node] or iv.REALS)
        return self.known[root]

    def below(self, lagrangian: Lagrangian) -> Quadratic:
        total = self._zero._replace(value=lagrangian.offset)
        for y, node in lagrangian.terms:
            total = total.plus(self.of(node), y)
        gradient, matrix = total.gradient.entries(), total.hessian.tolist()
        return Quadratic(iv.down(total.value + total.rest), gradient, matrix, self.steps)

    def _within(self, values: Interval) -> Model:
        """A range alone is a model too."""
        ball = iv.as_ball(values)
        return self._zero._replace(value=ball.mid(), rest=ball - ball.mid())

    def _expand(self, node: int) -> Model:
        op, operands, constant = self._graph.nodes[node]
        if node not in self._graph.varying or op == "where":
            raise Refused
        models = [self.known[operand] for operand in operands]
        if op == "sum":
            total = self._zero._replace(value=arb(constant[0]))
            for model, c in zip(models, constant[1:], strict=True):
                total = total.plus(model, arb(c))
            return total
        if op == "product" or op == "power" and constant == 2:
            return self._product(models[0], models[-1])
        ranges = [self._range(self.known[each], self._ranges[each]) for each in operands]
        if op == "atan2":
            return self._angle(models[0], models[1], ranges[0], ranges[1])
        if len(operands) > 1:
            raise Refused
        return self._compose(op, constant, models[0], ranges[0])

    def _terms(self, u: Model) -> tuple[Ball, Ball]:
        """The ranges of the terms of the first and the second order."""
        row = self._d.transpose()
        return (row * u.gradient)[0, 0], (row * (u.hessian * self._d))[0, 0] / 2

    def _range(self, u: Model, plain: Interval | None = iv.REALS) -> Interval:
        if not (values := iv.meet(iv.around(u.value + sum(self._terms(u)) + u.rest), plain)):
            raise Refused
        return values

    def _product(self, u: Model, v: Model) -> Model:
        """Multiply out. All that is above the second order goes into the rest."""
        (u1, u2), (v1, v2) = self._terms(u), self._terms(v)
        rest = u1 * v2 + u2 * (v1 + v2) + u.rest * (v.value + v1 + v2 + v.rest) + v.rest * (u.value + u1 + u2)
        mixed = u.gradient * v.gradient.transpose()
        hessian = u.hessian * v.value + v.hessian * u.value + mixed + mixed.transpose()
        return Model(u.value * v.value, u.gradient * v.value + v.gradient * u.value, hessian, rest)

    def _compose(self, op: str, constant: Any, u: Model, values: Interval) -> Model:
        """f(t + s) = f(t) + f'(t) s + f''(t) s^2/2 + f'''(z) s^3/6, for some z between t and t + s."""
        t = _near(u.value, values)
        at_t, third = curve(op, constant).expansion(t, values)
        s = u._replace(value=u.value - t)
        rest = iv.multiply(third, iv.power(iv.subtract(values, (t, t)), fmpq(3)) or iv.REALS)
        total = self._zero._replace(value=at_t[0], rest=iv.as_ball(rest) / 6)
        return total.plus(s, at_t[1]).plus(self._product(s, s), at_t[2] / 2)

    def _angle(self, y: Model, x: Model, ys: Interval, xs: Interval) -> Model:
        """Away from the cut, the angle of (x, y) is that of (a, b) plus the angle between them.

        If their dot product is positive, the latter is the atan of their cross product over it.
        """
        a, b = _near(x.value, xs), _near(y.value, ys)
        dot, cross = self._zero.plus(x, a).plus(y, b), self._zero.plus(y, a).plus(x, -b)
        dots = self._range(dot, iv.weighted_sum(ZERO, [(a, xs), (b, ys)]))
        if not (dots[0] > ZERO and OPERATIONS["atan2"].is_continuous(ys, xs)):
            raise Refused
        ratio = self._product(cross, self._compose("power", fmpq(-1), dot, dots))
        turn = self._compose("atan", None, ratio, self._range(ratio))
        return self._zero._replace(value=arb.atan2(b, a)).plus(turn, ONE)


def _near(ball: Ball, values: Interval) -> Ball:
    """An exact number among the values."""
    if not (ball.is_finite() and iv.is_finite(values)):
        raise Refused
    return iv.clipped(iv.down(ball), values)


def taylor_model(
    region: Region, multipliers: Any, tangents: Any, point: Any, curvatures: Any
) -> Region | None:
    lagrangian = Lagrangian(region, multipliers, tangents)
    return lagrangian.at_least(least_of_quadratic(Models(region).below(lagrangian), point, curvatures))
