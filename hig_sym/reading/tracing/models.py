"""A Python function as the model of a fit, such as `f(t, a, b)` for SciPy's curve_fit."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hig_sym.errors import InputError, shown
from hig_sym.formula.graph import Node
from hig_sym.formula.names import distinct_names, split_name
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import as_list, declared_parameters
from hig_sym.reading.table import column_names, read_table
from hig_sym.reading.tracing.arguments import Call, Input, by_name, parameters_of
from hig_sym.reading.tracing.problems import Setting, record_number
from hig_sym.reading.tracing.recorded import Recorded, RecordedModel
from hig_sym.reading.tracing.recorder import mismatch, name_of, real_values, refused
from hig_sym.reading.tracing.refusal import Refusal
from hig_sym.reading.tracing.samples import Evaluator, disagreement, scattered_points

_ROWS_COMPARED = 50


def record_model(problem: Problem, data: Any) -> tuple[Problem, Any]:
    """The problem with a `RecordedModel` and bounds by name, and the data with named columns.

    If the problem is to maximize, the function is a log density, and nothing is observed beside its columns.
    """
    is_density = problem.sense == "maximize"
    observed, function = (
        problem.objective if isinstance(problem.objective, tuple) else (None, problem.objective)
    )
    constants = {split_name(name)[0] for name in declared_parameters(problem.parameters)}
    declared = [p for p in parameters_of(function) if p.kind is not p.VAR_KEYWORD and p.name not in constants]
    if not declared:
        raise InputError(f"{name_of(function)} takes no data. Write it as in f(t, a, b).")
    if is_density and observed is not None:
        raise InputError("A log density takes all of its columns as arguments. Give the function alone.")
    if is_density and (isinstance(data, tuple | list) or (hasattr(data, "ndim") and not _has_names(data))):
        data = _named_samples(declared, data)
    elif isinstance(data, tuple | list):
        data, observed = _named_data(declared[0].name, data, [p.name for p in declared])
    header = column_names(data, [p.name for p in declared[:1]])
    named = (
        {split_name(name)[0] for name in distinct_names(problem.bounds)}
        if isinstance(problem.bounds, Mapping)
        else set()
    )
    columns = {
        p.name: [p.name] for p in declared if p.name in header and p.name not in named and p.name != observed
    }
    if not columns:
        columns = {declared[0].name: [name for name in header if split_name(name)[0] == declared[0].name]}
    if not all(columns.values()):
        raise InputError(
            f"No argument of {name_of(function)} is a column of the data, which has {shown(header)}."
        )
    if not is_density:
        observed = observed or _observed(header, [name for names in columns.values() for name in names])
    unknowns = [p for p in declared if p.name not in columns]
    problem = replace(problem, bounds=_named_bounds(problem.bounds, unknowns, named))
    setting = Setting(problem)
    table = read_table(
        data, [name for names in columns.values() for name in names], setting.recorder.graph.floats
    )
    values = {name: column.near for name, column in table.columns.items()}
    try:
        predicted = _Rows(setting, function, columns, values).record()
    except Refusal as refusal:
        raise refused(function, refusal) from None
    return replace(
        problem, objective=predicted if observed is None else RecordedModel(observed, predicted)
    ), data


def _has_names(data: Any) -> bool:
    return hasattr(data, "columns") or bool(getattr(getattr(data, "dtype", None), "names", None))


def _named_samples(declared: list[Any], data: Any) -> dict[str, Any]:
    """One array for the first argument, or a tuple of arrays for the first few."""
    arrays = data if isinstance(data, tuple) and all(np.ndim(each) == 1 for each in data) else [data]
    if len(arrays) > len(declared):
        raise InputError(f"There are {len(arrays)} arrays of data, but only {len(declared)} arguments.")
    return {argument.name: array for argument, array in zip(declared, arrays, strict=False)}


def _named_data(name: str, data: Any, taken: list[str]) -> tuple[dict[str, Any], str]:
    """curve_fit's xdata and ydata. Several predictors are the rows of xdata."""
    if len(data) != 2:
        raise InputError("Give the data as (xdata, ydata), or with named columns.")
    observed = next(each for each in itertools.accumulate("y___") if each not in taken)
    inputs = (
        {f"{name}[{k}]": row for k, row in enumerate(data[0])} if np.ndim(data[0]) == 2 else {name: data[0]}
    )
    return {**inputs, observed: data[1]}, observed


def _observed(header: list[str], used: list[str]) -> str:
    others = [name for name in header if name not in used]
    if len(others) != 1 and "y" not in others:
        raise InputError(f"Say which of the columns {shown(others)} was observed, as in fit(('y', f), ...).")
    return others[0] if len(others) == 1 else "y"


def _named_bounds(bounds: Any, unknowns: list[Any], named: set[str]) -> dict[Any, Any]:
    """An unknown without bounds ranges over all reals, unless it has a default."""
    required = [p.name for p in unknowns if p.default is p.empty and p.kind is not p.VAR_POSITIONAL]
    if bounds is None or isinstance(bounds, Mapping):
        return {**(bounds or {}), **{name: (None, None) for name in required if name not in named}}
    is_scipy = hasattr(bounds, "lb")
    pairs = as_list(
        zip(bounds.lb.tolist(), bounds.ub.tolist(), strict=True) if is_scipy else bounds, "bounds"
    )
    pairs *= len(required) if is_scipy and len(pairs) == 1 else 1
    names = [p.name for p in unknowns if p.kind is not p.VAR_POSITIONAL]
    if rest := [p.name for p in unknowns if p.kind is p.VAR_POSITIONAL]:
        names += [f"{rest[0]}[{k}]" for k in range(len(pairs) - len(names))]
    if not len(required) <= len(pairs) <= len(names):
        raise InputError(
            f"There are {len(pairs)} bounds for the unknowns {shown(names)}. Give one pair each."
        )
    return dict(zip(names, pairs, strict=False))


class _Rows:
    """Records the formula of one row, and checks that it serves for all."""

    def __init__(
        self,
        setting: Setting,
        function: Callable[..., Any],
        columns: dict[str, list[str]],
        values: dict[str, np.ndarray],
    ) -> None:
        self._setting, self._function, self._columns, self._values = setting, function, columns, values
        self._recorder, self._graph = setting.recorder, setting.recorder.graph
        self._unknowns = dict(self._recorder.limits)
        self._cells = {name: self._graph.parameter(name) for name in values}
        self._next_cells = {name: self._graph.parameter(f"the next {name}") for name in values}
        for name, column in values.items():
            ends = math.nextafter(column.min(), -math.inf), math.nextafter(column.max(), math.inf)
            self._recorder.limits |= dict.fromkeys((self._cells[name], self._next_cells[name]), ends)

    def record(self) -> Recorded:
        root = self._from_two_rows() if self._predictions(self._points(1)[0]) else None
        if root is None:
            root = record_number(self._recorder, self._call(self._inputs([self._cells]))).root
        assert root is not None
        self._compare(root)
        return Recorded(name_of(self._function), self._graph, root)

    def _call(self, columns: Mapping[str, Any]) -> Call:
        variables = self._setting.variables()
        rest = [
            p.name
            for p in parameters_of(self._function)
            if p.kind is p.VAR_POSITIONAL and p.name in variables
        ]
        args = [Input([node]) for name in rest for node in variables.pop(name).nodes]
        return by_name(self._function, {**variables, **columns}, args, self._setting.constants)

    def _inputs(self, rows: list[dict[str, Node]]) -> dict[str, Input]:
        inputs = {}
        for argument, names in self._columns.items():
            shape = (len(names),) * (names != [argument]) + (len(rows),) * (len(rows) > 1)
            inputs[argument] = Input([row[name] for name in names for row in rows], shape or None)
        return inputs

    def _from_two_rows(self) -> Node | None:
        """With two rows at once, it shows whether one row's prediction uses another row."""
        nodes = self._recorder.record(self._call(self._inputs([self._cells, self._next_cells]))).nodes
        renamed = dict(zip(self._cells.values(), self._next_cells.values(), strict=True))
        if len(nodes) == 2 and self._graph.substitute(nodes[:1], renamed) == nodes[1:]:
            if set(renamed.values()).isdisjoint(self._graph.reachable(nodes[:1])):
                return nodes[0]
        elif len(nodes) == 1 and {*renamed, *renamed.values()}.isdisjoint(self._graph.reachable(nodes)):
            return nodes[0]
        raise Refusal(
            "predicts a row from other rows too. Work out such values, as t - t[0], as columns of the data"
        )

    def _points(self, count: int) -> list[dict[Node, float]]:
        return list(scattered_points(self._unknowns, self._recorder.whole, count))

    def _predictions(self, point: dict[Node, float], shift: int = 0) -> list[float]:
        """The function's values on all the data at once, or none if it takes only one row at a time."""
        columns = {
            argument: np.roll(
                [self._values[name] for name in names] if names != [argument] else self._values[argument],
                shift,
                -1,
            )
            for argument, names in self._columns.items()
        }
        call = self._call(columns)
        try:
            with np.errstate(all="ignore"):
                return real_values(call.on_numbers(point))
        except Exception:
            return []

    def _rows_by_position(self, point: dict[Node, float], true: list[float]) -> list[int]:
        """The rows whose prediction changes most when all move down by one. Recording saw only two."""
        if len(shifted := self._predictions(point, 1)) != len(true):
            return []
        before, after = np.array(true), np.roll(shifted, -1)
        with np.errstate(all="ignore"):
            change = np.nan_to_num(abs(before - after) / (abs(before) + abs(after)))
        change[np.isfinite(before) != np.isfinite(after)] = 1
        rows = np.flatnonzero(change)
        return rows[np.argsort(-change[rows])[:_ROWS_COMPARED]].tolist()

    def _compare(self, root: Node) -> None:
        evaluator, count = Evaluator(self._graph, [root]), len(next(iter(self._values.values())))
        for number, point in enumerate(self._points(4)):
            if len(true := self._predictions(point)) == count:
                suspects = [] if number else self._rows_by_position(point, true)
                for row in {*range(0, count, -(-count // _ROWS_COMPARED)), count - 1, *suspects}:
                    full = point | {
                        node: float(self._values[name][row]) for name, node in self._cells.items()
                    }
                    if pair := disagreement(self._graph, [root], evaluator, full, [true[row]], True):
                        raise mismatch(self._graph, full, f"gives {pair[0]!r}", pair[1])
