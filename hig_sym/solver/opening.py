"""The start of a solve without constraints. `search/opening.py` does the work, and mostly all of it."""

import dataclasses
import math
import time
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hig_sym.bounds.boxes import Boxes
from hig_sym.bounds.incumbent import NO_WITNESS, Witness, no_incumbent
from hig_sym.bounds.second_order import new_quadratic
from hig_sym.exact.doubles import parameter_doubles
from hig_sym.formula.model import Model
from hig_sym.jit import Floats, Floats3D
from hig_sym.jit.functions import compile_seconds, load
from hig_sym.kernels.batch import STATE, good_enough, new_batch
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.space import Space, space_of
from hig_sym.kernels.workspace import WIDTH
from hig_sym.ledger.optimizers import Optimizer
from hig_sym.numerics.polish import new_descent
from hig_sym.reading.meaning import may_depend_on_values
from hig_sym.reading.options import Options
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import Compiled
from hig_sym.search.loop import Bench
from hig_sym.search.opening import (
    BOXES,
    LOWER,
    PARKED,
    POINT,
    POINTS,
    UPPER,
    Desk,
    Prologues,
    Tapes,
    open_cases,
)
from hig_sym.search.pacing import new_paces
from hig_sym.search.rows import as_boxes, row_bytes
from hig_sym.search.store import ENDS, new_store
from hig_sym.solver.engines import EngineChoice
from hig_sym.solver.result import CLOSED, Result, Stats, Status, StrategyStats

# About the time that the strategies take to start and to build their costly bounds.
_WORK = 500_000
# Nothing can stop the call, which these keep to some milliseconds.
_MOST_NODES, _MOST_VARIABLES = 3000, 200
# From here on, differentiating takes several times as long as trying without it.
_COSTLY_SLOPES_NODES = 600
_MOST_ROWS, _STORE_BYTES = 2048, 2**19

Record = TypeVar("Record")

_NO_VALUES = np.zeros((1, 0, 3))
_desks: dict[int, Desk] = {}  # by the number of variables: one that no thread is using
_MOST_VARIABLES_OF_A_KEPT_DESK = 24


class Answer(NamedTuple):
    """What an opening proved of a minimum."""

    row: list[float]  # as `search/opening.py` lays it out
    seconds: float
    engine: str
    # If the gap is still open: boxes that hold every optimizer, the incumbent, and the work so far.
    cover: Boxes | None = None
    witness: Witness = NO_WITNESS
    work: int = 0

    @property
    def proven(self) -> tuple[float, float, list[float]]:
        return self.row[LOWER], self.row[UPPER], self.row[POINT:] if self.row[UPPER] < math.inf else []

    def stats(self, seconds: float, compiling: float = 0.0) -> Stats:
        row = self.row
        boxes, has_bound, has_point = int(row[BOXES]), row[LOWER] > -math.inf, row[UPPER] < math.inf
        own = StrategyStats(
            "opening", 1, self.seconds, self.work, boxes, has_bound + 0, 0.0, has_point + 0, 0.0
        )
        return _frozen(
            Stats,
            boxes=boxes,
            interval_evaluations=2 * boxes,
            gradient_evaluations=boxes,
            point_evaluations=int(row[POINTS]),
            generations=0,
            seconds=seconds,
            compile_seconds=compiling,
            engine=self.engine,
            strategies=(own,),
        )

    def result(
        self, problem: Problem, model: Model, order: Iterable[str], stats: Stats, tolerance: float
    ) -> Result:
        """For a closed gap. `order` is that of the bounds, and `tolerance` is `constraint_tol`."""
        lower, upper = self.row[LOWER] + 0.0, self.row[UPPER] + 0.0
        if model.negated:
            lower, upper = 0.0 - upper, 0.0 - lower
        by_name = dict(zip(model.graph.variables, self.row[POINT:], strict=True))
        point = {name: by_name[name] + 0.0 for name in order}
        return _frozen(
            Result,
            status=Status.optimal,
            lower=lower,
            upper=upper,
            point=point,
            message=CLOSED,
            optimizers=[_frozen(Optimizer, bounds={name: (x, x) for name, x in point.items()}, unique=False)],
            stats=stats,
            history=[(stats.seconds, lower, upper)],
            problem=problem,
            constraint_tol=tolerance,
            conflict=(),
        )


def _frozen(kind: type[Record], **fields: Any) -> Record:
    """A frozen dataclass's own way to set its fields would take a fifth of a sweep's time."""
    record = object.__new__(kind)
    object.__setattr__(record, "__dict__", fields)
    return record


def suits(model: Model, options: Options) -> bool:
    return (
        not (model.constraints or model.rows or options.all_optimizers)
        and options.method != "hig"
        and 0 < len(model.lower) <= _MOST_VARIABLES
        and len(model.graph.ops) <= _MOST_NODES
    )


class Opening:
    """One thread's programs for an objective. They serve for any bounds, and any values of its parameters."""

    def __init__(self, evaluators: Evaluators, options: Options, fits_any_numbers: bool = False) -> None:
        self.fits_any_numbers = (
            fits_any_numbers  # whether no bound or value can change what the formula means
        )
        self.evaluators, model = evaluators, evaluators.model
        engines = EngineChoice(evaluators, options.engine)
        engines.review(0.0, math.inf)
        self._engine = engines.name
        self.parameters = sorted(model.parameters)  # as they were declared
        self._tapes = Tapes(
            evaluators.programs,
            evaluators.point_gradient,
            Prologues(*evaluators.prologues()),
            np.array(self.parameters, np.int32),
        )

    def solve(self, model: Model, options: Options, start: Floats | None) -> Answer:
        values = _NO_VALUES
        if self.parameters:
            doubles = parameter_doubles(model.graph, model.parameters)
            values = np.array([[doubles[node] for node in self.parameters]])
        return self.solve_each(space_of(model), values, options, start)[0]

    def solve_each(
        self, space: Space, values: Floats3D, options: Options, start: Floats | None
    ) -> list[Answer]:
        """Answers for the first few `values`, each a row of `Doubles`. Only the last may be open."""
        n, began = len(space.integer), time.perf_counter() - compile_seconds()
        desk = _desks.pop(n, None) or _new_desk(n)
        desk.state[0] = options.atol, options.rtol, 0.0, 0, 0, 0, 0
        desk.incumbent.point[:] = math.nan if start is None else start
        table = np.empty((len(values), POINT + n))
        boxes = 2**62 if options.max_boxes is None else options.max_boxes
        count = open_cases(self._tapes, space, desk, values, table, boxes, _WORK)
        seconds = (time.perf_counter() - compile_seconds() - began) / count
        answers = [Answer(row, seconds, self._engine) for row in table[:count].tolist()]
        last = answers[-1].row
        if not math.inf > last[LOWER] >= good_enough(last[UPPER], options.atol, options.rtol):
            store = desk.store
            rows = store.rows[store.slots[: store.size.item()]], desk.bench.parked[: int(last[PARKED])]
            cover = as_boxes(np.concatenate(rows))
            work = desk.state[0]["work"].item()
            answers[-1] = answers[-1]._replace(cover=cover, witness=desk.incumbent.witness, work=work)
        if n <= _MOST_VARIABLES_OF_A_KEPT_DESK:
            _desks[n] = desk
        return answers


def play(
    problem: Problem, model: Model, options: Options, start: Floats | None
) -> tuple[Answer, Evaluators | None]:
    """The answer, and the model's programs unless its `Kernels` keep them."""
    load(open_cases)
    kernels = problem.objective
    if not (isinstance(kernels, Compiled) and _has_their_form(model, kernels)):
        if len(model.graph) >= _COSTLY_SLOPES_NODES and (answer := _at_a_glance(model, options, start)):
            return answer, None
        opening = Opening(Evaluators(model), options)
        return opening.solve(model, options, start), opening.evaluators
    shelf = shelf_of(kernels, model.negated, options)
    try:
        opening = shelf.pop()  # No other thread can use it meanwhile.
    except IndexError:
        is_fixed = not (kernels.graph.assumptions or may_depend_on_values(model, kernels.typed))
        opening = Opening(Evaluators(model), options, fits_any_numbers=is_fixed)
    answer = opening.solve(model, options, start)
    shelf.append(opening)
    return answer, None


def _at_a_glance(model: Model, options: Options, start: Floats | None) -> Answer | None:
    """The answer, if the natural extension of the whole space closes the gap."""
    if options.max_boxes == 0 or options.engine == "generated":
        return None
    opening = Opening(Evaluators(model, with_slopes=False), options)
    answer = opening.solve(model, dataclasses.replace(options, max_boxes=1), start)
    return answer if answer.cover is None else None


def shelf_of(kernels: Compiled, negated: bool, options: Options) -> list[Opening]:
    """Where `Kernels` keep the openings of their own formula."""
    return kernels.ready.setdefault((negated, options.engine), [])


def _has_their_form(model: Model, kernels: Compiled) -> bool:
    """Integers, bounds and the values of exponents can give the formula another form, and so node."""
    root = model.graph.apply("neg", kernels.root) if model.negated else kernels.root
    return model.objective == root and len(model.parameters) == len(kernels.parameters)


def _new_desk(n: int) -> Desk:
    store = new_store(n, min(_MOST_ROWS, _STORE_BYTES // row_bytes(n)))
    bench = Bench(new_batch(n), new_quadratic(0), new_paces(), np.empty((WIDTH, ENDS + 2 * n)))
    state = np.zeros(1, STATE)
    return Desk(store, no_incumbent(n), state, bench, new_descent(n), np.empty((1, n)), np.empty(WIDTH))
