"""The cycle that bounds, drops and halves the entries of all tables, in pieces of bounded work."""

import math
from collections.abc import Callable, Generator, Iterator
from itertools import pairwise

import numpy as np

from hig_sym.jit import Floats, Ints
from hig_sym.kernels.space import Space
from hig_sym.strategies.decomposition.bounds import bound
from hig_sym.strategies.decomposition.families import BagPrograms, Member
from hig_sym.strategies.decomposition.forest import Forest
from hig_sym.strategies.decomposition.messages import pass_down, pass_up
from hig_sym.strategies.decomposition.tables import (
    PARENT,
    Plan,
    Tables,
    bytes_per_entry,
    halve,
    new_tables,
    one_box,
)
from hig_sym.strategies.decomposition.trees import Trees, choose, new_trees

# A long computation yields after each piece, with the work done: tape instructions times boxes.
Pieces = Iterator[int]
Room = Callable[[], int]  # how many more boxes the next piece may take

_PIECE_WORK = 1_000_000
_PASS_WORK = 15  # of an entry
_ROUND_WORK = 30_000  # Python's share
_FEW_ENTRIES = 256  # cost less than that share
_MOST_STEPS = 3  # of halving, in a round
_MOST_IN_A_TABLE = 2**18  # since a pass cannot pause within a table


class Elimination:
    """Each tree's minimum lies between its `lower` and `upper`, and its minimizers in surviving entries."""

    def __init__(self, forest: Forest, members: list[Member], space: Space) -> None:
        self.plan, self._space = _plan(forest, members), space
        self.programs: list[BagPrograms] = []  # the caller adds those of each family
        self.tables = one_box(self.plan, *space.outer)
        self.trees = new_trees(forest, len(space.integer))
        self.boxes = self.work = 0
        self._chosen = np.zeros(len(space.integer), bool)
        self._growth = 4 if self.plan.variables.shape[1] > 1 else 2
        self._next_size = 0
        self.is_converging = False

    def examine(self, room: Room) -> Pieces:
        """Bound the entries, and drop those that hold no minimizer."""
        yield from self._upward(self.tables, self.trees, room)
        for first, last, work in _ranges(self.tables, self.plan.order):
            pass_down(self.plan, self._space, self.tables, self.trees, first, last)
            yield self._count(work + _ROUND_WORK)
        before, self._next_size = self._next_size, self._growth * sum(self.tables.survivors.tolist())
        # Even a curve of minimizers doubles the survivors.
        self.is_converging = self._next_size < 1.75 * before

    def consider(self, point: Floats, room: Room) -> Pieces:
        """Take the trees' parts of a point, where they are better than the present ones."""
        # Tables of one point say nothing of the trees' lower bounds, hence the copy.
        trees, trial = self.trees, self.trees._replace(records=self.trees.records.copy())
        yield from self._upward(one_box(self.plan, point, point), trial, room)
        np.copyto(trees.point, point, where=trial.records["is_better"][trees.tree_of])
        trees.records["upper"] = trial.records["upper"]

    def consider_alone(self, members: dict[int, Member], values: Floats, room: Room) -> Pieces:
        """The same for values of the variables of some tables, if they are roots."""
        point = self.trees.point.copy()
        roots = [member for table, member in members.items() if self.plan.links[table, PARENT] < 0]
        for member in roots:
            point[member.variables] = values
        if roots:
            yield from self.consider(point, room)

    def has_room(self, memory: int) -> bool:
        """Whether the next round's tables fit, beside the present ones."""
        size = self._next_size
        if size > _MOST_IN_A_TABLE and self._growth * self.tables.survivors.max() > _MOST_IN_A_TABLE:
            return False
        return size < 2**29 and (len(self.tables.entries) + size) * bytes_per_entry(self.plan) <= memory

    def refine(self, *, whatever_the_gap: bool) -> Generator[int, None, bool]:
        """Halve the surviving entries, and again while they are few. Returns whether any tree could gain."""
        size = self._next_size
        for step in range(_MOST_STEPS):
            if not choose(self.trees, whatever_the_gap, self._chosen):
                return step > 0
            old, new = self.tables, new_tables(self.plan, size)
            for first, last, work in _ranges(old, slice(None)):
                halve(self.plan, old, new, self._space.integer, self._chosen, first, last)
                yield self._count(work)
            self.tables, size = new, self._growth * new.starts.item(-1)
            if size > _FEW_ENTRIES:
                break
        return True

    def _upward(self, tables: Tables, trees: Trees, room: Room) -> Pieces:
        for programs in self.programs:
            cost = programs.gradient.cost + programs.interval.cost + _PASS_WORK
            first, end = map(tables.starts.item, (programs.first, programs.first + len(programs.constants)))
            while first < end:
                count = min(end - first, 1 + _PIECE_WORK // cost, room())
                bound(programs, self.plan, self._space, tables, first, first + count)
                first, self.boxes = first + count, self.boxes + count
                yield self._count(cost * count)
        for first, last, work in reversed(_ranges(tables, self.plan.order)):
            pass_up(self.plan, self._space, tables, trees, first, last)
            yield self._count(work)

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
    links: list[int] = []
    variables, places = [], []
    for index, own, _ in members:
        bag = forest.bags[index]
        parent, above = (
            (-1, []) if bag.parent < 0 else (order[bag.parent], members[order[bag.parent]].variables)
        )
        padded = own + own[:1] * (width - len(own))
        links += len(own), parent, bag.tree
        variables += padded
        places += [above.index(variable) if variable in above else -1 for variable in padded]
    arrays = [np.array(each, np.int32).reshape(len(members), -1) for each in (links, variables, places)]
    return Plan._make([*arrays, np.array(order, np.int32), np.full(len(order), -math.inf)])
