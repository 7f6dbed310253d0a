"""Round points to integers that suit the constraints: fix some, contract the box, and back up on failure.

Several dives go side by side, since a program takes that many boxes for the price of one.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hig_sym.jit import Floats, Floats2D, Floats3D
from hig_sym.jit.lanes import LANES
from hig_sym.kernels.program import ABSENT
from hig_sym.kernels.programs import BELOW
from hig_sym.ledger.ledger import Ledger
from hig_sym.primal.local import LocalSolver

DIVES = LANES
_PASSES = 2  # of the contractor, after each choice
_MOST_OPEN, _MOST_REMEMBERED = 200, 10_000
_MOST_VARIABLES = 2000
_LARGEST = 2.0**52


class Plan(NamedTuple):
    target: Floats  # each variable gets the allowed value that is nearest to this
    order: np.ndarray  # of the integer variables
    radius: float = math.inf  # no integer goes further from its target


class _Choice(NamedTuple):
    box: Floats2D
    stride: int  # how many variables to fix at once


def can_dive(ledger: Ledger) -> bool:
    model = ledger.model
    return (
        bool(model.integers and model.constraints) and len(model.lower) <= _MOST_VARIABLES and not model.rows
    )


class Diver:
    """Get it by `ledger.shared(Diver)`, so that no choice of integers is tried over and over."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._integer = ledger, ledger.space.integer
        self.integers = np.flatnonzero(self._integer)
        self._strict = np.flatnonzero(ledger.evaluators.programs.relations == BELOW)
        self._tries: dict[bytes, int] = {}
        if ledger.evaluators.programs.contractor is ABSENT:
            ledger.evaluators.add_contractor()

    def dive(self, plans: list[Plan], patience: int, most_solves: int) -> Iterator[int]:
        """Offer the ends of some dives, after solving for the reals. Yields each step's work."""
        ledger, n = self._ledger, len(self._integer)
        stacks = [[_Choice(self._first_box(plan), 0)] for plan in plans]
        ends: list[tuple[Floats2D, Floats]] = []
        for _ in range(patience):
            if not (going := [k for k, stack in enumerate(stacks) if stack]):
                break
            choices = [_fixed(stacks[k], plans[k]) for k in going]
            boxes, is_possible = self._contracted(np.array([choice.box for choice in choices]))
            is_whole = (boxes[:, 0] == boxes[:, 1])[:, self.integers].all(axis=1)
            for k, choice, box, may_go_on, is_end in zip(
                going, choices, boxes, is_possible, is_whole, strict=True
            ):
                # An end must survive one more contraction, which starts with all of its integers fixed.
                if may_go_on and is_end and choice.stride < 0:
                    ends.append((box, plans[k].target.clip(*box)))
                    stacks[k].clear()
                elif may_go_on:
                    stacks[k].append(_Choice(box, -1 if is_end else max(1, 2 * choice.stride)))
                del stacks[k][:-_MOST_OPEN]
            yield (
                60_000
                + 25_000 * len(going)
                + _PASSES * (6 * ledger.evaluators.programs.contractor.cost + 200 * n)
            )
        for start in self._most_hopeful(ends)[:most_solves]:
            yield ledger.shared(LocalSolver).improve(start)

    def _first_box(self, plan: Plan) -> Floats2D:
        box = np.array(self._ledger.space.outer)
        centre = np.rint(plan.target).clip(*box)
        return np.where(self._integer, box.clip(centre - plan.radius, centre + plan.radius), box)

    def _contracted(self, boxes: Floats3D) -> tuple[Floats3D, np.ndarray]:
        """The boxes, and which of them may hold a better point."""
        ledger, n = self._ledger, len(self._integer)
        programs, ends = ledger.evaluators.programs, boxes.transpose(1, 0, 2)
        inputs, is_possible = np.empty((2, len(boxes), n + 1)), np.ones(len(boxes), bool)
        inputs[0, :, n], inputs[1, :, n] = -math.inf, ledger.target
        for _ in range(_PASSES):
            inputs[:, :, :n] = ends
            lo, hi = programs.contractor.enclose(inputs[0], inputs[1], 0, n + 1)
            lo[:, self.integers], hi[:, self.integers] = (
                np.ceil(lo[:, self.integers]),
                np.floor(hi[:, self.integers]),
            )
            is_possible &= (lo <= hi).all(axis=1)
            ends = np.where(is_possible[:, None], [lo[:, :n], hi[:, :n]], ends)
        if len(self._strict):  # The contractor reads < as <=.
            least = programs.interval.enclose(ends[0], ends[1], 2, len(programs.relations))[0]
            is_possible &= (least[:, self._strict] < 0).all(axis=1)
        is_possible &= (np.maximum(ends[0], -ends[1])[:, self.integers] < _LARGEST).all(axis=1)
        return ends.transpose(1, 0, 2), is_possible

    def _most_hopeful(self, ends: list[tuple[Floats2D, Floats]]) -> list[Floats]:
        """A choice that has been tried gets ever rarer tries, as its reals may have other minima."""
        if not ends:
            return []
        if len(self._tries) > _MOST_REMEMBERED:
            self._tries.clear()
        boxes, starts = np.array([box for box, _ in ends]), []
        least = self._ledger.evaluators.programs.interval.enclose(boxes[:, 0], boxes[:, 1], 1, 1)[0][:, 0]
        for k in least.argsort(kind="stable"):
            key = (ends[k][1][self.integers] + 0.0).tobytes()
            tries = self._tries[key] = self._tries.get(key, 0) + 1
            if tries == 1 or (tries >= 16 and tries.bit_count() == 1):
                starts.append(ends[k][1])
        return starts


def _fixed(stack: list[_Choice], plan: Plan) -> _Choice:
    """Fix the next variables of the last choice, and leave on the stack what to try if that fails."""
    choice = box, stride = stack.pop()
    free = plan.order[box[0, plan.order] < box[1, plan.order]][: max(0, stride)]
    if not len(free):
        return choice
    values, fixed = np.rint(plan.target[free]).clip(box[0, free], box[1, free]), box.copy()
    fixed[:, free] = values
    if len(free) > 1:
        stack.append(_Choice(box, max(1, len(free) // 4)))
        return _Choice(fixed, stride)
    [i], [value] = free, values
    for side, step in ((1, -1), (0, 1))[:: 1 if plan.target[i] >= value else -1]:
        if box[1 - side, i] != value:
            rest = box.copy()
            rest[side, i] = value + step
            stack.append(_Choice(rest, 0))
    return _Choice(fixed, stride)
