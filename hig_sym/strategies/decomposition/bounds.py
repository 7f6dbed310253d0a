"""Bound a bag's sum on each entry: below by a constant and by a plane, and above at the centre.

The plane is `base` plus SLOPE times the offset from the centre, and no offset exceeds RADIUS.
"""

from hig_sym.formula.operations import DEFINED, LIPSCHITZ
from hig_sym.interval.allowances import BAG
from hig_sym.interval.rounding import INF, LARGEST, add_down
from hig_sym.jit import entry, inline
from hig_sym.kernels.program import run
from hig_sym.kernels.space import INNER_HI, INNER_LO, Space
from hig_sym.kernels.workspace import HI, LO, WIDTH
from hig_sym.strategies.decomposition.families import BagPrograms
from hig_sym.strategies.decomposition.tables import (
    FALLS,
    LOWER,
    PLAIN,
    PRICED,
    RADIUS,
    RISES,
    SLOPE,
    TILT,
    Plan,
    Tables,
    centre,
)

_, ROUNDING, _UNDERFLOW = BAG  # `tables.new_tables` checks the size


@inline
def less(value: float, loss: float) -> float:
    """A bound below value - loss, where the loss is a rounded sum of products that are not negative."""
    result = add_down(value, -(loss * (1 + ROUNDING) + _UNDERFLOW))
    return result if result == result else -INF


@entry
def bound(programs: BagPrograms, plan: Plan, space: Space, tables: Tables, first: int, last: int) -> None:
    """Bound a range of entries, all of one family."""
    on_cell, at_centre, cells = programs.gradient.work, programs.interval.work, tables.cells
    size, constants = programs.size, programs.constants
    grade_row = size + constants.shape[1]
    for start in range(first, last, WIDTH):
        count = min(WIDTH, last - start)
        for j in range(count):
            e = start + j
            table = tables.entries[e].table
            for slot in range(size):
                variable, lo, hi = plan.variables[table, slot], cells[e, slot, LO], cells[e, slot, HI]
                x = centre(lo, hi, space.integer[variable])
                on_cell[slot, LO, j], on_cell[slot, HI, j] = lo, hi
                # This tiny interval holds the centre, and also a point within the exact bounds.
                at_centre[slot, LO, j] = min(x, space.limits[INNER_HI, variable])
                at_centre[slot, HI, j] = max(x, space.limits[INNER_LO, variable])
                cells[e, slot, RADIUS], cells[e, slot, TILT] = min(max(hi - x, x - lo), LARGEST), 0.0
            for k in range(constants.shape[1]):
                for side in range(2):
                    value = constants[table - programs.first, k, side]
                    on_cell[size + k, side, j] = at_centre[size + k, side, j] = value
        run(programs.gradient, count)
        run(programs.interval, count)
        for j in range(count):
            _read_results(programs, plan, grade_row, j, tables, start + j)


@inline
def _read_results(programs: BagPrograms, plan: Plan, grade_row: int, j: int, tables: Tables, e: int) -> None:
    on_cell, at_centre, cells = programs.gradient.work, programs.interval.work, tables.cells
    this, value_row = tables.entries[e], grade_row + 1
    natural = on_cell[value_row, LO, j]
    this.natural = max(natural, plan.floors[this.table])
    # An empty enclosure proves that the sum is defined nowhere in the box.
    tables.sums[e, PLAIN, LOWER] = tables.sums[e, PRICED, LOWER] = 0.0 if natural == natural else INF
    is_reached = at_centre[grade_row, LO, j] >= DEFINED and at_centre[value_row, HI, j] < INF
    this.upper = at_centre[value_row, HI, j] if is_reached else INF

    # The mean value theorem holds if the sum is defined throughout and its slopes are finite, since a jump
    # makes them infinite. The plane has the middle slopes, and is lowered by what the others can do.
    loss = 0.0 if on_cell[grade_row, LO, j] >= DEFINED else INF
    for slot in range(programs.size):
        falls, rises = on_cell[value_row + 1 + slot, LO, j], on_cell[value_row + 1 + slot, HI, j]
        slope = falls / 2 + rises / 2
        is_finite = abs(slope) < INF and cells[e, slot, RADIUS] < LARGEST
        cells[e, slot, SLOPE] = slope if is_finite else 0.0
        loss += cells[e, slot, RADIUS] * max(rises - slope, slope - falls) if is_finite else INF
        cells[e, slot, FALLS], cells[e, slot, RISES] = falls, rises
    this.base = less(at_centre[value_row, LO, j], loss)
    if not (loss < INF and on_cell[grade_row, LO, j] >= LIPSCHITZ):
        for slot in range(programs.size):
            cells[e, slot, FALLS], cells[e, slot, RISES] = -INF, INF
