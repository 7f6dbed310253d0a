"""What a worker does. It keeps nothing between tasks, so losing it loses only time."""

from typing import NamedTuple

import numpy as np

from hig_sym.bounds.incumbent import Incumbent, no_incumbent
from hig_sym.jit import Floats2D
from hig_sym.jit.environment import in_standard_arithmetic
from hig_sym.search.searcher import Searcher, Tolerances
from hig_sym.search.store import BOUND
from hig_sym.solver.cluster.shipping import unpack


class Task(NamedTuple):
    rows: Floats2D
    upper: float
    tolerances: Tolerances
    work: int
    boxes: int
    max_memory: int
    dives: bool


class Outcome(NamedTuple):
    """Every point of the task's boxes that may be optimal lies in one of these."""

    live: Floats2D
    parked: list[Floats2D]
    incumbent: Incumbent  # it has a point only if it is better than the task's
    counts: np.void


@in_standard_arithmetic
@np.errstate(all="ignore")
def search_boxes(packed: bytes, task: Task) -> Outcome:
    programs, space = unpack(packed)
    incumbent = no_incumbent(len(space.integer))
    incumbent.value[0] = task.upper
    searcher = Searcher(space, incumbent, task.tolerances, task.max_memory)
    frontier, counts = searcher.frontier, searcher.counts
    if task.dives:
        frontier.dive_for_good(searcher.target)
    frontier.add(np.array(task.rows))
    parked: list[Floats2D] = []
    while frontier.lower < searcher.target and not frontier.is_full:
        work, boxes = task.work - counts["work"].item(), task.boxes - counts["boxes"].item()
        if min(work, boxes) <= 0:
            break
        # In slices, since the shelf is consulted only between them.
        parked += searcher.advance(programs, min(work, task.work // 16), boxes)
        frontier.held_elsewhere = sum(map(len, parked))
    live = frontier.take_all()
    return Outcome(live[live[:, BOUND] <= incumbent.upper], parked, incumbent, counts.copy())
