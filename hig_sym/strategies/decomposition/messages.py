"""Min-sum elimination on the tables: up each tree for its bounds, and down again to drop entries.

Constant bounds alone would converge only linearly, since at a minimum the bags' slopes cancel but are
not zero. So each group has a PRICE for each variable shared with the parent. The price times the offset
from the cell's centre is taken from the group's entries and added to the parent's. That leaves the total
as it was at every point, so any prices are sound. An entry's TILT is its net price.
"""

from hig_sym.interval.rounding import INF, add_down, add_up
from hig_sym.jit import entry, inline, jit
from hig_sym.jit.lanes import to_bits
from hig_sym.kernels.space import INNER_HI, INNER_LO, Space
from hig_sym.kernels.workspace import HI, LO
from hig_sym.strategies.decomposition.bounds import ROUNDING, less
from hig_sym.strategies.decomposition.tables import (
    FALLS,
    GROUP_FALLS,
    GROUP_RISES,
    LOWER,
    MESSAGE,
    OUTSIDE,
    PARENT,
    PLAIN,
    PRICE,
    PRICED,
    RADIUS,
    RISES,
    SIZE,
    SLOPE,
    TILT,
    TREE,
    Plan,
    Tables,
    centre,
)
from hig_sym.strategies.decomposition.trees import Trees

_NONE = -1
_MIXER = 0x2545F4914F6CDD1D


@entry
def pass_up(plan: Plan, space: Space, tables: Tables, trees: Trees, first: int, last: int) -> None:
    """Give the parents the minima of a range of `plan.order`, last first."""
    entries, sums = tables.entries, tables.sums
    for at in range(last - 1, first - 1, -1):
        table = plan.order[at]
        start, end = tables.starts[table], tables.starts[table + 1]
        _form_groups(plan, tables, table)
        for e in range(start, end):
            leader = entries[e].leader
            if sums[e, PLAIN, LOWER] == INF or _has_descent(plan, space, tables, table, e):
                sums[e, PLAIN, LOWER] = sums[e, PRICED, LOWER] = INF
                continue
            for slot in range(plan.links[table, SIZE]):
                group, own_slopes = tables.cells[leader, slot], tables.cells[e, slot]
                group[GROUP_FALLS] = min(group[GROUP_FALLS], own_slopes[FALLS])
                group[GROUP_RISES] = max(group[GROUP_RISES], own_slopes[RISES])
            own = _least_values(tables, e, leader, plan.links[table, SIZE])
            for kind in range(2):
                sums[e, kind, LOWER] = _plus(sums[e, kind, LOWER], own[kind])
                sums[leader, kind, MESSAGE] = min(sums[leader, kind, MESSAGE], sums[e, kind, LOWER])
        if plan.links[table, PARENT] != _NONE:
            _tell_parent(plan, tables, table)
            continue
        # A root shares no variable, so it is one group.
        tree, lower, upper = trees.records[plan.links[table, TREE]], INF, INF
        if start < end:
            lower = max(sums[start, PLAIN, MESSAGE], sums[start, PRICED, MESSAGE])
            upper = entries[entries[start].choice].upper
        tree.is_better = upper < tree.upper
        tree.lower, tree.upper = max(tree.lower, lower), min(tree.upper, upper)


@inline
def _form_groups(plan: Plan, tables: Tables, table: int) -> None:
    """Find each entry's group, and set the prices that make the group's best entry level."""
    entries, cells = tables.entries, tables.cells
    start, end = tables.starts[table], tables.starts[table + 1]
    for place in range(2 * start, 2 * end):
        tables.leaders[place] = _NONE
    for e in range(start, end):
        leader = entries[e].leader = _find_leader(plan, tables, table, e, True)
        for kind in range(2):
            tables.sums[e, kind, MESSAGE] = tables.sums[e, kind, OUTSIDE] = INF
        for slot in range(plan.links[table, SIZE]):
            cells[e, slot, GROUP_FALLS], cells[e, slot, GROUP_RISES] = INF, -INF
        if leader == e or entries[e].upper < entries[entries[leader].choice].upper:
            entries[leader].choice = e
            for slot in range(plan.links[table, SIZE]):
                price = cells[e, slot, SLOPE] + cells[e, slot, TILT]
                # An unbounded cell has no plane, and must have no price.
                is_priced = plan.places[table, slot] != _NONE and entries[e].base > -INF and abs(price) < INF
                cells[leader, slot, PRICE] = price if is_priced else 0.0


@inline
def _has_descent(plan: Plan, space: Space, tables: Tables, table: int, e: int) -> bool:
    """Whether the tree provably falls along some variable, on past the end of its cell.

    All terms with a variable that is not shared with the parent lie in this subtree, so its slopes are the
    tree's. Every point of the entry is then beaten by one beyond that end, which is within the bounds.
    """
    cells, descends = tables.cells, False
    for slot in range(plan.links[table, SIZE]):
        i = plan.variables[table, slot]
        if plan.places[table, slot] == _NONE and not space.integer[i]:
            descends |= cells[e, slot, FALLS] > 0 and cells[e, slot, LO] > space.limits[INNER_LO, i]
            descends |= cells[e, slot, RISES] < 0 and cells[e, slot, HI] < space.limits[INNER_HI, i]
    return descends


@inline
def _least_values(tables: Tables, e: int, leader: int, size: int) -> tuple[float, float]:
    """Lower bounds on the bag's sum, without the tilt and with it."""
    cells, this = tables.cells, tables.entries[e]
    by_slope = by_tilt = by_both = 0.0
    for slot in range(size):
        radius, slope = cells[e, slot, RADIUS], cells[e, slot, SLOPE]
        tilt = cells[e, slot, TILT] - cells[leader, slot, PRICE]
        by_slope += radius * abs(slope)
        by_tilt += radius * abs(tilt)
        by_both += radius * abs(slope + tilt)
    plain = max(this.natural, less(this.base, by_slope))
    # The tilt's rounding is not small beside a sum in which it cancels, so it is paid for separately.
    return plain, max(less(plain, by_tilt), less(this.base, by_both + ROUNDING * by_tilt))


@inline
def _tell_parent(plan: Plan, tables: Tables, table: int) -> None:
    entries, cells, sums, parent = tables.entries, tables.cells, tables.sums, plan.links[table, PARENT]
    for e in range(tables.starts[parent], tables.starts[parent + 1]):
        leader = _find_leader(plan, tables, table, e, False)
        if leader == _NONE:
            # The child has dropped every entry that agrees with this one.
            sums[e, PLAIN, LOWER] = sums[e, PRICED, LOWER] = entries[e].upper = INF
            continue
        rounded = 0.0  # bounds what the rounding of the tilts can change
        for slot in range(plan.links[table, SIZE]):
            place = plan.places[table, slot]
            if place != _NONE:
                cells[e, place, TILT] += cells[leader, slot, PRICE]
                cells[e, place, FALLS] = add_down(cells[e, place, FALLS], cells[leader, slot, GROUP_FALLS])
                cells[e, place, RISES] = add_up(cells[e, place, RISES], cells[leader, slot, GROUP_RISES])
                rounded += ROUNDING * cells[e, place, RADIUS] * abs(cells[e, place, TILT])
        sums[e, PLAIN, LOWER] = _plus(sums[e, PLAIN, LOWER], sums[leader, PLAIN, MESSAGE])
        sums[e, PRICED, LOWER] = _plus(sums[e, PRICED, LOWER], less(sums[leader, PRICED, MESSAGE], rounded))
        entries[e].upper = add_up(entries[e].upper, entries[entries[leader].choice].upper)


@entry
def pass_down(plan: Plan, space: Space, tables: Tables, trees: Trees, first: int, last: int) -> None:
    """Drop the entries at which their tree exceeds its `upper`, and trace the best centres."""
    entries, cells, sums = tables.entries, tables.cells, tables.sums
    for at in range(first, last):
        table = plan.order[at]
        tree, start, end = (
            trees.records[plan.links[table, TREE]],
            tables.starts[table],
            tables.starts[table + 1],
        )
        chosen = _NONE
        if plan.links[table, PARENT] != _NONE:
            chosen = _ask_parent(plan, tables, table)
        elif start < end:
            sums[start, PLAIN, OUTSIDE] = sums[start, PRICED, OUTSIDE] = 0.0
            chosen = entries[start].choice

        survivors = 0
        for e in range(start, end):
            for kind in range(2):
                sums[e, kind, LOWER] = _plus(sums[e, kind, LOWER], sums[entries[e].leader, kind, OUTSIDE])
            # The tree reaches `upper` somewhere, so no point of such an entry is a minimizer.
            lower = max(sums[e, PLAIN, LOWER], sums[e, PRICED, LOWER])
            entries[e].is_dropped = lower > tree.upper or lower == INF
            survivors += not entries[e].is_dropped
        tables.chosen[table], tables.survivors[table] = chosen, survivors
        for slot in range(plan.links[table, SIZE] if chosen != _NONE else 0):
            i = plan.variables[table, slot]
            trees.candidate[i] = centre(cells[chosen, slot, LO], cells[chosen, slot, HI], space.integer[i])
            if tree.is_better:
                trees.point[i] = trees.candidate[i]


@inline
def _ask_parent(plan: Plan, tables: Tables, table: int) -> int:
    """Bound the rest of the tree for each group. Returns the best entry that agrees with the parent's."""
    entries, sums, parent = tables.entries, tables.sums, plan.links[table, PARENT]
    chosen, parents_choice = _NONE, tables.chosen[parent]
    for e in range(tables.starts[parent], tables.starts[parent + 1]):
        if entries[e].is_dropped and e != parents_choice:
            continue
        leader = _find_leader(plan, tables, table, e, False)
        if leader == _NONE:
            continue
        for kind in range(2):
            # The parent's bound is a sum, rounded down, with this message in it.
            total = sums[e, kind, LOWER]
            rest = total if abs(total) == INF else add_down(total, -sums[leader, kind, MESSAGE])
            sums[leader, kind, OUTSIDE] = min(sums[leader, kind, OUTSIDE], rest)
        if e == parents_choice:
            chosen = entries[leader].choice
    return chosen


@inline
def _plus(a: float, b: float) -> float:
    """The sum of two lower bounds. One that is inf says that there is no point, whatever the other is."""
    return INF if a == INF or b == INF else add_down(a, b)


@jit
def _find_leader(plan: Plan, tables: Tables, table: int, e: int, is_own: bool) -> int:
    """The leader of the group in `table` that agrees with entry e, which is its own or its parent's.

    Without such a group, its own entry starts one.
    """
    cells, places, size = tables.cells, plan.places, plan.links[table, SIZE]
    start, end = 2 * tables.starts[table], 2 * tables.starts[table + 1]
    code = 0
    for slot in range(size):
        if places[table, slot] != _NONE:
            code ^= to_bits(cells[e, slot if is_own else places[table, slot], LO])
            code = (code ^ (code >> 32)) * _MIXER
    place = start + ((((code >> 33) & 0x7FFFFFFF) * (end - start)) >> 31)
    while start < end and tables.leaders[place] != _NONE:
        leader, agrees = tables.leaders[place], True
        for slot in range(size):
            if places[table, slot] != _NONE:
                agrees &= cells[leader, slot, LO] == cells[e, slot if is_own else places[table, slot], LO]
        if agrees:
            return leader
        place = place + 1 if place + 1 < end else start
    if is_own:
        tables.leaders[place] = e
    return e if is_own else _NONE
