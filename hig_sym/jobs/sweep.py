"""One problem, solved for many values of its parameters."""

import contextlib
import itertools
import math
import os
from collections.abc import Callable, Container, Iterable, Mapping, Sized
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from hig_sym.errors import InputError, shown
from hig_sym.formula.limits import MOST_ITEMS
from hig_sym.formula.names import key_shape, names_of
from hig_sym.jobs.local_sweep import LocalSolves
from hig_sym.reading.arrays import shape_of
from hig_sym.reading.functions import with_formulas
from hig_sym.reading.given_arrays import as_array, is_array
from hig_sym.reading.modelling import build_model
from hig_sym.reading.options import Options, read_options
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import as_list
from hig_sym.solver.result import Result, not_started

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
    if checked.certificate is not None:
        raise InputError(
            "A certificate holds one problem, so a sweep cannot write it. Call minimize for each."
        )
    subject_to, integers = as_list(subject_to, "subject_to"), as_list(integers, "integers")
    shared = Problem(objective, bounds, sense, subject_to, integers, floats=checked.floats, args=args)
    choices = _choices(_merged(values, parameters), _arrays_among(parameters, values, shared))
    problems = _problems(shared, choices)
    swept = [key for key, choice in choices.items() if len(choice) > 1] or list(choices)
    if checked.client is not None:
        from hig_sym.jobs.cluster_sweep import ClusterSolves
    solves = (
        LocalSolves(problems, choices, checked)
        if checked.client is None
        else ClusterSolves(problems, options)
    )
    with contextlib.suppress(KeyboardInterrupt), _progress(len(problems), checked) as count_one:
        solves.run(count_one)
    pairs = zip(solves.results, problems, strict=True)
    return Sweep((result or not_started(problem) for result, problem in pairs), swept)


def _problems(shared: Problem, choices: dict[Any, list[Any]]) -> list[Problem]:
    fields = {name: value for name, value in vars(shared).items() if name != "parameters"}
    problems = [
        Problem(parameters=dict(zip(choices, chosen, strict=True)), **fields)
        for chosen in itertools.product(*choices.values())
    ]
    first = with_formulas(problems[0])
    return problems if first is problems[0] else [first, *map(with_formulas, problems[1:])]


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
