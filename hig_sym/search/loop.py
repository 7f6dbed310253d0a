"""The branch-and-bound cycle."""

from typing import NamedTuple

from hig_sym.bounds import first_order, second_order
from hig_sym.bounds.contractor import contract
from hig_sym.bounds.incumbent import Incumbent
from hig_sym.bounds.second_order import Quadratic
from hig_sym.interval.rounding import INF, add_down
from hig_sym.jit import Floats2D, entry, inline, jit
from hig_sym.jit.lanes import LANES, whole_below
from hig_sym.jit.memory import call
from hig_sym.kernels.batch import CENTRE_HI, CENTRE_LO, LOWER, Batch, State, compact, jitted_good_enough
from hig_sym.kernels.programs import Programs
from hig_sym.kernels.space import Space
from hig_sym.kernels.workspace import HI, LO, WIDTH
from hig_sym.search.pacing import CONTRACTOR, RELAXATION, SECOND_ORDER, Paces, is_due, report
from hig_sym.search.splitting import NO_SPLIT, choose_variable, relative_width, split_point, widest_beyond
from hig_sym.search.store import BOUND, CUT, ENDS, VARIABLE, Store, pop, push

# In place of a variable to split, a box's row may say one of these.
UNEXAMINED = -1  # it came from outside, and is examined whole
STUCK = -2  # doubles cannot decide it
NARROW = -3  # it is within both the gap and xtol

# The work of moving a box through the store, in tape instructions.
_OVERHEAD = 60
# However short the formula, a box costs this much for each entry of the Jacobian.
_ENTRY_WORK = 8
# Batches of a huge problem are narrower, so that Ctrl-C does not wait for one.
_BATCH_WORK = 10_000_000


class Bench(NamedTuple):
    """One thread's scratch space."""

    batch: Batch
    quadratic: Quadratic
    paces: Paces
    parked: Floats2D  # rows of STUCK and NARROW boxes, which Python takes over


@entry
def advance(
    programs: Programs,
    space: Space,
    store: Store,
    incumbent: Incumbent,
    state: State,
    bench: Bench,
    until_boxes: int,
    until_work: int,
) -> int:
    """Search until a count is reached, or no box needs work, or room runs out. Returns the number parked."""
    counts, batch, paces = state[0], bench.batch, bench.paces
    basic_cost = box_cost(programs)
    width = min(WIDTH, LANES * max(1, _BATCH_WORK // (LANES * basic_cost)))
    parked = 0
    while counts.boxes < until_boxes and counts.work < until_work:
        if store.size[0] + WIDTH > len(store.slots) or parked + WIDTH > len(bench.parked):
            break
        upper = incumbent.value[0]
        target = INF if counts.xtol > 0 else jitted_good_enough(upper, counts.atol, counts.rtol)
        count = take(store, space, batch, min(width, until_boxes - counts.boxes), upper, target)
        if count == 0:
            break
        counts.boxes += count

        if len(programs.contractor.work) and is_due(paces, CONTRACTOR):
            gain = contract(programs.contractor, space, batch, count, upper) / count
            report(paces, CONTRACTOR, gain, min(0.6, 0.3 * programs.contractor.cost / basic_cost))
            counts.work += count * programs.contractor.cost
            count = compact(batch, count, upper)

        first_order.bound(programs, space, batch, count, incumbent)
        counts.work += count * basic_cost
        counts.interval_evaluations += 2 * count
        counts.gradient_evaluations += count
        upper = incumbent.value[0]
        target = INF if counts.xtol > 0 else jitted_good_enough(upper, counts.atol, counts.rtol)
        if programs.relaxation.address:
            solves = len(programs.planes.work) > 0 and is_due(paces, RELAXATION)
            call(programs.relaxation.address, (programs, space, batch, count, upper, target, int(solves)))
            if solves:
                cost = programs.planes.cost + 20 * programs.relaxation.simplex.tableau.size + 200
                report(paces, RELAXATION, programs.relaxation.settled[0] / count, 0.02)
                counts.work += count * cost
        count = compact(batch, count, upper)

        if count and len(programs.curvature.work) and is_due(paces, SECOND_ORDER):
            cost = programs.curvature.cost + programs.gradient.cost + 20 * len(batch.boxes) ** 2
            gain = second_order.bound(programs, batch, count, upper, target, bench.quadratic) / count
            report(paces, SECOND_ORDER, gain, min(0.3, 0.05 * cost / basic_cost))
            counts.work += count * cost
            counts.interval_evaluations += count
            counts.gradient_evaluations += count
            count = compact(batch, count, upper)

        parked = put_back(store, space, bench, count, upper, state, parked)
    return parked


@inline
def box_cost(programs: Programs) -> int:
    """The work of the first-order bounds on one box."""
    tapes_cost = programs.gradient.cost + programs.interval.cost
    return max(tapes_cost + _OVERHEAD, _ENTRY_WORK * len(programs.pattern.variables))


@jit
def take(store: Store, space: Space, batch: Batch, room: int, upper: float, target: float) -> int:
    """Fill the batch with the halves of the first boxes that still need work, and return their number."""
    boxes, facts = batch
    n, count = len(boxes), 0
    for j in range(WIDTH):
        facts[LOWER, j] = INF
    while count + 2 <= max(room, 2) and store.size[0] > 0 and store.keys[0, 0] < target:
        row = store.rows[pop(store)]
        if row[BOUND] > upper:
            continue  # the incumbent has improved since the box was stored
        split = int(row[VARIABLE])
        for j in range(count, count + 2):
            for i in range(n):
                boxes[i, LO, j], boxes[i, HI, j] = row[ENDS + i], row[ENDS + n + i]
        facts[LOWER, count] = row[BOUND]
        count += 1
        if split >= 0:
            # No integer lies between the cut and the cut plus one, rounded down.
            boxes[split, HI, count - 1] = row[CUT]
            boxes[split, LO, count] = add_down(row[CUT], 1.0) if space.integer[split] else row[CUT]
            facts[LOWER, count] = row[BOUND]
            count += 1
    return count


@jit
def put_back(
    store: Store, space: Space, bench: Bench, count: int, upper: float, state: State, parked: int
) -> int:
    """Store every box of the batch, also those that are close enough: they still count in the lower bound."""
    batch, counts = bench.batch, state[0]
    n, target = len(batch.boxes), jitted_good_enough(upper, counts.atol, counts.rtol)
    for j in range(count):
        if not _round_integers(space, batch, j):
            continue
        lower = batch.facts[LOWER, j]
        split = choose_variable(space, batch, j)
        if lower < target:
            if split == NO_SPLIT or _is_noise(space, batch, j, split, target, state):
                split = STUCK
        elif counts.xtol > 0:
            widest = widest_beyond(space, batch, j, counts.xtol)
            split = NARROW if widest == NO_SPLIT else widest
        if split < UNEXAMINED:
            row = bench.parked[parked]
            parked += 1
        else:
            # Of unbounded boxes the newest goes first, to find a pole soon. Otherwise the best centre does.
            centre = batch.facts[CENTRE_HI, j]
            tie = -float(counts.boxes) if lower == -INF else centre if centre == centre else INF
            row = store.rows[push(store, lower, tie)]
        row[BOUND], row[VARIABLE] = lower, split
        row[CUT] = split_point(space, batch, split, j) if split >= 0 else 0.0
        for i in range(n):
            row[ENDS + i], row[ENDS + n + i] = batch.boxes[i, LO, j], batch.boxes[i, HI, j]
    return parked


@inline
def _round_integers(space: Space, batch: Batch, j: int) -> bool:
    """Shrink integer variables to whole ends, and say whether the box still holds a point."""
    holds_point = True
    for i in range(len(batch.boxes)):
        if space.integer[i]:
            lo, hi = -whole_below(-batch.boxes[i, LO, j]), whole_below(batch.boxes[i, HI, j])
            batch.boxes[i, LO, j], batch.boxes[i, HI, j] = lo, hi
            holds_point &= lo <= hi
    return holds_point


@inline
def _is_noise(space: Space, batch: Batch, j: int, split: int, target: float, state: State) -> bool:
    """Whether rounding at the centre alone keeps the gap open, and makes up much of the box's own gap."""
    lo, hi = batch.facts[CENTRE_LO, j], batch.facts[CENTRE_HI, j]
    tolerance = max(state[0].atol, state[0].rtol * max(lo, -hi, 0.0))
    if not (lo < target and hi - lo > tolerance and hi - lo >= (hi - batch.facts[LOWER, j]) / 4):
        return False
    # A large box may be noisy only in part, and doubles are far quicker on the rest.
    first, last = batch.boxes[split, LO, j], batch.boxes[split, HI, j]
    return relative_width(space, split, first, last) <= 1 / 16 or max(first, -last) > 1e9
