"""One problem, solved for many values of its parameters."""

import contextlib
import itertools
import math
import os
import threading
from collections.abc import Callable, Container, Iterable, Mapping, Sized
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from hig_sym.errors import InputError, shown
from hig_sym.formula.limits import MOST_ITEMS
from hig_sym.formula.loosening import loosened
from hig_sym.formula.model import Model
from hig_sym.formula.names import key_shape, names_of
from hig_sym.jit.environment import in_standard_arithmetic
from hig_sym.kernels.kernels import Kernels
from hig_sym.reading.arrays import shape_of
from hig_sym.reading.functions import with_formulas
from hig_sym.reading.given_arrays import as_array, is_array
from hig_sym.reading.modelling import build_model, variable_order
from hig_sym.reading.options import Options, read_options
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import as_list, read_formula
from hig_sym.reading.tracing.recorded import Recorded
from hig_sym.solver.conflict import explained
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
    values: Mapping[Any, Any] | None = None,
    *,
    parameters: Mapping[Any, Any] | None = None,
    sense: Literal["minimize", "maximize"] = "minimize",
    subject_to: Any = (),
    integers: Any = (),
    args: Any = (),
    **options: Any,
) -> Sweep:
    """Prove the optimum for each value of the parameters, starting each solve from the previous best point.

    Args:
        values: A list of values for each parameter, or one value to hold it fixed. Several lists give every
            combination, the last varying fastest.
        parameters: More of the same, or all of them if there are no `values`. Beside `values`, an array
            is held whole, as in `minimize`.
        sense: "minimize" or "maximize".

    The other arguments are those of `minimize`. Budgets apply to each solve, and `workers` share out the
    solves. After an interruption, the results that were not reached have the status `interrupted`.
    """
    checked = read_options(options)
    if checked.checkpoint is not None:
        raise InputError("A checkpoint holds one problem, so a sweep cannot use it.")
    subject_to, integers = as_list(subject_to, "subject_to"), as_list(integers, "integers")
    shared = Problem(objective, bounds, sense, subject_to, integers, floats=checked.floats, args=args)
    choices = _choices(_merged(values, parameters), _arrays_among(parameters, values, shared))
    problems = [
        with_formulas(replace(shared, parameters=dict(zip(choices, chosen, strict=True))))
        for chosen in itertools.product(*choices.values())
    ]
    swept = [key for key, choice in choices.items() if len(choice) > 1] or list(choices)
    if checked.client is not None:
        from hig_sym.jobs.cluster_sweep import ClusterSolves
    solves = _Solves(problems, checked) if checked.client is None else ClusterSolves(problems, options)
    with contextlib.suppress(KeyboardInterrupt), _progress(len(problems), checked) as count_one:
        solves.run(count_one)
    pairs = zip(solves.results, problems, strict=True)
    return Sweep((result or not_started(problem) for result, problem in pairs), swept)


def _progress(count: int, options: Options) -> contextlib.AbstractContextManager[Callable[[], object]]:
    if not options.progress:
        return contextlib.nullcontext(lambda: None)
    from hig_sym.display.progress import counting

    return counting(count)


def _merged(values: Any, parameters: Any) -> Any:
    if values is None or parameters is None:
        return parameters if values is None else values
    for given in values, parameters:
        if not isinstance(given, Mapping):
            raise InputError(f"A sweep needs parameters, as in {{'a': [1, 2, 3]}}, not {shown(given)}.")
    names = {name for key in values for name in names_of(key, MOST_ITEMS)}
    if twice := [name for key in parameters for name in names_of(key, MOST_ITEMS) if name in names]:
        raise InputError(f"The parameter {twice[0]} is given twice. Leave it out of `parameters`.")
    return {**values, **parameters}


def _arrays_among(parameters: Any, values: Any, shared: Problem) -> set[Any]:
    """The keys of `parameters` whose lists are arrays, as in `minimize`. If none can be, they are swept."""
    if not (isinstance(values, Mapping) and isinstance(parameters, Mapping)):
        return set()
    lists = [key for key, value in parameters.items() if is_array(value)]
    if not lists or not all(isinstance(given, Sized) or not _is_list(given) for given in values.values()):
        return set(lists)
    for held in (set(lists), set()):
        with contextlib.suppress(InputError):
            first = {key: choice[0] for key, choice in _choices(_merged(values, parameters), held).items()}
            build_model(with_formulas(replace(shared, parameters=first)))
            return held
    return set(lists)


def _choices(parameters: Any, held: Container[Any]) -> dict[Any, list[Any]]:
    if not isinstance(parameters, Mapping) or not parameters:
        raise InputError(f"A sweep needs parameters, as in {{'a': [1, 2, 3]}}, not {shown(parameters)}.")
    choices = {}
    for key, given in parameters.items():
        if key in held or not _is_list(given):
            choices[key] = [given]
            continue
        values = list(itertools.islice(given, MOST_SOLVES + 1))
        if not values:
            raise InputError(f"The parameter {key} has no values. Give at least one.")
        # As in `minimize`, a flat list for c[1..3] is the three members' values, and so is a matrix.
        shape = key_shape(key) or ()
        is_matrix = len(shape) > 1 and len(values) == shape[0] and shape_of(as_array(values[0])) == shape[1:]
        is_one_family = math.prod(shape) > 1 and (is_matrix or not _is_list(values[0]))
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
        self.results: list[Result | None] = [None] * len(problems)
        # A function was recorded for each value, and may have another formula for each.
        self._objective = None if isinstance(problems[0].objective, Recorded) else _read_once(problems[0])
        self._stop = threading.Event()
        self._count_one: Callable[[], object] = lambda: None

    def run(self, count_one: Callable[[], object]) -> None:
        self._count_one = count_one
        if self._options.workers == 1 or len(self._problems) == 1:
            self._solve(range(len(self._problems)), self._options)
        else:
            self._share_out()

    def _share_out(self) -> None:
        from concurrent.futures import ThreadPoolExecutor

        from hig_sym.search.threads import usable_cores, wait_for

        def should_stop(result: Result) -> object:
            return self._stop.is_set() or (self._options.callback and self._options.callback(result))

        options = replace(self._options, workers=1, callback=should_stop)
        count = len(self._problems)
        workers = min(count, usable_cores() if self._options.workers == -1 else self._options.workers)
        edges = [count * k // workers for k in range(workers + 1)]
        tasks = []
        with ThreadPoolExecutor(workers) as pool:
            try:
                for ends in itertools.pairwise(edges):
                    tasks.append(pool.submit(self._solve, range(*ends), options))
                wait_for(tasks)
            finally:
                self._stop.set()
                wait_for(tasks)

    @in_standard_arithmetic
    def _solve(self, places: range, options: Options) -> None:
        point = None
        for place in places:
            if self._stop.is_set():
                return
            problem = self._problems[place]
            model = build_model(
                problem if self._objective is None else replace(problem, objective=self._objective)
            )
            start = point if point and _is_within(point, model) else None if place else options.x0
            run = Run(problem, loosened(model, options.constraint_tol), replace(options, x0=start))
            result = self.results[place] = explained(run.finish(), model, options, self._stop)
            point = result.point or point
            self._count_one()
            if result.status is Status.interrupted:
                self._stop.set()


def _read_once(problem: Problem) -> Any:
    """The objective in a form that need not be parsed and differentiated again for each value."""
    # The values of an array may differ in their number, and its zeros save work.
    has_arrays = any(
        is_array(value) and not key_shape(key) for key, value in (problem.parameters or {}).items()
    )
    if not isinstance(problem.objective, Kernels) and not has_arrays:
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
