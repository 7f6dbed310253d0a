"""One constrained problem has one answer, in whichever form it is brought."""

import math

import pyomo.environ as pyo
import pytest
import sympy

import hig_sym
from tests.reading.pyomo_models import through_nl

BOUNDS = {"x": (0.1, 4), "y": (0.1, 4)}
# On x*y == 2 the objective is x + 4/x + log(x), which falls until x = 1.56. So the inequality is active.
MINIMUM = 1.25 + 4 / 1.25 + math.log(1.25)


def objective(x, y, log=math.log):
    return x + 2 * y + log(x)


def test_five_forms_give_overlapping_enclosures(tmp_path):
    x, y = sympy.symbols("x y")
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=BOUNDS["x"]), pyo.Var(bounds=BOUNDS["y"])
    model.cost = pyo.Objective(expr=objective(model.x, model.y, pyo.log))
    model.area = pyo.Constraint(expr=model.x * model.y == 2)
    model.shape = pyo.Constraint(expr=model.y - model.x >= 0.35)
    functions = [lambda x, y: x * y == 2, lambda x, y: y - x >= 0.35]
    results = [
        hig_sym.minimize(lambda x, y: objective(x, y), BOUNDS, subject_to=functions),
        hig_sym.minimize("x + 2y + log(x)", BOUNDS, subject_to=["x*y == 2", "y - x >= 0.35"]),
        hig_sym.minimize(objective(x, y, sympy.log), BOUNDS, subject_to=[sympy.Eq(x * y, 2), y - x >= 0.35]),
        hig_sym.solve(through_nl(model, tmp_path)),
        hig_sym.solve(model),
    ]
    assert max(result.lower for result in results) <= MINIMUM + 1e-15
    assert min(result.upper for result in results) >= MINIMUM - 1e-15
    assert max(result.lower for result in results) <= min(result.upper for result in results)
    for result in results:
        assert result.success and result.point == pytest.approx({"x": 1.25, "y": 1.6}, rel=1e-4)
