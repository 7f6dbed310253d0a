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
_MOST_LEAD = 16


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
        self._work += 300 + 45 * self._size
        slopes = {}
        with suppress(Refused, np.linalg.LinAlgError):
            models = Models(self._region)
            for multipliers in self._choices(models):
                lagrangian = taylor.Lagrangian(self._region, multipliers, [])
                q = models.below(lagrangian)
                if q.value.is_finite() and (numbers := derivatives.point_and_curvatures(q)):
                    after = lagrangian.at_least(taylor.least_of_quadratic(q, *numbers))
                    self._settle(["taylor model", multipliers, [], *numbers], after)
            slopes = {0: self._influences(models)}
        self._split_by_slopes(slopes, self._wide_sides())

    def _wide_sides(self) -> list[int]:
        """Slopes at the middle can miss a variable, so no side may shrink far ahead of the others."""
        box = self._region.box
        shares = np.nan_to_num(np.diff(derivatives.ends_of(box, box), axis=0)[0] / self._first_widths)
        return [i for i, share in zip(box, shares, strict=True) if share >= shares.max() / _MOST_LEAD]

    def _influences(self, models: Models) -> Floats2D:
        """The slopes of all nonlinear nodes, scaled to count the same. Remainders come from their changes."""
        box, nodes = self._region.box, self._goal.graph.nodes
        widths = np.diff(derivatives.ends_of(box, box), axis=0)[0]
        curved = [each for node, each in models.known.items() if nodes[node].op not in ("sum", "variable")]
        slopes = abs(self._slopes_of(curved))
        changes = slopes @ widths
        usable = np.isfinite(changes) & (changes > 0)
        return (slopes[usable] / changes[usable, None]).sum(axis=0, keepdims=True)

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
            slopes = {k: self._slopes_of([each] * 2) for k, each in found.items()}  # as ranges
            if len(combined := derivatives.mean_value_multipliers(region, live, slopes)) > 1:
                choices.append(combined)
        return choices

    def _slopes_of(self, models: list[Model]) -> Floats2D:
        """A row for each, with its gradient at the box's middle."""
        is_free = np.array([a < b for a, b in self._region.box.values()])
        entries = [float(entry) for each in models for entry in each.gradient.entries()]
        slopes = np.zeros((len(models), len(is_free)))
        slopes[:, is_free] = np.reshape(entries, (len(models), is_free.sum()))
        return slopes
