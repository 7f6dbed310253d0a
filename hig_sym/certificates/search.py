"""Grow a tree of steps, lowest bound first, until each leaf reaches the goal."""

import heapq
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Protocol

from hig_sym.checker.intervals import Ball
from hig_sym.checker.regions import Region
from hig_sym.checker.tree import split

Step = list[Any]
DONE: Step = ["done"]
# Characters that a step and a row of one take at most, and that a tree may take. A range has two trees.
_STEP_SIZE, _ROW_SIZE, _MOST_SIZE = 40, 60, 22_000_000


@dataclass(slots=True)
class Branch:
    """What is done with one region: some steps, and then nothing, or a split with two children.

    `bound` follows after the steps by `bounding`. That is only written if the branch ends there.
    """

    bound: Ball
    depth: int = 0
    hint: Any = None  # what a tactic passes on to the children
    steps: list[Step] = field(default_factory=list)
    bounding: Step | None = None
    split: Step | None = None
    children: tuple["Branch", ...] = ()


class Tactic(Protocol):
    @property
    def work(self) -> int:
        """So far, in about microseconds."""

    def expand(self, branch: Branch, region: Region) -> Region | None:
        """Fill in the branch. Gives the region after its steps, or None if that reaches the goal."""


class Attempt(Protocol):
    """A way to prove a goal, which can be left and taken up again."""

    @property
    def work(self) -> int: ...

    @property
    def lower(self) -> Ball:
        """What `steps` proves. At the end it is the goal's bound."""

    @property
    def is_closed(self) -> bool: ...

    @property
    def lowest(self) -> Region | None:
        """The open region with the least bound."""

    def advance(self) -> bool:
        """False if it cannot go on."""

    def steps(self) -> list[Step]: ...


class Search:
    def __init__(self, region: Region, tactic: Tactic) -> None:
        self._goal, self._tactic = region.goal, tactic
        self._root = Branch(region.lower)
        self._order, self._size = count(), 0
        self._open: list[tuple[Ball, int, Branch, Region]] = []
        self._push(region.lower, self._root, region)

    @property
    def work(self) -> int:
        return self._tactic.work

    @property
    def is_closed(self) -> bool:
        return not self._open

    @property
    def lower(self) -> Ball:
        return self._open[0][0] if self._open else self._goal.bound

    @property
    def lowest(self) -> Region | None:
        return self._open[0][-1] if self._open else None

    def advance(self) -> bool:
        # It leaves the heap last, so that an interruption finds a whole tree.
        inherited, _, waiting, region = self._open[0]
        branch = Branch(region.lower, waiting.depth, waiting.hint)
        left = self._tactic.expand(branch, Region(region.goal, region.known))
        if left is not None and branch.split is None or self._size > _MOST_SIZE:
            return False
        if left is None and branch.bounding:
            branch.steps.append(branch.bounding)
        self._size += sum(_STEP_SIZE + _ROW_SIZE * _rows(step) for step in [*branch.steps, DONE])
        children = []
        if left is not None and branch.split:
            for side, half in enumerate(split(left, *branch.split[1:])):
                child = Branch(half.lower if half else branch.bound, branch.depth + 1, (branch.hint, side))
                children.append((child, half))
            waiting.bound, waiting.bounding, waiting.split = branch.bound, branch.bounding, branch.split
        waiting.steps, waiting.children, waiting.hint = branch.steps, tuple(c for c, _ in children), None
        heapq.heappop(self._open)
        for child, half in children:
            if half is not None:
                self._push(max(inherited, branch.bound), child, half)
        return True

    def _push(self, bound: Ball, branch: Branch, region: Region) -> None:
        heapq.heappush(self._open, (bound, -next(self._order), branch, region))

    def steps(self) -> list[Step]:
        """While branches are open, the tree ends wherever it first reaches the least of their bounds."""
        steps, waiting = [], [self._root]
        while waiting:
            branch = waiting.pop()
            steps += branch.steps
            if not branch.split:
                steps.append(DONE)
            elif self._open and branch.bound >= self.lower:
                steps += [branch.bounding, DONE] if branch.bounding else [DONE]
            else:
                steps.append(branch.split)
                waiting += reversed(branch.children)
        return steps


def _rows(step: Step) -> int:
    return sum(len(each) for each in step if isinstance(each, list))


class Race:
    """Several attempts take turns until one closes. The one with the best bound gets most of the work."""

    def __init__(self, attempts: list[tuple[Attempt, float]]) -> None:
        """Each comes with its share."""
        self._all = [attempt for attempt, _ in attempts]
        self._running = dict(attempts)

    @property
    def _best(self) -> Attempt:
        return max(self._all, key=lambda each: (each.is_closed, each.lower))

    @property
    def work(self) -> int:
        return sum(each.work for each in self._all)

    @property
    def is_closed(self) -> bool:
        return any(each.is_closed for each in self._all)

    @property
    def lower(self) -> Ball:
        return self._best.lower

    @property
    def lowest(self) -> Region | None:
        return self._best.lowest

    def advance(self) -> bool:
        best, running = self._best, self._running
        turn = min(running, key=lambda each: each.work / running[each] / (4 if each is best else 1))
        if not turn.advance():
            del running[turn]
        return bool(running)

    def steps(self) -> list[Step]:
        return self._best.steps()
