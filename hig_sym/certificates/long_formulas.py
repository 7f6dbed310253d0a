"""A tactic for formulas that repeat their few variables many times, as geometric ones do."""

from contextlib import suppress

import numpy as np

from hig_sym.certificates import derivatives
from hig_sym.certificates.derivatives import ONLY_OBJECTIVE, Multipliers
from hig_sym.certificates.tactics import BoxTactic
from hig_sym.checker import intervals as iv
from hig_sym.checker import taylor
from hig_sym.checker.errors import Refused
from hig_sym.checker.models import Model, Models
from hig_sym.checker.regions import Goal
from hig_sym.jit import Floats2D

MOST_VARIABLES = 12


def is_long(goal: Goal) -> bool:
    variables = goal.tape.variables
    uses = sum(
        operand in variables for node in goal.tape.nodes for operand in goal.graph.nodes[node].operands
    )
    return 1 < len(variables) <= MOST_VARIABLES and uses >= 4 * len(variables)


class ModelTactic(BoxTactic):
    """Narrowing and Taylor models."""

    def _expand(self) -> None:
        self._narrow()
        self._work += 300 + 40 * self._size
        with suppress(Refused, np.linalg.LinAlgError):
            models = Models(self._region)
            for multipliers in self._choices(models):
                lagrangian = taylor.Lagrangian(self._region, multipliers, [])
                q = models.below(lagrangian)
                if q.value.is_finite() and (numbers := derivatives.point_and_curvatures(q)):
                    after = lagrangian.at_least(taylor.least_of_quadratic(q, *numbers))
                    self._settle(["taylor model", multipliers, [], *numbers], after)
        self._split_by_slopes({})

    def _choices(self, models: Models) -> list[Multipliers]:
        """The objective alone, each constraint that fails at the middle, and their best combination."""
        region, goal = self._region, self._goal
        ranges = goal.tape.enclose(region.on_box)
        live = [
            k for k, node in enumerate(goal.functions) if k and ranges[node] and ranges[node][1] >= iv.ZERO
        ]
        found = {k: models.of(goal.functions[k]) for k in [0, *live]}
        choices = [ONLY_OBJECTIVE, *([[k, 1]] for k in live if found[k].value + found[k].rest > 0)]
        if live and all(each.value.is_finite() and each.rest.is_finite() for each in found.values()):
            slopes = {k: self._slopes_of(each) for k, each in found.items()}
            if len(combined := derivatives.mean_value_multipliers(region, live, slopes)) > 1:
                choices.append(combined)
        return choices

    def _slopes_of(self, model: Model) -> Floats2D:
        slopes = np.zeros((2, len(self._region.box)))
        slopes[:, [a < b for a, b in self._region.box.values()]] = list(map(float, model.gradient.entries()))
        return slopes
