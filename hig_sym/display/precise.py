"""A formula's values for a picture, from Arb where doubles would show only their own rounding."""

import math

import numpy as np

from hig_sym.bounds.precise.model import ExactModel
from hig_sym.exact.doubles import parameter_doubles
from hig_sym.exact.numbers import from_double, nearest_double, precision
from hig_sym.exact.spans import point
from hig_sym.formula.model import Model
from hig_sym.kernels.assembler import Assembler

_VISIBLE = 1e-3  # of the picture's height
_PRECISIONS = (128, 512, 2048)
_MOST_STEPS = 100_000  # in Arb, at each precision


class PreciseValues:
    def __init__(self, model: Model) -> None:
        self._model = model
        assembler = Assembler(model.graph, parameter_doubles(model.graph, model.parameters))
        self._program = assembler.program(assembler.routine("picture", "interval", [model.objective]))

    def can_afford(self, points: np.ndarray) -> bool:
        return len(_blurred(*self._enclose(points))) * self._program.cost <= _MOST_STEPS

    def corrected(self, points: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The objective's `values` in floats, put right where their error could be seen."""
        lo, hi = self._enclose(points)
        if not 0 < len(_blurred(lo, hi)) * self._program.cost <= 10 * _MOST_STEPS:
            return values
        exact, values = ExactModel(self._model), values.copy()
        steps = exact.steps_to(exact.objective)
        for bits in _PRECISIONS:
            for place in _blurred(lo, hi):
                with precision(bits):
                    box = [point(from_double(x)) for x in points[place].tolist()]
                    span = exact.evaluate(enumerate(box), steps).proven(exact.objective)
                    lo[place], hi[place] = (
                        map(nearest_double, (span.lo, span.hi)) if span else (np.nan, np.nan)
                    )
                middle = float(lo[place]) / 2 + float(hi[place]) / 2
                values[place] = middle if abs(middle) < 1e300 else np.nan
        return values

    def _enclose(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lo, hi = self._program.enclose(points, points, 0, 1)
        return lo[:, 0], hi[:, 0]


def _blurred(lo: np.ndarray, hi: np.ndarray) -> np.ndarray:
    """Where an enclosure is wide beside the proven spread of all values, and beside its own size."""
    with np.errstate(all="ignore"):
        size = np.maximum(np.maximum(lo, -hi), 0)
        is_drawn = size < 1e300
        spread = lo.max(initial=-math.inf, where=is_drawn) - hi.min(initial=math.inf, where=is_drawn)
        return np.flatnonzero(is_drawn & (hi - lo > np.maximum(_VISIBLE * spread, 1e-14 * size + 1e-300)))
