"""What a function changes outside itself: counters, logs, caches and buffers.

Each run starts from the same state. Then the function is recorded again, with every number that it changed
made unknown. If its formula is the same, no such number counts, however many calls there are.
"""

import collections
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from hig_sym.formula.graph import Node
from hig_sym.reading.tracing.arrays import Array, objects
from hig_sym.reading.tracing.refusal import refusal
from hig_sym.reading.tracing.samples import Evaluator
from hig_sym.reading.tracing.trace import Trace
from hig_sym.reading.tracing.unknown import INT, Unknown, kind_of

Place = tuple[int, Any]  # the id of one of the user's containers, and a key in it
_ABSENT: Any = object()


class Store:
    """The twin of something that can change, with the contents that each run starts from."""

    __slots__ = ("changes", "name", "original", "start", "twin")

    def __init__(self, twin: Any, original: Any, name: str) -> None:
        self.twin, self.original, self.name = twin, original, name
        self.start = self._contents()
        self.changes: dict[Any, Any] = {}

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
        if isinstance(
            twin, np.ndarray
        ):  # One of integers keeps its changes, which the second pass then meets.
            return dict(enumerate(twin.flat)) if type(twin) is Array else {}
        return dict.fromkeys(twin) if isinstance(twin, set) else dict(enumerate(twin))


def blur_changes(trace: Trace, written: set[Place]) -> bool:
    """Start later runs from the changed state, with its numbers unknown. Says whether there is any.

    `written` has the places that the problem's other functions change, and gains those of this one.
    """
    is_changed = False
    for store in list(trace.world.stores):
        owner = id(store.original)
        others = (
            {key: value for key, value in store.start.items() if (owner, key) in written} if written else {}
        )
        if not (others or store.changes):
            continue
        is_changed = True
        if len(store.changes.keys() - store.start.keys()) or any(
            v is _ABSENT for v in store.changes.values()
        ):
            trace.world.growing[id(store.twin)] = store
        for key, value in (others | store.changes).items():
            if value is _ABSENT:
                del store.start[key]
                continue
            old = store.start.get(key, _ABSENT)
            # What was made once and holds only constants is a cache. It stays as it is.
            if key in others or kind_of(old) is not None or any(type(x) is Unknown for x in _numbers(value)):
                written.add((owner, key))
                name = ".".join(filter(None, [store.name, key])) if isinstance(key, str) else store.name
                value = _blurred(trace, value, name, f"{owner} {key}")
            elif isinstance(value, list | dict | collections.deque):
                trace.world.watch(value, value, store.name)
            store.start[key] = value
        store.reset()
    return is_changed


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
    if trace.graph.varies[node] or not any(part in trace.usual for part in trace.graph.reachable([node])):
        raise refusal("uses a value without finite bounds as an index or a count")
    return int(Evaluator(trace.graph, [node]).at(trace.usual)[0])
