"""Where to split a region."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from hig_sym.certificates.relaxation import Relaxation, Solution
from hig_sym.checker.regions import Goal
from hig_sym.jit import Floats


def cut(lo: float, hi: float, is_whole: bool, near: float | None = None) -> float | None:
    """A number with few bits that splits a range: in its middle, or halfway from there to a point."""
    if not lo < hi:
        return None
    if math.isfinite(hi - lo):
        middle = lo + (hi - lo) / 2
        middle += 0 if near is None else (min(max(near, lo), hi) - middle) / 2
        unit = math.ldexp(1.0, max(math.frexp(hi - lo)[1] - 4, -1074))
        middle = round(middle / unit) * unit
    elif lo < 0 < hi:
        middle = 0.0
    else:
        far = max(lo, -hi)
        middle = math.copysign(float(math.ceil(min(1 + far * max(4, far / 1e3), 1e300))), lo + hi)
    if is_whole:
        return min(math.floor(middle), hi - 1) if lo <= middle and abs(middle) < 2**53 else None
    return middle if lo < middle < hi else None


class Rounding(NamedTuple):
    """A split at a fractional value of an integer, with the relaxation's value before it."""

    column: int
    fraction: float
    value: float


class LinearBranching:
    """Integers go first, by pseudocosts. Then comes the variable or the sum behind the largest errors."""

    def __init__(self, goal: Goal, relaxation: Relaxation) -> None:
        self._relaxation, self._variables = relaxation, len(goal.tape.variables)
        self._is_whole = [node in goal.graph.whole for node in goal.tape.nodes]
        self._integers = np.flatnonzero(self._is_whole[: self._variables])
        self._gains, self._counts = np.zeros((2, 2, len(self._is_whole)))
        self._first_widths: Floats | None = None

    def learn(self, rounding: Rounding, side: int, value: float) -> None:
        distance = 1 - rounding.fraction if side else rounding.fraction
        if math.isfinite(gain := max(value - rounding.value, 0) / distance):
            self._gains[side, rounding.column] += gain
            self._counts[side, rounding.column] += 1

    def rounding(self, solution: Solution) -> Rounding | None:
        fractions = solution.x[self._integers] % 1
        is_open = (fractions > 1e-6) & (fractions < 1 - 1e-6)
        if not is_open.any():
            return None
        gains, counts = self._gains[:, self._integers], self._counts[:, self._integers]
        usual = gains.sum() / max(counts.sum(), 1) or 1.0
        costs = np.where(counts > 0, gains / counts, 2 * usual) * [fractions, 1 - fractions]
        best = ((costs + 1e-3 * usual).prod(axis=0) * is_open).argmax()
        return Rounding(int(self._integers[best]), float(fractions[best]), solution.value)

    def spatial(self, solution: Solution, errors: dict[int, float]) -> tuple[int, float] | None:
        """Each node's error is blamed on its operands, and so on down to the variables."""
        lp = self._relaxation
        widths = np.minimum(lp.hi - lp.lo, 1e30)
        if self._first_widths is None:
            self._first_widths = np.minimum(widths, 1e6)
        shares = np.where(widths > 0, np.minimum(widths / self._first_widths, 1.0), 0.0)
        sizes, weights = np.minimum(np.maximum(-lp.lo, lp.hi), 1e30).tolist(), lp.weights(solution)
        weights += 1e-3 * weights.mean()
        blame: dict[int, float] = defaultdict(float)
        for j in reversed(lp.required):
            operands = lp.operands[j]
            own = min(abs(errors[j]), 1e30) * weights[j] if j in errors else 0.0
            if not operands or not (own or blame.get(j)):
                continue
            factors = lp.coefficients.get(j) or [1.0] * len(operands)
            if lp.nodes[j].op == "product":
                factors = [sizes[each] for each in reversed(operands)]
            parts = [abs(c) * widths[each] for c, each in zip(factors, operands, strict=True)]
            total = sum(parts) or 1.0
            for each, part in zip(operands, parts, strict=True):
                blame[each] += (blame[j] * part / total + own / len(operands)) * (part > 0)
        for j in sorted(blame, key=lambda j: (-blame[j] * math.sqrt(shares[j]), j)):
            is_sum = len(lp.coefficients.get(j, ())) > 1 and j != lp.objective
            if blame[j] > 0 and (j < self._variables or is_sum):
                value = cut(float(lp.lo[j]), float(lp.hi[j]), self._is_whole[j], float(solution.x[j]))
                if value is not None:
                    return j, value
        return None
