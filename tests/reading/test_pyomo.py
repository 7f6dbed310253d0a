"""Pyomo's models, read directly and through the .nl files that Pyomo writes."""

import math
import pickle
import random
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements

import hig_sym
from hig_sym import InputError
from hig_sym.reading.from_pyomo import PyomoModel
from tests.reading.ampl.nl_files import value_at
from tests.reading.pyomo_models import SHIPPING_MAXIMUM, infeasible, shipping, through_nl


def test_a_model_is_solved_under_its_names_and_its_variables_are_set():
    model = shipping()
    result = hig_sym.solve(model)
    assert result.success and result.lower <= SHIPPING_MAXIMUM <= result.upper
    names = ["flow[New York,1.5]", "flow[Oslo,1.5]", "depot.trucks"]
    assert list(result.point) == names
    assert [model.find_component(name).value for name in names] == list(result.point.values())
    assert pyo.value(model.profit) == pytest.approx(SHIPPING_MAXIMUM, rel=1e-5)
    assert pickle.loads(pickle.dumps(result)).problem == result.problem


def test_changes_to_the_model_count_in_the_next_solve():
    model = shipping()
    model.price["Oslo"] = 0
    model.depot.trucks.fix(1)
    model.depot.capacity.deactivate()
    result = hig_sym.solve(model)
    assert result.success and result.lower <= 4 * 2 - 2**2 - 1 <= result.upper


def test_an_infeasible_model_names_its_conflict_and_keeps_its_values():
    model = infeasible()
    result = hig_sym.solve(model)
    assert result.status == "infeasible" and [row.name for row in result.conflict] == ["disc", "far"]
    assert model.x[1].value == 0.5 and model.x[2].value is None


def test_a_quotient_is_not_rounded():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(np.float64(1), np.int64(1)))
    model.third = pyo.Constraint(expr=3 * ((model.x + 1) / 3) == 2)
    model.least = pyo.Objective(expr=model.x * np.float64(0.1))
    result = hig_sym.solve(model)
    assert result.success and result.lower <= Fraction(1, 10) <= result.upper


def test_transformed_disjunctions_and_piecewise_functions_are_solved():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(-9, 9))
    model.shape = pyo.Piecewise(
        model.y, model.x, pw_pts=[0, 2, 3, 4], f_rule=[4, 0, 3, 2], pw_constr_type="EQ", pw_repn="INC"
    )
    model.apart = Disjunction(expr=[[model.x <= 1.5], [model.x >= 3]])
    model.least = pyo.Objective(expr=model.y)
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    result = hig_sym.solve(model, time_limit=2)
    assert 0.999 < result.lower <= 1 <= result.upper


def _timed(model):
    model.t = ContinuousSet(bounds=(0, 1))
    model.path = pyo.Var(model.t)
    return DerivativeVar(model.path)


REFUSED = {
    "SOSConstraint": lambda m: pyo.SOSConstraint(var=m.x, sos=1),
    "Complementarity": lambda m: Complementarity(expr=complements(m.x[1] >= 0, m.x[2] >= 0)),
    "Disjunct": lambda m: Disjunction(expr=[[m.x[1] <= 0], [m.x[2] <= 0]]),
    "LogicalConstraint": lambda m: pyo.LogicalConstraint(expr=pyo.lnot(m.flag)),
    "DerivativeVar": _timed,
    "external function": lambda m: pyo.Constraint(expr=m.outside(m.x[1]) <= 1),
    "several objectives": lambda m: pyo.Objective(expr=m.x[2]),
    "domain of even": lambda m: pyo.Constraint(expr=m.even >= 1),
    "unset has no real value": lambda m: pyo.Constraint(expr=m.unset * m.x[1] >= 1),
    "In more": lambda m: pyo.Constraint(expr=pyo.inequality(m.x[1], m.x[2], m.even)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_honoured_is_refused_by_name(cause):
    model = infeasible()
    model.flag, model.even = pyo.BooleanVar(), pyo.Var(domain=pyo.RangeSet(0, 8, 2))
    model.outside, model.unset = pyo.ExternalFunction(math.erf), pyo.Param(mutable=True)
    model.more = REFUSED[cause](model)
    with pytest.raises(InputError, match=cause):
        hig_sym.solve(model)


def test_an_abstract_model_is_refused():
    with pytest.raises(InputError, match="create_instance"):
        hig_sym.solve(pyo.AbstractModel())


BUILDERS = [
    *(lambda a, b: a + b, lambda a, b: a - 2.5 * b, lambda a, b: a * b, lambda a, b: -a + b**2),
    *(lambda a, b: a / (2 + pyo.cos(b)), lambda a, b: (1 + abs(a)) ** pyo.sin(b)),
    *(lambda a, b: pyo.log(1 + a**2) * pyo.atan(b), lambda a, b: pyo.sqrt(pyo.exp(pyo.tanh(a)) + 0.1) + b),
    lambda a, b: pyo.Expr_if(a <= 0.3, b, a - 1),
    lambda a, b: pyo.Expr_if(pyo.inequality(-0.7, a, 1.3), pyo.asinh(a), b),
]


def random_model(draw):
    model = pyo.ConcreteModel()
    domains = [draw.choice([pyo.Reals, pyo.Reals, pyo.Integers, pyo.Binary]) for _ in range(8)]
    model.x = pyo.Var(range(8), domain=lambda _, i: domains[i], bounds=(-3, 3))
    model.named, model.rows = pyo.Expression(pyo.Any), pyo.ConstraintList()

    def term():
        parts = [*draw.sample(list(model.x.values()), 3), *model.named.values()]
        for _ in range(draw.randint(0, 3)):
            parts.append(draw.choice(BUILDERS)(*draw.sample(parts, 2)))
        return parts[-1] + draw.uniform(-2, 2) * draw.choice(parts[:3]) + draw.random()

    for number in range(draw.randint(0, 3)):
        model.named[number] = term()
    for _ in range(3):
        model.rows.add(
            draw.choice([(-1.5, term(), 2), (None, term(), 0.1), (4, term(), None), (term(), 0.7)])
        )
    model.goal = pyo.Objective(expr=term(), sense=draw.choice([pyo.minimize, pyo.maximize]))
    return model


@pytest.mark.parametrize("seed", range(30))
def test_both_readers_agree_with_pyomos_own_evaluation(seed, tmp_path):
    draw = random.Random(seed)
    model = random_model(draw)
    for variable in model.x.values():
        variable.set_value(draw.uniform(*variable.bounds), skip_validation=True)
    for problem in (PyomoModel(model).problem, through_nl(model, tmp_path)):
        variables = {name: model.find_component(str(name)) for name in problem.bounds}
        point = {name: variable.value for name, variable in variables.items()}
        assert problem.options["x0"] == point and problem.sense == model.goal.sense.name
        assert problem.bounds == {name: variable.bounds for name, variable in variables.items()}
        assert set(problem.integers) == {name for name, each in variables.items() if each.is_integer()}
        assert value_at(problem.objective, point) == pytest.approx(pyo.value(model.goal))
        assert len(problem.subject_to) == 3
        for row in problem.subject_to:
            body, theirs = value_at(row.body, point), model.find_component(row.name)
            assert (body - row.lower, row.upper - body) == pytest.approx((theirs.lslack(), theirs.uslack()))
