"""A pole outgrows a logarithm, as in the n log(s) + B/s^2 of a normal likelihood, if B stays positive.

Let the objective be B/t^p, with p >= 1, plus terms c t^p and c t^p log(t) with p >= 0. For t <= 1, the first
is at least B/t, and |log(t)| <= 2/sqrt(t). So with r = 1/sqrt(t), the objective is at least r (B r - 2 M),
where M adds up the harmful sizes of the c. That is at least B r^2 / 2 once B r >= 4 M. At t = 0 the pole is
undefined.
"""

import math
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from hig_sym.bounds.boxes import Boxes, chosen
from hig_sym.formula.graph import Node
from hig_sym.formula.model import Model
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import Work
from hig_sym.reading.options import Options
from hig_sym.strategies.vanishing_scale.powers import Powers, powers_of

# Beyond this sliver a logarithm is moderate, so that plain intervals see the pole win.
_SLIVER, _LEAST_R = 2.0**-256, 2.0**128


def steps(ledger: Ledger) -> Iterator[Work]:
    model, (lo, hi) = ledger.model, ledger.space.outer
    if model.rows and model.rows.combine != "add":
        return
    for scale in np.flatnonzero((lo <= 0) & (hi >= 0) & (lo < hi)).tolist():
        if ledger.lower > -math.inf or scale in model.integers:
            continue
        lower = math.inf
        for sign in [1] * bool(hi[scale] > 0) + [-1] * bool(lo[scale] < 0):
            if lower > -math.inf:
                lower = min(lower, (yield from _bound_on_the_sliver(ledger, scale, sign)))
        if lower > -math.inf:
            ledger.confine(_apart(lo, hi, scale, lower), "a pole that outgrows a logarithm")
            return


def _bound_on_the_sliver(ledger: Ledger, scale: int, sign: int) -> Generator[Work, None, float]:
    model, given = replace(ledger.model, graph=ledger.model.graph.copy()), ledger.options
    powers = powers_of(model.graph, model.objective, scale, sign) or {}
    p, q = pole = min(powers, default=(0, 0))
    if p > -1 or q or any(key != pole and (key[0] < 0 or key[1] > 1) for key in powers):
        return -math.inf
    options = Options(0.0, 0.5, max_memory=given.max_memory // 4, seed=given.seed)
    with closing(ledger.spawn(_with_objective(model, powers.pop(pole)), options)) as search:
        strength = search.ledger
        harm = _harm(strength, powers)
        if math.isnan(harm):  # A coefficient is defined nowhere, as is log(t) for a negative variable.
            return math.inf
        # Twice the 4 M that is needed covers the rounding of M.
        while not (strength.lower > 0 and min(strength.lower, 1) * _LEAST_R > 8 * harm):
            if harm == math.inf or strength.upper <= 0 or strength.is_closed or strength.is_stuck:
                return -math.inf
            yield search.step(ledger.boxes_left)
        return min(strength.lower, 1) * _LEAST_R**2 / 2


def _with_objective(model: Model, objective: Node) -> Model:
    if model.rows is None:
        return replace(model, objective=objective)
    term = model.graph.apply("div", objective, model.graph.number(model.rows.size))
    return replace(model, objective=objective, rows=model.rows._replace(term=term, meaning=term))


def _harm(ledger: Ledger, powers: Powers) -> float:
    """M, over the whole space. A logarithm is negative on the sliver, so its factor harms if positive."""
    assembler, (lo, hi) = ledger.evaluators.assembler, ledger.space.outer
    routine = assembler.routine("coefficients", "interval", [ledger.model.graph.zero, *powers.values()])
    (least,), (most,) = assembler.program(routine).enclose(lo[None], hi[None], 1, len(powers))
    return float(np.maximum(np.where([q for _, q in powers], most, -least), 0).sum())


def _apart(lo: np.ndarray, hi: np.ndarray, scale: int, lower: float) -> Boxes:
    """The whole space, with the sliver in a box of its own."""
    cuts = np.clip([-math.inf, -_SLIVER, _SLIVER, math.inf], lo[scale], hi[scale])
    parts = Boxes(np.tile(lo, (3, 1)), np.tile(hi, (3, 1)), np.array([-math.inf, lower, -math.inf]))
    parts.lo[:, scale], parts.hi[:, scale] = cuts[:-1], cuts[1:]
    return chosen(parts, (cuts[:-1] < cuts[1:]) & (parts.lower < math.inf))
