"""The upper bound: find a design's worst cases, and prove that there are none worse."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hig_sym.bounds.existence import box_at
from hig_sym.jit import Floats, Floats2D
from hig_sym.kernels.space import INNER_HI, INNER_LO
from hig_sym.numerics.polish import descend, new_descent
from hig_sym.primal.starts import middle, random_point
from hig_sym.reductions.restriction import within
from hig_sym.reductions.scenarios import Demand, Game, Scenario
from hig_sym.solver.minimax.searches import Searches
from hig_sym.solver.schedule import Schedule

_RANDOM_STARTS, _ITERATIONS = 16, 60
# A design that cannot be proven feasible as it is may have a feasible neighbour within one of these shares.
_RADII = 1e-14, 1e-11, 1e-8


class Verdict(NamedTuple):
    upper: float  # of the worst case of a feasible design at or next to the one given. It may be infinite
    worst: Floats | None  # the worst case that was found
    scenarios: list[Scenario]  # that break a constraint, or are worse than was claimed
    violations: dict[Demand, float]  # by how much a constraint is broken, or may be


class Adversary:
    def __init__(self, game: Game, searches: Searches, seed: int) -> None:
        self._game, self._searches, self._random = game, searches, np.random.default_rng(seed)
        self._most_scenarios = len(game.design) + 1  # from one attack. No more decide an optimum
        self._peaks: dict[Demand, Floats2D] = {}  # the local maxima for the last design
        self._sizes: dict[Demand, float] = {}  # of the greatest of those

    @cached_property
    def first_points(self) -> Floats2D:
        """The middle, the ends of each axis through it, and two corners."""
        lo, hi = self._game.over_space.limits[[INNER_LO, INNER_HI]]
        centre = middle(lo, hi)
        ends = np.where(np.isfinite([lo, hi]), [lo, hi], [middle(lo, centre), middle(centre, hi)])
        axes = [np.where(np.arange(len(lo)) == i, ends, centre) for i in range(min(len(lo), 8))]
        return np.unique(self._rounded(np.vstack([centre, ends, *axes])), axis=0)

    def random_points(self, count: int) -> Floats2D:
        lo, hi = self._game.over_space.limits[[INNER_LO, INNER_HI]]
        lo = np.minimum(lo, hi)
        if np.isfinite(hi - lo).all():  # Worst cases crowd towards the ends.
            shares = np.sin(np.pi / 2 * self._random.random((count, len(lo)))) ** 2
            return self._rounded(lo + shares * (hi - lo))
        return self._rounded(np.array([random_point(lo, hi, self._random) for _ in range(count)]))

    def judge(self, design: Floats, claim: float, upper: float, gap: float) -> Verdict:
        """The designer claims this worst case. Nothing is proven of a design that cannot beat `upper`."""
        box = box_at(self._game.design_space, design)
        verdict = self._judge_box(box, claim, upper, gap)
        if verdict.upper >= upper or verdict.worst is None:
            return verdict._replace(upper=math.inf)
        # That bound counts once the box is known to hold a design at which the objective has some value.
        model = self._game.designer(verdict.worst)
        with self._searches.opened(model, 0.0) as schedule:
            if schedule.ledger.offer(design):
                return verdict
        for radius in _RADII:
            reach = np.where(self._game.design_space.integer, 0, radius * np.maximum(abs(design), 1))
            around = box + [-reach, reach]
            with self._searches.opened(within(model, *around), 0.0) as schedule:
                self._searches.run(schedule, lambda ledger: ledger.upper < math.inf, share=0.1)
                if schedule.ledger.upper == math.inf:
                    continue
            return self._judge_box(around, claim, upper, gap)
        return verdict._replace(upper=math.inf)

    def _judge_box(self, box: Floats2D, claim: float, upper: float, gap: float) -> Verdict:
        """The bound holds for all designs in the box."""
        game, scenarios = self._game, []
        violations: dict[Demand, float] = {}
        closest: tuple[float, Floats | None] = -math.inf, None  # to breaking a constraint
        for demand in game.conditions:
            with ExitStack() as stack:
                attack = self._attack(stack, demand, box, 0.0)
                found, violation = self._test(demand, attack)
                closest = max(closest, (attack.found, attack.point), key=lambda pair: pair[0])
            scenarios += found
            violations |= {} if violation is None else {demand: violation}
        with ExitStack() as stack:
            attacks = [self._attack(stack, piece, box, gap / 8) for piece in game.pieces]
            worst = max(attack.found for attack in attacks)
            bound = math.inf
            if worst < upper and not violations:
                # While the claim is far off, this is not the last design, and a rough bound will do.
                enough = worst + max(gap / 8, (worst - claim) / 8 if claim > -math.inf else 0)
                for attack in attacks:
                    attack.prove(self._searches, enough, upper)
                bound = max(attack.bound for attack in attacks)
            for attack in attacks:
                scenarios += attack.worse_than(claim + gap / 16, self._most_scenarios)
            point = max(attacks, key=lambda attack: attack.found).point
            if game.is_certain and closest[1] is not None:
                point = closest[1]
            return Verdict(bound, point, scenarios, violations)

    def _test(self, demand: Demand, attack: "_Attack") -> tuple[list[Scenario], float | None]:
        """The violation is None if the constraint is proven in every scenario."""
        limit = 0.0 if demand.relation == "<=" else -math.ulp(0.0)
        attack.prove(self._searches, limit, math.nextafter(limit, 1), share=0.3)
        if attack.bound <= limit:
            return [], None
        violation = attack.found if attack.found > 0 else attack.bound
        scenarios = list(attack.worse_than(limit, self._most_scenarios))
        return scenarios, violation if 0 < violation < math.inf else 0.0

    def _attack(self, stack: ExitStack, demand: Demand, box: Floats2D, gap: float) -> "_Attack":
        # Searches do best on values near 1. A power of two scales exactly.
        size = self._sizes.get(demand, 1.0) if demand.relation == "objective" else 1.0
        scale = 2.0 ** min(max(math.frexp(size)[1], -60), 0)
        model = self._game.adversary(demand, box, scale)
        schedule = stack.enter_context(self._searches.opened(model, gap / scale))
        earlier = self._peaks.get(demand, self.first_points)
        starts = np.vstack([earlier, self.random_points(_RANDOM_STARTS), self.first_points])
        attack = _Attack(demand, schedule, scale, starts)
        self._peaks[demand] = attack.peaks[: 4 * len(self._game.design) + 8]
        if math.isfinite(attack.found):
            self._sizes[demand] = attack.found
        return attack

    def _rounded(self, points: Floats2D) -> Floats2D:
        limits, integer = self._game.over_space
        points = np.nan_to_num(np.where(integer, np.rint(points), points))
        return np.nan_to_num(points.clip(limits[INNER_LO], limits[INNER_HI]))


class _Attack:
    """The search for one demand's greatest value. It starts with a climb from many points."""

    def __init__(self, demand: Demand, schedule: Schedule, scale: float, starts: Floats2D) -> None:
        """The schedule minimizes the demand's formula over `-scale`."""
        self._demand, self._schedule, self._scale = demand, schedule, scale
        self._ledger, self._count = schedule.ledger, starts.shape[1]
        self.peaks, self._values = self._climbed(starts)

    @property
    def found(self) -> float:
        """A value that is proven to be reached."""
        return -self._ledger.upper * self._scale

    @property
    def bound(self) -> float:
        """Only a product that underflows is rounded, and the next double covers that."""
        value = math.inf if self._ledger.is_unbounded else -self._ledger.lower
        product = value * self._scale
        return product if product / self._scale == value else math.nextafter(product, math.inf)

    @property
    def point(self) -> Floats | None:
        return self._ledger.point[: self._count] if self.found > -math.inf else None

    def prove(self, searches: Searches, enough: float, too_much: float, share: float = 1) -> None:
        searches.run(self._schedule, lambda _: self.bound <= enough or self.found >= too_much, share)

    def worse_than(self, level: float, most: int) -> Iterator[Scenario]:
        values, point = self._values[:most], self.point
        if point is not None and self.found > max(level, values.max(initial=-math.inf)):
            yield Scenario(self._demand, point)
        for peak in self.peaks[:most][values > level]:
            yield Scenario(self._demand, peak)

    def _climbed(self, starts: Floats2D) -> tuple[Floats2D, Floats]:
        """The distinct local maxima and their values in floats, the greatest first."""
        ledger = self._ledger
        n, program = len(ledger.model.graph.variables), ledger.evaluators.point_gradient
        rest = ledger.space.limits[INNER_LO, self._count :]
        points, scratch = np.hstack([starts, np.tile(rest, (len(starts), 1))]), new_descent(n)
        for point in points:
            ledger.point_evaluations += descend(program, ledger.space, point, _ITERATIONS + 10 * n, scratch)
        ledger.offer(points)
        values = -ledger.evaluators.at_points(points)[0][:, 0] * self._scale
        order = [k for k in np.argsort(-values).tolist() if np.isfinite([values[k], *points[k]]).all()]
        cells = np.rint(points[order] / (1e-4 * np.ptp(starts, axis=0).max() + 1e-300))
        distinct = np.array(order, int)[np.sort(np.unique(cells, axis=0, return_index=True)[1])]
        return points[distinct, : self._count], values[distinct]
