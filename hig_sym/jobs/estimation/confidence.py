"""Profile intervals. Local solves find where a profile crosses the threshold, and a search proves it."""

import contextlib
import math
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from hig_sym.deadline import OutOfTime
from hig_sym.display.text import describe_confidence
from hig_sym.errors import InputError, shown
from hig_sym.formula.literals import doubles_around, exact_value
from hig_sym.formula.loosening import loosened
from hig_sym.jobs.estimation.estimate import Estimate
from hig_sym.jobs.estimation.profile import Probe, Side
from hig_sym.reading.options import read_options
from hig_sym.solver.clock import Clock

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# An end is put where the profile exceeds the threshold by about this share of its rise from the best fit.
_MARGIN = 1e-4
_FIRST_STEP = 1e-2  # relative to the estimate
_FAR = 1e12  # times the first step. A profile that is still low there is taken to stay so.
_MAGNITUDES = 10.0  # in powers of e
_MOST_PROBES, _MOST_PIECES = 60, 100
_CURVE_POINTS = 25  # on each side


class Confidence(dict[str, tuple[float, float]]):
    """For each unknown, a pair that is proven to hold its profile interval. It prints as a table.

    Attributes:
        estimate: The fit or likelihood that it is about.
        level: The confidence level.
        threshold: The loss, or log-likelihood, that a point must reach to count.
        split: The unknowns whose intervals were found to have a gap. Their pairs hold all the pieces.
        loose: The unknowns with an end that the search could not settle, so that it is wider than needed.
    """

    def __init__(self, estimate: Estimate, level: float, threshold: float) -> None:
        super().__init__()
        self.estimate, self.level, self.threshold = estimate, level, threshold
        self.split: list[str] = []
        self.loose: list[str] = []

    def to_dict(self) -> dict[str, Any]:
        """Plain data, under the attributes' names."""
        intervals = {name: list(pair) for name, pair in self.items()}
        facts = {"level": self.level, "threshold": self.threshold}
        return facts | {"intervals": intervals, "split": list(self.split), "loose": list(self.loose)}

    def plot(self) -> "Figure":
        """Each unknown's profile, with the threshold and the interval. It needs Matplotlib."""
        from hig_sym.display.profiles import plot_profiles

        curves = _curves(self.estimate, self)
        return plot_profiles(curves, self, self.threshold, self.level, self.estimate._quantity)

    def __repr__(self) -> str:
        return describe_confidence(self, self.estimate.point or {}, self.level, self.split, self.loose)


def profile_intervals(estimate: Estimate, level: Any, time_limit: float | None) -> Confidence:
    exact = None if isinstance(level, bool) else exact_value(level, "decimal")
    if not isinstance(exact, Fraction) or not 0 < exact < 1:
        raise InputError(f"The level must lie between 0 and 1, as 0.95 does, not {shown(level)}.")
    clock = Clock(read_options({"time_limit": time_limit}).time_limit)
    if estimate.point is None or not math.isfinite(estimate.fun):
        raise InputError(f"There is no best point to start from, since the status is '{estimate.status}'.")
    model = loosened(estimate._model(), estimate.constraint_tol)
    names, sign = model.graph.variables, (-1) ** model.negated
    best = Probe(sign * estimate.fun, np.array([estimate.point[name] for name in names]))
    rows = len(next(iter(estimate.columns.values())))
    unknowns = sum(lower.above < upper.below for lower, upper in zip(model.lower, model.upper, strict=True))
    # The threshold grows with the optimum, which is at most the best point's value. So it is not too low.
    threshold = doubles_around(estimate._threshold(Fraction(best.value), exact, rows, unknowns))[1]
    margin = max(_MARGIN * (threshold - best.value), 1e-8 * abs(threshold), 1e-18 * estimate._unit)

    answer = Confidence(estimate, float(level), sign * threshold)
    for unknown, name in enumerate(names):
        ends = [_End(Side(model, unknown, direction), best, threshold, margin) for direction in (-1, 1)]
        for done, end in enumerate(ends, 2 * unknown):
            with contextlib.suppress(OutOfTime), clock.enforced_after(min(1, 2 / (2 * len(names) - done))):
                end.settle()
        answer[name] = 0.0 - ends[0].place, ends[1].place + 0.0
        answer.split += [name] * any(end.is_split for end in ends)
        answer.loose += [name] * (not all(end.is_settled for end in ends))
    return answer


class _End:
    """One end of an interval. Beyond `place`, the objective is proven to exceed the threshold."""

    def __init__(self, side: Side, best: Probe, threshold: float, margin: float) -> None:
        self._side, self._best, self._threshold, self._margin = side, best, threshold, margin
        self.place = side.end
        self.is_split = self.is_settled = False

    def settle(self) -> None:
        side, inside = self._side, self._best
        gaps: list[tuple[float, Probe]] = []  # where local solves saw the profile above the threshold
        horizon = _FAR * max(_FIRST_STEP * abs(side.place_of(inside.point)), 1.0)
        for _ in range(_MOST_PIECES):
            if side.place_of(inside.point) > horizon or (crossing := self._crossing(inside)) is None:
                self.is_settled = True
                break
            place, outside = crossing
            verdict = side.decide(place, self._threshold, outside)
            if isinstance(verdict, bool):
                if verdict:
                    self.place, self.is_settled = place - side.is_whole, True
                break
            inside = verdict
            if inside.value <= self._threshold and (gap := self._gap(place, outside, inside)):
                gaps.append(gap)
        self.is_split = any(
            side.decide(place, self._threshold, found, is_fixed=True) is True for place, found in gaps
        )

    def _gap(self, place: float, outside: Probe, inside: Probe) -> tuple[float, Probe] | None:
        """Where local solves stay above the threshold, on the way from a crossing to the next piece."""
        side = self._side
        middle = place / 2 + side.place_of(inside.point) / 2
        for between in (float(math.floor(middle)) if side.is_whole else middle, place):
            probes = (side.probe(between, each.point, is_fixed=True) for each in (inside, outside))
            if (found := min(probes, key=_value)).value > self._threshold + self._margin / 2:
                return between, found
        return None

    def _crossing(self, inside: Probe) -> tuple[float, Probe] | None:
        """A place just past the one at which local solves meet the threshold, or None if they never do."""
        side, aim = self._side, self._threshold + self._margin
        near, far, outside = side.place_of(inside.point), math.inf, None
        step = first = _FIRST_STEP * (abs(near) or 1.0)
        for count in range(_MOST_PROBES):
            if outside is None:
                if near >= side.last or step > _FAR * max(first, 1.0) or near + step == math.inf:
                    return None
                place = min(near + step, side.last)
                step *= 4 if count < 8 else 30
            else:
                if outside.value <= aim + self._margin or far - near <= max(1e-9 * abs(far), side.is_whole):
                    break
                share = self._share(inside.value, outside.value, aim) if count % 4 else 0.5
                place = _between(near, far, share)
            if side.is_whole:
                place = max(min(math.ceil(place), far - 1), near + 1)
            found = side.probe(place, inside.point)
            if found.value > aim and outside is not None and outside.value < math.inf:
                weight = (place - near) / (far - near)
                found = min(
                    found,
                    side.probe(place, inside.point + weight * (outside.point - inside.point)),
                    key=_value,
                )
            if found.value > aim - self._margin / 2:
                far, outside = place, found
            else:
                near, inside = max(place, side.place_of(found.point)), found
                if near >= far:
                    far, outside = math.inf, None
        return None if outside is None else (far, outside)

    def _share(self, low: float, high: float, aim: float) -> float:
        """How far from `low` towards `high` the aim lies. The root of a profile's rise is nearly straight."""
        start, end, wanted = (math.sqrt(max(value - self._best.value, 0)) for value in (low, high, aim))
        return min(max((wanted - start) / (end - start), 1e-6), 1 - 1e-6) if start < end < math.inf else 0.5


def _between(near: float, far: float, share: float) -> float:
    """Places of very different sizes, as when the estimate has run away, are bisected by magnitude."""
    start, end = math.asinh(near), math.asinh(far)
    return math.sinh(start / 2 + end / 2) if end - start > _MAGNITUDES else near + share * (far - near)


def _value(probe: Probe) -> float:
    return probe.value


def _curves(estimate: Estimate, intervals: Mapping[str, tuple[float, float]]) -> dict[str, np.ndarray]:
    """For each unknown, rows of a value and the profile there, by local solves."""
    model, point = loosened(estimate._model(), estimate.constraint_tol), cast(dict, estimate.point)
    best, curves = np.array([point[name] for name in model.graph.variables]), {}
    for unknown, name in enumerate(model.graph.variables):
        reaches = [abs(end - point[name]) for end in intervals[name]]
        usual = max([reach for reach in reaches if reach < math.inf], default=0) or abs(point[name]) or 1.0
        rows = [(point[name], estimate.fun)]
        for direction, reach in zip((-1, 1), reaches, strict=True):
            side, start = Side(model, unknown, direction), best
            first = side.place_of(best)
            span = 1.3 * reach if reach < math.inf else 5 * usual
            last = min(first + span + side.is_whole, side.last)
            places = np.linspace(first, max(first, last), 1 + _CURVE_POINTS)[1:]
            for place in np.unique(places.round() if side.is_whole else places).tolist():
                probes = (side.probe(place, each, is_fixed=True) for each in (start, best))
                value, start = min(probes, key=_value)
                rows.append((direction * place, (-1) ** model.negated * value))
        curves[name] = np.array(sorted(rows))
    return curves
