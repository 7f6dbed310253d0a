"""Turn solutions of the linear programs into feasible points, within a share of the tree's work."""

import math

import numpy as np

from hig_sym.bounds.linear.relaxation import Relaxation
from hig_sym.jit import Floats, Ints
from hig_sym.ledger.ledger import Ledger
from hig_sym.primal.local import LocalSolver

_SHARE, _SHARE_WITHOUT_POINT, _SHARE_IF_FEASIBLE = 0.1, 0.5, 0.7
_MOST_REMEMBERED = 10_000


class PointFinder:
    def __init__(self, ledger: Ledger, relaxation: Relaxation, integers: Ints) -> None:
        self._ledger, self._relaxation, self._integers = ledger, relaxation, integers
        rows = relaxation.formulation.rows[: relaxation.formulation.given_rows]
        self._has_linear_constraints = all(max(row.terms, default=0) <= relaxation.one for row in rows)
        self._tried: set[bytes] = set()
        self.work = 0

    def start_from(self, x: Floats, tree_work: int, *, looks_feasible: bool) -> None:
        """The integers in x must be nearly whole. A new choice of them gets twice the share."""
        ledger, integers = self._ledger, self._integers
        point = x[: self._relaxation.one].copy()
        point[integers] = np.rint(point[integers])
        if looks_feasible and ledger.offer(point) and len(integers) == len(point):
            return
        key = point[integers].tobytes()
        is_new = key not in self._tried and len(self._tried) < _MOST_REMEMBERED
        share = (_SHARE if ledger.upper < math.inf else _SHARE_WITHOUT_POINT) * (1 + is_new)
        if self.work <= (_SHARE_IF_FEASIBLE if looks_feasible else share) * tree_work:
            self._tried.add(key)
            self.work += ledger.shared(LocalSolver).improve(point)
        if self._has_linear_constraints and self.work <= _SHARE_IF_FEASIBLE * tree_work:
            self._adopt_if_better(point)

    def _adopt_if_better(self, point: Floats) -> None:
        """Under linear constraints it is feasible, and may be nearer the optimum than a descent gets."""
        ledger, columns = self._ledger, self._relaxation.extended(point)
        if columns is not None and (value := self._relaxation.cost[0].dot(columns).item()) < ledger.target:
            self.work += ledger.shared(LocalSolver).adopt(point, value)
