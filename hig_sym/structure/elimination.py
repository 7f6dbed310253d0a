"""The cycle that bounds, drops and halves the entries of all tables, in pieces of bounded work."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from hig_sym.interval.rounding import LARGEST
from hig_sym.jit import Flags, Floats, Ints
from hig_sym.search.space import Space
from hig_sym.structure.bounds import bound
from hig_sym.structure.families import Member, Programs
from hig_sym.structure.forest import MOST_IN_A_BAG, Forest
from hig_sym.structure.messages import Findings, pass_down, pass_up
from hig_sym.structure.tables import PARENT, TREE, Plan, Tables, bytes_per_entry, halve, new_tables, one_box

# A long computation yields after each piece, with the work done: tape instructions times boxes.
Pieces = Iterator[int]
Room = Callable[[], int]  # how many more boxes the next piece may take

_PIECE_WORK = 2_000_000
_PASS_WORK = 15  # of an entry
_ROUND_WORK = 30_000  # Python's share
_FEW_ENTRIES = 256  # cost less than that share
_MOST_IN_A_TABLE = 2**19  # since a pass cannot pause within a table

# Past the first depth, a tree is left alone once its gap stalls, as it does at the level of rounding.
_MAY_STALL, _LAST_DEPTH = 24, 80
_PATIENCE = 3


class Elimination:
    """Each tree's minimum lies between its `lower` and `upper`, and its minimizers in surviving entries."""

    def __init__(self, forest: Forest, members: list[Member], space: Space) -> None:
        self.plan, self._space = _plan(forest, members), space
        self.programs: list[Programs] = []  # the caller adds those of each family
        self.tables = one_box(self.plan, *space.outer)
        n, trees = len(space.integer), max(bag.tree for bag in forest.bags) + 1
        self.lower, self.upper = np.full(trees, -math.inf), np.full(trees, math.inf)
        self.point = np.zeros(n)  # where `upper` is reached
        self.boxes = self.work = self.improvements = 0
        self._findings, self._at_point = (
            Findings(np.empty(trees), np.empty(trees), np.zeros(n), *np.zeros((2, len(members)), np.int32))
            for _ in range(2)
        )
        self._trees = np.zeros(n, int)
        self._trees[self.plan.variables] = self.plan.links[:, TREE:]

        # Two colours are halved at a time, so that no table grows more than fourfold.
        self._turn = np.full(n, -1)
        self._turn[list(forest.colours)] = [colour // 2 for colour in forest.colours.values()]
        self._turns = np.ones(trees, int)
        np.maximum.at(self._turns, self._trees, self._turn + 1)
        self._growth = 4 if self.plan.variables.shape[1] > 1 else 2
        self._halvings = np.zeros(trees, int)
        self._last_halving = np.where(2 * self._turns > MOST_IN_A_BAG, 0, _MAY_STALL * self._turns)
        self._gaps_to_beat = self.upper.copy()
        self.gaps = self.upper.copy()

    @property
    def candidate(self) -> Floats:
        """The best combination of centres in the last round."""
        return self._findings.point

    @property
    def can_gain(self) -> Flags:
        """The trees that may still gain from smaller cells."""
        return self._halvings < self._last_halving

    def has_room(self, memory: int) -> bool:
        """Whether the next round's tables fit, beside the present ones."""
        sizes = self._growth * self._findings.survivors
        size = int(sizes.sum())
        if size > _MOST_IN_A_TABLE and sizes.max() > _MOST_IN_A_TABLE:
            return False
        return size < 2**29 and (len(self.tables.entries) + size) * bytes_per_entry(self.plan) <= memory

    def examine(self, room: Room) -> Pieces:
        """Bound the entries, and drop those that hold no minimizer."""
        tables, findings = self.tables, self._findings
        yield from self._upward(tables, findings, room)
        cutoffs = np.minimum(self.upper, findings.upper)
        for first, last, work in _ranges(tables, self.plan.order):
            pass_down(self.plan, tables, findings, self._space.integer, cutoffs, first, last)
            yield self._count(work + _ROUND_WORK)
        np.maximum(self.lower, findings.lower, out=self.lower)
        self._keep_better(findings.upper, findings.point)

    def consider(self, point: Floats, room: Room) -> Pieces:
        """Take the trees' parts of a point, where they are better than the present ones."""
        yield from self._upward(one_box(self.plan, point, point), self._at_point, room)
        self._keep_better(self._at_point.upper, point)

    def consider_alone(self, members: dict[int, Member], values: Floats, room: Room) -> Pieces:
        """The same for values of the variables of some tables, if they are roots."""
        point = self.point.copy()
        roots = [member for table, member in members.items() if self.plan.links[table, PARENT] < 0]
        for member in roots:
            point[member.variables] = values
        if roots:
            yield from self.consider(point, room)

    def refine(self, trees: Flags) -> Pieces:
        """Halve the surviving entries of some trees, and again while they are few."""
        if self._halvings.max() >= _MAY_STALL - _PATIENCE:
            self._reward_progress()
        size = self._growth * int(self._findings.survivors.sum())
        for _ in range(4):
            turns = np.where(trees, self._halvings % self._turns, -2)
            chosen = self._turn == turns[self._trees]
            self._halvings += trees
            old, new = self.tables, new_tables(self.plan, size)
            for first, last, work in _ranges(old, slice(None)):
                halve(self.plan, old, new, self._space.integer, chosen, first, last)
                yield self._count(work)
            self.tables, size = new, self._growth * new.starts.item(-1)
            if size > _FEW_ENTRIES:
                break

    def _reward_progress(self) -> None:
        gains = (self.gaps < self._gaps_to_beat) & (self._last_halving > 0)
        last = np.minimum(self._halvings + _PATIENCE * self._turns, _LAST_DEPTH * self._turns)
        np.maximum(self._last_halving, last, out=self._last_halving, where=gains)
        np.copyto(self._gaps_to_beat, 0.75 * self.gaps, where=gains)

    def _upward(self, tables: Tables, findings: Findings, room: Room) -> Pieces:
        for programs in self.programs:
            cost = programs.gradient.cost + programs.interval.cost + _PASS_WORK
            first, end = map(tables.starts.item, (programs.first, programs.first + len(programs.constants)))
            while first < end:
                count = min(end - first, 1 + _PIECE_WORK // cost, room())
                bound(programs, self.plan, self._space, tables, first, first + count)
                first, self.boxes = first + count, self.boxes + count
                yield self._count(cost * count)
        for first, last, work in reversed(_ranges(tables, self.plan.order)):
            pass_up(self.plan, self._space, tables, findings, first, last)
            yield self._count(work)

    def _keep_better(self, upper: Floats, point: Floats) -> None:
        is_better = upper < self.upper
        if is_better.any():
            self.improvements += 1
            np.copyto(self.point, point, where=is_better[self._trees])
            np.minimum(self.upper, upper, out=self.upper)
        # Only their proportions matter, and in this form they neither overflow nor become NaN.
        self.gaps = self.upper / 2 - np.minimum(self.lower, LARGEST) / 2

    def _count(self, work: int) -> int:
        self.work += work
        return work


def _ranges(tables: Tables, order: Ints | slice) -> list[tuple[int, int, int]]:
    """Cut the tables, taken in `order`, into ranges of about one piece. Each comes with its work."""
    count, work = len(tables.starts) - 1, _PASS_WORK * tables.starts.item(-1)
    if work <= _PIECE_WORK:
        return [(0, count, work)]
    before = _PASS_WORK * np.append(0, np.diff(tables.starts)[order].cumsum())
    cuts = sorted({*np.searchsorted(before, range(0, work, _PIECE_WORK)).tolist(), count})
    return [(first, last, int(before[last] - before[first])) for first, last in pairwise(cuts)]


def _plan(forest: Forest, members: list[Member]) -> Plan:
    """One table for each member. Unused slots repeat a variable."""
    width = max(len(member.variables) for member in members)
    order = [0] * len(members)
    for table, member in enumerate(members):
        order[member.bag] = table
    links, variables, places = [], [], []
    for index, own, _ in members:
        bag = forest.bags[index]
        parent, above = (
            (-1, []) if bag.parent < 0 else (order[bag.parent], members[order[bag.parent]].variables)
        )
        padded = own + own[:1] * (width - len(own))
        links += len(own), parent, bag.tree
        variables += padded
        places += [above.index(variable) if variable in above else -1 for variable in padded]
    arrays = (np.array(each, np.int32).reshape(len(members), -1) for each in (links, variables, places))
    return Plan(*arrays, np.array(order, np.int32), np.full(len(order), -math.inf))
