"""How much each variable's width costs, when constraints have a say. This affects only the splitting."""

from hig_sym.interval.rounding import INF, SMALLEST_NORMAL
from hig_sym.jit import inline, jit
from hig_sym.jit.lanes import Lanes, anywhere, greatest, least, spread, where, whole_below
from hig_sym.jit.memory import read, write
from hig_sym.kernels.routines import slope_row, value_row
from hig_sym.kernels.workspace import get
from hig_sym.search.batch import LOWER, WEIGHT, Batch
from hig_sym.search.formulas import Formulas
from hig_sym.search.incumbent import EQUAL
from hig_sym.search.space import Space

_HUGE = 1e100
# What plain steepness counts for, beside the bends that hold the relaxation back.
_STEEPNESS_SHARE = 0.5


@jit
def weigh(formulas: Formulas, space: Space, batch: Batch, column: int, upper: float) -> None:
    """Each function that is still undecided deals out one vote, and the relaxation's errors deal out more."""
    n, duals, work = len(batch.boxes), formulas.relaxation.duals, formulas.gradient.work
    for i in range(n):
        write(batch.boxes, (i, WEIGHT, column), where(read(batch.boxes, (i, WEIGHT, column)) < INF, 0.0, INF))
    voters, all_bends = spread(0.0), spread(SMALLEST_NORMAL)
    for k in range(len(duals)):
        is_equality = k > 0 and formulas.relations[k - 1] == EQUAL
        lo, hi = get(work, value_row(n, k), column)
        votes = (hi >= 0) | (k == 0) | (is_equality & (lo < 0))
        if not anywhere(votes):
            continue
        total = spread(SMALLEST_NORMAL)
        for i in range(n):
            total += _steepness(formulas, n, k, i, column) * _width(batch, i, column)
            all_bends += _bend(formulas, n, k, i, column) * _width(batch, i, column)
        if k == 0:
            # Once the objective hardly varies over the box, the constraints are what keeps the gap open.
            gap = least(upper - read(batch.facts, (LOWER, column)), 10 * (total + abs(hi)))
            total = total / 2 + greatest(least(gap, _HUGE), 0.0)
        for i in range(n):
            steepness = _steepness(formulas, n, k, i, column)
            vote = where(steepness < _HUGE, greatest(least(steepness / total, _HUGE), SMALLEST_NORMAL), INF)
            _add(batch, i, column, where(votes & (steepness > 0), vote, 0.0))
        voters += where(votes, 1.0, 0.0)

    for i in range(n):
        bends = spread(0.0)
        for k in range(len(duals)):
            bends += _bend(formulas, n, k, i, column)
        weight = least(bends / all_bends, _HUGE)
        if space.integer[i]:
            lo, hi = get(batch.boxes, i, column)
            x = (hi - lo) * (read(formulas.relaxation.solutions, (i, 0)) + 1) / 2
            fraction = abs(x - whole_below(x + 0.5))
            weight += where((fraction > 0.01) & (read(duals, (0, 0)) > 0), fraction / (hi - lo), 0.0)
        _add(batch, i, column, weight * voters / _STEEPNESS_SHARE)


@inline
def _add(batch: Batch, i: int, column: int, weight: Lanes) -> None:
    write(batch.boxes, (i, WEIGHT, column), read(batch.boxes, (i, WEIGHT, column)) + weight)


@inline
def _width(batch: Batch, i: int, column: int) -> Lanes:
    lo, hi = get(batch.boxes, i, column)
    return least(hi - lo, _HUGE)


@inline
def _steepness(formulas: Formulas, n: int, k: int, i: int, column: int) -> Lanes:
    lo, hi = get(formulas.gradient.work, slope_row(n, len(formulas.relaxation.duals), k, i), column)
    return least(greatest(-lo, hi), _HUGE)


@inline
def _bend(formulas: Formulas, n: int, k: int, i: int, column: int) -> Lanes:
    duals = formulas.relaxation.duals
    lo, hi = get(formulas.gradient.work, slope_row(n, len(duals), k, i), column)
    return least(least(hi - lo, _HUGE) * abs(read(duals, (k, 0))), _HUGE)
