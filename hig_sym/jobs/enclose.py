"""The range of a formula."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from hig_sym.display.text import describe_range
from hig_sym.reading.options import read_options
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import as_list
from hig_sym.solver.api import solve
from hig_sym.solver.result import Result, Status, not_started

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Range:
    """Every value of the formula lies between `lower` and `upper`, whatever the two results' status."""

    minimum: Result
    maximum: Result
    remark: str = field(default="", kw_only=True)  # what its certificate proves

    @property
    def lower(self) -> float:
        return self.minimum.lower

    @property
    def upper(self) -> float:
        return self.maximum.upper

    def to_dict(self) -> dict[str, Any]:
        """Plain data, under the attributes' names."""
        ends = {"minimum": self.minimum.to_dict(), "maximum": self.maximum.to_dict()}
        return {"lower": self.lower, "upper": self.upper, **ends} | (
            {"remark": self.remark} if self.remark else {}
        )

    def plot(self) -> "Figure":
        """The formula with its lowest and highest points, and the bounds over time."""
        from hig_sym.display.landscape import plot_results

        return plot_results([self.minimum, self.maximum])

    def __repr__(self) -> str:
        return f"{describe_range(self.minimum, self.maximum)}\n{self.remark}".strip()


def enclose(
    formula: Any,
    bounds: Any,
    *,
    subject_to: Any = (),
    integers: Any = (),
    parameters: Mapping[Any, Any] | None = None,
    args: Any = (),
    **options: Any,
) -> Range:
    """Prove an interval that holds every value of a formula, and is wider than needed only by the tolerance.

    The arguments are those of `minimize`. Budgets apply to each of the two ends, and a checkpoint becomes
    two files, which end in .minimize and .maximize.
    """
    checked = read_options(options)
    checkpoint, options["certificate"] = checked.checkpoint, None
    subject_to, integers = as_list(subject_to, "subject_to"), as_list(integers, "integers")
    results: list[Result] = []
    senses: tuple[Literal["minimize", "maximize"], ...] = ("minimize", "maximize")
    for sense in senses:
        problem = Problem(formula, bounds, sense, subject_to, integers, parameters, args=args)
        if checkpoint is not None:
            options["checkpoint"] = f"{os.fsdecode(checkpoint)}.{sense}"
        was_stopped = results and results[0].status is Status.interrupted
        results.append(not_started(problem) if was_stopped else solve(problem, **options))
    if checked.certificate is None:
        return Range(*results)
    from hig_sym.solver.certifying import certify_range

    return Range(*results, remark=certify_range(results[0], results[1], checked))
