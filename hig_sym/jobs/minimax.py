"""The design whose worst case is best."""

import math
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hig_sym.deadline import OutOfTime
from hig_sym.formula.loosening import loosened
from hig_sym.formula.model import Model
from hig_sym.jit import Floats
from hig_sym.jit.environment import in_standard_arithmetic, resetting_mode
from hig_sym.reading.minimax import joint_model, recorded
from hig_sym.reading.options import Options, read_options_of
from hig_sym.reading.problem import Minimax
from hig_sym.solver.api import out_of_time_while_reading
from hig_sym.solver.clock import Clock
from hig_sym.solver.result import Result, Status
from hig_sym.solver.start import read_start

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OPTIONS = (
    *("atol", "rtol", "constraint_tol", "time_limit", "max_boxes", "max_memory"),
    *("x0", "method", "floats", "seed", "callback", "progress"),
)
_HUGE = 1e308


@dataclass(frozen=True, repr=False)
class MinimaxResult(Result):
    """`point` is the design, and `worst_case` the worst values of `over` that were found for it."""

    worst_case: dict[str, float] | None = field(default=None, kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"worst_case": self.worst_case and dict(self.worst_case)}

    def plot(self) -> "Figure":
        """The design's objective along `over`, and the bounds over time. It needs Matplotlib."""
        from hig_sym.display.minimax import plot_minimax

        return plot_minimax(self)

    @property
    def _quantity(self) -> str:
        return "greatest worst case" if self.problem.sense == "maximize" else "least worst case"


def minimax(
    objective: Any,
    bounds: Any,
    over: Any,
    subject_to: Any = (),
    *,
    integers: Any = (),
    parameters: Mapping[Any, Any] | None = None,
    args: Any = (),
    **options: Any,
) -> MinimaxResult:
    """Prove an enclosure of the least, over `bounds`, of the objective's greatest value over `over`.

    Args:
        objective, bounds, integers, parameters, args: As for `minimize`.
        over: The bounds of the variables that the design must withstand.
        subject_to: Constraints, each of which must hold for all values of `over`.
        **options: `atol`, `rtol`, `time_limit` and the others that the manual lists.

    Raises:
        InputError: If a formula, bound or option cannot be used.
    """
    problem = Minimax(objective, bounds, "minimize", subject_to, integers, parameters, args=args, over=over)
    return solve_minimax(problem, options)


@in_standard_arithmetic
def solve_minimax(problem: Minimax, options: Mapping[str, Any]) -> MinimaxResult:
    checked = read_options_of("minimax", {**problem.options, **options}, OPTIONS)
    problem = replace(problem, floats=checked.floats or problem.floats, options={})
    clock = Clock(checked.time_limit)
    try:
        with clock.enforced():
            problem = recorded(problem)
            model, design = joint_model(problem)
            run = _Run(problem, loosened(model, checked.constraint_tol), design, checked, clock)
    except OutOfTime:
        return MinimaxResult(**vars(out_of_time_while_reading(problem, clock)))
    watch: Any = nullcontext(checked.callback)
    if checked.progress:
        from hig_sym.display.progress import watching

        watch = watching(checked.callback)
    with watch as callback:
        return run.finish(callback and resetting_mode(np.errstate(**np.geterr())(callback)))


class _Stopped(Exception):
    pass


class _Run:
    def __init__(
        self, problem: Minimax, model: Model, design: list[str], options: Options, clock: Clock
    ) -> None:
        from hig_sym.reductions.scenarios import Game
        from hig_sym.solver.minimax.exchange import Exchange
        from hig_sym.solver.minimax.searches import Searches

        self._problem, self._design, self._options, self._clock = problem, design, options, clock
        self._game, self._searches = Game(model, design), Searches(options, clock)
        self._exchange = Exchange(self._game, options, self._searches)
        self._history: list[tuple[float, float, float]] = []

    @np.errstate(all="ignore")
    def finish(self, callback: Any) -> MinimaxResult:
        from hig_sym.solver.minimax.searches import OutOfBudget

        def after_round() -> None:
            result = self._result(Status.limit, "Still searching.")
            if callback and callback(result):
                raise _Stopped

        try:
            with self._clock.enforced():
                self._exchange.run(self._start(), after_round)
        except _Stopped:
            return self._result(Status.interrupted, "The callback stopped the search.")
        except KeyboardInterrupt:
            return self._result(Status.interrupted, "Interrupted with the gap still open.")
        except (OutOfBudget, OutOfTime, MemoryError) as error:
            option = {OutOfTime: "time_limit", MemoryError: "max_memory"}.get(type(error), error)
            return self._result(Status.limit, f"A budget ran out. Raise {option}, or loosen atol or rtol.")
        return self._result(Status.precision, self._why_open())

    def _why_open(self) -> str:
        lower, upper = self._exchange.lower, self._exchange.upper
        if lower > _HUGE:
            return "Every design's worst case is beyond the range of doubles, and may be infinite."
        if upper < -_HUGE:
            return "Some design's worst case is at the end of the range of doubles. Narrow the bounds."
        if upper == math.inf:
            return "No design is proven to meet the constraints with a finite worst case. Try constraint_tol."
        return "More rounds cannot close the gap. Loosen atol or rtol, or narrow the bounds."

    def _start(self) -> Floats | None:
        if self._options.x0 is None:
            return None
        game = self._game
        names = [game.model.graph.variables[i] for i in game.design]
        frame = game.designer(np.zeros(len(game.over)))
        frame.graph.variables = tuple(names)
        start = read_start(self._options.x0, self._design, frame)
        return np.where(game.design_space.integer, np.rint(start), start)

    def _result(self, status: Status, message: str) -> MinimaxResult:
        """A proof counts for more than the reason for which the run stopped."""
        exchange, game = self._exchange, self._game
        (upper, design, worst), lower = exchange.best, exchange.lower
        if lower == math.inf:
            status, message = Status.infeasible, self._why_infeasible()
        elif exchange.is_closed:
            status, message = Status.optimal, "The gap is within the tolerance."
        ends = (0.0 - upper, 0.0 - lower) if game.model.negated else (lower + 0.0, upper + 0.0)
        if not self._history or self._history[-1][1:] != ends:
            self._history.append((self._clock.seconds, *ends))
        point = self._named(game.design, design)
        return MinimaxResult(
            status,
            *ends,
            point and {name: point[name] for name in self._design},
            message,
            [],
            self._searches.stats(),
            list(self._history),
            self._problem,
            constraint_tol=self._options.constraint_tol,
            worst_case=self._named(game.over, worst),
        )

    def _named(self, variables: list[int], values: Floats | None) -> dict[str, float] | None:
        names = self._game.model.graph.variables
        return (
            None
            if values is None
            else {names[i]: x + 0.0 for i, x in zip(variables, values.tolist(), strict=True)}
        )

    def _why_infeasible(self) -> str:
        game = self._game
        if not game.model.constraints:
            return "It is proven that no point within the bounds has the formula defined."
        message = "It is proven that no design meets the constraints for all values of over."
        if any(not game.holds(each.node, game.design) for each in game.conditions):
            return f"{message} A constraint on those values alone must hold for all too, and excludes none."
        return message
