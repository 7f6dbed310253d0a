"""Tell which unknowns the data do not hold back. Local solves say so, and no bound rests on it."""

import contextlib
import math

import numpy as np

from hig_sym.deadline import OutOfTime
from hig_sym.formula.model import Model
from hig_sym.jit import Floats
from hig_sym.jobs.estimation.profile import Side
from hig_sym.reading.options import Options
from hig_sym.solver.clock import Clock
from hig_sym.solver.result import Result

# An unknown is moved out in so many steps, each to this multiple of the last.
_STEPS, _GROWTH = 6, 3.0


def find_runaways(
    model: Model, result: Result, options: Options, clock: Clock
) -> tuple[tuple[str, int], ...]:
    """Each unknown that can go far towards an infinite bound within the tolerance, with its direction."""
    names = model.graph.variables
    best, least = np.array([(result.point or {})[name] for name in names]), result.fun * (-1) ** model.negated
    # Within a loose tolerance, a fit may get far worse.
    most = least + max(min(options.atol, Options.atol), min(options.rtol, Options.rtol) * abs(least))
    found = []
    with contextlib.suppress(OutOfTime), clock.enforced(grace=0.7):
        for unknown, name in enumerate(names):
            side = Side(model, unknown, 1 if best[unknown] >= 0 else -1)
            if side.end == math.inf and _runs_away(side, best, most):
                found.append((name, side.sign))
    return tuple(found)


def runaway_remark(runaways: tuple[tuple[str, int], ...]) -> str:
    if not runaways:
        return ""
    moves = " and ".join(f"{name} runs away to {'inf' if sign > 0 else '-inf'}" for name, sign in runaways)
    return f"The fit gets no worse as {moves}. Give bounds, or a simpler model."


def _runs_away(side: Side, point: Floats, most: float) -> bool:
    before = point
    for step in range(_STEPS):
        place = _GROWTH * max(side.place_of(point), 1.0)
        if place == math.inf:
            break
        # Along a valley, the others tend to move in proportion to this one, or to its inverse.
        with np.errstate(all="ignore"):
            guesses = [point, point * np.where(point * before > 0, point / before, 1)] if step else [point]
        probes = (side.probe(place, guess) for guess in reversed(guesses))
        if (good := next((each for each in probes if each.value <= most), None)) is None:
            return False
        before, point = point, good.point
    return True
