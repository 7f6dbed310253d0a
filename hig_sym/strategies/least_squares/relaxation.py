"""The residuals on a box, relaxed to a bilinear form with slack, and the best fit of that form.

The residuals are a sum of columns, each times a coefficient. The first coefficient is 1, and the others are
the linear unknowns. On the box centre + radius * t, with all |t_j| <= 1, each column is within a slack of a
sum of terms: vectors over the rows, each times a monomial 1, t_j or t_j t_k.

The *factors* are the coefficients and then the monomials, which count as independent. A box's *vectors* are
the slack of each column, and then the terms. A row of which nothing is known is zero in all of them.
"""

from typing import NamedTuple

import numpy as np

from hig_sym.interval.rounding import INF
from hig_sym.jit import Floats, Floats2D, Ints, Ints2D, inline, jit
from hig_sym.jit.lanes import LANES, greatest, spread, where
from hig_sym.jit.memory import aligned_zeros, read, write
from hig_sym.strategies.least_squares.algebra import (
    System,
    best_step,
    form_normal_equations,
    new_system,
    padded,
    total,
)

Monomial = tuple[int, ...]

_MOST_STEPS, _MOST_SHORTENINGS = 9, 6
_SETTLED = 1e-5  # a smaller relative gain ends the descent
_CLOSE = 0.99


class Relaxation(NamedTuple):
    """The layout, and room for the work on one box."""

    terms: Ints2D  # for each, the factors that it is multiplied by: a coefficient and a monomial
    unknowns: Ints  # for each factor, the unknown that it stands for, or -1
    lowest: Floats  # of each monomial. The highest is 1
    columns: int
    lo: Floats  # of each factor
    hi: Floats
    fit: Floats  # a value for each factor
    trial: Floats
    misses: Floats  # the residuals of the fit, each shrunk by its slack
    system: System


def new_relaxation(linear: list[int], monomials: list[list[Monomial]], rows: int) -> Relaxation:
    """`monomials` has those of each column, in the order of its terms."""
    distinct = sorted({each for column in monomials for each in column}, key=lambda each: (len(each), each))
    columns = len(monomials)
    terms = [(k, columns + distinct.index(each)) for k, column in enumerate(monomials) for each in column]
    unknowns = [-1, *linear, *(each[0] if len(each) == 1 else -1 for each in distinct)]
    lowest = [1.0 if not each else 0.0 if each[:1] == each[1:] else -1.0 for each in distinct]
    lo, hi, fit, trial = np.zeros((4, len(unknowns)))
    layout = np.array(terms, np.int32), np.array(unknowns, np.int32), np.array([1.0] * columns + lowest)
    misses, system = aligned_zeros(padded(rows)), new_system(len(unknowns), rows)
    return Relaxation(*layout, columns, lo, hi, fit, trial, misses, system)


@inline
def clip(x: float, lo: float, hi: float) -> float:
    return min(max(x, lo), hi)


@jit
def fit_relaxation(relaxed: Relaxation, vectors: Floats2D, upper: float) -> int:
    """Lower the sum of the squared misses by Gauss-Newton steps, and return their number."""
    lo, hi, fit = relaxed.lo, relaxed.hi, relaxed.fit
    for j in range(len(fit)):
        is_narrow = hi[j] - lo[j] < min(abs(lo[j]), abs(hi[j]))
        fit[j] = lo[j] / 2 + hi[j] / 2 if is_narrow else clip(0.0, lo[j], hi[j])
    value, before, steps = _measure(relaxed, vectors, fit, relaxed.misses), INF, 0
    negligible = upper / 100 if upper < INF else 0.0
    while steps < _MOST_STEPS and (steps == 0 or negligible < value < before * (1 - _SETTLED)):
        before, value, steps = value, _step(relaxed, vectors, value, len(fit)), steps + 1
    # Where the bound is close to deciding, the misses must be orthogonal to the columns. In the coefficients
    # alone the form is linear, so one step achieves that.
    if value > upper * _CLOSE:
        _step(relaxed, vectors, value, relaxed.columns)
        steps += 1
    return steps


@jit
def _step(relaxed: Relaxation, vectors: Floats2D, value: float, moving: int) -> float:
    """Move the first factors downhill from the sum `value`, and return the new sum."""
    lo, hi, fit, trial, system = relaxed.lo, relaxed.hi, relaxed.fit, relaxed.trial, relaxed.system
    differentiate(relaxed, vectors, fit)
    _keep_missed_rows(relaxed, vectors)
    for j in range(len(fit)):
        system.least[j], system.most[j] = (lo[j] - fit[j], hi[j] - fit[j]) if j < moving else (0.0, 0.0)
    form_normal_equations(system)
    best_step(system)
    for attempt in range(_MOST_SHORTENINGS):
        for j in range(len(fit)):
            trial[j] = clip(fit[j] + system.step[j] / 3**attempt, lo[j], hi[j])
        tried = _measure(relaxed, vectors, trial, system.residuals)
        # Near the end the gain is lost in rounding, yet the step makes the misses more orthogonal.
        if tried <= value * (1 + 1e-9):
            for j in range(len(fit)):
                fit[j] = trial[j]
            for i in range(0, len(relaxed.misses), LANES):
                write(relaxed.misses, i, read(system.residuals, i))
            return tried
    return value


@jit
def differentiate(relaxed: Relaxation, vectors: Floats2D, factors: Floats) -> None:
    """Fill in the Jacobian of the bilinear form."""
    jacobian, terms = relaxed.system.jacobian, relaxed.terms
    for j in range(len(jacobian)):
        for i in range(0, jacobian.shape[1], LANES):
            write(jacobian, (j, i), spread(0.0))
    for e in range(len(terms)):
        k, m = terms[e, 0], terms[e, 1]
        for i in range(0, jacobian.shape[1], LANES):
            term = read(vectors, (relaxed.columns + e, i))
            write(jacobian[k], i, read(jacobian[k], i) + factors[m] * term)
            write(jacobian[m], i, read(jacobian[m], i) + factors[k] * term)


@jit
def _keep_missed_rows(relaxed: Relaxation, vectors: Floats2D) -> None:
    """Turn that Jacobian into the one of the misses. A larger coefficient brings more slack."""
    jacobian = relaxed.system.jacobian
    for i in range(0, jacobian.shape[1], LANES):
        miss = read(relaxed.misses, i)
        write(relaxed.system.residuals, i, miss)
        for j in range(len(jacobian)):
            slope = read(jacobian, (j, i))
            if j < relaxed.columns:
                is_negative = relaxed.fit[j] < 0 or relaxed.hi[j] <= 0
                slope = slope - where(miss * (0.5 - is_negative) > 0, 1.0, -1.0) * read(vectors, (j, i))
            write(jacobian, (j, i), where(miss != 0, slope, 0.0))


@jit
def _measure(relaxed: Relaxation, vectors: Floats2D, factors: Floats, misses: Floats) -> float:
    terms, squares = relaxed.terms, spread(0.0)
    for i in range(0, len(misses), LANES):
        value = slack = spread(0.0)
        for k in range(relaxed.columns):
            slack = slack + abs(factors[k]) * read(vectors, (k, i))
        for e in range(len(terms)):
            value = value + factors[terms[e, 0]] * factors[terms[e, 1]] * read(
                vectors, (relaxed.columns + e, i)
            )
        miss = where(value < 0, -1.0, 1.0) * greatest(abs(value) - slack, 0.0)
        write(misses, i, miss)
        squares = squares + miss * miss
    return total(squares)
