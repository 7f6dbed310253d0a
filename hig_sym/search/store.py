"""A heap of boxes that yields the lowest bound first, or the newest box while it dives."""

import math
from typing import NamedTuple

import numpy as np

from hig_sym.jit import Floats, Floats2D, Ints, entry, inline, jit

# A box's row: these three numbers, its n lower ends, and its n upper ends.
BOUND, VARIABLE, CUT, ENDS = range(4)

# Boxes with a bound below LEVEL go first, and the newest of them first of all. TURN counts them, downward.
LEVEL, TURN = range(2)


class Store(NamedTuple):
    rows: Floats2D
    keys: Floats2D  # in heap order: the priority, and a number that breaks ties
    slots: Ints  # in heap order: the box's row. The entries beyond the heap are the free rows.
    size: Ints  # one number
    dive: Floats  # LEVEL and TURN


def new_store(n: int, capacity: int) -> Store:
    rows, keys = np.empty((capacity, ENDS + 2 * n)), np.empty((capacity, 2))
    # The size has a cache line to itself, or threads would slow each other by writing theirs.
    size = np.zeros(33, np.int32)[16:17]
    return Store(rows, keys, np.arange(capacity, dtype=np.int32), size, np.array([-math.inf, 0.0]))


def enlarged(store: Store, capacity: int) -> Store:
    old = len(store.rows)
    new = new_store((store.rows.shape[1] - ENDS) // 2, capacity)
    new.rows[:old], new.keys[:old], new.slots[:old], new.size[:], new.dive[:] = store
    return new


@inline
def _precedes(key: float, tie: float, keys: Floats2D, at: int) -> bool:
    return (key < keys[at, 0]) | ((key == keys[at, 0]) & (tie < keys[at, 1]))


@inline
def _set(store: Store, at: int, key: float, tie: float, slot: int) -> None:
    store.keys[at, 0], store.keys[at, 1], store.slots[at] = key, tie, slot


@jit
def push(store: Store, key: float, tie: float) -> int:
    """Add an entry to the heap, and return the row that the caller must fill."""
    if key < store.dive[LEVEL]:
        store.dive[TURN] -= 1
        key, tie = -math.inf, store.dive[TURN]
    at = store.size[0] + 0
    slot = store.slots[at]
    store.size[0] += 1
    while at > 0 and _precedes(key, tie, store.keys, (at - 1) >> 1):
        parent = (at - 1) >> 1
        _set(store, at, store.keys[parent, 0], store.keys[parent, 1], store.slots[parent])
        at = parent
    _set(store, at, key, tie, slot)
    return slot


@inline
def pop(store: Store) -> int:
    """Remove the first entry. Its row stays readable until the next push."""
    slot, last = store.slots[0], store.size[0] - 1
    store.size[0] = last
    _sink(store, 0, store.keys[last, 0], store.keys[last, 1], store.slots[last])
    store.slots[last] = slot
    return slot


@jit
def _sink(store: Store, at: int, key: float, tie: float, slot: int) -> None:
    keys, size = store.keys, store.size[0]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size:
            child += _precedes(keys[child + 1, 0], keys[child + 1, 1], keys, child)
        if _precedes(key, tie, keys, child):
            break
        _set(store, at, keys[child, 0], keys[child, 1], store.slots[child])
        at = child
    _set(store, at, key, tie, slot)


@entry
def push_rows(store: Store, rows: Floats2D, ties: Floats) -> None:
    """Add boxes, for which the caller has made room. A dive meets the first of them first."""
    for k in range(len(rows) - 1, -1, -1):
        slot = push(store, rows[k, BOUND], ties[k])
        for i in range(rows.shape[1]):
            store.rows[slot, i] = rows[k, i]


@entry
def pop_rows(store: Store, limit: float, rows: Floats2D, ties: Floats) -> int:
    """Move the first boxes into `rows` while their priority is at most `limit`, and return their number."""
    count = 0
    while count < len(rows) and store.size[0] > 0 and store.keys[0, 0] <= limit:
        ties[count] = store.keys[0, 1]
        slot = pop(store)
        for i in range(rows.shape[1]):
            rows[count, i] = store.rows[slot, i]
        count += 1
    return count
