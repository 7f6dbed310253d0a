"""The point that exceeds some dense linear inequalities least, in floats.

Powers of a variable make ill-conditioned columns, and a good fit leaves tiny residuals. HiGHS would lose both
in its tolerances, so it sees an orthonormal basis, and steps from a near point in units of those residuals.
"""

from typing import Any, NamedTuple

import numpy as np

from hig_sym.jit import Floats, Floats2D

_DEEPEST = 1e3  # in those units


class Excess(NamedTuple):
    x: Floats
    excess: float
    weights: Floats  # of the rows, in a sum that shows that no point does better


class ExcessSolver:
    def __init__(self) -> None:
        import highspy

        self._highs: Any = highspy.Highs()
        self._optimal = highspy.HighsModelStatus.kOptimal
        options: dict[str, Any] = {"output_flag": False, "presolve": "off", "small_matrix_value": 1e-12}
        options |= {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        for name, value in (options | {"simplex_iteration_limit": 5000}).items():
            self._highs.setOptionValue(name, value)

    def solve(self, rows: Floats2D, shares: Floats, near: Floats) -> Excess | None:
        """The least excess with `row . (x, 1) <= share * excess` for each row. Some share is positive."""
        values, is_soft = rows[:, :-1] @ near + rows[:, -1], shares > 0
        unit = max(abs(values[is_soft] / shares[is_soft]).max(), 1e-200)
        found, largest = self._solve_in(unit, rows, shares, near), _DEEPEST**3 * unit
        # Small residuals do not show that the best point is near.
        while found and found.excess < -0.99 * _DEEPEST * unit and unit < largest:
            unit *= _DEEPEST
            found = self._solve_in(unit, rows, shares, near) or found
        return found

    def _solve_in(self, unit: float, rows: Floats2D, shares: Floats, near: Floats) -> Excess | None:
        slopes, is_soft, n = rows[:, :-1], shares > 0, len(near)
        values = slopes @ near + rows[:, -1]
        soft = slopes[is_soft] / shares[is_soft, None]
        if not np.isfinite(soft).all():
            return None
        sizes = np.where(soft.any(axis=0), abs(soft).max(axis=0), 1.0)
        _, spread, axes = np.linalg.svd(soft / sizes, full_matrices=len(soft) < n)
        spread = np.pad(spread, (0, n - len(spread)))
        # A direction that no soft row sees keeps its size.
        steps = axes.T / np.where(spread > 1e-15, spread / unit, 1.0) / sizes[:, None]
        matrix = np.column_stack([slopes @ steps, -unit * shares])
        norms = np.where(matrix.any(axis=1), abs(matrix).max(axis=1), 1.0)
        matrix, sides = matrix / norms[:, None], -values / norms
        if not (np.isfinite(matrix).all() and (sides > -1e19).all()):
            return None
        highs, count = self._highs, len(rows)
        highs.clearModel()
        highs.addVars(n + 1, np.append(np.full(n, -np.inf), -_DEEPEST), np.full(n + 1, np.inf))
        highs.changeColCost(n, 1.0)
        starts, columns = np.arange(count, dtype=np.int32) * (n + 1), np.tile(np.arange(n + 1), count)
        lows = np.full(count, -np.inf)
        highs.addRows(count, lows, sides, matrix.size, starts, columns.astype(np.int32), matrix.ravel())
        highs.run()
        if highs.getModelStatus() != self._optimal:
            return None
        solution = highs.getSolution()
        found, duals = np.array(solution.col_value), -np.array(solution.row_dual)
        return Excess(near + steps @ found[:n], unit * found[n], np.where(duals > 1e-13, duals, 0) / norms)
