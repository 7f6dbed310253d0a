"""HiGHS, whose sparse factors suit large programs. It is kept in step with a matrix that changes."""

from typing import Any

import numpy as np

from hig_sym.jit import Floats, Floats2D
from hig_sym.numerics.linear.program import ABOVE_LIMIT, FAR, INFEASIBLE, OPTIMAL, UNFINISHED, Matrix

_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest edges would be set up anew after each change
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}


class Highs:
    def __init__(self, matrix: Matrix, columns: int) -> None:
        import highspy

        self._highs: Any = highspy.Highs()
        self._matrix, kinds = matrix, highspy.HighsModelStatus
        self._statuses = {
            kinds.kOptimal: OPTIMAL,
            kinds.kObjectiveBound: ABOVE_LIMIT,
            kinds.kInfeasible: INFEASIBLE,
        }
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(columns, np.zeros(columns), np.zeros(columns))
        self.x, self._cost, self._box = np.zeros(columns), np.zeros(columns), np.zeros((2, columns))
        self.multipliers, self.ray = np.zeros((2, len(matrix.versions)))
        self.work = 0
        # The matrix's row behind each of its rows, and by the matrix's row, what it was last given.
        self._rows = np.empty(0, np.int32)
        self._versions, self._sides = matrix.versions.copy(), matrix.sides.copy()

    def solve(self, cost: Floats, box: Floats2D, limit: float, accuracy: float, most_work: int) -> int:
        highs = self._highs
        self._pass_columns(cost, box.clip(np.minimum(-FAR, box[1] - FAR), np.maximum(FAR, box[0] + FAR)))
        self._pass_rows()
        size = len(cost) + len(self._rows)
        iteration_work = 10_000 + 15 * size
        highs.setOptionValue("objective_bound", limit)
        highs.setOptionValue("simplex_iteration_limit", 10 + most_work // iteration_work)
        highs.run()
        iterations = max(0, highs.getInfoValue("simplex_iteration_count")[1])
        self.work += 150_000 + 400 * size + 30 * highs.getNumNz() + int(iterations) * iteration_work
        status, solution = self._statuses.get(highs.getModelStatus(), UNFINISHED), highs.getSolution()
        self.multipliers[:] = self.ray[:] = 0
        if solution.value_valid:
            self.x[:] = solution.col_value
        if solution.dual_valid:
            self.multipliers[self._rows] = solution.row_dual
        if status == INFEASIBLE:
            _, has_ray, ray = highs.getDualRay()
            self.ray[self._rows] = ray if has_ray else 0
        return status

    def saved(self) -> None:
        """Its rows come and go, so an old basis would seldom fit."""

    def restore(self, saved: None) -> None:
        pass

    def reset(self) -> None:
        self._highs.clearSolver()

    def tableau_row(self, column: int, multipliers: Floats) -> bool:
        if not len(self._rows):
            return False
        places = np.flatnonzero(self._highs.getBasicVariables()[1] == column)
        for place in places:
            multipliers[:] = 0
            multipliers[self._rows] = self._highs.getBasisInverseRow(place)[1]
        return len(places) > 0

    def _pass_columns(self, cost: Floats, box: Floats2D) -> None:
        if len(changed := np.flatnonzero(cost != self._cost).astype(np.int32)):
            self._highs.changeColsCost(len(changed), changed, cost[changed])
        if len(changed := np.flatnonzero((box != self._box).any(axis=0)).astype(np.int32)):
            self._highs.changeColsBounds(len(changed), changed, box[0, changed], box[1, changed])
        self._cost, self._box = cost.copy(), box

    def _pass_rows(self) -> None:
        matrix, highs, rows = self._matrix, self._highs, self._rows
        is_wanted = np.zeros(len(matrix.versions), bool)
        is_wanted[: matrix.used[0]] = np.isfinite(matrix.sides[: matrix.used[0]]).any(axis=1)
        stays = is_wanted[rows] & (matrix.versions[rows] == self._versions[rows])
        if len(gone := np.flatnonzero(~stays).astype(np.int32)):
            highs.deleteRows(len(gone), gone)
        rows = rows[stays]
        for place in np.flatnonzero((matrix.sides[rows] != self._sides[rows]).any(axis=1)):
            highs.changeRowBounds(place, *matrix.sides[rows[place]])
        is_wanted[rows] = False
        if len(new := np.flatnonzero(is_wanted).astype(np.int32)):
            lengths = matrix.starts[new + 1] - matrix.starts[new]
            starts = (lengths.cumsum() - lengths).astype(np.int32)
            entries = np.arange(lengths.sum()) + np.repeat(matrix.starts[new] - starts, lengths)
            lo, hi = matrix.sides[new].T.copy()
            highs.addRows(
                len(new), lo, hi, len(entries), starts, matrix.columns[entries], matrix.values[entries]
            )
        # HiGHS refuses rows with absurd values. A relaxation can do without them.
        self._rows = np.concatenate([rows, new])
        if highs.getNumRow() != len(self._rows):
            self._rows = rows
        self._versions[:], self._sides[:] = matrix.versions, matrix.sides
