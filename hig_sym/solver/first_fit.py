"""The start of a least-squares fit of few rows. Most close sooner than their rows could be written out."""

from dataclasses import replace

from hig_sym.formula.model import Model
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.reading.options import Options
from hig_sym.reading.problem import Problem
from hig_sym.solver.clock import Clock
from hig_sym.solver.driver import Run
from hig_sym.solver.result import Result, Status
from hig_sym.solver.tables import FIRST_FIT

_FEWEST_ROWS = 8  # With fewer, the opening is quicker.


def first_fit(problem: Problem, model: Model, options: Options, clock: Clock) -> Result | None:
    """The result, unless the model, whose rows are data, is left to the whole search."""
    plain = Options(options.atol, options.rtol, time_limit=options.time_limit, floats=options.floats)
    if model.rows is None or model.rows.size < _FEWEST_ROWS or model.constraints or model.integers:
        return None
    if options.x0 is not None or replace(options, seed=0, workers=1) != plain:
        return None
    run = Run(problem, model, plain, clock, table=FIRST_FIT)
    run.evaluators = Evaluators(model, with_slopes=False)
    result = run.finish()
    return None if result.status in (Status.precision, Status.infeasible) else result
