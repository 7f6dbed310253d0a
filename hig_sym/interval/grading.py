"""Tests that grade an operation on a box, by the grades of `hig_sym.formula.operations`.

Only the lower end of a grade counts. A grade is never empty, so that no hull can overlook it.
"""

from hig_sym.formula.operations import CONTINUOUS, DEFINED, DOUBTFUL, SMOOTH
from hig_sym.interval.sets import Interval
from hig_sym.jit import inline
from hig_sym.jit.lanes import where, whole_below


@inline
def grade_positive(x: Interval, at_zero: Interval) -> Interval:
    grade = where(x[0] > 0, SMOOTH, where(x[0] == 0, at_zero[0], DOUBTFUL))
    return grade, grade


@inline
def grade_nonzero(x: Interval, at_zero: Interval) -> Interval:
    grade = where((x[0] > 0) | (x[1] < 0), SMOOTH, at_zero[0])
    return grade, grade


@inline
def grade_step(step: Interval) -> Interval:
    """A step function with one value on the box is continuous there, though it may jump at the edge."""
    grade = where(step[0] == step[1], float(CONTINUOUS), DEFINED)
    return grade, grade


@inline
def grade_power(x: Interval, p: Interval) -> Interval:
    """The grade of x^p for a constant exponent."""
    integer = (p[0] == p[1]) & (p[0] == whole_below(p[0]))
    smooth = (x[0] > 0) | (integer & ((p[0] >= 0) | (x[1] < 0)))
    grade = where(smooth, SMOOTH, where((x[0] == 0) & (p[0] > 0), float(CONTINUOUS), DOUBTFUL))
    return grade, grade
