"""Feasible points are found in large and in degenerate models, and nothing that finds them is trusted."""

import math
from random import Random

import numpy as np
import pytest

import hig_sym
from hig_sym import Problem
from hig_sym.numerics.sparse_lp import Solution, SparseSolver
from hig_sym.primal.faces import Faces
from hig_sym.primal.local import LocalSolver
from hig_sym.primal.nonlinear import NonlinearSolvers
from tests.strategies.tables import alone, run


def pairs(n):
    """Each pair costs at least 4, by the inequality of the means."""
    products = [f"x[{i}]*y[{i}] == 1" for i in range(1, n + 1)]
    bounds = {f"x[1..{n}]": (0.1, 9), f"y[1..{n}]": (0.1, 9)}
    return Problem(f"sum(x[i] + 4y[i], i, 1, {n})", bounds, subject_to=products)


def improved(problem, start):
    ledger = alone(problem, "local search").ledger
    with np.errstate(all="ignore"):
        ledger.shared(LocalSolver).improve(np.array(start, float))
    return ledger


def test_a_local_solve_in_many_variables_meets_the_constraints():
    assert 800 <= improved(pairs(200), [3] * 400).upper < 800.01


def test_a_unit_that_is_switched_off_leaves_rows_that_say_nothing():
    constraints = ["y == log(1 + x)", "x <= 5b", "y <= 2b", "y + z == 0.3", "z^2 + b*x <= 1"]
    bounds = {"b": (0, 1), "x": (0, 5), "y": (0, 5), "z": (0, 5)}
    problem = Problem("7b + x + exp(z)", bounds, subject_to=constraints, integers=["b"])
    assert improved(problem, [0, 1, 1, 1]).upper == pytest.approx(math.exp(0.3), abs=1e-13)


def test_a_dive_solves_an_assignment():
    """By the rearrangement inequality no assignment costs less than 56."""
    lines = [f"sum(x[{k}, j], j, 1, 6) == 1" for k in range(1, 7)]
    lines += [f"sum(x[i, {k}], i, 1, 6) == 1" for k in range(1, 7)]
    names = "x[1..6, 1..6]"
    objective = "sum(sum(i*j*x[i, j], j, 1, 6), i, 1, 6)"
    problem = Problem(objective, {names: (0, 1)}, subject_to=lines, integers=[names])
    assert 56 <= run(alone(problem, "diving"), 1, 60).upper < math.inf


@pytest.mark.parametrize("fault", ["none", "noise", "pins"])
def test_a_wrong_linear_program_or_pin_gives_no_false_point(fault, monkeypatch):
    random, solve = Random(0), SparseSolver.solve

    def noisy(self, *program):
        found = solve(self, *program)
        return found and Solution(found.x + [random.gauss(0, 1e-3) for _ in found.x], -found.multipliers)

    if fault == "pins":
        monkeypatch.setattr(Faces, "_pin", lambda self, i, x: self._proofs.least[i])
    else:
        monkeypatch.setattr(SparseSolver, "solve", noisy if fault == "noise" else lambda *_: None)
    assert improved(pairs(40), [3] * 80).upper >= 160


def test_a_solver_that_lies_about_its_violation_gives_no_false_point(monkeypatch):
    solve = NonlinearSolvers.solve

    def lying(self, start):
        found = solve(self, start)
        return found._replace(x=0.9 * found.x, value=0.9 * found.value, violation=0.0)

    monkeypatch.setattr(NonlinearSolvers, "solve", lying)
    assert improved(pairs(2), [3] * 4).upper >= 8


def test_rounded_data_get_a_hint():
    """The thirds add up to less than 1, so no point is feasible."""
    constraints = ["x*y + 0.333333333333333 == z", "x*(1 - y) + 0.666666666666666 == 1 + x - z"]
    problem = Problem("x*z", dict.fromkeys("xyz", (0.1, 1)), subject_to=constraints)
    result = hig_sym.solve(problem, max_boxes=300)
    assert result.point is None and "constraint_tol" in result.message
    assert hig_sym.solve(problem, constraint_tol=1e-9, max_boxes=300).point
