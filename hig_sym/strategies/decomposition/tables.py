"""Each bag has a table of entries. An entry is a box in the bag's variables, with one cell of each.

A variable's cells are the same in all tables, because all halve them alike and at the same time.
So two entries agree on a variable if their cells start at the same number.
"""

from typing import Annotated, NamedTuple

import numpy as np

from hig_sym.interval.allowances import BAG, require
from hig_sym.interval.rounding import INF, LARGEST, add_down
from hig_sym.jit import Flags, Floats, Floats3D, Ints, Ints2D, entry, inline, jit, records
from hig_sym.jit.lanes import whole_below
from hig_sym.kernels.workspace import HI, LO

# Beside its two ends, an entry has these for each variable. `bounds.py` and `messages.py` explain them.
RADIUS, SLOPE, TILT, PRICE, FALLS, RISES, GROUP_FALLS, GROUP_RISES, FACTS = range(2, 11)

# An entry stands for the points of its box. A group is the entries of a table that agree on the
# variables shared with the parent. Its first entry is its leader, and keeps the group's numbers.
ENTRY = np.dtype(
    [
        ("natural", float),  # a lower bound on the bag's sum
        ("base", float),  # the value at the centre of a plane that lies below the bag's sum
        ("upper", float),  # a value that the subtree reaches with this entry's centre
        ("table", np.int32),
        ("leader", np.int32),
        ("choice", np.int32),  # of a group: the entry with the least `upper`
        ("is_dropped", bool),
    ],
    align=True,
)
Entries = Annotated[np.ndarray, records(ENTRY)]

# Lower bounds are summed twice, without prices and with them. Large cells favour the first.
PLAIN, PRICED = range(2)
# For an entry, a bound on its subtree and in the end on its tree. For a group, the least bound on the
# subtree, and a bound on the rest of the tree. Each is inf if there is no point.
LOWER, MESSAGE, OUTSIDE = range(3)

# The columns of `Plan.links`.
SIZE, PARENT, TREE = range(3)


class Plan(NamedTuple):
    links: Ints2D  # [table, SIZE or PARENT or TREE]
    variables: Ints2D  # [table, slot]
    places: Ints2D  # [table, slot]: the variable's slot in the parent, or -1
    order: Ints  # the tables, parents first
    floors: Floats  # by table: a lower bound on the bag's sum everywhere


class Tables(NamedTuple):
    starts: Ints  # each table's first entry, and the end of the last
    cells: Floats3D  # [entry, slot, fact]
    sums: Floats3D  # [entry, PLAIN or PRICED, LOWER or MESSAGE or OUTSIDE]
    entries: Entries
    chosen: Ints  # by table: the entry in the best combination of centres
    survivors: Ints  # by table: their number
    leaders: Ints  # for each table a hash set, with two places to an entry


def new_tables(plan: Plan, room: int) -> Tables:
    count, width = plan.variables.shape
    require(BAG, width)
    starts, by_table = np.zeros(count + 1, np.int32), np.zeros((2, count), np.int32)
    cells, sums, entries = np.empty((room, width, FACTS)), np.empty((room, 2, 3)), np.empty(room, ENTRY)
    return Tables(starts, cells, sums, entries, by_table[0], by_table[1], np.empty(2 * room, np.int32))


def bytes_per_entry(plan: Plan) -> int:
    return int(8 * FACTS * plan.variables.shape[1] + 48 + ENTRY.itemsize + 8)


def one_box(plan: Plan, lo: np.ndarray, hi: np.ndarray) -> Tables:
    """Tables with one entry each."""
    count = len(plan.order)
    tables = new_tables(plan, count)
    tables.starts[:] = np.arange(count + 1)
    tables.entries["table"] = tables.starts[:-1]
    tables.cells[:, :, LO], tables.cells[:, :, HI] = lo[plan.variables], hi[plan.variables]
    return tables


@jit
def centre(lo: float, hi: float, is_integer: bool) -> float:
    """A finite point of a cell, which is also where it is halved."""
    x = lo / 2 + hi / 2
    if not abs(x) < INF:
        x = 0.0 if lo < 0 < hi else 4 * lo + 1 if hi == INF else 4 * hi - 1
    x = min(max(x, lo, -LARGEST), hi, LARGEST)
    return whole_below(x) if is_integer else x


@entry
def halve(plan: Plan, old: Tables, new: Tables, integer: Flags, chosen: Flags, first: int, last: int) -> None:
    """Copy the surviving entries of some tables, and halve their cells of the chosen variables."""
    cells = new.cells
    for table in range(first, last):
        size, end = plan.links[table, SIZE], new.starts[table] + 0
        for e in range(old.starts[table], old.starts[table + 1]):
            if old.entries[e].is_dropped:
                continue
            start = end
            _copy(old.cells, e, cells, end, size)
            end += 1
            for slot in range(size):
                variable, lo, hi = plan.variables[table, slot], old.cells[e, slot, LO], old.cells[e, slot, HI]
                cut = centre(lo, hi, integer[variable])
                # No integer lies between the cut and the cut plus one, rounded down.
                resume = add_down(cut, 1.0) if integer[variable] else cut
                if chosen[variable] and lo < resume and cut < hi:
                    for half in range(start, end):
                        _copy(cells, half, cells, end, size)
                        cells[half, slot, HI], cells[end, slot, LO] = cut, resume
                        end += 1
        for e in range(new.starts[table], end):
            new.entries[e].table, new.entries[e].is_dropped = table, False
        new.starts[table + 1] = end


@inline
def _copy(source: Floats3D, e: int, target: Floats3D, to: int, size: int) -> None:
    for slot in range(size):
        target[to, slot, LO], target[to, slot, HI] = source[e, slot, LO], source[e, slot, HI]
