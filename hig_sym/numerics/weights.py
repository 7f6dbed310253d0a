"""How much each variable's width costs, when constraints have a say. This affects only the splitting."""

from hig_sym.interval.rounding import INF, SMALLEST_NORMAL
from hig_sym.jit import inline, jit
from hig_sym.jit.lanes import Lanes, anywhere, greatest, least, spread, where, whole_below
from hig_sym.jit.memory import read, write
from hig_sym.kernels.batch import LOWER, WEIGHT, Batch
from hig_sym.kernels.programs import EQUAL, Programs, slope_row, value_row
from hig_sym.kernels.space import OUTER_HI, OUTER_LO, Space
from hig_sym.kernels.sparsity import entries_of, variable_of
from hig_sym.kernels.workspace import get

_HUGE = 1e100


@jit
def weigh(programs: Programs, space: Space, batch: Batch, column: int, upper: float) -> None:
    """Each undecided function votes by its steepness, and the relaxation by what its errors cost the bound.

    Votes fade as the widths that they concern shrink, so no function keeps the splitting to itself.
    """
    n, duals, work = len(batch.boxes), programs.relaxation.duals, programs.gradient.work
    pattern, bends = programs.pattern, programs.relaxation.bends
    for i in range(n):
        write(batch.boxes, (i, WEIGHT, column), where(read(batch.boxes, (i, WEIGHT, column)) < INF, 0.0, INF))
        write(bends, (i, 0), spread(0.0))
    voters, all_bends = spread(0.0), spread(SMALLEST_NORMAL)
    gap = upper - read(batch.facts, (LOWER, column))
    for k in range(len(duals)):
        for entry in entries_of(pattern, k):
            i = variable_of(pattern, entry)
            write(bends, (i, 0), read(bends, (i, 0)) + _bend(programs, n, k, entry, column))
        is_equality = k > 0 and programs.relations[k - 1] == EQUAL
        lo, hi = get(work, value_row(n, k), column)
        votes = (hi >= 0) | (k == 0) | (is_equality & (lo < 0))
        if not anywhere(votes):
            continue
        total = spread(SMALLEST_NORMAL)
        for entry in entries_of(pattern, k):
            i = variable_of(pattern, entry)
            total += _steepness(programs, n, entry, column) * _range(space, batch, i, column)
            all_bends += _bend(programs, n, k, entry, column) * _width(batch, i, column)
        for entry in entries_of(pattern, k):
            i, steepness = variable_of(pattern, entry), _steepness(programs, n, entry, column)
            vote = where(steepness < _HUGE, greatest(least(steepness / total, _HUGE), SMALLEST_NORMAL), INF)
            _add(batch, i, column, where(votes & (steepness > 0), vote, 0.0))
        voters += where(votes, 1.0, 0.0)

    all_bends += where((gap > 0) & (gap < INF), gap, 10 * all_bends)
    for i in range(n):
        weight = least(read(bends, (i, 0)) / all_bends, _HUGE)
        if space.integer[i]:
            lo, hi = get(batch.boxes, i, column)
            x = (hi - lo) * (read(programs.relaxation.solutions, (i, 0)) + 1) / 2
            fraction = abs(x - whole_below(x + 0.5))
            weight += where((fraction > 0.01) & (read(duals, (0, 0)) > 0), fraction / (hi - lo), 0.0)
        _add(batch, i, column, weight * voters)


@inline
def _add(batch: Batch, i: int, column: int, weight: Lanes) -> None:
    write(batch.boxes, (i, WEIGHT, column), read(batch.boxes, (i, WEIGHT, column)) + weight)


@inline
def _width(batch: Batch, i: int, column: int) -> Lanes:
    lo, hi = get(batch.boxes, i, column)
    return least(hi - lo, _HUGE)


@inline
def _range(space: Space, batch: Batch, i: int, column: int) -> Lanes:
    lo, hi = get(batch.boxes, i, column)
    whole = space.limits[OUTER_HI, i] - space.limits[OUTER_LO, i]
    return least(least(whole, 1000 * (1 + greatest(-lo, hi))), _HUGE)


@inline
def _steepness(programs: Programs, n: int, entry: int, column: int) -> Lanes:
    lo, hi = get(programs.gradient.work, slope_row(n, len(programs.relaxation.duals), entry), column)
    return least(greatest(-lo, hi), _HUGE)


@inline
def _bend(programs: Programs, n: int, k: int, entry: int, column: int) -> Lanes:
    duals = programs.relaxation.duals
    lo, hi = get(programs.gradient.work, slope_row(n, len(duals), entry), column)
    return least(least(hi - lo, _HUGE) * abs(read(duals, (k, 0))), _HUGE)
