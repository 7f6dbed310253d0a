"""Hypothesis strategies for formulas, boxes and points."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from hypothesis import strategies as st

from hig_sym.errors import InputError
from hig_sym.formula.names import distinct_names
from hig_sym.reading.modelling import build_model
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import as_list
from hig_sym.testing import samples
from hig_sym.testing.samples import Box

# Hypothesis limits the size of an example, so beyond this many variables their choices repeat.
_MOST_DRAWS = 64
_BYTES = st.binary(min_size=24, max_size=24)


def formulas(variables: Iterable[Any] = ("x", "y"), max_operations: int = 10) -> st.SearchStrategy[str]:
    """Formulas as text, over the whole language: with poles, kinks, jumps and holes in their domains."""
    names = distinct_names(as_list(variables, "variables"))
    if not names or max_operations < 0:
        raise InputError("formulas needs at least one variable, and max_operations of 0 or more.")
    sizes = st.integers(0, max_operations)
    return st.builds(lambda size, random: samples.formula(random, names, size), sizes, st.randoms())


def boxes(bounds: Any) -> st.SearchStrategy[Box]:
    """Pairs of arrays (lo, hi) within the bounds and in their order, from single points to the whole."""
    return _by_variable(samples.side, _as_box(bounds)).map(samples.box_of)


def points(bounds: Any) -> st.SearchStrategy[np.ndarray]:
    """Finite points within the bounds and in their order, or within a box that `boxes` gave."""
    return _by_variable(samples.number, _as_box(bounds)).map(np.array)


def ranges_of(bounds: Any, parameters: Any = None) -> dict[str, list[float]]:
    """Each variable's first and last double. If the bounds hold none, the two around them."""
    model = build_model(Problem(0, bounds, parameters=parameters))
    ranges = zip(model.graph.variables, model.lower, model.upper, strict=True)
    return {name: sorted([lo.above, hi.below]) for name, lo, hi in ranges}


def _as_box(bounds: Any) -> Box:
    if isinstance(bounds, Box):
        return bounds
    if not isinstance(bounds, Mapping):
        bounds = {f"x[{i}]": pair for i, pair in enumerate(as_list(bounds, "bounds"))}
    return samples.box_of(list(ranges_of(bounds).values()))


def _by_variable(sample: Callable[..., Any], within: Box) -> st.SearchStrategy[list[Any]]:
    ranges = np.transpose(within).tolist()
    draws = st.tuples(*[_BYTES] * min(len(ranges), _MOST_DRAWS))
    return draws.map(
        lambda drawn: [sample(_Choices(each), *ends) for ends, each in zip(ranges, cycle(drawn))]
    )


class _Choices:
    """Random choices that are read from bytes. Hypothesis takes far longer to draw them one by one."""

    def __init__(self, drawn: bytes) -> None:
        self._left = drawn

    def randrange(self, stop: int) -> int:
        size = (stop - 1).bit_length() // 8 + 1
        taken, self._left = self._left[:size], self._left[size:]
        return int.from_bytes(taken) % stop

    def choice(self, options: Sequence[Any]) -> Any:
        return options[self.randrange(len(options))]
