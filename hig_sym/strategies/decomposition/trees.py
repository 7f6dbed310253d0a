"""What is known of each tree, and which variables are halved next. Any choice of those is sound."""

from typing import Annotated, NamedTuple

import numpy as np

from hig_sym.interval.rounding import INF
from hig_sym.jit import Flags, Floats, Ints, entry, records
from hig_sym.strategies.decomposition.forest import MOST_IN_A_BAG, Forest

_TREE = np.dtype(
    [
        ("lower", float),
        ("upper", float),  # a value that the tree reaches
        ("gap_to_beat", float),
        ("turns", np.int64),  # the steps that it takes to halve each variable once
        ("steps", np.int64),
        ("last_step", np.int64),
        ("is_better", bool),  # whether the last round lowered `upper`
        ("is_chosen", bool),
    ],
    align=True,
)
TreeRecords = Annotated[np.ndarray, records(_TREE)]

# In halvings. Past the first depth a tree is left alone if its gap stalls, as at the level of rounding.
_MAY_STALL, _PATIENCE, _LAST_DEPTH = 24, 3, 80
# A tree waits while its gap is below this share of the largest.
_NEGLIGIBLE = 1 / 64


class Trees(NamedTuple):
    records: TreeRecords
    tree_of: Ints  # by variable
    turn_of: Ints  # by variable, or -1 for one that no term holds
    point: Floats  # where each tree reaches its `upper`
    candidate: Floats  # the last round's best combination of centres


def new_trees(forest: Forest, n: int) -> Trees:
    tree_of, turn_of = [0] * n, [-1] * n
    turns: dict[int, int] = {}
    for bag in forest.bags:
        for variable in bag.variables:
            # Two colours are halved in a turn, so that no table grows more than fourfold.
            tree_of[variable], turn_of[variable] = bag.tree, forest.colours[variable] // 2
            turns[bag.tree] = max(turns.get(bag.tree, 1), turn_of[variable] + 1)
    # A bag that is too large for a table is never halved.
    last = {count: _MAY_STALL * count if 2 * count <= MOST_IN_A_BAG else 0 for count in turns.values()}
    rows = [(-INF, INF, INF, count, 0, last[count], False, False) for count in turns.values()]
    tree_ids, turn_ids = np.array([tree_of, turn_of], np.int32)
    return Trees(np.array(rows, _TREE), tree_ids, turn_ids, np.zeros(n), np.zeros(n))


@entry
def choose(trees: Trees, whatever_the_gap: bool, chosen: Flags) -> bool:
    """Mark the variables to halve in the next step, and say whether there are any."""
    largest, has_any = 0.0, False
    for tree in trees.records:
        gap = tree.upper - tree.lower
        if gap < tree.gap_to_beat and tree.last_step > 0:
            tree.gap_to_beat = 0.75 * gap
            patience = min(tree.steps + _PATIENCE * tree.turns, _LAST_DEPTH * tree.turns)
            tree.last_step = max(tree.last_step, patience)
        if tree.steps < tree.last_step and gap > largest:
            largest = gap
    for tree in trees.records:
        gap = tree.upper - tree.lower
        matters = whatever_the_gap or (gap > 0 and gap >= _NEGLIGIBLE * largest)
        tree.is_chosen = matters and tree.steps < tree.last_step
        tree.steps += tree.is_chosen
        has_any |= tree.is_chosen
    for i in range(len(chosen)):
        tree = trees.records[trees.tree_of[i]]
        chosen[i] = tree.is_chosen and trees.turn_of[i] == (tree.steps - 1) % tree.turns
    return has_any
