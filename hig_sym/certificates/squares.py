"""A tactic for sums of squares, whose Hessians are enclosed far too widely."""

import math
from contextlib import suppress

import numpy as np
from flint import arb

from hig_sym.certificates.derivatives import ONLY_OBJECTIVE, box_minimizer, ends_of
from hig_sym.certificates.tactics import BoxTactic
from hig_sym.checker import intervals as iv
from hig_sym.checker.errors import Refused
from hig_sym.checker.regions import Goal, Region
from hig_sym.jit import Floats, Floats2D


def is_sum_of_squares(goal: Goal) -> bool:
    terms = goal.graph.value(goal.objective).terms
    forms = [goal.graph.nodes[term] for term in terms]
    are_squares = all(form.op == "power" and form.constant == 2 for form in forms)
    return len(terms) > 1 and are_squares and min(terms.values()) > 0


class SquaresTactic(BoxTactic):
    """Each square is replaced by its tangent, at the residual that a Gauss-Newton step in the box leaves."""

    def __init__(self, root: Region, point: list[float] | None) -> None:
        super().__init__(root, point)
        goal = root.goal
        total = goal.graph.value(goal.objective)
        self._places = [goal.places[term] for term in total.terms]
        self._residuals = [goal.graph.nodes[term].operands[0] for term in total.terms]
        self._weights = np.sqrt([float(arb(c)) for c in total.terms.values()])
        self._needed = math.sqrt(max(float(goal.cutoff - total.offset), 0))

    def _expand(self) -> None:
        self._narrow()
        with suppress(Refused, np.linalg.LinAlgError):
            self._by_tangents()
        if not self._branch.split:
            super()._expand()

    def _by_tangents(self) -> None:
        region, calculus = self._region, self._goal.calculus
        self._work += 400 + 25 * self._size
        zero = (iv.ZERO, iv.ZERO)
        rows = [calculus.slopes(region.on_box, node) for node in self._residuals]
        ends = np.array([[tuple(map(float, row.get(i, zero))) for i in region.box] for row in rows])
        radii = np.diff(ends_of(region.box, region.box), axis=0)[0] / 2
        ends *= np.outer(self._weights, radii)[:, :, None]
        if not np.isfinite(ends).all():
            return
        centre = {i: (iv.middle(side),) * 2 for i, side in region.box.items()}
        values = ends_of(calculus.tape(*self._residuals).enclose(centre), self._residuals)[0] * self._weights
        left = _residuals_left(values, ends.mean(axis=2))
        errors = np.diff(ends).sum(axis=(1, 2)) / 2
        if (beyond := np.sign(left) * (abs(left) - errors).clip(0)).any():
            self._try(["mean value", ONLY_OBJECTIVE, self._tangents(beyond)])
        self._quadratic(ONLY_OBJECTIVE, tangents=self._tangents(left))
        smears = abs(ends).max(axis=2).sum(axis=0) / np.where(radii > 0, radii, 1)
        self._split_by_slopes({0: smears[None, :]})

    def _tangents(self, residuals: Floats) -> list[list[float]]:
        """Longer residuals than the goal needs would only magnify the errors."""
        points = residuals / self._weights * min(1.0, self._needed * (1 + 1e-9) / np.linalg.norm(residuals))
        return [[place, t] for place, t in zip(self._places, np.nan_to_num(points).tolist(), strict=True)]


def _residuals_left(values: Floats, jacobian: Floats2D) -> Floats:
    """The least values + jacobian d, for |d| <= 1."""
    normal, ones = jacobian.T @ jacobian, np.ones(jacobian.shape[1])
    normal += np.diag(1e-14 * normal.diagonal() + 1e-300)
    return values + jacobian @ box_minimizer(normal, jacobian.T @ values, -ones, ones)
