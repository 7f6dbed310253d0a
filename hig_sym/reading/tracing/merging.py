"""Both ways of a simple branch in one run, so that n branches in a loop cost one path and not 2^n.

The first way runs, its assignments are undone, the second runs, and each name becomes a `where` of the two.
That is right only if nothing else changes meanwhile. So within such a branch, calls must be pure and stores
are conditional. Anything else raises `Unmergeable`, and the branch is left to `paths.py`.
"""

import sys
import types
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from hig_sym.formula.graph import Node
from hig_sym.reading.tracing.arrays import Array
from hig_sym.reading.tracing.choices import negation
from hig_sym.reading.tracing.libraries import Library
from hig_sym.reading.tracing.rewriting import rewritten
from hig_sym.reading.tracing.substitutes import BUILTINS, StandIn, silence
from hig_sym.reading.tracing.trace import Trace
from hig_sym.reading.tracing.unknown import FLOAT, Unknown, kind_of, select, truth_of

_PURE = {
    id(BUILTINS[name])
    for name in ("abs", "min", "max", "sum", "pow", "round", "len", "range", "enumerate", "zip")
}
_WRITERS = {"at", "copyto", "fill_diagonal", "place", "put", "put_along_axis", "putmask", "nan_to_num"}


@dataclass
class _Split:
    condition: Node
    names: tuple[str, ...]
    values: list[Any]  # before the branch, and then after its first way


class Merger:
    """What rewritten code calls. A site names one branch in the source."""

    def __init__(self, trace: Trace, unmergeable: set[str]) -> None:
        self._trace, self._unmergeable = trace, unmergeable
        self._pure: set[types.CodeType] = set()
        self.has_split = False
        # To read an unbound name raises, so it has no value. NaN would not do: it compares as false.
        self._unbound = Unknown(trace, trace.graph.apply("div", trace.graph.one, trace.graph.zero), FLOAT)

    def rewrite(self, function: types.FunctionType) -> types.CodeType:
        code, is_pure = rewritten(function)
        if is_pure:
            self._pure.add(code)
        return code

    def then(self, site: str, test: Any, names: tuple[str, ...], read: tuple[str, ...]) -> bool:
        """The branch assigns to `names`. It may use up an iterator among those that it has `read`."""
        trace, frame = self._trace, sys._getframe(1)
        key = id(frame), site
        if (
            type(test) is not Unknown
            or site in self._unmergeable
            or trace.known(truth_of(trace, test)) is not None
            or any(issubclass(type(value), Iterator) for value in self._values(frame, read))
        ):
            truth = trace.splits[key] = bool(test)
            return truth
        condition, self.has_split = truth_of(trace, test), True
        trace.splits[key] = _Split(condition, names, self._values(frame, names))
        trace.guards.append((site, condition))
        return True

    def is_split(self, site: str) -> bool:
        return type(self._trace.splits[id(sys._getframe(1)), site]) is _Split

    def otherwise(self, site: str) -> bool:
        trace = self._trace
        split = trace.splits[id(sys._getframe(1)), site]
        if type(split) is _Split:
            trace.guards[-1] = site, negation(trace.graph, split.condition)
        return split is not True

    def swap(self, site: str) -> list[Any]:
        frame = sys._getframe(1)
        split = self._trace.splits[id(frame), site]
        before, split.values = split.values, self._values(frame, split.names)
        return before

    def merge(self, site: str) -> list[Any]:
        frame = sys._getframe(1)
        split = self._trace.splits[id(frame), site]
        return self._joined(split, split.values, self._values(frame, split.names))

    def choice(self, site: str, yes: Any, no: Any) -> Any:
        split = self._trace.splits[id(sys._getframe(1)), site]
        return self._joined(split, [yes], [no])[0] if type(split) is _Split else yes if split else no

    def callee(self, function: Any) -> Any:
        if self._trace.guards and not self._is_pure(function):
            self._trace.must_be_unguarded()
        return function

    def increment(self, old: Any, step: Any) -> Any:
        """`+=` changes anything but a number in place."""
        if kind_of(old) is None:
            self._trace.must_be_unguarded()
        return step

    def target(self, container: Any) -> Any:
        return _Conditional(self._trace, container) if self._trace.guards else container

    def _values(self, frame: types.FrameType, names: tuple[str, ...]) -> list[Any]:
        known = frame.f_locals if names else {}
        return [known.get(name, self._unbound) for name in names]

    def _is_pure(self, function: Any) -> bool:
        if type(function) is Library:
            return getattr(function._twin_of, "__name__", "at") not in _WRITERS
        if type(function) is StandIn or function is silence or id(function) in _PURE:
            return True
        code = getattr(getattr(function, "__func__", function), "__code__", None)
        return code in self._pure

    def _joined(self, split: _Split, first: list[Any], second: list[Any]) -> list[Any]:
        trace, values = self._trace, []
        for yes, no in zip(first, second, strict=True):
            if yes is no:
                values.append(yes)
                continue
            if kind_of(yes) is None or kind_of(no) is None:
                trace.must_be_unguarded()
            values.append(select(trace, split.condition, yes, no))
        trace.guards.pop()
        return values


class _Conditional:
    """A list or an array whose elements change only where the open branches are really taken."""

    def __init__(self, trace: Trace, container: Any) -> None:
        self._trace, self._container = trace, container

    def __getitem__(self, key: Any) -> Any:
        if type(self._container) not in (list, Array) or kind_of(self._container[key]) is None:
            self._trace.must_be_unguarded()
        return self._container[key]

    def __setitem__(self, key: Any, value: Any) -> None:
        if kind_of(value) is None:
            self._trace.must_be_unguarded()
        self._container[key] = select(self._trace, self._trace.guard(), value, self[key])
