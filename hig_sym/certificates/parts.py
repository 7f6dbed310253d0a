"""The rule "parts", for a sum whose terms have few variables each, and the choice among all ways."""

import math
from typing import Any

from hig_sym.certificates.long_formulas import ModelTactic, is_long
from hig_sym.certificates.search import DONE, Attempt, Race, Search, Step
from hig_sym.certificates.squares import SquaresTactic, is_sum_of_squares
from hig_sym.certificates.tactics import BoxTactic, LinearTactic, PartsTactic, at_middle
from hig_sym.checker import intervals as iv
from hig_sym.checker.graph import Sum
from hig_sym.checker.intervals import Ball
from hig_sym.checker.regions import Region
from hig_sym.checker.taylor import MOST_VARIABLES
from hig_sym.checker.tree import parts

_MOST_PARTS = 1000


def attempt_on(root: Region, point: list[float] | None, with_parts: bool = True) -> Attempt:
    """All the ways that suit a goal. `point` is the best one known."""
    goal = root.goal
    is_large = len(goal.constraints) > 3 or bool(goal.constraints) and len(root.box) > 8
    attempts: list[tuple[Attempt, float]] = []
    if is_sum_of_squares(goal) and len(root.box) <= MOST_VARIABLES:
        attempts.append((Search(root, SquaresTactic(root, point)), 0.5 if goal.constraints else 6.0))
    if is_long(goal):
        attempts.append((Search(root, ModelTactic(root, point)), 0.2 if is_large else 2.0))
    if not is_large or len(root.box) <= 12:
        attempts.append((Search(root, BoxTactic(root, point)), 0.2 if is_large else 1.0))
    if len(root.box) > 1 or goal.constraints:
        attempts.append((Search(root, LinearTactic(root, point)), 1.0 if goal.constraints else 0.5))
    if with_parts and point and not goal.constraints and (found := Parts.of(root, point)):
        attempts.append((found, 20.0 if found.are_independent else 8.0))
    return Race(attempts)


class Parts:
    """First bound each part alone, and then search the whole with those bounds.

    A part aims at its value at the point, less an equal share of the gap. If all get there, no search is
    left. One that has lower values stops when its bound is near them.
    """

    def __init__(
        self, root: Region, groups: list[list[Any]], point: list[float], are_independent: bool
    ) -> None:
        self._root, self._groups, self._point, self.are_independent = root, groups, point, are_independent
        self._regions = parts(root, groups)[:-1]
        self._steps: list[Step] = [["parts", groups]]
        self._current: Attempt | None = None
        self._finished = self._finished_work = self._turns = 0
        self._least_seen = math.inf

    @classmethod
    def of(cls, root: Region, point: list[float]) -> "Parts | None":
        goal, graph = root.goal, root.goal.graph
        total = graph.value(goal.objective)
        supports = {term: frozenset(goal.calculus.tape(term).variables) for term in total.terms}
        components = _components([each for each in supports.values() if each])
        is_separable = len(components) > 1
        homes = components if is_separable else _largest(list(supports.values()))
        if len(homes) < 2 or len(homes) > _MOST_PARTS:
            return None
        sums = [Sum() for _ in homes]
        for term, support in supports.items():
            sums[next(k for k, home in enumerate(homes) if support <= home)].terms[term] = total.terms[term]
        nodes = [graph.node(each) for each in sums]
        values = goal.calculus.tape(*nodes).enclose({i: iv.around(point[i]) for i in root.box})
        if not all(values[node] for node in nodes) or not graph.varying.issuperset(nodes):
            return None
        slack = (sum(values[node][0] for node in nodes) + total.offset - goal.bound) / len(nodes)
        aims = [math.nextafter(float(values[node][0] - slack), math.inf) for node in nodes]
        if not (slack >= 0 and all(map(math.isfinite, aims))):
            return None
        groups = [
            [aim, aim, [goal.places[t] for t in each.terms]] for aim, each in zip(aims, sums, strict=True)
        ]
        return cls(root, groups, point, is_separable)

    @property
    def _whole(self) -> Attempt | None:
        return self._current if self._finished == len(self._groups) else None

    @property
    def work(self) -> int:
        return self._finished_work + (self._current.work if self._current else 0)

    @property
    def is_closed(self) -> bool:
        return bool(self._whole and self._whole.is_closed)

    @property
    def lower(self) -> Ball:
        return self._whole.lower if self._whole else self._root.lower

    @property
    def lowest(self) -> Region | None:
        return self._whole.lowest if self._whole else self._root

    def steps(self) -> list[Step]:
        return self._steps + self._whole.steps() if self._whole else [DONE]

    def advance(self) -> bool:
        if self._whole:
            return self._whole.advance()
        if self._current is None:
            region = self._regions[self._finished]
            self._current = attempt_on(region, self._point, with_parts=False) if region else None
            self._least_seen = math.inf
        part = self._current
        if part and part.advance() and not part.is_closed and not self._is_near_its_minimum(part):
            return True
        if part and not part.is_closed:
            self._groups[self._finished][0] = bound = math.nextafter(float(part.lower), -math.inf)
            if not math.isfinite(bound):
                return False
        self._steps += part.steps() if part else [DONE]
        self._finished_work, self._current = self.work, None
        self._finished += 1
        if self._finished == len(self._groups) and (rest := parts(self._root, self._groups)[-1]):
            self._current = Search(rest, PartsTactic(rest, self._point))
        return self._finished < len(self._groups) or self._current is not None

    def _is_near_its_minimum(self, part: Attempt) -> bool:
        self._turns += 1
        if self._turns % 8 or not (region := part.lowest):
            return False
        goal = region.goal
        if value := at_middle(region)[goal.objective]:
            self._least_seen = min(self._least_seen, float(value[1]))
        return self._least_seen - float(part.lower) < 0.1 * (float(goal.bound) - self._least_seen)


def _components(supports: list[frozenset[int]]) -> list[frozenset[int]]:
    """The least sets of variables such that each term stays within one."""
    homes: dict[int, frozenset[int]] = {}
    for support in supports:
        joined = support.union(*{homes[i] for i in support if i in homes})
        homes |= dict.fromkeys(joined, joined)
    return list(dict.fromkeys(homes.values()))


def _largest(supports: list[frozenset[int]]) -> list[frozenset[int]]:
    distinct = list(dict.fromkeys(supports))
    if len(distinct) > _MOST_PARTS:
        return []
    return [each for each in distinct if not any(each < other for other in distinct)]
