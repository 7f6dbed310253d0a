"""Which of the checker's rules to try on a region, and in which order."""

import math
from collections import Counter, defaultdict
from collections.abc import Container, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from hig_sym.certificates import derivatives
from hig_sym.certificates.branching import LinearBranching, Rounding, cut
from hig_sym.certificates.derivatives import ONLY_OBJECTIVE, Multipliers, ends_of, slope_ends
from hig_sym.certificates.relaxation import Relaxation, Solution
from hig_sym.certificates.search import Branch, Step
from hig_sym.checker import intervals as iv
from hig_sym.checker import taylor
from hig_sym.checker.enclosures import Ranges
from hig_sym.checker.errors import Refused
from hig_sym.checker.propagation import narrowed
from hig_sym.checker.regions import Region
from hig_sym.checker.tree import RULES
from hig_sym.jit import Floats2D

_MOST_NARROWINGS, _MOST_ROUNDS = 8, 12


class _Closed(Exception):
    """The region reaches the goal."""


class Pacing:
    """A costly rule is tried at depths where it has closed enough regions, and now and then at the others."""

    def __init__(self, least_rate: float) -> None:
        self._least_rate = least_rate
        self._rates: dict[int, float] = defaultdict(lambda: 1.5 * least_rate)
        self._visits: Counter[int] = Counter()

    def is_due(self, depth: int) -> bool:
        self._visits[depth // 2] += 1
        return self._rates[depth // 2] >= self._least_rate or self._visits[depth // 2] % 24 == 0

    def note(self, depth: int, has_closed: bool) -> None:
        self._rates[depth // 2] += (has_closed - self._rates[depth // 2]) / 6


class BoxTactic:
    """Narrowing, faces and Taylor's theorem. It suits few variables and few constraints."""

    def __init__(self, root: Region, point: list[float] | None) -> None:
        self._goal, self._work = root.goal, 0
        self._size = len(root.goal.tape.nodes)
        self._first_widths = np.diff(ends_of(root.box, root.box), axis=0)[0].clip(max=1e6)
        self._pacing = Pacing(0.2)
        self._at_optimum: Multipliers | None = None
        if point and root.goal.constraints and len(root.box) <= taylor.MOST_VARIABLES:
            with suppress(Refused, np.linalg.LinAlgError):
                self._at_optimum = derivatives.multipliers_at(root.goal, root.box, point)

    @property
    def work(self) -> int:
        return self._work

    def expand(self, branch: Branch, region: Region) -> Region | None:
        self._branch, self._region = branch, region
        try:
            self._settle(None, region)
            self._expand()
        except _Closed:
            return None
        return self._region

    def _expand(self) -> None:
        self._narrow()
        slopes = self._slopes()
        while self._faces(slopes):
            self._narrow()
            slopes = self._slopes()
        multipliers = ONLY_OBJECTIVE
        if 0 in slopes:
            if len(slopes) > 1:
                multipliers = derivatives.mean_value_multipliers(self._region, list(slopes)[1:], slopes)
            self._try(["mean value", multipliers, []])
            self._quadratic(self._at_optimum, multipliers)
        self._split_by_slopes(slopes)

    def _apply(self, step: Step) -> Region | None:
        self._work += 30 + self._size * {"narrow": 5, "combine": 12, "mean value": 3}.get(step[0], 0)
        try:
            return RULES[step[0]][0](self._region, *step[1:])
        except Refused:
            return self._region

    def _settle(self, step: Step | None, after: Region | None) -> None:
        """Note the bound that a step gives, without taking it."""
        branch = self._branch
        if after is None or self._goal.is_reached_by(after.lower):
            branch.bounding = step
            raise _Closed
        if after.lower > branch.bound:
            branch.bound, branch.bounding = after.lower, step

    def _take(self, step: Step, after: Region) -> None:
        self._branch.steps.append(step)
        self._branch.bound, self._branch.bounding, self._region = after.lower, None, after

    def _try(self, step: Step, shrinking: float = 0.0) -> bool:
        """The step is taken if it shrinks a side to less than this share."""
        before, after = self._region, self._apply(step)
        self._settle(step, after)
        if after is not None and shrinking and _has_shrunk(before, after, shrinking):
            self._take(step, after)
        return self._region is not before

    def _narrow(self) -> None:
        for _ in range(_MOST_NARROWINGS):
            if not self._try(["narrow"], 0.7):
                break

    def _slopes(self) -> dict[int, Floats2D]:
        """Of the objective and the constraints that may fail in the box, as far as they are regular."""
        goal, ranges, slopes = self._goal, self._goal.tape.enclose(self._region.on_box), {}
        for k, node in enumerate(goal.functions):
            if ranges[node] and not (k and ranges[node][1] < iv.ZERO):
                self._work += 20 + 2 * len(goal.calculus.tape(*goal.calculus.gradient(node).values()).nodes)
                with suppress(Refused):
                    slopes[k] = slope_ends(goal, ranges, k)
        return slopes

    def _faces(self, slopes: dict[int, Floats2D]) -> bool:
        goal, region, moves = self._goal, self._region, []
        for place, (variable, side) in enumerate(region.box.items()):
            if side[0] == side[1]:
                continue
            known = [(each[0, place], each[1, place]) for each in slopes.values()]
            if 0 not in slopes and (node := goal.calculus.gradient(goal.objective).get(variable)) is not None:
                known.append(region.on_box.get(node) or (-1, 1))
            for end in (0, 1):
                if all(hi <= 0 if end else lo >= 0 for lo, hi in known):
                    with suppress(Refused):
                        taylor.face(region, [[place, end]])
                        moves.append([place, end])
                        break
        if moves and (after := taylor.face(region, moves)):
            self._take(["face", moves], after)
        return self._region is not region

    def _quadratic(self, *choices: Multipliers | None, tangents: Sequence[Any] = ()) -> None:
        region, depth = self._region, self._branch.depth
        if not self._pacing.is_due(depth):
            return
        for multipliers in filter(None, choices):
            with suppress(Refused, np.linalg.LinAlgError):
                lagrangian, count = taylor.Lagrangian(region, multipliers, list(tangents)), len(region.on_box)
                q = taylor.quadratic_below(lagrangian)
                self._work += 400 + 3 * (len(region.on_box) - count) + 8 * self._size + 8 * len(q.steps) ** 2
                if numbers := derivatives.point_and_curvatures(q):
                    after = lagrangian.at_least(taylor.least_of_quadratic(q, *numbers))
                    if after is None or self._goal.is_reached_by(after.lower):
                        self._pacing.note(depth, True)
                    self._settle(["quadratic", multipliers, list(tangents), *numbers], after)
        self._pacing.note(depth, False)

    def _split_by_slopes(self, slopes: dict[int, Floats2D], among: Container[int] | None = None) -> None:
        """The side whose width costs the functions most. Each function counts the same."""
        box = self._region.box
        lo, hi = ends_of(box, box)
        scores = np.where(hi > lo, (hi - lo) / self._first_widths, 0.0)
        smears = [abs(each).max(axis=0, initial=0) * (hi - lo) for each in slopes.values()]
        smears = [each / each.sum() for each in smears if 0 < each.sum() < math.inf]
        if 0 in slopes and len(smears) == len(slopes):
            scores = sum(smears) + 0.01 * scores / scores.max()
        for place in np.argsort(-scores).tolist():
            if among is not None and self._goal.tape.nodes[place] not in among:
                continue
            is_whole = self._goal.tape.nodes[place] in self._goal.graph.whole
            if (value := cut(float(lo[place]), float(hi[place]), is_whole)) is not None:
                self._branch.split = ["split", place, value]
                return


class _Hint(NamedTuple):
    tangents: dict[int, list[float]]
    rounding: Rounding | None = None


class LinearTactic(BoxTactic):
    """Linear relaxations, for many variables, constraints and integers."""

    def __init__(self, root: Region, point: list[float] | None) -> None:
        super().__init__(root, point)
        goal = root.goal
        self._relaxation = lp = Relaxation(goal)
        self._branching = LinearBranching(goal, lp)
        self._tangents: dict[int, list[float]] = {}
        if point:
            values = goal.tape.enclose({i: iv.around(point[i]) for i in root.box})
            for j in lp.nonlinear:
                if value := values[lp.nodes[j].operands[0]]:
                    self._tangents[j] = [float(value[0])]

    @property
    def work(self) -> int:
        return self._work + self._relaxation.work

    def _expand(self) -> None:
        branch, lp = self._branch, self._relaxation
        hint, side = branch.hint or (_Hint({}), 0)
        self._narrow()
        if branch.depth == 0:
            self._tighten()
        solution, errors = self._solve(hint.tangents)
        if hint.rounding:
            self._branching.learn(hint.rounding, side, min(solution.value if solution else 0, self._cutoff))
        branch.hint, choice = _Hint(hint.tangents), None
        if solution:
            self._try(["combine", lp.rows(solution)], 0.5)
        if solution and solution.value < math.inf:
            rounding = self._branching.rounding(solution)
            branch.hint = _Hint(lp.tangents(solution), rounding)
            if rounding:
                choice = rounding.column, math.floor(solution.x[rounding.column])
            else:
                if len(self._region.box) <= 30 or branch.depth == 0:
                    self._quadratic(self._at_optimum if self._goal.constraints else ONLY_OBJECTIVE)
                choice = self._branching.spatial(solution, errors)
        if choice:
            branch.split = ["split", *choice]
        else:
            self._split_by_slopes({})

    @property
    def _cutoff(self) -> float:
        return float(self._goal.cutoff)

    def _set_up(self, tangents: dict[int, list[float]]) -> None:
        if (ranges := narrowed(self._region)) is None:
            self._try(["narrow"])
        assert ranges is not None
        if self._goal.objective not in self._region.box:
            # Without the cutoff it has a solution, whose duals say more than a ray.
            ranges = ranges | {self._goal.objective: iv.REALS}
        points = {j: [*self._tangents.get(j, ()), *tangents.get(j, ())] for j in self._relaxation.nonlinear}
        self._relaxation.set_up(ranges, points)

    def _solve(self, tangents: dict[int, list[float]]) -> tuple[Solution | None, dict[int, float]]:
        """Add tangents for as long as that closes a good part of the gap."""
        lp, before = self._relaxation, -math.inf
        self._set_up(tangents)
        solution, errors = lp.solve(lp.objective), {}
        for _ in range(_MOST_ROUNDS * (1 if self._branch.depth else 4)):
            if not solution or solution.value > self._cutoff:
                break
            errors = lp.errors(solution.x)
            is_slow = solution.value - before < 0.1 * (self._cutoff - solution.value) and self._branch.depth
            if is_slow or not lp.refine(solution.x, errors) or not (better := lp.solve(lp.objective)):
                break
            before, solution = solution.value, better
        return solution, errors

    def _tighten(self) -> None:
        """Find ends for the variables that have none, since a combination is no good without."""
        lp = self._relaxation
        for place, variable in enumerate(self._region.box):
            for end, sign in enumerate((1, -1)):
                if not self._region.box[variable][end].is_finite():
                    self._set_up({})
                    lp.cap(self._cutoff)
                    if solution := lp.solve(place, sign):
                        self._try(["combine", lp.rows(solution)], 0.9)
                        self._narrow()


class PartsTactic(LinearTactic):
    """For a sum whose parts have known bounds. One part alone can then exclude a box, at little cost."""

    def _expand(self) -> None:
        self._narrow()
        region, goal = self._region, self._goal
        natural, middle = goal.tape.enclose(region.on_box), at_middle(region)
        self._work += 3 * self._size
        spare = (
            goal.cutoff - goal.graph.value(goal.objective).offset - sum(lo for lo, _ in goal.facts.values())
        )
        # How much of its overestimate a part may keep, and still exclude the box's middle.
        shares = {
            node: float((middle[node][0] - bound - spare) / (middle[node][0] - natural[node][0]))
            for node, (bound, _) in goal.facts.items()
            if middle[node] and middle[node][0] > bound + spare
        }
        if shares:
            self._split_by_slopes({}, goal.calculus.tape(max(shares, key=shares.__getitem__)).variables)
        if self._branch.split:
            self._branch.hint = _Hint({})
        else:
            super()._expand()


def at_middle(region: Region) -> Ranges:
    return region.goal.tape.enclose({i: (iv.middle(side),) * 2 for i, side in region.box.items()})


def _has_shrunk(before: Region, after: Region, share: float) -> bool:
    for i, side in after.box.items():
        if side is not (old := before.box[i]):
            width = float(old[1] - old[0])
            if float(side[1] - side[0]) < share * width:
                return True
            if width == math.inf and _finite_ends(side) > _finite_ends(old):
                return True
    return False


def _finite_ends(side: Any) -> int:
    return sum(end.is_finite() for end in side)
