"""One bound for the whole problem, from the Lagrangian's tangent plane at the incumbent.

A convex problem lies above that plane, and at its optimum the plane falls nowhere within the bounds.
So this closes convex problems of any size, if each operation's bend shows the convexity.
"""

import math

import numpy as np

from hig_sym.bounds.incumbent import Witness
from hig_sym.formula.derivatives import gradient
from hig_sym.formula.grades import grade
from hig_sym.formula.linearization import linearization
from hig_sym.formula.operations import DEFINED
from hig_sym.formula.term import Term
from hig_sym.jit import Floats
from hig_sym.kernels.evaluators import Evaluators

_LEVELLING_WORK = 20_000_000


class Tangent:
    def __init__(self, evaluators: Evaluators) -> None:
        self._evaluators = evaluators
        graph, model = evaluators.graph, evaluators.model
        centre = [graph.parameter(f"<centre {i}>") for i in range(len(graph.variables))]
        lagrangian, multipliers = evaluators.lagrangian(model.functions)
        level, *slopes = linearization(graph, [lagrangian], gradient(graph, lagrangian), centre)
        plane = Term(graph, level)
        for variable, (slope, at) in enumerate(zip(slopes, centre, strict=True)):
            plane += Term(graph, slope) * (Term(graph, variable) - Term(graph, at))
        outputs = [grade(graph, [lagrangian]), level, plane.node]
        routine = evaluators.assembler.routine("tangent", "interval", outputs, [*centre, *multipliers])
        self._program = evaluators.assembler.program(routine)

    def bound(self, lo: Floats, hi: Floats, incumbent: Witness) -> float:
        """A lower bound on the objective at the feasible points of a box."""
        level, plane = self._about(np.clip(incumbent.point, lo, hi), lo, hi)
        upper = incumbent.upper
        if not self._evaluators.model.constraints and upper - level < 1e-3 * (upper - plane) < math.inf:
            plane = max(plane, self._about(self._level_off(incumbent.point, lo, hi), lo, hi)[1])
        return plane

    def _about(self, centre: Floats, lo: Floats, hi: Floats) -> tuple[float, float]:
        """Bounds below the Lagrangian: without the plane's slopes, and with them."""
        multipliers = self._evaluators.programs.multipliers
        first, last = (np.concatenate([ends, centre, multipliers])[None] for ends in (lo, hi))
        proven, level, plane = self._program.enclose(first, last, 0, 3)[0][0].tolist()
        holds = proven >= DEFINED and plane == plane and np.isfinite(centre).all()
        return (level, plane) if holds else (-math.inf, -math.inf)

    def _level_off(self, x: Floats, lo: Floats, hi: Floats) -> Floats:
        """A point with less slope. A descent by values stops early, so these steps go by slopes alone."""
        program, x = self._evaluators.point_gradient, np.clip(x, lo, hi)
        best, least_fall, rate, before = x, math.inf, 1e-6, (x, x)
        with np.errstate(all="ignore"):
            for _ in range(min(400, _LEVELLING_WORK // (8 * program.cost + 20 * len(x) + 20_000))):
                slope = program.evaluate(x[None], 2, len(x))[0]
                fall = np.maximum(slope * (x - lo), slope * (x - hi)).sum()
                if fall < least_fall:
                    best, least_fall = x, fall
                step, change = x - before[0], slope - before[1]
                if step @ change > 0:
                    rate = (step @ change) / (change @ change)  # Barzilai and Borwein
                before, x = (x, slope), np.clip(x - rate * slope, lo, hi)
                if not (x != before[0]).any():
                    break
        return best
