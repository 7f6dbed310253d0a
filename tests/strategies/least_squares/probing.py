"""The means to compare the bounds on a sum of squares with its value in Arb."""

import math

import numpy as np
from flint import arb

from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.space import space_of
from hig_sym.strategies.least_squares.dual_bound import Examined
from hig_sym.strategies.least_squares.residuals import Residuals
from hig_sym.strategies.least_squares.rows import read_rows
from hig_sym.testing.oracle import Oracle


def rows_of(model):
    return read_rows(model, Evaluators(model).assembler)


def residuals_of(model):
    return Residuals(rows_of(model)[1], *space_of(model).outer)


def squares_of(model, constant=0):
    oracle = Oracle(model.graph, model.objective)

    def just_above(point):
        value = oracle.at(map(float, point), gradient=False).value
        return math.inf if value is None else math.nextafter(float((value - arb(constant)).upper()), math.inf)

    return just_above


def examined(step, lo, hi, upper):
    boxes = Examined(np.array([lo], float), np.array([hi], float), np.zeros(1), np.zeros((1, len(lo))))
    with np.errstate(all="ignore"):
        step(boxes, upper)
    return boxes


def holds(boxes, point, value):
    return (((boxes.lo <= point) & (point <= boxes.hi)).all(1) & (boxes.lower <= value)).any()
