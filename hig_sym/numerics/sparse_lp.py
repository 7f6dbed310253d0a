"""Linear programs, some with integers, that are given to HiGHS whole. No proof trusts what comes back."""

from typing import Any, NamedTuple

import numpy as np

from hig_sym import deadline
from hig_sym.jit import Flags, Floats, Floats2D, Ints

_OPTIONS = {"output_flag": False, "primal_feasibility_tolerance": 1e-9, "small_matrix_value": 1e-12}
_LARGEST = 1e14  # HiGHS refuses larger coefficients
_CALL_WORK, _MOST_WORK = 200_000_000, 6_000_000_000
# With more rows, HiGHS's dual simplex keeps a list of the most violated. If values overflow, as along a
# chain of constraints, it rebuilds that list recursively until the process crashes.
_MOST_ROWS_FOR_DUAL, _DUAL, _PRIMAL = 500, 1, 4


class Entries(NamedTuple):
    """A sparse matrix, with at most one entry in each place."""

    rows: Ints
    columns: Ints
    values: Floats


def stacked(*parts: tuple[Any, Any, Any]) -> Entries:
    """The entries of all parts. A part may give one value for all of its entries."""
    return Entries(*map(np.concatenate, zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)))


class Solution(NamedTuple):
    x: Floats
    multipliers: Floats  # by row, positive at an upper side


class SparseSolver:
    """Each solve starts from the last one's basis, if the two programs have one shape."""

    def __init__(self) -> None:
        import highspy

        self._highs: Any = highspy.Highs()
        self._usable = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kUnknown
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._basis, self._shape = None, (0, 0)
        self.work = 0

    def solve(self, cost: Floats, box: Floats2D, matrix: Entries, sides: Floats2D) -> Solution | None:
        """Minimize `cost @ x`. The first index of `box` and `sides` picks the lower or upper end."""
        highs, shape = self._highs, (sides.shape[1], len(cost))
        if not self._pass(cost, box, matrix, sides, np.zeros(len(cost), bool)):
            return None
        if self._basis is not None and shape == self._shape:
            highs.setBasis(self._basis)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("simplex_strategy", _DUAL if shape[0] <= _MOST_ROWS_FOR_DUAL else _PRIMAL)
        self._run(sum(shape), len(matrix.values))
        if highs.getModelStatus() not in self._usable or not (solution := highs.getSolution()).value_valid:
            return None
        self._basis, self._shape = highs.getBasis(), shape
        return Solution(np.array(solution.col_value), -np.array(solution.row_dual))

    def _pass(self, cost: Floats, box: Floats2D, matrix: Entries, sides: Floats2D, integer: Flags) -> bool:
        if any(np.isnan(part).any() for part in (cost, box, matrix.values, sides)):
            return False
        order = np.argsort(matrix.columns, kind="stable")
        starts = np.searchsorted(matrix.columns[order], np.arange(len(cost) + 1))
        by_column = starts.astype(np.int32), matrix.rows[order].astype(np.int32)
        values = matrix.values[order].clip(-_LARGEST, _LARGEST)
        sizes = len(cost), sides.shape[1], len(values)
        vectors = cost.clip(-_LARGEST, _LARGEST), *box, *sides
        status = self._highs.passModel(
            *sizes, 1, 1, 0.0, *vectors, *by_column, values, integer.astype(np.int32)
        )
        return status.name != "kError"

    def _run(self, size: int, entries: int) -> None:
        """In several calls if need be, since Ctrl-C and the time limit must wait for each."""
        highs, iteration_work = self._highs, 6000 + 10 * size
        left = 100 + min(3 * size, _MOST_WORK // iteration_work)
        while left > 0:
            deadline.check()
            allowed = min(left, 100 + _CALL_WORK // iteration_work)
            highs.setOptionValue("simplex_iteration_limit", allowed)
            highs.run()
            info = highs.getInfo()
            iterations = max(0, info.simplex_iteration_count) if info.valid else 0
            self.work += 300_000 + 800 * size + 60 * entries + iterations * iteration_work
            left = left - allowed if highs.getModelStatus().name == "kIterationLimit" else 0
