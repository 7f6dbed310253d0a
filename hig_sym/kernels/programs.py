"""The programs that a search runs, and the rows in which they leave their outputs.

With n variables and k functions (the objective first), the rows after the inputs are the grade, the k
values, and for programs with derivatives one slope for each entry of the Jacobian's `Pattern`.
"""

import copy
from typing import Any, NamedTuple

import numpy as np

from hig_sym.jit import Flags, Floats, Floats2D, Floats3D, Ints, inline
from hig_sym.jit.lanes import LANES
from hig_sym.kernels.program import Program
from hig_sym.kernels.sparsity import Pattern

# How a constraint's function must relate to zero.
AT_MOST, BELOW, EQUAL = range(3)
RELATIONS = {"<=": AT_MOST, "<": BELOW, "==": EQUAL}


class Simplex(NamedTuple):
    """Scratch space for `numerics/simplex.py`."""

    tableau: Floats2D
    limits: Floats2D  # by label
    row_labels: Ints
    column_labels: Ints
    values: Floats  # by label


def new_simplex(n: int, functions: int) -> Simplex:
    labels = np.zeros(functions, np.int32), np.zeros(n, np.int32)
    return Simplex(np.zeros((functions, n)), np.zeros((n + functions, 2)), *labels, np.zeros(n + functions))


class Relaxation(NamedTuple):
    """The search calls `bounds/relaxation.py` by its address, so other problems need not load it."""

    address: int
    simplex: Simplex  # empty until there are planes
    multipliers: Floats
    duals: Floats2D  # [function, lane]
    solutions: Floats2D  # [variable, lane]
    bends: Floats2D  # [variable, lane], for `numerics/weights.py`
    settled: Floats  # one number


def new_relaxation(address: int, n: int, functions: int) -> Relaxation:
    lanes = np.zeros((functions, LANES)), np.zeros((n, LANES)), np.zeros((n, LANES))
    return Relaxation(address, _NO_SIMPLEX, np.zeros(functions), *lanes, np.zeros(1))


_NO_SIMPLEX = new_simplex(0, 0)
_NO_RELAXATION = new_relaxation(0, 0, 0)


class FirstOrder(NamedTuple):
    """The functions on some boxes. The first index of `values` and `slopes` picks the lower or upper end."""

    grades: Floats  # by box
    values: Floats3D  # [end, box, function]
    slopes: Floats3D  # [end, box, entry of the pattern]


class Programs(NamedTuple):
    """Accelerators may be `ABSENT`."""

    interval: Program
    gradient: Program
    contractor: Program  # takes the cut after the variables, and gives what `contraction` lists
    # Takes the multipliers after the variables, and gives the lower triangle of an interval matrix A by rows.
    # From a box's centre, the Lagrangian is at least its tangent plus d.A.d / 2. Its Hessian is such an A.
    curvature: Program
    planes: Program  # takes the centre after the variables, and gives what `linearization` lists
    relations: Ints
    multipliers: Floats  # of the constraints, at the incumbent; none of an inequality is negative
    rough: Flags  # the variables that have a say in the grade
    pattern: Pattern  # of the slopes in `gradient` and `planes`
    relaxation: Relaxation = _NO_RELAXATION

    def on_boxes(self, lo: Floats2D, hi: Floats2D) -> FirstOrder:
        """Enclosures, which are NaN where empty. The slopes hold where the grade is at least DEFINED."""
        first_slope = 2 + len(self.relations)
        ends = np.array(self.gradient.enclose(lo, hi, 0, first_slope + len(self.pattern.variables)))
        return FirstOrder(ends[0, :, 0], ends[:, :, 1:first_slope], ends[:, :, first_slope:])

    def for_another_thread(self) -> "Programs":
        parts: list[Any] = [each.for_another_thread() if isinstance(each, Program) else each for each in self]
        return Programs(*parts)._replace(relaxation=copy.deepcopy(self.relaxation))


@inline
def plane_level_row(n: int, function: int) -> int:
    return 2 * n + function


@inline
def plane_slope_row(n: int, functions: int, entry: int) -> int:
    return 2 * n + functions + entry


@inline
def grade_row(n: int) -> int:
    return n


@inline
def value_row(n: int, function: int) -> int:
    return n + 1 + function


@inline
def slope_row(n: int, functions: int, entry: int) -> int:
    return n + 1 + functions + entry
