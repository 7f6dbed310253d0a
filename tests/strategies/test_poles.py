"""A pole proves that there is no bound only if feasible points lead into it."""

import numpy as np
import pytest

import hig_sym
from hig_sym import Problem
from hig_sym.bounds.precise.poles import Approach, Poles
from hig_sym.reading.modelling import build_model
from tests.strategies.tables import first, without

BOX = {"x": (0, 1), "y": (-2, 2), "z": (0, 2)}


def falls(objective, constraints, point, side=1, window=0.0, **more):
    model = build_model(Problem(objective, BOX, subject_to=constraints, **more))
    with np.errstate(all="ignore"):
        return Poles(model).falls(np.array(point, float), Approach(0, 0.0, side), window)


@pytest.mark.parametrize(
    ("objective", "constraints", "point"),
    [
        ("-y/x", ["x^2 + y^2 == 2"], [1e-9, 2**0.5, 1]),
        ("z*log(x)", ["exp(y) + x == z", "y^3 + z == 1.5"], [1e-9, 0.370579, 1.449109]),
        ("-exp(-((y - 0.3)/x)^2)/x", ["z >= 1 + x"], [1e-9, 0.3 + 1e-9, 2]),
    ],
)
def test_paths_into_a_pole(objective, constraints, point):
    assert falls(objective, constraints, point, window=1e-8)


@pytest.mark.parametrize(
    ("objective", "constraints", "point", "more"),
    [
        ("y/x", ["x^2 + y^2 == 2"], [1e-9, 2**0.5, 1], {}),
        ("-y/x", ["y == sin(x)"], [1e-20, 1e-20, 1], {}),
        ("-1/x", ["x*z >= 1e-300"], [1e-9, 0, 1], {}),
        ("-1/x", ["x*z <= 0"], [1e-9, 0, 1], {}),
        ("-1/x", ["y^2 + x == 0"], [1e-9, 0, 1], {}),
        ("-1/x", ["log(x - 1e-300) <= z"], [1e-9, 0, 1], {}),
        ("-1/x", ["y == 1 + x"], [1e-9, 1, 1], {"integers": ["y"]}),
        ("1/x", [], [1e-9, 0, 1], {"side": -1}),
        ("-1/x", [], [1, 0, 1], {"integers": ["x"]}),
    ],
)
def test_poles_that_no_feasible_points_fall_into(objective, constraints, point, more):
    assert not falls(objective, constraints, point, **more)


def test_a_mixture_has_no_greatest_likelihood(monkeypatch):
    without(monkeypatch, "high precision")
    first(monkeypatch, "poles")
    density = "w*exp(-(({d} - m)/s)^2/2)/s + v*exp(-({d} - 2)^2/2)"
    likelihood = " + ".join(f"log({density.format(d=d)})" for d in (0.7, 1.9, 2.4))
    bounds = {"w": (0.1, 1), "v": (0.1, 1), "m": (0, 3), "s": (0, 5)}
    start = {"w": 0.3, "v": 0.7, "m": 0.7001, "s": 0.001}
    result = hig_sym.maximize(likelihood, bounds, subject_to=["w + v == 1"], x0=start, max_boxes=20_000)
    assert result.status == "unbounded"
