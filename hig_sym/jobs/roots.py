"""Every solution of a system of equations."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any

import numpy as np

from hig_sym.bounds.boxes import Boxes, are_far, joined, relative_widths
from hig_sym.deadline import OutOfTime
from hig_sym.display.text import describe_roots
from hig_sym.errors import InputError
from hig_sym.formula.model import Model
from hig_sym.jit.environment import in_standard_arithmetic
from hig_sym.reading.equations import system_of, with_equations
from hig_sym.reading.modelling import variable_order
from hig_sym.reading.options import read_options_of
from hig_sym.reading.problem import Problem, System
from hig_sym.solver.clock import Clock
from hig_sym.solver.result import Stats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hig_sym.solver.root_run import Cover

OPTIONS = ("time_limit", "max_boxes", "max_memory", "xtol", "constraint_tol", "floats", "engine")


class RootStatus(StrEnum):
    solved = "solved"  # each box holds exactly one root. There may be none
    precision = "precision"  # more search cannot decide the other boxes
    limit = "limit"
    interrupted = "interrupted"


@dataclass(frozen=True)
class RootBox:
    """If `unique`, this box is proven to hold exactly one root. Otherwise it may hold any number."""

    bounds: dict[str, tuple[float, float]]
    point: dict[str, float]  # at or next to its middle
    unique: bool


@dataclass(frozen=True, repr=False)
class Roots:
    """Every root lies in one of `boxes`, whatever the status. No two unique boxes hold the same root."""

    status: RootStatus
    boxes: list[RootBox]
    message: str
    stats: Stats
    problem: Problem = field(compare=False)  # its first `equations` constraints are the equations
    equations: int = 0
    constraint_tol: float = 0.0

    @property
    def success(self) -> bool:
        return self.status is RootStatus.solved

    def to_dict(self) -> dict[str, Any]:
        """Plain data, under the attributes' names."""
        boxes = [
            vars(box)
            | {"bounds": {name: list(pair) for name, pair in box.bounds.items()}, "point": dict(box.point)}
            for box in self.boxes
        ]
        return {
            "status": str(self.status),
            "success": self.success,
            "boxes": boxes,
            "message": self.message,
            "constraint_tol": self.constraint_tol,
            "stats": vars(self.stats) | {"strategies": []},
        }

    def plot(self) -> "Figure":
        """The equations' curves with the roots marked. It needs Matplotlib."""
        from hig_sym.display.roots import plot_roots

        return plot_roots(self, system_of(self.problem, self.equations, self.constraint_tol))

    def __repr__(self) -> str:
        return describe_roots(self)


def roots(
    equations: Any,
    bounds: Any,
    subject_to: Any = (),
    *,
    integers: Any = (),
    parameters: Mapping[Any, Any] | None = None,
    args: Any = (),
    **options: Any,
) -> Roots:
    """Find boxes that hold every solution within the bounds, and prove where they can that each holds one.

    Args:
        equations: Equalities such as "x^2 + y^2 == 1", or formulas that are to be 0. Each is text, SymPy,
            `Kernels`, or a Python function that returns one or several.
        bounds, subject_to, integers, parameters, args: As for `minimize`.
        **options: `time_limit`, `max_boxes`, `max_memory`, `xtol`, `floats`, `engine`, and
            `constraint_tol`, which loosens `subject_to` alone.

    Raises:
        InputError: If an equation, bound or option cannot be used.
    """
    system = System(0, bounds, "minimize", subject_to, integers, parameters, args=args, equations=equations)
    return solve_system(system, options)


@in_standard_arithmetic
def solve_system(system: System, options: Mapping[str, Any]) -> Roots:
    from hig_sym.solver.root_run import RootRun

    checked = read_options_of("roots", {**system.options, **options}, OPTIONS)
    clock = Clock(checked.time_limit)
    problem: Problem = replace(system, floats=checked.floats or system.floats, options={}, equations=())
    try:
        with clock.enforced():
            problem, count = with_equations(problem, system.equations)
            model = system_of(problem, count, checked.constraint_tol)
    except OutOfTime:
        return _unread(problem, clock)
    if not model.graph.variables:
        raise InputError("There is no variable to solve for. Give bounds, as in {'x': (0, 1)}.")
    run = RootRun(model, checked, clock)
    cover = run.finish()
    boxes = _named(cover, list(model.graph.variables))
    stats = Stats(run.boxes, 2 * run.boxes, run.boxes, 0, 0, clock.seconds, clock.compile_seconds, run.engine)
    status, message = _ending(cover, model)
    return Roots(status, boxes, message, stats, problem, count, checked.constraint_tol)


def _unread(problem: Problem, clock: Clock) -> Roots:
    is_named = isinstance(problem.bounds, Mapping)
    names = variable_order(problem) if is_named else [f"x[{i}]" for i in range(len(problem.bounds))]
    everywhere = RootBox(dict.fromkeys(names, (-np.inf, np.inf)), dict.fromkeys(names, 0.0), unique=False)
    message = "Ran out of time while reading the equations. Raise time_limit."
    stats = Stats(seconds=clock.seconds, compile_seconds=clock.compile_seconds)
    return Roots(RootStatus.limit, [everywhere], message, stats, replace(problem, subject_to=(), args=()))


@np.errstate(all="ignore")
def _named(cover: "Cover", names: list[str]) -> list[RootBox]:
    """The unique boxes and then the others, each kind in the order of its points."""
    lo, hi, _ = joined([cover.unique, cover.unproven, cover.unsearched])
    points = np.clip(np.where(np.isfinite(lo) & np.isfinite(hi), lo / 2 + hi / 2, 0.0), lo, hi)
    # A round number in a tiny box is most likely the root itself.
    rounded = points.round(10)
    points = np.where(np.isfinite(rounded) & (lo <= rounded) & (rounded <= hi), rounded, points) + 0.0
    is_unique = np.arange(len(lo)) < len(cover.unique.lower)
    order = np.lexsort([*points.T[::-1], *rounded.T[::-1], ~is_unique])
    columns = (each[order].tolist() for each in (lo + 0.0, hi + 0.0, points, is_unique))
    return [
        RootBox(
            dict(zip(names, zip(a, b, strict=True), strict=True)), dict(zip(names, x, strict=True)), unique
        )
        for a, b, x, unique in zip(*columns, strict=True)
    ]


def _ending(cover: "Cover", model: Model) -> tuple[RootStatus, str]:
    if cover.stopped_by == "interrupt":
        return RootStatus.interrupted, "Interrupted. The boxes still hold every root."
    if cover.stopped_by:
        advice = f"Raise {cover.stopped_by}, or narrow the bounds."
        return RootStatus.limit, f"A budget ran out, and the boxes still hold every root. {advice}"
    if len(cover.unproven.lower):
        return RootStatus.precision, _why_unproven(cover.unproven, model)
    if len(cover.unique.lower):
        return RootStatus.solved, "Each box holds exactly one root, and there are no others."
    return RootStatus.solved, "It is proven that there is no root within the bounds."


def _why_unproven(boxes: Boxes, model: Model) -> str:
    equations = sum(relation == "==" for _, relation in model.constraints)
    ends = enumerate(zip(model.lower, model.upper, strict=True))
    unknowns = sum(i not in model.integers and (lo.node is None or lo != hi) for i, (lo, hi) in ends)
    than = "fewer" if equations < unknowns else "more"
    counts = f"The system is not square: it has {than} equations than real unknowns."
    is_far = are_far(boxes)
    is_wide = (relative_widths(boxes) > 1e-3).any(axis=1)
    if equations < unknowns:
        return f"{counts} Its roots mostly form curves or surfaces, which the boxes cover."
    reasons = []
    if (is_wide & ~is_far).any():
        reasons.append("In the wide boxes the roots may form a curve or a plateau, or rounding hides them.")
    if (~is_wide & ~is_far).any() and equations > unknowns:
        reasons.append(f"{counts} A root of some equations could not be proven to meet the others exactly.")
    elif (~is_wide & ~is_far).any():
        reasons.append(
            "A narrow box that is not unique may hold a double root, several close roots, "
            "a root at the edge of a domain or a constraint, or none."
        )
    if is_far.any():
        reasons.append("Doubles cannot rule out roots far out. Narrow the bounds.")
    return " ".join(reasons)
