"""A formula on a box, with the three evaluations that the paper uses."""

from typing import Any

import numpy as np

from hig_sym.errors import InputError
from hig_sym.formula.derivatives import jacobian
from hig_sym.formula.grades import grade
from hig_sym.formula.operations import DEFINED
from hig_sym.jit import Floats, Floats2D
from hig_sym.kernels.assembler import Assembler
from hig_sym.kernels.routines import Outputs
from hig_sym.kernels.space import INNER_HI, INNER_LO, space_of
from hig_sym.numerics.genetic.operators import Breeding
from hig_sym.paper.settings import CROSSOVER_RATE
from hig_sym.reading.functions import with_formulas
from hig_sym.reading.modelling import build_model
from hig_sym.reading.problem import Problem

Box = dict[str, tuple[float, float]]


class Objective:
    """Methods take boxes or points one to a row."""

    def __init__(self, formula: Any, bounds: Any) -> None:
        model = build_model(with_formulas(Problem(formula, bounds)))
        self.variables = model.graph.variables
        limits = space_of(model).limits
        self.box = limits[INNER_LO], np.maximum(limits[INNER_LO], limits[INNER_HI])
        if not self.variables or not (np.abs(limits) < 1e300).all():
            raise InputError("The paper's method needs variables with finite bounds. Or use minimize.")
        graph, root = model.graph, model.objective
        # Forward mode gives the monotonicity test tighter slopes than the solver's reverse mode does.
        (slopes,) = jacobian(graph, [root])
        gradient = [slopes.get(i, graph.zero) for i in range(len(self.variables))]
        outputs = Outputs(grade(graph, [root]), [root], gradient)
        assembler = Assembler(graph, {})
        self.point_program, self._interval, self._gradient = (
            assembler.program(outputs.routine(assembler, name)) for name in ("point", "interval", "gradient")
        )

    def values(self, points: Floats2D) -> Floats:
        """Values in floating point, and +inf where the formula is undefined."""
        values = self.point_program.evaluate(points, 1, 1)[:, 0]
        return np.where(np.isnan(values), np.inf, values)

    def enclose(self, lo: Floats2D, hi: Floats2D) -> tuple[Floats, Floats]:
        """The natural extension F. It starts at +inf if the formula is defined nowhere in a box.

        It ends at +inf unless the formula is defined on all of it, so that end always bounds the minimum.
        """
        below, above = self._interval.enclose(lo, hi, 0, 2)
        grade, lower, upper = below[:, 0], below[:, 1], above[:, 1]
        return np.where(np.isnan(lower), np.inf, lower), np.where(grade >= DEFINED, upper, np.inf)

    def slopes(self, lo: Floats2D, hi: Floats2D) -> tuple[Floats2D, Floats2D]:
        """The gradient inclusion."""
        return self._gradient.enclose(lo, hi, 2, len(self.variables))

    def breeding(self, mutation_rate: float, entrants: int, elite: int) -> Breeding:
        return Breeding(
            *self.box, np.zeros(len(self.variables)), CROSSOVER_RATE, mutation_rate, entrants, elite
        )

    def named(self, lo: Floats, hi: Floats) -> Box:
        return dict(zip(self.variables, zip(lo.tolist(), hi.tolist(), strict=True), strict=True))
