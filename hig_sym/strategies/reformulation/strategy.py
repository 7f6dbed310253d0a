"""Rewrites that enclose tighter, each made once the search has run long enough to repay it."""

import math
from collections.abc import Iterator
from random import Random

import numpy as np

from hig_sym.kernels.program import ABSENT
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import IDLE, Work
from hig_sym.primal.local import LocalSolver
from hig_sym.reductions.logarithms import tighten_logarithms

# Each of these takes about as long as the search has run by then. Searches in one or two variables
# mostly end within some hundred boxes.
_GLANCE_AFTER_BOXES, _GLANCE_AT_FEW_VARIABLES_AFTER_BOXES = 90, 600
_REWRITE_AFTER_BOXES = 3500
# Rewriting a longer formula would keep Ctrl-C waiting.
_MOST_INSTRUCTIONS = 1500
_WORK_PER_INSTRUCTION = 20_000
_HOPS = (0.1, 0.03, 0.01, 0.003) * 2


def steps(ledger: Ledger) -> Iterator[Work]:
    evaluators, model = ledger.evaluators, ledger.model
    if evaluators.programs.interval.cost > _MOST_INSTRUCTIONS:
        return
    rewritten, has_curves = Work(_WORK_PER_INSTRUCTION * evaluators.programs.interval.cost), False
    # Unbounded boxes would soon go to the precise search, so this cannot wait.
    evaluators.rewrite(*tighten_logarithms(model.graph, [model.objective]))
    if not model.constraints:
        is_small = len(model.graph.variables) <= 2
        yield from _wait(ledger, _GLANCE_AT_FEW_VARIABLES_AFTER_BOXES if is_small else _GLANCE_AFTER_BOXES)
        from hig_sym.reductions.hints import Hint, find_hint

        hint = find_hint(model.graph, model.objective)
        if hint and _rewrite(ledger, curves=hint is Hint.RADIAL):
            has_curves = hint is Hint.RADIAL
            yield rewritten
    if has_curves:
        yield Work(_hop(ledger))
    yield from _wait(ledger, _REWRITE_AFTER_BOXES)
    if not has_curves:
        yield rewritten if _rewrite(ledger, curves=True) else IDLE
    if evaluators.programs.curvature is not ABSENT and not model.constraints:
        from hig_sym.reductions.curvature import curvature

        if entries := curvature(model.graph, evaluators.objective):
            evaluators.add_program("curvature", entries, [])


def _wait(ledger: Ledger, boxes: int) -> Iterator[Work]:
    while ledger.searched < boxes:
        yield IDLE


def _rewrite(ledger: Ledger, *, curves: bool) -> bool:
    from hig_sym.strategies.reformulation.trial import best_form

    found = best_form(ledger, curves=curves)
    if found is None or found.objective == ledger.evaluators.objective:
        return False
    ledger.evaluators.rewrite(found.objective)
    ledger.raise_lower(found.lower, "a tighter form of the formula")
    return True


def _hop(ledger: Ledger) -> int:
    """Polish points at several distances from the incumbent, which often lies on the wrong ring."""
    lo, hi = ledger.space.outer
    widths, random, work = np.minimum(hi / 2 - lo / 2, 1e3), Random(ledger.options.seed), 0
    for distance in _HOPS:
        if ledger.upper < math.inf and not ledger.is_closed:
            start = ledger.point + distance * widths * [random.uniform(-1, 1) for _ in lo]
            work += ledger.shared(LocalSolver).improve(start)
    return work
