"""Local solves under constraints, by sequential quadratic programming. Their results are only candidates.

Steps are taken in a basis in which the Lagrangian's Hessian, as BFGS estimates it, is the identity.
Each quadratic program is then a projection.
"""

import math
from typing import NamedTuple

import numpy as np

from hig_sym import deadline
from hig_sym.jit import Floats, Floats2D, Ints, entry, inline, jit
from hig_sym.jit.lanes import LANES
from hig_sym.kernels.program import Program, run
from hig_sym.kernels.programs import EQUAL, slope_row, value_row
from hig_sym.kernels.space import INNER_HI, INNER_LO, Space, inside
from hig_sym.kernels.sparsity import Pattern, entries_of, variable_of
from hig_sym.kernels.workspace import LO
from hig_sym.numerics.polish import add_multiple, dot, step_scale
from hig_sym.numerics.projection import Polyhedron, new_polyhedron, project

# One run of the program tries all these shares of a step at once.
_SHARES = (1.0, 0.6, 0.35, 0.18, 0.07, 0.02, 0.003, 0.0002)
# The algebra is dense, and an iteration takes about `_algebra` steps.
_MOST_VARIABLES, _MOST_ALGEBRA = 300, 150_000_000
# After this much work the jitted code returns, so that Ctrl-C and the time limit are seen.
_WORK_AT_ONCE = 20_000_000


class Sqp(NamedTuple):
    """The state of a solve. Functions are numbered with the objective first."""

    x: Floats
    values: Floats
    slopes: Floats2D
    multipliers: Floats
    penalties: Floats
    lengths: Floats  # of the polyhedron's rows before they were scaled
    basis: Floats2D
    step: Floats  # in that basis
    move: Floats  # the same, in the variables
    change: Floats
    polyhedron: Polyhedron
    pattern: Pattern


class _Progress(NamedTuple):
    iterations: int
    restarts: int
    is_fresh: bool  # whether the basis has learned nothing yet
    reach: float  # the relative length of the next move


_START = _Progress(0, 0, True, 0.0)


def can_solve(pattern: Pattern) -> bool:
    """Whether a problem is small enough for `new_sqp`."""
    return 0 < pattern.shape[1] <= _MOST_VARIABLES and _algebra(*pattern.shape) <= _MOST_ALGEBRA


def _algebra(functions: int, n: int) -> int:
    return n * n * (n + functions)


def new_sqp(pattern: Pattern) -> Sqp:
    m, n = pattern.shape[0] - 1, pattern.shape[1]
    (x, step, move, change), (values, multipliers, penalties) = np.zeros((4, n)), np.zeros((3, 1 + m))
    slopes, lengths, basis = np.zeros((1 + m, n)), np.zeros(m + n), np.zeros((n, n))
    polyhedron = new_polyhedron(m + n, n)
    return Sqp(
        x, values, slopes, multipliers, penalties, lengths, basis, step, move, change, polyhedron, pattern
    )


class Aim(NamedTuple):
    """What a solve is for. Margins are shares of the size of a constraint's terms."""

    iterations: int
    descends: bool  # if not, it only moves to a near point that meets the constraints
    margin: float = 0.0
    margin_at_bounds: float = 0.0


def solve(program: Program, space: Space, relations: Ints, aim: Aim, state: Sqp) -> tuple[int, float]:
    """Improve `state.x`. Returns the iterations used, and the relative violation that is left."""
    at_once = 1 + _WORK_AT_ONCE // (_algebra(*state.slopes.shape) + 8 * program.cost + 1)
    progress = _START
    while True:
        is_done, violation, reached = _iterate(program, space, relations, aim, state, progress, at_once)
        if is_done:
            return reached[0], violation
        progress = _Progress(*reached)
        deadline.check()


@entry
def _iterate(
    program: Program, space: Space, relations: Ints, aim: Aim, state: Sqp, progress: _Progress, most: int
) -> tuple[bool, float, tuple[int, int, bool, float]]:
    """Go on for some iterations. Returns whether the solve is done, if so the violation, and the progress."""
    x, n = state.x, len(state.x)
    iteration, restarts, is_fresh, reach = progress
    if iteration == 0:
        for i in range(n):
            state.move[i] = 0.0
        for k in range(len(state.values)):
            state.penalties[k], state.multipliers[k] = 0.0, k == 0
    while iteration < aim.iterations and restarts < 3:
        if iteration == progress.iterations + most:
            return False, math.inf, (iteration, restarts, is_fresh, reach)
        iteration += 1
        for i in range(n):
            for j in range(LANES):
                program.work[i, LO, j] = inside(space, i, x[i] + _SHARES[j] * state.move[i])
        run(program, LANES)
        # So near the solution the merit is mostly noise, and the full step is the right one.
        best = _line_search(program, relations, state) if aim.descends and reach > 1e-5 else 0
        if best >= 0:
            _accept(program, best, not is_fresh, state)
        if iteration > 1 and (reach < 1e-10 or iteration == aim.iterations):
            break
        is_fresh = iteration == 1 or best < 0 or not aim.descends
        restarts += best < 0
        if is_fresh:
            _reset_basis(space, aim, state)
        if not _plan(space, relations, aim, state):
            break
        is_fresh, reach = not aim.descends, 0.0
        for i in range(n):
            reach = max(reach, abs(state.move[i]) / (_size(space, i, x[i]) + 1e-300))

    violation = 0.0
    for k in range(1, len(state.values)):
        share = _excess(relations, k, state.values[k]) / _term_size(space, state, k)
        violation = violation if share <= violation else share
    return True, violation, (iteration, restarts, is_fresh, reach)


@inline
def _excess(relations: Ints, k: int, value: float) -> float:
    return 0.0 if value <= 0 and relations[k - 1] != EQUAL else abs(value)


@jit
def _size(space: Space, i: int, x: float) -> float:
    return abs(x) + 1e-3 * step_scale(space, i, x)


@jit
def _term_size(space: Space, state: Sqp, k: int) -> float:
    size = 1e-300
    for at in entries_of(state.pattern, k):
        i = variable_of(state.pattern, at)
        size += abs(state.slopes[k, i]) * _size(space, i, state.x[i])
    return size


@inline
def _line_search(program: Program, relations: Ints, state: Sqp) -> int:
    """The longest step that lowers the objective plus the penalties, or -1."""
    n = len(state.x)
    for j in range(LANES):
        rise = program.work[value_row(n, 0), LO, j] - state.values[0]
        for k in range(1, len(state.values)):
            new, old = program.work[value_row(n, k), LO, j], state.values[k]
            rise += state.penalties[k] * (_excess(relations, k, new) - _excess(relations, k, old))
        if -math.inf < rise < 0:
            return j
    return -1


@jit
def _accept(program: Program, j: int, learns: bool, state: Sqp) -> None:
    """Move to the point in lane j, and update the basis by what the step did to the Lagrangian's slope."""
    n, functions, basis, step, change = len(state.x), len(state.values), state.basis, state.step, state.change
    for i in range(n):
        state.x[i], change[i], step[i] = program.work[i, LO, j], 0.0, step[i] * _SHARES[j]
    for k in range(functions):
        state.values[k] = program.work[value_row(n, k), LO, j]
        for at in entries_of(state.pattern, k):
            i, slope = variable_of(state.pattern, at), program.work[slope_row(n, functions, at), LO, j]
            slope = slope if abs(slope) < math.inf else 0.0
            if state.multipliers[k] != 0 and slope != state.slopes[k, i]:
                add_multiple(change, state.multipliers[k] * (slope - state.slopes[k, i]), basis[i])
            state.slopes[k, i] = slope
    length, curvature = dot(step, step), dot(step, change)
    if not (learns and length > 0 and abs(curvature) < math.inf):
        return
    # Powell's damping keeps the estimate positive definite.
    trust = 0.8 * length / (length - curvature) if curvature < 0.2 * length else 1.0
    curvature = trust * curvature + (1 - trust) * length
    for i in range(n):
        damped = trust * change[i] + (1 - trust) * step[i]
        change[i] = step[i] / math.sqrt(length * curvature) - damped / curvature
    for i in range(n):
        add_multiple(basis[i], dot(basis[i], step), change)


@inline
def _reset_basis(space: Space, aim: Aim, state: Sqp) -> None:
    n, steepness = len(state.x), 0.0
    for i in range(n):
        steepness += abs(state.slopes[0, i]) * step_scale(space, i, state.x[i])
    unit = math.sqrt(0.2 / steepness) if aim.descends and steepness > 1e-100 else 1.0
    for i in range(n):
        for j in range(n):
            state.basis[i, j] = unit * step_scale(space, i, state.x[i]) if i == j else 0.0


@jit
def _plan(space: Space, relations: Ints, aim: Aim, state: Sqp) -> bool:
    """Find the next move and the multipliers, from the constraints' tangent planes."""
    polyhedron, n, m = state.polyhedron, len(state.x), len(relations)
    for row in range(m + n):
        _set_row(space, relations, aim, state, row)
    for attempt in range(4):
        _in_basis(state, state.slopes[0], -1.0 if aim.descends else 0.0, state.step)
        if project(polyhedron, state.step):
            break
        if attempt == 3:
            return False
        # The planes contradict each other, so ask the broken constraints for less.
        for row in range(m + n):
            polyhedron.least[row] *= 0.2 if polyhedron.least[row] > 0 else 1.0
            polyhedron.most[row] *= 0.2 if polyhedron.most[row] < 0 else 1.0
    for i in range(n):
        state.move[i] = dot(state.basis[i], state.step)
        if polyhedron.multipliers[m + i] != 0 and aim.margin_at_bounds == 0:
            state.move[i] *= 1 + 1e-12  # so that the variable lands on its bound exactly
    for row in range(m):
        multiplier = polyhedron.multipliers[row] / state.lengths[row]
        state.multipliers[row + 1] = multiplier
        state.penalties[row + 1] = max(
            1.5 * abs(multiplier), (state.penalties[row + 1] + abs(multiplier)) / 2
        )
    return True


@jit
def _in_basis(state: Sqp, slopes: Floats, factor: float, result: Floats) -> None:
    for i in range(len(result)):
        result[i] = 0.0
    for i in range(len(result)):
        if slopes[i] != 0:
            add_multiple(result, factor * slopes[i], state.basis[i])


@inline
def _set_row(space: Space, relations: Ints, aim: Aim, state: Sqp, row: int) -> None:
    """The rows are the constraints, and then the bounds."""
    normal, i = state.polyhedron.normals[row], row - len(relations)
    if i < 0:
        _in_basis(state, state.slopes[row + 1], 1.0, normal)
        least = most = -state.values[row + 1]
        if relations[row] != EQUAL:
            least, most = -math.inf, most - aim.margin * _term_size(space, state, row + 1)
    else:
        for j in range(len(normal)):
            normal[j] = state.basis[i, j]
        x = state.x[i]
        margin = aim.margin_at_bounds * _size(space, i, x)
        least, most = space.limits[INNER_LO, i] - x + margin, space.limits[INNER_HI, i] - x - margin
    length = math.sqrt(dot(normal, normal))
    if not 0 < length < math.inf:
        length, least, most = 1.0, -math.inf, math.inf  # no move can help this row
    for j in range(len(normal)):
        normal[j] /= length
    state.lengths[row] = length
    state.polyhedron.least[row], state.polyhedron.most[row] = least / length, most / length
