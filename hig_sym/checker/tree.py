"""The proof of a lower bound: a tree of steps, written out as a list with each step before its subtrees.

A step turns one region into others, such that the goal holds on it if it holds on them. So the goal holds
on the whole box if it does at each leaf.
"""

from collections.abc import Callable
from typing import Any

from flint import arb, fmpq

from . import intervals as iv
from .errors import Malformed, Refused, as_double, as_list, shown
from .graph import Sum
from .intervals import INF
from .linear import combine
from .models import taylor_model
from .propagation import narrow
from .regions import Goal, Region
from .taylor import face, mean_value, quadratic


def done(region: Region) -> list[Region | None]:
    """A leaf: the objective's known range must reach the goal."""
    if not region.goal.is_reached_by(region.lower):
        found, needed = (
            each.str(17, radius=False) if each.is_finite() else float(each)
            for each in (region.lower, region.goal.bound)
        )
        raise Refused(f"the bound here is {found}, which does not reach {needed}")
    return []


def split(region: Region, place: Any, value: Any) -> list[Region | None]:
    """A node is at most the value, or at least that. An integer is at most its floor, or above it."""
    goal = region.goal
    if (node := goal.node_at(place)) == goal.objective and node not in region.box:
        raise Refused("the objective cannot be split")
    below = above = arb(as_double(value))
    if node in goal.graph.whole:
        above = iv.down(below.floor() + 1)
    return [region.within([(node, (-INF, below))]), region.within([(node, (above, INF))])]


def parts(region: Region, groups: Any) -> list[Region | None]:
    """Bound the parts of a sum, each on the whole box and without constraints. Then go on with these facts.

    A group is a bound, a cutoff and some terms of the objective. Each term must be in exactly one. The last
    subtree shows the goal on the whole box, for the objective written as the sum of its parts.
    """
    goal, graph = region.goal, region.goal.graph
    rest = graph.value(goal.objective)
    goals, facts, total = [], {}, Sum(rest.offset)
    for group in groups:
        bound, cutoff = (arb(as_double(x)) for x in as_list(group, "a part", 3)[:2])
        part = Sum()
        for place in as_list(group[2], "the terms of a part"):
            if (term := goal.node_at(place)) not in rest.terms:
                raise Refused(f"node {place} is no term of the objective, or is used twice")
            part.terms[term] = rest.terms.pop(term)
        if (node := graph.node(part)) not in graph.varying:
            raise Refused("a part has no variable")
        goals.append(Goal(goal.calculus, node, [], bound, cutoff))
        facts[node] = bound, INF
        total.add(Sum(terms={node: fmpq(1)}))
    if rest.terms:
        raise Refused("a term of the objective is in no part")
    goals.append(
        Goal(
            goal.calculus, graph.node(total), goal.constraints, goal.bound, goal.cutoff, goal.is_strict, facts
        )
    )
    return [each.region(region.box) for each in goals]


# Each rule, with the numbers of its arguments and its subtrees. "parts" has one more subtree for each group.
RULES: dict[str, tuple[Callable[..., Any], int, int]] = {
    "done": (done, 0, 0),
    "split": (split, 2, 2),
    "parts": (parts, 1, 1),
    "narrow": (narrow, 0, 1),
    "face": (face, 1, 1),
    "mean value": (mean_value, 2, 1),
    "quadratic": (quadratic, 4, 1),
    "taylor model": (taylor_model, 4, 1),
    "combine": (combine, 1, 1),
}


class Tree:
    """Steps that are known to form one whole tree, so that no branch is missing."""

    def __init__(self, steps: Any) -> None:
        self.steps = as_list(steps, "the steps")
        self._ends = [0] * len(steps)  # of the subtree that starts at each step
        finished: list[int] = []  # the ends of the subtrees that wait for their parent
        for at in reversed(range(len(steps))):
            count = self._subtrees(at)
            if count > len(finished):
                raise Refused(f"at step {at} ({steps[at][0]}), a branch is missing")
            self._ends[at] = finished[-count] if count else at + 1
            finished[len(finished) - count :] = [self._ends[at]]
        if len(finished) != 1:
            raise Refused(f"the steps form {len(finished)} trees, and not one")

    def _subtrees(self, at: int) -> int:
        step = as_list(self.steps[at], f"step {at}")
        if not step or type(step[0]) is not str or step[0] not in RULES:
            raise Malformed(f"step {at} has no known rule: {shown(step)}")
        _, arguments, subtrees = RULES[step[0]]
        as_list(step, f"step {at}", 1 + arguments)
        return subtrees + (len(as_list(step[1], f"the parts of step {at}")) if step[0] == "parts" else 0)

    def check(self, root: Region | None, share: range, on_step: Callable[[], None]) -> None:
        """Check the steps whose places are in `share`, and those above them."""
        waiting = [(0, root)]
        while waiting:
            at, region = waiting.pop()
            if at >= share.stop or self._ends[at] <= share.start:
                continue
            name, *arguments = self.steps[at]
            try:
                # Without candidates, there is nothing left to show.
                found = [None] * self._subtrees(at) if region is None else RULES[name][0](region, *arguments)
            except (Refused, Malformed) as error:
                raise type(error)(f"at step {at} ({name}), {error}") from None
            if at >= share.start:
                on_step()
            start = at + 1
            children: list[tuple[int, Any]] = []
            for child in found if type(found) is list else [found]:
                children.append((start, child))
                start = self._ends[start]
            waiting += reversed(children)
