"""What a function changes outside itself: counters, logs, caches and buffers.

Each run starts from the same state. Then the function is recorded again, with every number that it changed
made unknown. That may open paths which change more, so it repeats. If the formula stays the same, no such
number counts, however many calls there are.
"""

import collections
import dis
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from hig_sym.formula.graph import Node
from hig_sym.reading.tracing.arrays import Array, objects
from hig_sym.reading.tracing.refusal import Refusal, is_library, refusal, running_frames
from hig_sym.reading.tracing.samples import Evaluator
from hig_sym.reading.tracing.trace import Trace
from hig_sym.reading.tracing.unknown import INT, Unknown, kind_of

Place = tuple[int, Any]  # the id of one of the user's containers, and a key in it
_ABSENT: Any = object()


class Store:
    """The twin of something that can change, with the contents that each run starts from."""

    __slots__ = ("blurred", "changes", "name", "original", "start", "twin")

    def __init__(self, twin: Any, original: Any, name: str) -> None:
        self.twin, self.original, self.name = twin, original, name
        self.start = self._contents()
        self.changes: dict[Any, Any] = {}
        self.blurred: set[Any] = set()  # the keys whose numbers start as unknowns

    def load(self, key: str, value: Any) -> Any:
        """Namespaces fill as they are read."""
        self.twin[key] = self.start[key] = value
        return value

    def rewind(self) -> None:
        """Note what a run has changed, and undo it."""
        now, start = self._contents(), self.start
        changed = {key: value for key, value in now.items() if start.get(key, _ABSENT) is not value}
        if changed or len(now) != len(start):
            self.changes |= changed | dict.fromkeys(start.keys() - now.keys(), _ABSENT)
            self.reset()

    def reset(self) -> None:
        twin, start = self.twin, self.start
        if isinstance(twin, types.CellType):
            twin.cell_contents = start[0]
        elif type(twin) is Array:
            objects(twin).flat[:] = objects(list(start.values()))
        elif not isinstance(twin, np.ndarray):
            twin.clear()
            twin.update(start) if isinstance(twin, dict | set) else twin.extend(start.values())

    def _contents(self) -> dict[Any, Any]:
        twin = self.twin
        if isinstance(twin, dict):
            return dict(twin)
        if isinstance(twin, types.CellType):
            return {0: twin.cell_contents}
        if isinstance(twin, np.ndarray):  # For one of integers, see `changed_integer_arrays`.
            return dict(enumerate(twin.flat)) if type(twin) is Array else {}
        return dict.fromkeys(twin) if isinstance(twin, set) else dict(enumerate(twin))


def blur_changes(trace: Trace, written: set[Place]) -> bool:
    """Start later runs from the changed state, with its numbers unknown. Says whether any change is new.

    `written` has the places that the problem's other functions change, and gains those of this one.
    """
    world, is_new = trace.world, False
    for store in list(world.stores):
        owner, changes = id(store.original), store.changes
        others = (
            {key: value for key, value in store.start.items() if (owner, key) in written} if written else {}
        )
        if not (others or changes):
            continue
        _refuse_views(store, world.stores)
        was_growing, store.changes = id(store.twin) in world.growing, {}
        if changes.keys() - store.start.keys() or any(value is _ABSENT for value in changes.values()):
            world.growing[id(store.twin)] = store
        for key, value in (others | changes).items():
            old = store.start.get(key, _ABSENT)
            is_logged = was_growing and old is _ABSENT and not isinstance(key, str)
            if key in store.blurred or is_logged:
                continue
            is_new = True
            if value is _ABSENT:
                store.start.pop(key, None)
                continue
            # What was made once and holds only constants is a cache, until it changes again.
            if key in others or kind_of(old) is not None or any(type(x) is Unknown for x in _numbers(value)):
                written.add((owner, key))
                store.blurred.add(key)
                name = ".".join(filter(None, [store.name, key])) if isinstance(key, str) else store.name
                value = _blurred(trace, value, name, f"{owner} {key}")
            elif isinstance(value, list | dict | collections.deque) or type(value) is Array:
                world.watch(value, value, store.name)
            store.start[key] = value
        store.reset()
    return is_new


def changed_integer_arrays(stores: list[Store]) -> set[int]:
    """The ids of the user's arrays whose twins were changed, but cannot hold an unknown."""
    return {
        id(store.original)
        for store in stores
        if type(store.twin) is np.ndarray
        and store.twin.dtype.kind in "biu"
        and not np.array_equal(store.twin, store.original)
    }


def _refuse_views(changed: Store, stores: list[Store]) -> None:
    """Each twin is a copy, so a write to one would not show in the other."""
    if isinstance(changed.original, np.ndarray):
        for store in stores:
            is_other = isinstance(store.original, np.ndarray) and store.original is not changed.original
            if is_other and np.shares_memory(store.original, changed.original):
                raise Refusal(
                    f"changes {changed.name or 'an array'}, which shares its memory with "
                    f"{store.name or 'another'}. Take such views inside the function"
                )


def _numbers(value: Any) -> Iterator[Any]:
    if isinstance(value, list | tuple | dict | collections.deque):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _numbers(item)
    else:
        yield from value.flat if isinstance(value, np.ndarray) else [value]


def _blurred(trace: Trace, value: Any, name: str, key: str) -> Any:
    if (kind := kind_of(value)) is not None:
        usual = 0 if type(value) is Unknown else value
        node = trace.changing(
            f"depends on {name or 'a value'}, which changes from call to call", "", usual, key
        )
        return Unknown(trace, node if kind & INT else trace.graph.apply("less", trace.graph.zero, node), kind)
    if type(value) is tuple:
        return tuple(_blurred(trace, item, name, f"{key} {k}") for k, item in enumerate(value))
    if isinstance(value, list | dict | collections.deque) or type(value) is Array:
        store = trace.world.watch(value.copy(), value, name)
        store.start = {k: _blurred(trace, item, name, f"{key} {k}") for k, item in store.start.items()}
        store.reset()
        return store.twin
    return value


def usual_value(trace: Trace, node: Node) -> int:
    """An index without bounds. A counter may be one, as in a log that is filled call by call."""
    counters = [part for part in trace.graph.reachable([node]) if part in trace.usual]
    if trace.graph.varies[node] or not counters:
        raise refusal("uses a value without finite bounds as an index or a count")
    # What is read at such an index would pass for a constant.
    frame = next((each for each in running_frames() if not is_library(each.f_globals.get("__name__"))), None)
    if frame is None or frame.f_code.co_code[frame.f_lasti] != dis.opmap["STORE_SUBSCR"]:
        raise refusal(f"has an index or a count that {trace.origins[counters[0]][0]}")
    return int(Evaluator(trace.graph, [node]).at(trace.usual)[0])
