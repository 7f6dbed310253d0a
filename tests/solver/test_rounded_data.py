"""`constraint_tol`, and what is said of an infeasible problem."""

import json
import pickle
import random
from fractions import Fraction

import pytest
import sympy

import hig_sym
from hig_sym import InputError
from hig_sym.cli import main
from hig_sym.solver import conflict

BOX = {"x": (-9, 9), "y": (-9, 9), "z": (0, 1)}
THIRDS = ["3*x == 1", "z >= 0.5", "x == 0.333333333333"]
APART = ["x + y >= 3", "z <= 1", "x^2 + y^2 <= 1", "x*z <= 4"]


@pytest.mark.parametrize(
    "constraint, least, most",
    [("x == 1", 0.75, 1.25), ("2*x <= 1", -9, 0.625), ("x > 1", 0.75, 9), ("1 <= x <= 2", 0.75, 2.25)],
)
def test_each_side_of_a_constraint_gives_way_and_bounds_do_not(constraint, least, most):
    found = hig_sym.enclose("x", BOX, subject_to=[constraint], constraint_tol=0.25)
    assert least - 1e-5 < found.lower <= least and most <= found.upper < most + 1e-5
    for text in (repr(found), repr(found.minimum), found.maximum._repr_html_()):
        assert "loosened by 0.25" in text


def test_a_strict_constraint_stays_strict_and_the_tolerance_is_a_decimal():
    assert hig_sym.minimize("x", {"x": (0.1, 1)}, subject_to="x <= 0", constraint_tol=0.1).success
    assert (
        hig_sym.minimize("x", {"x": (0.1, 1)}, subject_to="x < 0", constraint_tol=0.1).status == "infeasible"
    )


def test_fits_and_sweeps_are_loosened():
    data = {"t": [1], "y": [2]}
    fit = hig_sym.fit("y ~ a*t", data, {"a": (0, 5)}, subject_to="a <= 1", constraint_tol=0.5)
    assert fit.success and fit.lower <= 0.25 <= fit.upper and "loosened" in repr(fit)
    sweep = hig_sym.sweep("x", BOX, {"a": [1, 20]}, subject_to=["y <= 1", "x >= a"], constraint_tol=0.5)
    assert sweep[0].lower <= 0.5 <= sweep[0].upper and "loosened" in repr(sweep)
    assert sweep[1].conflict == ("x >= a",)


def test_a_proof_loosens_its_assumptions_and_not_its_claim():
    assert not hig_sym.prove("x <= 1.25", BOX, given="x <= 1", constraint_tol=0.5)
    proof = hig_sym.prove("x <= 1.75", BOX, given="x <= 1", constraint_tol=0.5)
    assert proof and "loosened by 0.5" in proof.message


def test_files_and_the_command_take_the_tolerance(tmp_path, capsys):
    path = tmp_path / "p.toml"
    path.write_text('minimize = "x"\nsubject_to = "x >= 1"\nbounds.x = [0, 2]\noptions.constraint_tol = 0.1')
    for more, tolerance in ([], "0.1"), (["--constraint-tol", "0.5"], "0.5"):
        assert main(["solve", str(path), "--json", *more]) == 0
        result = json.loads(capsys.readouterr().out)
        assert result["lower"] <= 1 - Fraction(tolerance) <= result["upper"]
        assert result["constraint_tol"] == float(tolerance)


@pytest.mark.parametrize("tolerance", [-1e-9, float("nan"), float("inf"), None, True])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises(InputError, match="constraint_tol"):
        hig_sym.minimize("x", BOX, constraint_tol=tolerance)


@pytest.mark.parametrize("saved, other", [(0, 1e-6), (1e-6, 0), (1e-6, 1e-7)])
def test_a_checkpoint_belongs_to_its_tolerance(saved, other, tmp_path):
    problem = hig_sym.Problem("x", BOX, subject_to="x >= y^2", options={"checkpoint": tmp_path / "run"})
    hig_sym.solve(problem, constraint_tol=saved)
    with pytest.raises(InputError, match="constraint_tol"):
        hig_sym.solve(problem, constraint_tol=other)
    assert hig_sym.solve(problem, constraint_tol=saved).success


def test_a_conflict_holds_the_constraints_as_given():
    given = [sympy.Symbol("x") >= 3, "0 <= z <= 1", "-1 <= x + y <= 1", "y >= 0", "x*z <= 4"]
    result = hig_sym.maximize("x", BOX, subject_to=iter(given))
    assert result.conflict == (given[0], given[2], given[3])
    assert result.to_dict()["conflict"] == ["x >= 3", "-1 <= x + y <= 1", "y >= 0"]
    assert "x >= 3; -1 <= x + y <= 1; y >= 0" in result.message and "constraint_tol" not in result.message
    assert hig_sym.maximize("x", BOX, subject_to=given[1:]).conflict == ()


def test_a_conflict_holds_the_users_functions_and_still_pickles():
    given = [lambda x: x[0] + x[1] >= 3, lambda x: x[0] <= 8, {"type": "ineq", "fun": lambda x: 1 - x @ x}]
    result = hig_sym.minimize(lambda x: x[0], [(-9, 9)] * 2, subject_to=given)
    assert result.conflict == (given[0], given[2]) and "constraint 1; constraint 3" in result.message
    assert len(pickle.loads(pickle.dumps(result)).conflict) == 2


def test_a_loosened_choice_still_demands_one_of_its_branches():
    def choice(x):
        return x[0] >= 1 if x[1] > 0 else x[0] >= 2

    result = hig_sym.minimize("x[0]", [(-9, 9)] * 2, subject_to=[choice], constraint_tol=0.25)
    assert result.success and result.lower <= 0.75 <= result.upper


@pytest.mark.parametrize("seed", range(4))
def test_a_planted_cycle_is_found_among_many_constraints(seed):
    draw = random.Random(seed)
    a, b, c = draw.sample(range(12), 3)
    cycle = {f"x[{a}] >= x[{b}] + 1", f"x[{b}] >= x[{c}] + 1", f"x[{c}] >= x[{a}] + 1"}
    others = [f"x[{draw.randrange(12)}]*x[{draw.randrange(12)}] <= {81 + k}" for k in range(60)]
    given = draw.sample([*sorted(cycle), *others], 63)
    assert set(hig_sym.minimize("x[0]", {"x[0..11]": (0, 9)}, subject_to=given).conflict) == cycle


@pytest.mark.parametrize(
    "given, hair", [(THIRDS, 1e-9), (["x + y == 1", "x == y", "x + 2y == 1.5000001"], 1e-6)]
)
def test_a_miss_by_a_hair_suggests_a_tolerance_that_helps(given, hair):
    result = hig_sym.minimize("x", BOX, subject_to=given)
    assert result.status == "infeasible" and "by a hair" in result.message
    assert f"constraint_tol={hair}" in result.message
    assert hig_sym.minimize("x", BOX, subject_to=given, constraint_tol=hair).success


def test_a_hair_is_not_blamed_while_a_wide_miss_remains():
    assert "hair" not in hig_sym.minimize("x", BOX, subject_to=[*APART, *THIRDS]).message


def test_constraints_are_not_blamed_for_the_objectives_domain_or_an_empty_range():
    result = hig_sym.minimize("log(x)", BOX, subject_to=["x <= 0"])
    assert result.status == "infeasible" and result.conflict == () and "undefined" in result.message
    result = hig_sym.minimize("x", BOX | {"z": (0.2, 0.8)}, subject_to=["x <= 0"], integers="z")
    assert result.status == "infeasible" and result.conflict == () and "whole number" in result.message
    assert hig_sym.minimize("log(x)", BOX, subject_to=APART).conflict == (APART[0], APART[2])


def test_the_search_for_a_conflict_keeps_to_the_budgets():
    given = [*APART, *(f"x*y <= {k}" for k in range(2, 30))]
    unlimited = hig_sym.minimize("x", BOX, subject_to=given)
    for budget in (1, 2, 3):
        result = hig_sym.minimize("x", BOX, subject_to=given, max_boxes=budget)
        assert result.stats.boxes <= budget < unlimited.stats.boxes
        assert result.status == "infeasible" and {APART[0], APART[2]} < set(result.conflict)
    assert hig_sym.minimize("x", BOX, subject_to=given, time_limit=0).conflict == tuple(given)


def test_ctrl_c_keeps_the_proof_and_stops_a_sweep(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(conflict, "Run", interrupted)
    first, second = hig_sym.sweep("a*x", BOX, {"a": [1, 2]}, subject_to=APART)
    assert (first.status, first.conflict, second.status) == ("infeasible", tuple(APART), "interrupted")
