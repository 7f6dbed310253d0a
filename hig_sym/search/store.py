"""The live boxes, in a heap that yields the lowest bound first. A box takes 16 n + 44 bytes."""

from typing import NamedTuple

import numpy as np

from hig_sym.jit import Floats2D, Ints, entry, inline, jit

# A box's row: these three numbers, its n lower ends, and its n upper ends.
BOUND, VARIABLE, CUT, ENDS = range(4)


class Store(NamedTuple):
    rows: Floats2D
    keys: Floats2D  # in heap order: the priority, and a number that breaks ties
    slots: Ints  # in heap order: the box's row. The entries beyond the heap are the free rows.
    size: Ints  # one number


def bytes_per_box(n: int) -> int:
    return 8 * (ENDS + 2 * n) + 20


def new_store(n: int, capacity: int) -> Store:
    rows, keys = np.empty((capacity, ENDS + 2 * n)), np.empty((capacity, 2))
    return Store(rows, keys, np.arange(capacity, dtype=np.int32), np.zeros(1, np.int32))


def enlarged(store: Store, capacity: int) -> Store:
    old = len(store.rows)
    new = new_store((store.rows.shape[1] - ENDS) // 2, capacity)
    new.rows[:old], new.keys[:old], new.slots[:old], new.size[:] = store
    return new


@inline
def _precedes(key: float, tie: float, keys: Floats2D, at: int) -> bool:
    return (key < keys[at, 0]) | ((key == keys[at, 0]) & (tie < keys[at, 1]))


@inline
def _set(store: Store, at: int, key: float, tie: float, slot: int) -> None:
    store.keys[at, 0], store.keys[at, 1], store.slots[at] = key, tie, slot


@inline
def push(store: Store, key: float, tie: float) -> int:
    """Add an entry to the heap, and return the row that the caller must fill."""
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
def purge(store: Store, upper: float) -> None:
    """Discard the boxes whose every value is above `upper`, and restore the heap's order."""
    size = 0
    for at in range(store.size[0]):
        slot = store.slots[at]
        if store.rows[slot, BOUND] <= upper:
            store.slots[at] = store.slots[size]
            _set(store, size, store.keys[at, 0], store.keys[at, 1], slot)
            size += 1
    store.size[0] = size
    for at in range(size // 2 - 1, -1, -1):
        _sink(store, at, store.keys[at, 0], store.keys[at, 1], store.slots[at])
