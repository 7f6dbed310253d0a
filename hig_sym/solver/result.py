"""What a solve returns."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hig_sym.display.text import describe, strategy_table
from hig_sym.ledger.optimizers import Optimizer
from hig_sym.reading.problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure


CLOSED = "The gap is within the tolerance."


class Status(StrEnum):
    """Why a search ended. The first three come only with a proof."""

    optimal = "optimal"
    infeasible = "infeasible"
    unbounded = "unbounded"
    limit = "limit"  # a budget ran out
    precision = "precision"  # more search cannot help
    interrupted = "interrupted"


class StrategyStats(NamedTuple):
    """What one strategy did in this run, and what that gained.

    It improved the proven bound in `bounds` of its turns, by `bound_gain` in all, and the best point in
    `points` of them, by `point_gain`. `work` counts tape instructions, or their like.
    """

    name: str
    turns: int
    seconds: float
    work: int
    boxes: int
    bounds: int
    bound_gain: float
    points: int
    point_gain: float


@dataclass(frozen=True)
class Stats:
    """The work done. `seconds` leaves out `compile_seconds`, and `engine` is the last one used."""

    boxes: int = 0
    interval_evaluations: int = 0
    gradient_evaluations: int = 0
    point_evaluations: int = 0
    generations: int = 0
    seconds: float = 0.0
    compile_seconds: float = 0.0
    engine: str = "tape"
    strategies: tuple[StrategyStats, ...] = field(default=(), repr=False)

    def table(self) -> str:
        """Where the time went, by strategy."""
        return strategy_table(self)


@dataclass(frozen=True, repr=False)
class Result:
    """A proven enclosure of an optimum: `lower <= optimum <= upper`, whatever the status.

    Attributes:
        point: The best proven point, rounded to doubles, in the order of the bounds; or None.
        message: What was proven, and what to try next.
        optimizers: With `all_optimizers`, every global optimizer lies in one of these boxes.
        history: Rows of (seconds, lower, upper).
        problem: What was solved.
        constraint_tol: By how much each of its constraints was loosened. The bounds are for that problem.
        conflict: After `infeasible`, a few of the constraints, as given, that cannot hold together.
    """

    status: Status
    lower: float
    upper: float
    point: dict[str, float] | None
    message: str
    optimizers: list[Optimizer]
    stats: Stats
    history: list[tuple[float, float, float]]
    problem: Problem = field(compare=False)
    constraint_tol: float = field(default=0.0, kw_only=True)
    conflict: tuple[Any, ...] = field(default=(), kw_only=True, compare=False)

    @property
    def x(self) -> np.ndarray | None:
        return None if self.point is None else np.array(list(self.point.values()))

    @property
    def fun(self) -> float:
        """The end of the enclosure that `point` reaches."""
        return self.lower if self.problem.sense == "maximize" else self.upper

    @property
    def success(self) -> bool:
        return self.status is Status.optimal

    @property
    def nfev(self) -> int:
        return self.stats.point_evaluations + self.stats.interval_evaluations

    def to_dict(self) -> dict[str, Any]:
        """Plain data, under the attributes' names."""
        return {
            "status": str(self.status),
            "lower": self.lower,
            "upper": self.upper,
            "point": None if self.point is None else dict(self.point),
            "x": None if self.point is None else list(self.point.values()),
            "fun": self.fun,
            "success": self.success,
            "message": self.message,
            "nfev": self.nfev,
            "constraint_tol": self.constraint_tol,
            "conflict": [str(constraint) for constraint in self.conflict],
            "optimizers": [
                {"bounds": {name: list(pair) for name, pair in box.bounds.items()}, "unique": box.unique}
                for box in self.optimizers
            ],
            "stats": vars(self.stats) | {"strategies": [each._asdict() for each in self.stats.strategies]},
            "history": [list(row) for row in self.history],
        }

    def plot(self) -> "Figure":
        """The curve or contours with the optimizers marked, and the bounds over time. It needs Matplotlib."""
        from hig_sym.display.landscape import plot_results

        return plot_results([self])

    @property
    def _quantity(self) -> str:
        return "global maximum" if self.problem.sense == "maximize" else "global minimum"

    def __repr__(self) -> str:
        return describe(self, self._quantity)

    def _repr_html_(self) -> str:
        from hig_sym.display.notebook import result_html

        return result_html(self, self._quantity)


def not_started(problem: Problem) -> Result:
    """The result of a solve that an interruption kept from starting."""
    message = "Interrupted before this search began."
    return Result(Status.interrupted, -math.inf, math.inf, None, message, [], Stats(), [], problem)
