"""The programs that a search runs, and the rows in which they leave their outputs.

With n variables and k functions (the objective first), the rows after the inputs are the grade, the k
values, and for programs with derivatives each function's n derivatives.
"""

import copy
from typing import Any, NamedTuple

import numpy as np

from hig_sym.jit import Flags, Floats, Floats2D, Ints, inline
from hig_sym.jit.lanes import LANES
from hig_sym.kernels.program import Program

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


class Relaxation(NamedTuple):
    """The search calls `bounds/relaxation.py` by its address, so other problems need not load it."""

    address: int
    simplex: Simplex
    multipliers: Floats
    duals: Floats2D  # [function, lane]
    solutions: Floats2D  # [variable, lane]
    settled: Floats  # one number


def new_relaxation(address: int, n: int, functions: int) -> Relaxation:
    labels = np.zeros(functions, np.int32), np.zeros(n, np.int32)
    simplex = Simplex(
        np.zeros((functions, n)), np.zeros((n + functions, 2)), *labels, np.zeros(n + functions)
    )
    lanes = np.zeros((functions, LANES)), np.zeros((n, LANES))
    return Relaxation(address, simplex, np.zeros(functions), *lanes, np.zeros(1))


_NO_RELAXATION = new_relaxation(0, 0, 0)


class Programs(NamedTuple):
    """Accelerators may be `ABSENT`."""

    interval: Program
    gradient: Program
    contractor: Program  # takes the cut after the variables, and gives what `contraction` lists
    hessian: Program  # takes the multipliers after the variables, and gives the lower triangle by rows
    planes: Program  # takes the centre after the variables, and gives what `linearization` lists
    relations: Ints
    multipliers: Floats  # of the constraints, at the incumbent; none of an inequality is negative
    rough: Flags  # the variables that have a say in the grade
    relaxation: Relaxation = _NO_RELAXATION

    def for_another_thread(self) -> "Programs":
        parts: list[Any] = [each.for_another_thread() if isinstance(each, Program) else each for each in self]
        return Programs(*parts)._replace(relaxation=copy.deepcopy(self.relaxation))


@inline
def plane_level_row(n: int, function: int) -> int:
    return 2 * n + function


@inline
def plane_slope_row(n: int, functions: int, function: int, variable: int) -> int:
    return 2 * n + functions + function * n + variable


@inline
def grade_row(n: int) -> int:
    return n


@inline
def value_row(n: int, function: int) -> int:
    return n + 1 + function


@inline
def slope_row(n: int, functions: int, function: int, variable: int) -> int:
    return n + 1 + functions + function * n + variable
