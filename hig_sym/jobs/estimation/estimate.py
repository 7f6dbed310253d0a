"""The answer of a fit or a likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from hig_sym.display.text import describe
from hig_sym.formula.columns import Column
from hig_sym.formula.model import Model
from hig_sym.jit.environment import in_standard_arithmetic
from hig_sym.reading.modelling import build_model
from hig_sym.reading.regression import Columns
from hig_sym.solver.result import Result

if TYPE_CHECKING:
    from hig_sym.jobs.estimation.confidence import Confidence


@dataclass(frozen=True, repr=False)
class Estimate(Result):
    """A result about data. `point` holds the estimates, and `problem.objective` the model.

    Attributes:
        columns: The data that were used.
        free: The names that were taken for unknowns, since they are no columns and had no bounds.
        runaways: The unknowns that can grow (1) or fall (-1) far out, with the fit no worse. Floats say so.
    """

    columns: Columns = field(default_factory=dict, compare=False, kw_only=True)
    free: tuple[str, ...] = field(default=(), kw_only=True)
    runaways: tuple[tuple[str, int], ...] = field(default=(), kw_only=True)

    @in_standard_arithmetic
    def confidence(self, level: float = 0.95, *, time_limit: float | None = 60.0) -> "Confidence":
        """For each unknown, a pair that is proven to hold its profile interval.

        That is the set of its values for which the others can make the fit nearly as good as the best.
        How near follows from `level`, by a statistical assumption that the manual states. An end that is
        not settled within `time_limit` is left wider.

        Raises:
            InputError: If the level is not between 0 and 1, or this answer has no such intervals.
        """
        from hig_sym.jobs.estimation.confidence import profile_intervals

        return profile_intervals(self, level, time_limit)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"free": list(self.free), "runaways": dict(self.runaways)}

    def __repr__(self) -> str:
        unknowns = f"Unknowns without bounds: {', '.join(self.free)}\n" if self.free else ""
        return unknowns + describe(self, self._quantity)

    @property
    def _unit(self) -> float:
        """What absolute tolerances of the objective are multiplied by."""
        return 1.0

    def _model(self) -> Model:
        """The model that was solved, read again."""
        columns = {
            name: column if isinstance(column, Column) else Column.of_rationals(column)
            for name, column in self.columns.items()
        }
        return self._over_rows(build_model(replace(self.problem, objective=0)), columns)

    def _over_rows(self, frame: Model, columns: Mapping[str, Column]) -> Model:
        raise NotImplementedError

    def _threshold(self, least: Fraction, level: Fraction, rows: int, unknowns: int) -> Fraction:
        """At least the value of the minimized objective up to which a point lies in the confidence region."""
        raise NotImplementedError
