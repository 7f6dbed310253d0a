"""Proofs that equalities have an exact solution beside a point."""

import math

import numpy as np
import pytest
import sympy

from hig_sym import Problem
from hig_sym.bounds.existence import proven_point
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.space import space_of
from hig_sym.reading.modelling import build_model

ROOT = math.sqrt(2)


def model_of(constraints, x=(-2, 2), integers=()):
    return build_model(Problem("x", {"x": x, "y": (-2, 2)}, subject_to=constraints, integers=integers))


def upper_near(point, model):
    return proven_point(Evaluators(model).programs, space_of(model), np.array(point, float)).upper


@pytest.mark.parametrize("error", [0, 1e-15, -1e-15, -1e-9, 1e-9])
def test_the_bound_covers_the_exact_solution(error):
    upper = upper_near([ROOT + error, ROOT], model_of(["x^2 + y^2 == 4", "x == y"]))
    assert sympy.sqrt(2) <= sympy.Rational(upper) <= ROOT + 4 * abs(error) + 1e-14


@pytest.mark.parametrize(
    ("point", "model"),
    [
        ([1e-9, 0], model_of(["x^2 == -1e-30"])),
        ([1, 0], model_of(["x + 1e-9*where(x < 1, -1, 1) == 1"])),
        ([1, 0], model_of(["x + 0*log(1 - x) == 1"])),
        ([1, 0], model_of(["x == 1 + 1e-17"], x=(0, 1))),
        ([1 - 1e-12, 0], model_of(["x == 1 + 1e-12"], x=(0, 1))),
        ([1, 0], model_of(["x == 1 + 1e-17"], integers=["x"])),
        ([ROOT, 0], model_of(["x^2 == 2", "x^2 < 2"])),
        ([0.5, 0.5], model_of(["x + y == 1", "x + y == 1 + 1e-17"])),
    ],
    ids=["no root", "jump", "hole", "beyond the bounds", "a step beyond", "integer", "strict", "parallel"],
)
def test_a_near_solution_is_not_proven(point, model):
    assert upper_near(point, model) == math.inf
