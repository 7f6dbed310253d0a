"""Work that pays off in the whole tree: probing, bound tightening by optimization, and cuts."""

import math

import numpy as np

from hig_sym.bounds.linear.cuts import add_cut, cut_cycle, keep_cuts, round_rows
from hig_sym.bounds.linear.free_columns import reach
from hig_sym.jit import Floats, Floats2D, Ints
from hig_sym.numerics.linear.program import FAR, INFEASIBLE, OPTIMAL
from hig_sym.strategies.linear_tree.bounder import Bounder, Paused
from hig_sym.strategies.linear_tree.cycles import factors_of, find_cycle

_CUTS_PER_ROUND = 60


def probe(bounder: Bounder, binaries: Ints, most_work: int) -> Paused[bool]:
    """Try both values of each binary, and keep the hull of what is left. False if nothing is."""
    relaxation, whole, until = bounder.relaxation, bounder.whole, bounder.work + most_work
    for k, j in enumerate(binaries):
        if whole[1, j] - whole[0, j] != 1 or bounder.work > until:
            continue
        left = []
        for value in whole[:, j]:
            box = whole.copy()
            box[:, j] = value
            if relaxation.propagate(box, binaries[k : k + 1]):
                left.append(box)
        if not left:
            return False
        hull = np.array([np.minimum(left[0][0], left[-1][0]), np.maximum(left[0][1], left[-1][1])])
        changed = np.flatnonzero((hull != whole).any(axis=0)).astype(np.int32)
        whole[:] = hull
        if len(changed) and not relaxation.propagate(whole, changed):
            return False
        relaxation.work += 20_000
        yield
    return True


def tighten(bounder: Bounder, box: Floats2D, columns: Ints, most_work: int) -> Paused[bool]:
    """Minimize and maximize these columns over the relaxation. False if the box holds no point."""
    relaxation, solver, until = bounder.relaxation, bounder.solver, bounder.work + most_work
    is_open = np.ones((2, len(columns)), bool)
    leaky: dict[tuple[int, int], tuple[float, float]] = {}
    leaking = np.zeros(relaxation.size, bool)
    bounder.fit(box)
    while bounder.work < until:
        # An end that some solution has reached cannot move. The nearest of the others is the cheapest to try.
        ends, x = box[:, columns], solver.x[columns]
        distances = abs(ends.clip(-FAR, FAR) - x) / (np.minimum(ends[1] - ends[0], FAR) + 1e-9)
        is_open &= (distances > 1e-3) & (ends[0] < ends[1])
        if not is_open.any():
            break
        end, k = divmod(int(np.where(is_open, distances, math.inf).argmin()), len(columns))
        is_open[end, k], j, sign = False, columns[k], 1 - 2 * end
        cost = np.zeros((2, relaxation.size))
        cost[:, j] = sign
        tilted = cost[0].copy()
        for _ in range(3):
            status = yield from bounder.solve(tilted, box, math.inf, 20_000, 1e-9)
            if status == OPTIMAL and bounder.separate(box, solver.x):
                status = yield from bounder.solve(tilted, box, math.inf, 20_000, 1e-9)
            if status == INFEASIBLE and bounder.is_refuted(box):
                return False
            bound, leak = bounder.prove(cost, solver.multipliers, box)
            if not (leak and bounder.tilt(tilted, box)):
                break
        relaxation.work += 40_000
        if leak:
            leaky[end, j] = bound, leak
            leaking |= ((bounder.reduced[1] > 0) & np.isinf(box[0])) | (
                (bounder.reduced[0] < 0) & np.isinf(box[1])
            )
        elif bound > sign * box[end, j] + 1e-3 * min(box[1, j] - box[0, j], abs(bound) + 1):
            box[end, j] = sign * (math.ceil(bound) if relaxation.is_integer[j] else bound)
            if not relaxation.propagate(box, columns[k : k + 1]):
                return False
            bounder.fit(box)
        yield
    if leaky:
        reach(box, leaky, np.flatnonzero(leaking).tolist(), relaxation.is_integer)
        return relaxation.propagate(box, relaxation.all_columns)
    return True


class Cutter:
    """Cuts from odd cycles of products, and Gomory's, which round the rows of the simplex tableau."""

    def __init__(self, bounder: Bounder, integers: Ints) -> None:
        self._bounder, self._integers, matrix = bounder, integers, bounder.rows.matrix
        self._first, self._random = int(matrix.used[0]), np.random.default_rng(0)
        self._multipliers, self._row = np.zeros((2, len(matrix.versions))), np.zeros(len(matrix.versions))
        self._sums = np.zeros((2, 2, bounder.relaxation.size))

    def cut(self, x: Floats) -> int:
        """Add cuts for the solver's last solution, in the whole box. Returns how many."""
        return self._cut_cycles(x) or self._round_tableau(x)

    def _cut_cycles(self, x: Floats) -> int:
        bounder, relaxation, cut = self._bounder, self._bounder.relaxation, self._sums[0]
        products, seen, count = relaxation.network.products, set(), 0
        factors = factors_of(products, bounder.whole)
        until = relaxation.work + 10_000_000
        is_open = (np.diff(factors.starts) > 1) & (x > 1e-3) & (x < 1 - 1e-3)
        for start in self._random.permutation(np.flatnonzero(is_open)).tolist():
            length, work = find_cycle(factors, x, start)
            relaxation.work += work + 15_000
            cycle = factors.cycle[:length]
            if length and (key := frozenset(map(tuple, cycle.tolist()))) not in seen:
                seen.add(key)
                side = cut_cycle(products, cycle, start, bounder.whole, cut)
                count += add_cut(bounder.rows, cut, side, bounder.whole, x, relaxation.size) > 0
            if relaxation.work > until:
                break
        return count

    def _round_tableau(self, x: Floats) -> int:
        bounder, rows, count = self._bounder, self._bounder.rows, 0
        relaxation, used = bounder.relaxation, int(rows.matrix.used[0])
        fractions = abs(x[self._integers] - np.rint(x[self._integers]))
        lo, hi = rows.matrix.sides[:used].T
        # An equation has no slack. Any other tight row is at the one side that it has.
        sides = np.where(np.isfinite(lo) & np.isfinite(hi), 0, np.where(np.isfinite(lo), 1, -1))
        row, (kept, dropped) = self._row[:used], self._multipliers[:, :used]
        for k in np.argsort(-fractions, kind="stable")[:_CUTS_PER_ROUND]:
            if fractions[k] < 0.02 or not bounder.solver.tableau_row(self._integers[k], self._row):
                continue
            row[abs(row) < 1e-11] = 0
            np.multiply(row, row * sides > 0, out=kept)
            np.subtract(kept, row, out=dropped)
            side = round_rows(rows, self._multipliers, bounder.whole, relaxation.is_integer, x, self._sums)
            count += add_cut(rows, self._sums[0], side, bounder.whole, x, 20 + relaxation.size // 4) > 0
            relaxation.work += 30_000 + 100 * relaxation.size
        self._multipliers[:] = 0
        return count

    def retire_slack(self, x: Floats) -> None:
        """Switch off the cuts that are slack at x. The others stay in place, and so in the basis."""
        matrix = self._bounder.rows.matrix
        starts = matrix.starts[self._first : matrix.used[0] + 1]
        if len(starts) > 1:
            entries, sides = slice(starts[0], starts[-1]), matrix.sides[self._first : matrix.used[0], 1]
            activities = np.add.reduceat(
                matrix.values[entries] * x[matrix.columns[entries]], starts[:-1] - starts[0]
            )
            sides[activities + 1e-6 * (1 + abs(activities)) < sides] = math.inf

    def close_up(self, *, drop_all: bool) -> None:
        matrix = self._bounder.rows.matrix
        is_kept = (matrix.sides[self._first : matrix.used[0], 1] < math.inf) & (not drop_all)
        keep_cuts(self._bounder.rows, self._first, is_kept)
