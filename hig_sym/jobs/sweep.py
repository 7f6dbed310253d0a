"""One problem, solved for many values of its parameters."""

import contextlib
import itertools
import math
import os
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from hig_sym.errors import InputError, shown
from hig_sym.formula.loosening import loosened
from hig_sym.formula.model import Model
from hig_sym.formula.names import names_of
from hig_sym.jit.environment import in_standard_arithmetic
from hig_sym.kernels.kernels import Kernels
from hig_sym.reading.modelling import build_model, variable_order
from hig_sym.reading.options import Options, read_options
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import as_list, read_formula
from hig_sym.solver.driver import Run
from hig_sym.solver.result import Result, Status, not_started

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_SOLVES = 1_000_000


class Sweep(list[Result]):
    """A list of results, which prints as a table. `result.problem.parameters` holds each one's values."""

    def __init__(self, results: Iterable[Result], swept: list[Any]) -> None:
        super().__init__(results)
        self.swept = swept  # the keys of the parameters that vary

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The table as CSV text, which is also saved if there is a `path`."""
        from hig_sym.display.tables import sweep_csv

        return sweep_csv(self, path)

    def plot(self) -> "Figure":
        """The optimum and the best point against the parameter with the most values."""
        from hig_sym.display.data import plot_sweep

        return plot_sweep(self)

    def __repr__(self) -> str:
        from hig_sym.display.tables import sweep_text

        return sweep_text(self)


def sweep(
    objective: Any,
    bounds: Any,
    parameters: Mapping[Any, Any],
    *,
    sense: Literal["minimize", "maximize"] = "minimize",
    subject_to: Any = (),
    integers: Any = (),
    **options: Any,
) -> Sweep:
    """Prove the optimum for each value of the parameters, starting each solve from the previous best point.

    Args:
        parameters: A list of values for each name, or one value to hold it fixed. Several lists give every
            combination, the last varying fastest.
        sense: "minimize" or "maximize".

    The other arguments are those of `minimize`. Budgets apply to each solve, and `workers` share out the
    solves. After an interruption, the results that were not reached have the status `interrupted`.
    """
    checked = read_options(options)
    if checked.checkpoint is not None:
        raise InputError("A checkpoint holds one problem, so a sweep cannot use it.")
    choices = _choices(parameters)
    subject_to, integers = as_list(subject_to, "subject_to"), as_list(integers, "integers")
    problems = [
        Problem(
            objective,
            bounds,
            sense,
            subject_to,
            integers,
            dict(zip(choices, values, strict=True)),
            floats=checked.floats,
        )
        for values in itertools.product(*choices.values())
    ]
    swept = [key for key, values in choices.items() if len(values) > 1] or list(choices)
    if checked.client is not None:
        from hig_sym.solver.cluster import solve_each

        local = ("client", "callback", "progress", "checkpoint")
        remote = {name: value for name, value in options.items() if name not in local}
        return Sweep(solve_each(checked.client, problems, remote), swept)
    return Sweep(_Solves(problems, checked).finish(), swept)


def _choices(parameters: Any) -> dict[Any, list[Any]]:
    if not isinstance(parameters, Mapping) or not parameters:
        raise InputError(f"A sweep needs parameters, as in {{'a': [1, 2, 3]}}, not {shown(parameters)}.")
    choices = {}
    for key, given in parameters.items():
        values = list(itertools.islice(given, MOST_SOLVES + 1)) if _is_list(given) else [given]
        if not values:
            raise InputError(f"The parameter {key} has no values. Give at least one.")
        # As in `minimize`, a flat list for c[1..3] is the three members' values.
        is_one_family = len(names_of(key)) > 1 and _is_list(given) and not _is_list(values[0])
        choices[key] = [values] if is_one_family else values
    if math.prod(map(len, choices.values())) > MOST_SOLVES:
        raise InputError(f"The sweep has more combinations than the limit of {MOST_SOLVES:,}.")
    return choices


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0


class _Solves:
    """Each worker takes one stretch of neighbours, so that its warm starts are good and a sweep repeats."""

    def __init__(self, problems: list[Problem], options: Options) -> None:
        self._problems, self._options = problems, options
        self._results: list[Result | None] = [None] * len(problems)
        self._objective = _read_once(problems[0])
        self._stop = threading.Event()
        self._count_one: Callable[[], object] = lambda: None

    def finish(self) -> list[Result]:
        count, options = len(self._problems), self._options
        workers = min(count, (os.cpu_count() or 1) if options.workers == -1 else options.workers)
        with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
            if options.progress:
                from hig_sym.display.progress import counting

                self._count_one = stack.enter_context(counting(count))
            if workers == 1:
                self._solve(range(count), options)
            else:
                self._share_out(workers)
        pairs = zip(self._results, self._problems, strict=True)
        return [result or not_started(problem) for result, problem in pairs]

    def _share_out(self, workers: int) -> None:
        from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

        def should_stop(result: Result) -> object:
            return self._stop.is_set() or (self._options.callback and self._options.callback(result))

        options = replace(self._options, workers=1, callback=should_stop)
        edges = [len(self._problems) * k // workers for k in range(workers + 1)]
        with ThreadPoolExecutor(workers) as pool:
            try:
                tasks = [
                    pool.submit(self._solve, range(*ends), options) for ends in itertools.pairwise(edges)
                ]
                wait(tasks, return_when=FIRST_EXCEPTION)
            finally:
                self._stop.set()
        for task in tasks:
            task.result()

    @in_standard_arithmetic
    def _solve(self, places: range, options: Options) -> None:
        point = None
        for place in places:
            if self._stop.is_set():
                return
            problem = self._problems[place]
            model = loosened(build_model(replace(problem, objective=self._objective)), options.constraint_tol)
            start = point if point and _is_within(point, model) else None if place else options.x0
            result = self._results[place] = Run(problem, model, replace(options, x0=start)).finish()
            point = result.point or point
            self._count_one()
            if result.status is Status.interrupted:
                self._stop.set()


def _read_once(problem: Problem) -> Any:
    """The objective in a form that need not be parsed and differentiated again for each value."""
    if not isinstance(problem.objective, Kernels):
        # This fails if a parameter is an index or the limit of a sum. Each value then has its own formula.
        with contextlib.suppress(InputError):
            graph, root = read_formula(
                problem.objective, variable_order(problem), problem.parameters or (), problem.floats
            )
            return Kernels(graph, root, generated=False)
    return problem.objective


def _is_within(point: dict[str, float], model: Model) -> bool:
    """Bounds may depend on the parameters."""
    ranges = zip(model.graph.variables, model.lower, model.upper, strict=True)
    return all(lower.below <= point[name] <= upper.above for name, lower, upper in ranges)
