"""Branch and prune: the depth-first cycle that covers all solutions of some equations with narrow boxes."""

from typing import Annotated, NamedTuple

import numpy as np

from hig_sym.bounds.newton import Newton, known, newton_step
from hig_sym.bounds.shaving import propagate, shave
from hig_sym.interval.rounding import INF, LARGEST, add_down
from hig_sym.jit import Floats2D, Floats3D, entry, inline, jit, records
from hig_sym.jit.lanes import LANES, greatest, root, spread, where, whole_below
from hig_sym.jit.memory import read, write
from hig_sym.kernels.batch import LOWER, WEIGHT, Batch
from hig_sym.kernels.programs import BELOW, Programs, slope_row, value_row
from hig_sym.kernels.space import Space
from hig_sym.kernels.sparsity import entries_of, variable_of
from hig_sym.kernels.workspace import HI, LO, WIDTH, get
from hig_sym.search.splitting import NO_SPLIT, split_point

PROGRESS = np.dtype(
    [
        ("width", float),  # a box is split until no side exceeds this share of its magnitude,
        ("floor", float),  # or of this number
        ("waiting", np.int64),
        ("leaves", np.int64),
        ("boxes", np.int64),
        ("work", np.int64),
        ("credit", float),  # the work that shaving may do
        ("next_variable", np.int64),  # to shave
    ]
)

_OVERHEAD = 100
# Batches of a huge system are narrower, so that Ctrl-C does not wait for one.
_BATCH_WORK = 10_000_000
# Shaving gets this share of the other work, and the work of so many boxes for each width that it removes.
_SHAVING_SHARE, _SHAVING_REWARD = 0.1, 2.5
_WORTH_A_ROUND = 0.3  # the mean share of its widths that a box must lose, to go back unsplit


class Pruner(NamedTuple):
    """The boxes of a search, as [box, LO or HI, variable], and its scratch space."""

    stack: Floats3D
    leaves: Floats3D  # those that are narrow, and shrink no further
    progress: Annotated[np.ndarray, records(PROGRESS)]
    batch: Batch
    slices: Batch
    widths: Floats2D  # [variable, column], as the boxes were taken
    newton: Newton


@entry
def prune(programs: Programs, space: Space, pruner: Pruner, until_boxes: int, until_work: int) -> None:
    """Search until a count is reached, or no box waits, or room runs out."""
    progress, batch = pruner.progress[0], pruner.batch
    most = min(WIDTH, LANES * max(1, _BATCH_WORK // (LANES * pruner.newton.cost + 1)))
    while progress.waiting > 0 and progress.boxes < until_boxes and progress.work < until_work:
        if progress.waiting + WIDTH > len(pruner.stack) or progress.leaves + WIDTH > len(pruner.leaves):
            break
        count = min(most, progress.waiting, until_boxes - progress.boxes)
        _take(pruner, count)
        passes = propagate(programs.contractor, space, batch, count, INF)
        newton_step(programs, batch, count, pruner.newton)
        for column in range(0, count, LANES):
            _weigh(programs, batch, column)
        work = max(count, LANES) * (passes * programs.contractor.cost + pruner.newton.cost + _OVERHEAD)
        progress.boxes += count
        progress.work += work
        progress.credit = min(progress.credit + _SHAVING_SHARE * work, float(_BATCH_WORK))
        for j in range(count):
            if batch.facts[LOWER, j] < INF:
                _shave_while_it_pays(programs, space, pruner, j, work // count)
            if batch.facts[LOWER, j] < INF:
                _put_back(space, pruner, j)


@inline
def _take(pruner: Pruner, count: int) -> None:
    progress, (boxes, facts) = pruner.progress[0], pruner.batch
    progress.waiting -= count
    for j in range(WIDTH):
        # Spare lanes repeat a box, since stale numbers might send all lanes down a slow path.
        row = progress.waiting + min(j, count - 1)
        facts[LOWER, j] = -INF
        for i in range(len(boxes)):
            lo, hi = pruner.stack[row, LO, i], pruner.stack[row, HI, i]
            boxes[i, LO, j], boxes[i, HI, j], pruner.widths[i, j] = lo, hi, hi - lo


@jit
def _weigh(programs: Programs, batch: Batch, column: int) -> None:
    """Give each variable its shares in the ranges of the undecided constraints, added up.

    A slope that varies counts for more, since Newton's step deals with one that does not.
    """
    n, pattern = len(batch.boxes), programs.pattern
    for i in range(n):
        write(batch.boxes, (i, WEIGHT, column), spread(0.0))
    for function in range(1, len(pattern.starts) - 1):
        least, most = get(programs.gradient.work, value_row(n, function), column)
        if programs.relations[function - 1] == BELOW:  # The contractor takes it for "at most".
            write(batch.facts, (LOWER, column), where(least >= 0, INF, read(batch.facts, (LOWER, column))))
        total = spread(0.0)
        for is_summed in (False, True):
            for each in entries_of(pattern, function):
                i = variable_of(pattern, each)
                falls, rises = known(
                    programs.gradient.work, slope_row(n, len(pattern.starts) - 1, each), column
                )
                lo, hi = get(batch.boxes, i, column)
                smear = (greatest(-falls, rises) + (rises - falls)) * (hi - lo)
                smear = where((smear > 0) & (most >= 0), where(smear < 1e300, smear, 1e300), 0.0)
                if is_summed:
                    share = where(smear > 0, smear / total, 0.0)
                    write(batch.boxes, (i, WEIGHT, column), read(batch.boxes, (i, WEIGHT, column)) + share)
                else:
                    total += smear


@jit
def _shave_while_it_pays(programs: Programs, space: Space, pruner: Pruner, j: int, box_work: int) -> None:
    progress, batch = pruner.progress[0], pruner.batch
    n = len(batch.boxes)
    for _ in range(n):
        if progress.credit <= 0 or batch.facts[LOWER, j] == INF:
            return
        progress.next_variable = (progress.next_variable + 1) % n
        before = _kept(pruner, j)
        passes = shave(programs.contractor, space, batch, j, progress.next_variable, pruner.slices, INF)
        work = LANES * passes * (programs.contractor.cost + _OVERHEAD)
        gain = 2.0 if batch.facts[LOWER, j] == INF else min(before - _kept(pruner, j), 2.0)
        progress.work += work
        progress.credit = min(progress.credit + _SHAVING_REWARD * gain * box_work - work, float(_BATCH_WORK))


@inline
def _kept(pruner: Pruner, j: int) -> float:
    """The shares of its widths that a box has kept since it was taken, added up."""
    boxes, total = pruner.batch.boxes, 0.0
    for i in range(len(boxes)):
        share = (boxes[i, HI, j] - boxes[i, LO, j]) / pruner.widths[i, j]
        total += share if share < 1 else 1.0
    return total


@jit
def _put_back(space: Space, pruner: Pruner, j: int) -> None:
    """A box that is shrinking fast goes back whole, and a narrow one is a leaf. Any other is split."""
    progress, boxes, stack = pruner.progress[0], pruner.batch.boxes, pruner.stack
    n, split, best, has_halved = len(boxes), NO_SPLIT, -1.0, False
    for i in range(n):
        lo, hi = boxes[i, LO, j], boxes[i, HI, j]
        if space.integer[i]:
            lo, hi = boxes[i, LO, j], boxes[i, HI, j] = -whole_below(-lo), whole_below(hi)
            if lo > hi:
                return
        is_countable = space.integer[i] and max(-lo, hi) < 2.0**53
        width = hi - lo if is_countable else (hi - lo) / max(progress.floor, lo, -hi)
        has_halved |= hi - lo < pruner.widths[i, j] / 2 and pruner.widths[i, j] > 1e-30 * progress.floor
        # Of variables with equal weights, such as infinite ones, the widest goes first.
        score = boxes[i, WEIGHT, j] + 1e-3 * root(root(min(width, 1e3)))
        if width > progress.width and score > best and lo < min(LARGEST, max(-LARGEST, lo / 2 + hi / 2)) < hi:
            split, best = i, score
    if split == NO_SPLIT and not has_halved:
        _copy(boxes, j, pruner.leaves, progress.leaves)
        progress.leaves += 1
        return
    top = progress.waiting
    _copy(boxes, j, stack, top)
    progress.waiting += 1
    if split != NO_SPLIT and n - _kept(pruner, j) < _WORTH_A_ROUND * n:
        _copy(boxes, j, stack, top + 1)
        progress.waiting += 1
        # The half nearer to 0 goes on top, so that of endless roots the small ones are found.
        cut = split_point(space, pruner.batch, split, j)
        below, above = (top + 1, top) if cut > 0 else (top, top + 1)
        stack[below, HI, split] = cut
        stack[above, LO, split] = add_down(cut, 1.0) if space.integer[split] else cut


@jit
def _copy(boxes: Floats3D, j: int, rows: Floats3D, row: int) -> None:
    for i in range(len(boxes)):
        rows[row, LO, i], rows[row, HI, i] = boxes[i, LO, j], boxes[i, HI, j]
