"""Try tighter forms on a search's lowest boxes. They cost more, so they must earn their place."""

import math
from typing import NamedTuple

import numpy as np

from hig_sym.formula.graph import Node
from hig_sym.ledger.ledger import Ledger
from hig_sym.reductions.forms import tighter_forms

_SAMPLE = 63
# The share of the boxes' gaps that a new form must close.
_LEAST_GAIN = 0.1


class Form(NamedTuple):
    objective: Node
    lower: float  # on the whole space


def best_form(ledger: Ledger, *, curves: bool) -> Form | None:
    """A form of the objective that raises the bounds enough to pay, if there is one."""
    model, assembler = ledger.model, ledger.evaluators.assembler
    (objective,) = tighter_forms(model, [model.objective], curves=curves)
    if objective == model.objective:
        return None
    program = assembler.program(assembler.routine("trial", "interval", [objective]))
    sample, (lo, hi) = ledger.cover.live_boxes(_SAMPLE), ledger.space.outer
    bounds = program.enclose(np.vstack([sample.lo, lo]), np.vstack([sample.hi, hi]), 0, 1)[0][:, 0]
    # An empty enclosure is left for the search to find.
    bounds[np.isnan(bounds)] = -math.inf
    upper, old, new = ledger.upper, sample.lower, bounds[:-1]
    with np.errstate(all="ignore"):
        gains = np.where(new > old, np.fmin((new - old) / (upper - old), 1), 0)[old < upper]
    # A form also pays if its bound on the whole space beats all that the search has proven so far.
    pays = gains.sum() >= _LEAST_GAIN * len(gains) or bounds[-1] > ledger.cover.lower
    return Form(objective, float(bounds[-1])) if pays else None
