"""The dual simplex method on a small dense basis, for programs that are solved again thousands of times.

It prices by steepest edges, and its ratio test is that of Harris, with long steps.
"""

import math
from typing import NamedTuple

import numpy as np

from hig_sym.jit import Floats, Floats2D, Ints, entry, inline, jit
from hig_sym.jit.lanes import LANES, fma, lane, spread
from hig_sym.jit.memory import read
from hig_sym.numerics.linear import basis as bases
from hig_sym.numerics.linear.basis import UPDATES, WORK, Basis, size_of
from hig_sym.numerics.linear.program import ABOVE_LIMIT, FAR, INFEASIBLE, OPTIMAL, UNFINISHED, Matrix

LARGEST_BASIS = 1200
_FEASIBLE, _SMALLEST_PIVOT, _LARGEST_ERROR = 1e-10, 1e-9, 1e-7
_UPDATES_PER_INVERSE, _EDGES_TRIED = 1000, 12
LARGEST_SAVED = 500
_AGAIN = -1

Saved = list[tuple[np.ndarray, np.ndarray]]


class State(NamedTuple):
    """By variable, as `basis.py` numbers them."""

    values: Floats
    lo: Floats
    hi: Floats
    duals: Floats  # reduced costs, and then multipliers
    norms: Floats  # a column's unit, or a row's largest value in those units
    slack: Floats  # how far a dual may have the wrong sign
    rates: Floats  # the pivot row, for the candidates of the ratio test
    candidates: Ints
    versions: Ints  # by row
    ray: Floats


class DualSimplex:
    def __init__(self, matrix: Matrix, units: Floats) -> None:
        """`units` are the columns' typical sizes."""
        rows, columns = len(matrix.versions), len(units)
        self._matrix, self._basis = matrix, bases.new_basis(columns, rows, LARGEST_BASIS)
        values, lo, hi, duals, slack, rates = np.zeros((6, columns + rows))
        candidates, versions = np.zeros(columns + rows + 1, np.int32), np.full(rows, -1, np.int32)
        norms, self.ray = np.concatenate([units, np.ones(rows)]), np.zeros(rows)
        self._state = State(values, lo, hi, duals, norms, slack, rates, candidates, versions, self.ray)
        self.x, self.multipliers = values[:columns], duals[columns:]

    @property
    def work(self) -> int:
        return int(1.5 * self._basis.counts[WORK])

    def solve(self, cost: Floats, box: Floats2D, limit: float, accuracy: float, most_work: int) -> int:
        return _solve(self._state, self._basis, self._matrix, cost, box, limit, accuracy, most_work)

    def saved(self) -> Saved | None:
        basis, state = self._basis, self._state
        size, used = int(basis.counts[bases.SIZE]), len(self.x) + self._matrix.used[0]
        if size > LARGEST_SAVED:
            return None
        inverse = basis.inverse[:size, : size + LANES]
        parts: tuple[np.ndarray, ...] = (
            inverse,
            basis.basic[:size],
            basis.tight[:size],
            basis.places[:used],
            basis.counts[:WORK],
        )
        parts += (
            state.values[:used],
            state.duals[:used],
            state.norms[:used],
            state.versions[: used - len(self.x)],
        )
        basis.counts[WORK] += 6000 + size * size // 2
        return [(part, part.copy()) for part in parts]

    def restore(self, saved: Saved | None) -> None:
        """Rows may have changed since, but none may have been added."""
        for part, copy in saved or ():
            part[...] = copy

    def reset(self) -> None:
        self._basis.places[:], self._basis.counts[:WORK] = -1, 0
        self._state.values[:] = self._state.duals[:] = 0

    def tableau_row(self, column: int, multipliers: Floats) -> bool:
        basis = self._basis
        place, size = basis.places[column], int(basis.counts[bases.SIZE])
        if place >= 0:
            multipliers[:] = 0
            multipliers[basis.tight[:size]] = basis.inverse[place, :size]
        return bool(place >= 0)


@entry
def _solve(
    state: State,
    basis: Basis,
    matrix: Matrix,
    cost: Floats,
    box: Floats2D,
    limit: float,
    accuracy: float,
    most_work: int,
) -> int:
    until, status = basis.counts[WORK] + most_work, UNFINISHED
    _load(state, basis, matrix, cost, box, accuracy)
    # Updates gather errors, so an end counts only if it stands with values that are computed afresh.
    for _ in range(6):
        if basis.counts[UPDATES] >= _UPDATES_PER_INVERSE:
            bases.invert(basis, matrix, state.candidates)
        _make_dual_feasible(state, basis, matrix, cost)
        _find_values(state, basis, matrix)
        before = basis.counts[UPDATES]
        status = _iterate(state, basis, matrix, cost, limit, until)
        if status in (INFEASIBLE, UNFINISHED) or (status != _AGAIN and basis.counts[UPDATES] == before):
            break
        status = UNFINISHED
    _drop_noise(state, basis, state.duals[len(cost) :])
    if status == INFEASIBLE:
        _drop_noise(state, basis, state.ray)
    return status


@jit
def _drop_noise(state: State, basis: Basis, multipliers: Floats) -> None:
    """A zero that is not quite zero would spoil a proof, if its row has a column without bounds."""
    n, largest = len(basis.by_columns), 0.0
    for row in basis.tight[: size_of(basis)]:
        largest = max(largest, abs(multipliers[row]) * state.norms[n + row])
    for row in basis.tight[: size_of(basis)]:
        if abs(multipliers[row]) * state.norms[n + row] < 1e-15 * largest:
            multipliers[row] = 0.0


@jit
def _load(state: State, basis: Basis, matrix: Matrix, cost: Floats, box: Floats2D, accuracy: float) -> None:
    n, noise = len(cost), 0.0
    for j in range(n):
        noise = max(noise, 1e-14 * abs(cost[j]))
    for j in range(n):
        state.lo[j] = max(box[0, j], min(-FAR, box[1, j] - FAR))
        state.hi[j] = min(box[1, j], max(FAR, box[0, j] + FAR))
        state.slack[j] = max(noise, accuracy / min(max(state.hi[j] - state.lo[j], 1.0), 1e6))
    for place in range(size_of(basis) - 1, -1, -1):
        if basis.tight[place] >= matrix.used[0]:
            state.duals[n + basis.tight[place]] = 0.0
            bases.release(basis, matrix, basis.tight[place])
    for row in range(matrix.used[0]):
        i = n + row
        state.lo[i], state.hi[i] = matrix.sides[row, 0], matrix.sides[row, 1]
        if basis.places[i] >= 0 and state.lo[i] == -math.inf and state.hi[i] == math.inf:
            bases.release(basis, matrix, row)
        if state.versions[row] != matrix.versions[row]:
            state.versions[row], state.norms[i] = matrix.versions[row], 1e-12
            for at in range(matrix.starts[row], matrix.starts[row + 1]):
                state.norms[i] = max(state.norms[i], abs(matrix.values[at]) * state.norms[matrix.columns[at]])
            if basis.places[i] >= 0:
                bases.renew(basis, matrix, row)
        state.slack[i] = max(noise, 1e-3 * accuracy) / state.norms[i]
    basis.counts[WORK] += 4 * (n + matrix.used[0])


@jit
def _find_duals(state: State, basis: Basis, matrix: Matrix, cost: Floats) -> None:
    """The second pass refines the first."""
    n, size, duals = len(cost), size_of(basis), state.duals
    for i in range(n + matrix.used[0]):
        duals[i] = cost[i] if i < n else 0.0
    for _ in range(2):
        bases.clear(basis.scratch, size)
        for place in range(size):
            if duals[basis.basic[place]] != 0:
                bases.add_inverse_row(basis, place, duals[basis.basic[place]], basis.scratch)
        for place in range(size):
            if basis.scratch[place] != 0:
                duals[n + basis.tight[place]] += basis.scratch[place]
                bases.add_row(matrix, basis.tight[place], -basis.scratch[place], duals)
    basis.counts[WORK] += size * (size // 4 + 20) + n + matrix.used[0]


@jit
def _make_dual_feasible(state: State, basis: Basis, matrix: Matrix, cost: Floats) -> None:
    """Put each held variable at the bound that its dual asks for. A row that lacks that side is freed."""
    n = len(cost)
    _find_duals(state, basis, matrix, cost)
    is_changed = False
    while True:
        worst, most = -1, 1.0
        for place in range(size_of(basis)):
            i = n + basis.tight[place]
            side = state.lo[i] if state.duals[i] > 0 else state.hi[i]
            if abs(side) == math.inf and abs(state.duals[i]) > 4 * most * state.slack[i]:
                worst, most = i, abs(state.duals[i]) / (4 * state.slack[i])
        if worst < 0:
            break
        slot = basis.places[worst]
        for place in range(size_of(basis)):
            basis.scratch[place] = basis.tight[place]
        bases.release(basis, matrix, worst - n)
        step, is_changed = state.duals[worst] / basis.by_rows[slot], True
        for place in range(size_of(basis) + 1):
            state.duals[n + int(basis.scratch[place])] -= step * basis.by_rows[place]
        basis.counts[WORK] += 8 * size_of(basis)
    if is_changed:
        _find_duals(state, basis, matrix, cost)
    for j in range(n):
        if basis.places[j] < 0:
            _hold(state, j, FAR)
    for place in range(size_of(basis)):
        _hold(state, n + basis.tight[place], math.inf)


@inline
def _hold(state: State, i: int, far: float) -> None:
    lo, hi, dual = state.lo[i], state.hi[i], state.duals[i]
    wanted = lo if dual > 0 else hi
    if abs(dual) > 4 * state.slack[i] and abs(wanted) < math.inf:
        state.values[i] = wanted
    elif lo > -far and hi < far:
        state.values[i] = hi if hi - state.values[i] < state.values[i] - lo else lo
    else:
        state.values[i] = lo if lo > -far else hi if hi < far else 0.0


@inline
def _activity(matrix: Matrix, row: int, values: Floats) -> float:
    total = 0.0
    for at in range(matrix.starts[row], matrix.starts[row + 1]):
        total += matrix.values[at] * values[matrix.columns[at]]
    return total


@jit
def _find_values(state: State, basis: Basis, matrix: Matrix) -> None:
    """Correct the basic columns until the tight rows have their values."""
    n, size = len(basis.by_columns), size_of(basis)
    for place in range(size):
        if not abs(state.values[basis.basic[place]]) < 1e8:
            state.values[basis.basic[place]] = 0.0
    for attempt in range(3):
        bases.clear(basis.scratch, size)
        worst = 0.0
        for place in range(size):
            i = n + basis.tight[place]
            basis.scratch[place] = state.values[i] - _activity(matrix, i - n, state.values)
            worst = max(worst, abs(basis.scratch[place]) / (state.norms[i] + abs(state.values[i])))
        basis.counts[WORK] += 8 * size
        if worst < 1e-13:
            return
        if attempt == 2 and worst > 1e-4 and basis.counts[UPDATES] > 20:
            basis.counts[UPDATES] = _UPDATES_PER_INVERSE
        bases.apply_inverse(basis, basis.scratch)
        for place in range(size):
            state.values[basis.basic[place]] += basis.response[place]


@jit
def _iterate(state: State, basis: Basis, matrix: Matrix, cost: Floats, limit: float, until: float) -> int:
    n, values = len(cost), state.values
    while basis.counts[UPDATES] < _UPDATES_PER_INVERSE:
        objective = 0.0
        for j in range(n):
            objective += cost[j] * values[j]
        if objective > limit:
            return ABOVE_LIMIT
        leaving = _most_violated(state, basis, matrix)
        if leaving < 0:
            return OPTIMAL
        if basis.counts[WORK] > until or size_of(basis) >= LARGEST_BASIS:
            return UNFINISHED
        bases.express_by_rows(basis, matrix, leaving)
        bases.express_by_columns(basis, matrix, leaving)
        sign = 1.0 if values[leaving] < state.lo[leaving] else -1.0
        target = state.lo[leaving] if sign > 0 else state.hi[leaving]
        count = _find_candidates(state, basis, sign)
        if count < 0:
            basis.counts[UPDATES] = _UPDATES_PER_INVERSE
            break
        entering, flips = _ratio_test(state, count, abs(target - values[leaving]))
        if entering < 0:
            _write_ray(state, basis, leaving, sign)
            return INFEASIBLE
        _move_duals(state, basis, entering, leaving, sign)
        if flips:
            for i in state.candidates[:flips]:
                values[i] = state.hi[i] if state.rates[i] > 0 else state.lo[i]
            _find_values(state, basis, matrix)
            if leaving >= n:
                values[leaving] = _activity(matrix, leaving - n, values)
        pivot = sign * state.rates[entering]
        bases.respond_to(basis, matrix, entering)
        step = (target - values[leaving]) / pivot
        for place in range(size_of(basis)):
            values[basis.basic[place]] += step * basis.response[place]
        values[entering] += step
        values[leaving] = target
        bases.exchange(basis, entering, leaving, pivot)
        basis.counts[WORK] += 7 * n + 25 * size_of(basis) + 200
    return _AGAIN


@jit
def _most_violated(state: State, basis: Basis, matrix: Matrix) -> int:
    """Of the few variables that are farthest out of bounds, the one with the steepest edge, or -1."""
    n, size, values, found = len(basis.by_columns), size_of(basis), state.values, 0
    best, excesses = state.candidates, state.rates
    for k in range(size + matrix.used[0]):
        i = basis.basic[k] if k < size else n + k - size
        if k >= size:
            if basis.places[i] >= 0 or state.hi[i] == -state.lo[i] == math.inf:
                continue
            values[i] = _activity(matrix, i - n, values)
        excess = max(state.lo[i] - values[i], values[i] - state.hi[i])
        if excess > _FEASIBLE * (state.norms[i] + abs(values[i])):
            excess, at = excess / state.norms[i], found
            while at > 0 and excesses[at - 1] < excess:
                best[at], excesses[at], at = best[at - 1], excesses[at - 1], at - 1
            best[at], excesses[at], found = i, excess, min(found + 1, _EDGES_TRIED)
    basis.counts[WORK] += matrix.starts[matrix.used[0]] + 2 * matrix.used[0]
    if found <= 1:
        return best[0] if found else -1
    bases.clear(basis.scratch, size)
    for place in range(size):
        basis.scratch[place] = state.norms[n + basis.tight[place]]
    chosen, steepest = best[0], 0.0
    for k in range(found):
        if excesses[k] * excesses[k] <= steepest:
            break
        bases.express_by_rows(basis, matrix, best[k])
        parts = spread(0.0)
        for at in range(0, size, LANES):
            part = read(basis.by_rows, at) * read(basis.scratch, at)
            parts = fma(part, part, parts)
        length = 0.0
        for at in range(LANES):
            length += lane(parts, at)
        slope = excesses[k] * excesses[k] / (1 + length / (state.norms[best[k]] * state.norms[best[k]]))
        if slope > steepest:
            chosen, steepest = best[k], slope
    return chosen


@jit
def _find_candidates(state: State, basis: Basis, sign: float) -> int:
    """List the held variables that can move the leaving one the right way. -1 if the inverse is too poor."""
    n, count, largest, error = len(basis.by_columns), 0, 0.0, 0.0
    for k in range(n + size_of(basis)):
        rate = sign * (basis.by_columns[k] if k < n else basis.by_rows[k - n])
        if rate == 0:
            continue
        i = k if k < n else n + basis.tight[k - n]
        if k < n and basis.places[k] >= 0:
            error += abs(rate) * state.norms[k]
            continue
        largest = max(largest, abs(rate) * state.norms[i])
        if state.values[i] < state.hi[i] if rate > 0 else state.values[i] > state.lo[i]:
            state.candidates[count], state.rates[i], count = i, rate, count + 1
    if not error <= _LARGEST_ERROR * largest and basis.counts[UPDATES] > 10:
        return -1
    kept = 0
    for i in state.candidates[:count]:
        if abs(state.rates[i]) * state.norms[i] > max(_SMALLEST_PIVOT * min(largest, 1e2), 1e-13 * largest):
            state.candidates[kept], kept = i, kept + 1
    return kept


@jit
def _ratio_test(state: State, count: int, violation: float) -> tuple[int, int]:
    """The variable to free, or -1, and how many candidates at the front go over to their other bound."""
    candidates, flips = state.candidates, 0
    while flips < count:
        reach = math.inf
        for i in candidates[flips:count]:
            dual = state.duals[i] if state.rates[i] > 0 else -state.duals[i]
            reach = min(reach, (max(dual, 0.0) + state.slack[i]) / abs(state.rates[i]))
        end, best, largest, gain = flips, -1, 0.0, 0.0
        for k in range(flips, count):
            i = candidates[k]
            rate = state.rates[i]
            if (state.duals[i] if rate > 0 else -state.duals[i]) <= reach * abs(rate):
                candidates[k], candidates[end], end = candidates[end], i, end + 1
                gain += rate * ((state.hi[i] if rate > 0 else state.lo[i]) - state.values[i])
                if abs(rate) * state.norms[i] > largest:
                    best, largest = i, abs(rate) * state.norms[i]
        if best < 0 or gain >= violation * (1 - 1e-9) - 1e-11:
            return best, flips
        violation, flips = violation - gain, end
    return -1, 0


@inline
def _move_duals(state: State, basis: Basis, entering: int, leaving: int, sign: float) -> None:
    n, duals = len(basis.by_columns), state.duals
    step = sign * max(duals[entering] / state.rates[entering], 0.0)
    for j in range(n):
        duals[j] -= step * basis.by_columns[j]
    for place in range(size_of(basis)):
        duals[n + basis.tight[place]] -= step * basis.by_rows[place]
    duals[entering], duals[leaving] = 0.0, step


@inline
def _write_ray(state: State, basis: Basis, leaving: int, sign: float) -> None:
    n = len(basis.by_columns)
    for row in range(len(state.ray)):
        state.ray[row] = sign if n + row == leaving else 0.0
    for place in range(size_of(basis)):
        state.ray[basis.tight[place]] = -sign * basis.by_rows[place]
