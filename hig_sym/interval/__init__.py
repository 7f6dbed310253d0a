"""Interval arithmetic, rounded outward, on eight intervals at a time. Only jitted code can call it.

This module has the interval form of every operation in `hig_sym.formula.operations`, under the
operation's name, and `point` has the point forms. A result holds every value that the operation takes
on its operands; points where it is undefined contribute nothing. `sets` describes the representation.
"""

from hig_sym.interval.arithmetic import absolute as abs
from hig_sym.interval.arithmetic import add, chain, div, mul, neg, scale, sqrt, square, sub
from hig_sym.interval.arithmetic import maximum as either
from hig_sym.interval.arithmetic import maximum as max
from hig_sym.interval.arithmetic import minimum as both
from hig_sym.interval.arithmetic import minimum as min
from hig_sym.interval.exponential import exp, log, log2, log10, power, power_fixed
from hig_sym.interval.grading import grade_nonzero, grade_positive, grade_power, grade_step
from hig_sym.interval.higher.bessel import besseli, besselj
from hig_sym.interval.higher.gamma import beta, gamma, lgamma
from hig_sym.interval.higher.incomplete_gamma import gammainc
from hig_sym.interval.higher.lambert import lambertw
from hig_sym.interval.higher.zeta import digamma, hurwitz
from hig_sym.interval.logistic import logaddexp, sigmoid, softplus
from hig_sym.interval.reverse import either_sign, other_factor
from hig_sym.interval.sets import at_most, copy, given, hull, lower_end, meet, tighten, upper_end
from hig_sym.interval.special import (
    acos,
    acosh,
    asin,
    asinh,
    atan,
    atan2,
    atanh,
    cbrt,
    cosh,
    erf,
    erfc,
    expm1,
    hypot,
    log1p,
    sinh,
    tanh,
)
from hig_sym.interval.steps import abs_slope, ceil, equal, floor, jump, less, less_equal, opposite, sign
from hig_sym.interval.steps import branch as where
from hig_sym.interval.trigonometric import cos, sin, tan
