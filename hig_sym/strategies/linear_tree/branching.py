"""Choose where to split a box: by pseudocosts, which trial solves set going."""

import math
from typing import Any, NamedTuple

import numpy as np

from hig_sym.bounds.linear.envelopes import SQUARE
from hig_sym.jit import Floats, Floats2D, Ints
from hig_sym.strategies.linear_tree import pseudocosts, separation
from hig_sym.strategies.linear_tree.bounder import Bounder, Effort, Paused
from hig_sym.strategies.linear_tree.layout import BELOW, OPERAND, OTHER, SIDES, TAPE
from hig_sym.strategies.linear_tree.pseudocosts import COUNT, DISTANCE, GAIN, SCORE

FRACTIONAL, BROKEN = range(2)  # why a column is split: as an integer, or as an operand of a definition
_RELIABLE, _MOST_TRIALS, _LOOKAHEAD, _TRIAL_SHARE = 4, 12, 5, 0.4
_TRIAL = Effort(1, 0.0, 2000)


class Split(NamedTuple):
    column: int
    ends: tuple[float, float]  # the new upper end of the lower part, and the new lower end of the upper part
    distances: tuple[float, float]  # how far each part moves the solution
    kind: int
    bounds: tuple[float, float] = (-math.inf, -math.inf)  # proven for each part
    first: int = 0  # the part to search first

    def part(self, box: Floats2D, side: int) -> Floats2D:
        """The two parts hold all points of the box: only an integer column has a gap between them."""
        part = box.copy()
        part[1 - side, self.column] = self.ends[side]
        return part


class Brancher:
    def __init__(self, bounder: Bounder) -> None:
        self._bounder, relaxation = bounder, bounder.relaxation
        self.integers = np.flatnonzero(relaxation.is_integer[: relaxation.one]).astype(np.int32)
        self._histories = list(np.zeros((2, 3, 2, relaxation.size)))  # by kind of split
        self._ranking, self._found = np.zeros((3, relaxation.size)), self.integers.copy()
        self._totals = [[1e-9, 1e-9], [1e-9, 1e-9]]
        self._shares = np.zeros((3, relaxation.size))
        self._trial_work = 0
        products, curves = bounder.envelopes.products, bounder.envelopes.curves
        is_convex = (curves[:, TAPE] == SQUARE) & (curves[:, SIDES] == BELOW)
        self.nonconvex = np.unique(
            [*products[:, OPERAND], *products[:, OTHER], *curves[~is_convex, OPERAND]]
        ).astype(int)

    def learn(self, split: Split, side: int, gain: float) -> None:
        if gain == gain and gain < math.inf:
            history, gain, totals = self._histories[split.kind], max(gain, 0.0), self._totals[split.kind]
            history[GAIN, side, split.column] += gain
            history[DISTANCE, side, split.column] += split.distances[side]
            history[COUNT, side, split.column] += 1
            totals[0] += gain
            totals[1] += split.distances[side]

    def fractional(self, x: Floats) -> Ints:
        return self._found[: pseudocosts.list_fractional(self.integers, x, self._found)].copy()

    def broken(self, box: Floats2D, x: Floats) -> Ints:
        """The operands of the definitions that the solver's last solution breaks."""
        bounder = self._bounder
        shared = bounder.envelopes, bounder.rows, bounder.relaxation.tapes
        separation.blame(*shared, box, bounder.whole, x, bounder.solver.multipliers, self._shares)
        return self._shares[0].nonzero()[0].astype(np.int32)

    def choose(
        self, box: Floats2D, x: Floats, value: float, columns: Ints, kind: int, saved: Any
    ) -> Paused[Split]:
        bounder, history, ranking = self._bounder, self._histories[kind], self._ranking
        if kind == FRACTIONAL:
            pseudocosts.measure_fractions(columns, x, ranking)
        else:
            pseudocosts.measure_breaks(columns, self._shares, bounder.tolerance, ranking)
        total_gain, total_distance = self._totals[kind]
        least = pseudocosts.score(columns, history, total_gain / total_distance, ranking)
        order = ranking[SCORE, : len(columns)].argsort()[: -_MOST_TRIALS - 1 : -1].tolist()
        may_try = self._trial_work < _TRIAL_SHARE * bounder.work + 20_000_000
        best, best_score, stale = None, -1.0, 0
        for k in order if may_try else order[:1]:
            j, (below, above, score) = columns.item(k), ranking[:, k].tolist()
            split = self._split(box, x, j, (below, above), kind)
            if len(order) > 1 and min(history[COUNT, 0, j], history[COUNT, 1, j]) < _RELIABLE:
                split, found = yield from self._try(box, value, split, saved)
                if math.inf in split.bounds:
                    return split
                score = (found[0] + least) * (found[1] + least)
            elif best is not None and score <= best_score:
                break
            best, best_score, stale = (
                (split, score, 0) if score > best_score else (best, best_score, stale + 1)
            )
            if stale >= _LOOKAHEAD:
                break
        return best or split

    def fallback(self, box: Floats2D, x: Floats, is_solved: bool) -> Split | None:
        """With nothing to go by: an integer that is not fixed, or the widest range that can matter."""
        bounder = self._bounder
        whole = bounder.whole
        columns = self.integers[box[0, self.integers] < box[1, self.integers]]
        if not len(columns):
            columns = np.array(bounder.opaque, int)
            if not is_solved:
                columns = np.concatenate([columns, bounder.operands])
        lo, hi = box[:, columns]
        size = np.minimum(abs(lo), abs(hi))
        can_split = (hi - lo > 1e-9 * (size + 1e-3)) & (size < 1e12) | (lo == -math.inf) & (hi == math.inf)
        if not can_split.any():
            return None
        widths = np.minimum(hi - lo, 1e12) / np.minimum(whole[1, columns] - whole[0, columns] + 1e-300, 1e6)
        return self._split(box, x, int(columns[np.where(can_split, widths, -1).argmax()]), (0.0, 0.0), BROKEN)

    def _split(self, box: Floats2D, x: Floats, j: int, distances: tuple[float, float], kind: int) -> Split:
        lo, hi, at = box.item(0, j), box.item(1, j), x.item(j)
        at = min(max(at, lo), hi) if abs(at) < 1e9 else min(max(0.0, lo), hi)
        if kind == BROKEN and hi - lo < math.inf:
            at = 0.4 * at + 0.3 * lo + 0.3 * hi
        elif kind == BROKEN:
            at = min(
                max(at, lo + 1 + abs(lo) if lo > -math.inf else at),
                hi - 1 - abs(hi) if hi < math.inf else math.inf,
            )
        if not self._bounder.relaxation.is_integer[j] or abs(at) >= 2**52:
            return Split(j, (at, at), distances, kind, first=int(x[j] > at))
        below = float(min(math.floor(at), hi - 1))
        return Split(j, (below, below + 1), distances, kind, first=int(x[j] - below > 0.4))

    def _try(
        self, box: Floats2D, value: float, split: Split, saved: Any
    ) -> Paused[tuple[Split, list[float]]]:
        bounder, bounds, gains = self._bounder, [-math.inf, -math.inf], [0.0, 0.0]
        before, changed = bounder.work, bounder.relaxation.all_columns[split.column : split.column + 1]
        for side in (0, 1):
            bounds[side], reached = yield from bounder.bound(split.part(box, side), changed, _TRIAL)
            gain = min(reached if reached == reached else bounds[side], bounder.cutoff) - value
            self.learn(split, side, gain)
            bounder.solver.restore(saved)
            gains[side] = gain if gain > 0 else 0.0
            if bounds[side] == math.inf:
                break
        self._trial_work += bounder.work - before
        yield
        return split._replace(bounds=(bounds[0], bounds[1])), gains
