"""A whole easy search in one call: first-order bounds and local descents, on a problem without constraints.

Most solves end here, in less time than setting up the strategies would take. The others go on from what it
leaves. Every optimizer lies in a box of the store or in a parked one, as in `loop.advance`.
"""

import math
from typing import NamedTuple

from hig_sym.bounds import first_order
from hig_sym.bounds.incumbent import Incumbent, verify
from hig_sym.jit import Floats, Floats2D, Floats3D, Ints, entry, jit
from hig_sym.kernels.assembler import Prologue, set_constants
from hig_sym.kernels.batch import State, compact, jitted_good_enough
from hig_sym.kernels.program import Program
from hig_sym.kernels.programs import Programs
from hig_sym.kernels.space import OUTER_HI, OUTER_LO, Space
from hig_sym.kernels.workspace import WIDTH
from hig_sym.numerics.polish import Descent, descend
from hig_sym.numerics.scan import POINTS_PER_VARIABLE, scan
from hig_sym.search.loop import UNEXAMINED, Bench, box_cost, put_back, take
from hig_sym.search.store import BOUND, CUT, ENDS, VARIABLE, Store, push

# An answer's row: these numbers, and then the point.
LOWER, UPPER, BOXES, POINTS, PARKED, POINT = range(6)

FIRST_SLICE_BOXES, _WARM_SCAN_BOXES, _TRIAL_BOXES = 32, 128, 256
# Ctrl-C waits for a call, which takes on no further case after this much work.
_CALL_WORK = 20_000_000


class Prologues(NamedTuple):
    interval: Prologue
    gradient: Prologue
    point_gradient: Prologue


class Tapes(NamedTuple):
    """A formula's programs, and the means to give its parameters other values."""

    programs: Programs
    point_gradient: Program
    prologues: Prologues
    parameters: Ints  # their nodes


class Desk(NamedTuple):
    """Scratch space, for any problem with as many variables."""

    store: Store
    incumbent: Incumbent
    state: State
    bench: Bench
    descent: Descent
    trial: Floats2D  # one point
    samples: Floats


@entry
def open_cases(
    tapes: Tapes, space: Space, desk: Desk, values: Floats3D, answers: Floats2D, boxes: int, work: int
) -> int:
    """Search each case for so many boxes or so much work, from the incumbent of the case before.

    `values[case]` has the doubles of the parameters. Returns the number of answers, of which only the last
    may be open. Its boxes are still on the desk.
    """
    counts, incumbent, spent = desk.state[0], desk.incumbent, 0
    for case in range(len(answers)):
        if len(tapes.parameters):
            for prologue in tapes.prologues:
                set_constants(prologue, tapes.parameters, values[case])
        answer = answers[case]
        is_warm = math.isfinite(incumbent.point[0])
        _begin(tapes, space, desk, is_warm)
        _search(tapes, space, desk, answer, boxes, work, is_warm)
        spent += counts.work
        is_closed = (
            math.inf > answer[LOWER] >= jitted_good_enough(incumbent.value[0], counts.atol, counts.rtol)
        )
        if not is_closed or spent >= _CALL_WORK:
            return case + 1
    return len(answers)


@jit
def _begin(tapes: Tapes, space: Space, desk: Desk, is_warm: bool) -> None:
    """Store the whole space, and try the start, and the point of the space that is nearest to zero."""
    store, incumbent, n = desk.store, desk.incumbent, len(space.integer)
    desk.state[0].boxes = desk.state[0].work = store.size[0] = 0
    row, holds_point = store.rows[push(store, -math.inf, 0.0)], True
    row[BOUND], row[VARIABLE], row[CUT] = -math.inf, UNEXAMINED, 0.0
    for i in range(n):
        row[ENDS + i], row[ENDS + n + i] = space.limits[OUTER_LO, i], space.limits[OUTER_HI, i]
        holds_point &= row[ENDS + i] <= row[ENDS + n + i]
    # Rounding inward reverses the range of an integer variable if it holds no integer.
    store.size[0] = int(holds_point)
    # The start's value was proven for another case.
    incumbent.value[0] = math.inf
    for attempt in range(0 if is_warm else 1, 2 * holds_point):
        for i in range(n):
            desk.trial[0, i] = 0.0 if attempt else incumbent.point[i]
        verify(tapes.programs.interval, space, tapes.programs.relations, desk.trial, incumbent)


@jit
def _search(
    tapes: Tapes, space: Space, desk: Desk, answer: Floats, boxes: int, work: int, is_warm: bool
) -> None:
    """Slices of growing length. After each, polish a new incumbent, and look for a lower valley."""
    store, incumbent, counts, x = desk.store, desk.incumbent, desk.state[0], desk.trial[0]
    polished, scan_pays, goes_on = math.inf, True, True
    points = parked = 0
    # A warm start is mostly in the right valley, so it is polished at once, and scans can wait.
    until, scans_from = (0, _WARM_SCAN_BOXES) if is_warm else (min(boxes, FIRST_SLICE_BOXES), 0)
    while goes_on:
        parked = _slice(tapes.programs, space, desk, until, work)
        goes_on = parked == 0 and until <= counts.boxes < boxes
        # If so many boxes survive, first-order bounds will not do, unless there are few variables.
        goes_on &= len(x) <= 2 or counts.boxes < _TRIAL_BOXES or 4 * store.size[0] < counts.boxes
        until = min(boxes, max(FIRST_SLICE_BOXES, 2 * counts.boxes))
        for is_scan in range(1 + (counts.boxes >= scans_from)):
            upper = incumbent.value[0]
            for i in range(len(x)):
                x[i] = incumbent.point[i]
            if is_scan:
                if not (scan_pays and upper < math.inf and _needs_work(desk)):
                    break
                points += POINTS_PER_VARIABLE * len(x)
                scan_pays = scan(tapes.point_gradient, space, x, upper, desk.samples)
            if scan_pays if is_scan else upper < polished:
                points += descend(tapes.point_gradient, space, x, 100 + 20 * len(x), desk.descent)
                verify(tapes.programs.interval, space, tapes.programs.relations, desk.trial, incumbent)
                polished = incumbent.value[0]
    # Boxes that were discarded hold no optimizer. Parked ones are left to the strategies.
    answer[LOWER] = -math.inf if parked else store.keys[0, 0] if store.size[0] else math.inf
    answer[LOWER], answer[UPPER] = min(answer[LOWER], incumbent.value[0]), incumbent.value[0]
    answer[BOXES], answer[POINTS], answer[PARKED] = counts.boxes, points, parked
    for i in range(len(x)):
        answer[POINT + i] = incumbent.point[i]


@jit
def _needs_work(desk: Desk) -> bool:
    target = jitted_good_enough(desk.incumbent.value[0], desk.state[0].atol, desk.state[0].rtol)
    return bool(desk.store.size[0] > 0 and desk.store.keys[0, 0] < target)


@jit
def _slice(programs: Programs, space: Space, desk: Desk, until_boxes: int, until_work: int) -> int:
    """The cycle of `loop.advance` without its accelerators. Returns the number of boxes parked."""
    store, incumbent, counts, batch = desk.store, desk.incumbent, desk.state[0], desk.bench.batch
    while (
        counts.boxes < until_boxes and counts.work < until_work and store.size[0] + WIDTH <= len(store.slots)
    ):
        upper = incumbent.value[0]
        target = jitted_good_enough(upper, counts.atol, counts.rtol)
        count = take(store, space, batch, min(WIDTH, until_boxes - counts.boxes), upper, target)
        if count == 0:
            break
        first_order.bound(programs, space, batch, count, incumbent)
        counts.boxes += count
        counts.work += count * box_cost(programs)
        upper = incumbent.value[0]
        parked = put_back(store, space, desk.bench, compact(batch, count, upper), upper, desk.state, 0)
        if parked:
            return parked
    return 0
