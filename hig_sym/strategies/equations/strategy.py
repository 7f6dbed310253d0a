"""The feasible points are a few roots or some curves. Cover them, and search only that cover."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from hig_sym.bounds.boxes import Boxes
from hig_sym.formula.model import Constraint, Model
from hig_sym.kernels.space import INNER_HI, INNER_LO
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import IDLE, Work
from hig_sym.primal.local import LocalSolver
from hig_sym.search.root_search import RootSearch

_WHY = "interval Newton steps and shaving"
_WIDTHS = 1e-6, 0.05  # of the boxes around a root, and along a curve
_MOST_VARIABLES, _MOST_BOXES, _BOX_BYTES = 200, 20_000, 64  # the bytes are for each variable
_STARTS = 3


def steps(ledger: Ledger) -> Iterator[Work]:
    model, n = ledger.model, len(ledger.space.integer)
    equations = sum(relation == "==" for _, relation in model.constraints)
    freedom = max(0, int(np.less(*ledger.space.limits[[INNER_LO, INNER_HI]]).sum()) - equations)
    if equations < 2 or freedom >= len(_WIDTHS) or n > _MOST_VARIABLES:
        return
    search = RootSearch(_below(model, ledger.upper) if freedom else replace(model, graph=model.graph.copy()))
    search.start(search.whole_space, _WIDTHS[freedom])
    while not search.is_done:
        if search.held > min(_MOST_BOXES, ledger.options.max_memory // (_BOX_BYTES * n)):
            return
        work, boxes = search.work, search.boxes
        search.advance(ledger.boxes_left)
        yield Work(search.work - work, search.boxes - boxes) if search.boxes > boxes else IDLE
    # The leaves hold every feasible point that is as good as the incumbent was.
    leaves = search.leaves()
    least = ledger.evaluators.on_boxes(leaves.lo, leaves.hi).values[0, :, 0]
    ledger.confine(leaves._replace(lower=np.fmax(least, ledger.lower)), _WHY)
    for start in _best_middles(ledger, leaves):
        yield Work(ledger.shared(LocalSolver).improve(start))


def _below(model: Model, upper: float) -> Model:
    """The model, on a graph of its own, without the points that are worse than `upper`."""
    graph, constraints = model.graph.copy(), list(model.constraints)
    if upper < math.inf:
        excess = graph.apply("sub", model.objective, graph.number(Fraction(upper)))
        constraints.append(Constraint(excess, "<="))
    return replace(model, graph=graph, constraints=constraints, origins=())


@np.errstate(all="ignore")
def _best_middles(ledger: Ledger, boxes: Boxes) -> np.ndarray:
    middles = boxes.lo / 2 + boxes.hi / 2
    middles = middles[np.isfinite(middles).all(axis=1)]
    values = ledger.evaluators.at_points(middles)[0][:, 0] if len(middles) else np.empty(0)
    return middles[np.argsort(values)[:_STARTS]]
