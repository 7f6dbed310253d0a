"""The property that every bound rests on: an enclosure holds the true value at each point of its box."""

import sys
from collections.abc import Iterator, Mapping
from typing import Any

import hypothesis
import numpy as np

from hig_sym.errors import InputError, shown
from hig_sym.jit.environment import in_standard_arithmetic
from hig_sym.kernels.kernels import Kernels
from hig_sym.reading.functions import with_formulas
from hig_sym.reading.meaning import settled_formula
from hig_sym.reading.modelling import variable_order
from hig_sym.reading.parameters import read_parameters
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import as_list, is_function, read_formula
from hig_sym.testing.oracle import Oracle, excludes
from hig_sym.testing.samples import Box, box_of
from hig_sym.testing.strategies import boxes, points, ranges_of

_LARGEST = sys.float_info.max


@in_standard_arithmetic
def check_inclusion(
    kernels: Any,
    bounds: Any,
    *,
    parameters: Mapping[Any, Any] | None = None,
    examples: int = 200,
    seed: int = 0,
) -> int:
    """Test that `interval` and `gradient` enclose the true values, which Arb computes, on random boxes.

    Args:
        kernels: `Kernels`, or any object with their `interval`, `gradient`, `variables` and `expression`.
            A string, a SymPy expression or a function is checked on the tape, without compiling.
        bounds: Where the boxes lie, as for `minimize`.
        parameters: Values for the formula's named constants.
        examples: How many boxes to try.
        seed: The same seed tries the same boxes.

    Returns:
        The number of points compared. Points where the formula is undefined do not count.

    Raises:
        AssertionError: With a counterexample, shrunk to a simple one.
    """
    if not (isinstance(examples, int) and examples > 0 and isinstance(seed, int)):
        raise InputError("examples must be a positive integer, and seed an integer.")
    if not hasattr(kernels, "interval"):
        variables = (
            variable_order(Problem(0, bounds, parameters=parameters)) if isinstance(bounds, Mapping) else None
        )
        if is_function(kernels):
            recorded = with_formulas(Problem(kernels, bounds, parameters=parameters))
            kernels, variables = recorded.objective, variable_order(recorded)
        kernels = Kernels(*read_formula(kernels, variables, parameters or ()), generated=False)
    comparison = Comparison(kernels, parameters)
    whole = _whole_box(list(kernels.variables), bounds, parameters)
    failures = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=examples,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
        report_multiple_bugs=False,
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(hypothesis.strategies.data())
    def encloses(data: hypothesis.strategies.DataObject) -> None:
        box = data.draw(boxes(whole))
        for failure in comparison.failures(box, data.draw(points(box))):
            failures.append(failure)
            raise AssertionError(failure)

    try:
        encloses()
    except AssertionError:
        if not failures:
            raise
        # Hypothesis runs the simplest example last. Its own notes would only list its random draws.
        raise AssertionError(failures[-1]) from None
    return comparison.points


class Comparison:
    """Kernels beside their oracle. Only public methods are called, so a wrapper is checked as it acts."""

    def __init__(self, kernels: Any, parameters: Mapping[Any, Any] | None = None) -> None:
        self._kernels, self._keywords = kernels, {"parameters": parameters} if parameters else {}
        if hasattr(kernels, "graph"):
            graph, root = kernels.graph.copy(), getattr(kernels, "typed", kernels.root)
        else:
            graph, root = read_formula(kernels.expression, kernels.variables, parameters or ())
        values = read_parameters(graph, parameters)
        self._oracle = Oracle(graph, settled_formula(graph, root, values), values)
        self.points = 0

    def failures(self, box: Box, point: np.ndarray) -> Iterator[str]:
        """Describe each enclosure of the box, or of a point in it, that misses the truth at that point."""
        # Bounds are tightest at the corners that the gradient points to and from.
        slopes = self._kernels.gradient(point[None], point[None], **self._keywords)[0][0]
        corners = np.where(slopes > 0, box, box[::-1]).clip(-_LARGEST, _LARGEST)
        for x in np.unique([point, *corners], axis=0):
            lo, hi = np.array([x, box.lo]), np.array([x, box.hi])
            truth = self._oracle.at(x.tolist())
            if truth.value is None:
                continue
            self.points += 1
            claims: list[tuple[Any, ...]] = [
                ("value", truth.value, *self._kernels.interval(lo, hi, **self._keywords))
            ]
            below, above = self._kernels.gradient(lo, hi, **self._keywords)
            for i, slope in enumerate(truth.gradient or []):
                claims.append(
                    (f"derivative by {self._kernels.variables[i]}", slope, below[:, i], above[:, i])
                )
            for what, ball, below, above in claims:
                for k in range(2):
                    if excludes(float(below[k]), float(above[k]), ball):
                        yield (
                            f"An enclosure misses the {what}.\n"
                            f"  box        {self._named(np.transpose([lo[k], hi[k]]))}\n"
                            f"  point      {self._named(x)}\n"
                            f"  enclosure  [{below[k]:.17g}, {above[k]:.17g}]\n"
                            f"  true       {ball.str(25, radius=False)}"
                        )

    def _named(self, values: np.ndarray) -> str:
        pairs = zip(self._kernels.variables, values.tolist(), strict=True)
        return ", ".join(f"{name} = {value}" for name, value in pairs)


def _whole_box(variables: list[str], bounds: Any, parameters: Any) -> Box:
    if not isinstance(bounds, Mapping):
        pairs = as_list(bounds, "bounds")
        if len(pairs) != len(variables):
            raise InputError(f"Give one pair of bounds for each of {shown(variables)}.")
        bounds = dict(zip(variables, pairs, strict=True))
    ranges = ranges_of(bounds, parameters)
    if ranges.keys() != set(variables):
        raise InputError(
            f"The bounds are for {shown(list(ranges))}, but the kernels have {shown(variables)}."
        )
    return box_of([ranges[name] for name in variables])
