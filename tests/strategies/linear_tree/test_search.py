"""The tree's answers agree with enumeration, whatever the solver of linear programs says."""

import itertools
import math

import numpy as np
import pytest

import hig_sym
from hig_sym import Problem
from hig_sym.numerics.linear.dual_simplex import DualSimplex
from hig_sym.numerics.linear.program import UNFINISHED
from hig_sym.strategies.linear_tree import bounder
from tests.soundness.random_problems import Judge
from tests.strategies.linear_tree import models
from tests.strategies.linear_tree.models import examples, feasible, grid
from tests.strategies.tables import alone, run


def least_value(problem):
    """In floats, which are exact for the constraints, and good to 1e-12 for the objective."""
    ranges = [range(lo, hi + 1) for lo, hi in problem.bounds.values()]
    names = dict(zip(problem.bounds, np.array(list(itertools.product(*ranges))).T, strict=True))
    is_feasible = np.all([eval(relation, dict(names)) for relation in problem.subject_to], axis=0)
    return eval(problem.objective, names | {"pi": math.pi})[is_feasible].astype(float).min(initial=math.inf)


def check_against_enumeration(problem):
    ledger, least = run(alone(problem, "linear tree"), 20_000), least_value(problem)
    assert ledger.unclipped_lower <= least + 1e-12 and least - 1e-12 <= ledger.upper
    return ledger.is_closed


def test_integer_models_agree_with_enumeration(round_seed):
    assert all(check_against_enumeration(problem) for problem, _ in examples(models.integral, 40, round_seed))


def test_they_agree_with_highs_as_the_solver(round_seed, monkeypatch):
    monkeypatch.setattr(bounder, "_LARGEST_DENSE", 0)
    assert all(check_against_enumeration(problem) for problem, _ in examples(models.integral, 8, round_seed))


@pytest.fixture
def liar(monkeypatch):
    """One solve in three ends with a random status, and with spoilt points, multipliers and rays."""
    solve, random = DualSimplex.solve, np.random.default_rng(0)

    def spoilt(self, *arguments):
        status = solve(self, *arguments)
        if random.random() < 2 / 3:
            return status
        for part in (self.x, self.multipliers, self.ray):
            noise = random.normal(size=len(part))
            part[:] = [part, -part, 3 * part, part + noise, noise * 1e200, noise * math.nan][
                random.integers(6)
            ]
        return int(random.integers(4))

    monkeypatch.setattr(DualSimplex, "solve", spoilt)


@np.errstate(all="ignore")
def test_a_wrong_solver_costs_time_and_never_truth(liar, round_seed):
    closed = [check_against_enumeration(problem) for problem, _ in examples(models.integral, 15, round_seed)]
    assert sum(closed) > 10
    for problem, random in examples(models.mixed, 8, round_seed):
        judge, ledger = Judge(problem), run(alone(problem, "linear tree"), 60)
        assert ledger.unclipped_lower <= ledger.upper
        assert not any(
            value < ledger.unclipped_lower for _, value in feasible(judge, grid(judge, random, 50))
        )


@np.errstate(all="ignore")
def test_mixed_models_agree_with_the_search_of_boxes(round_seed):
    closed = 0
    for problem, _ in examples(models.mixed, 15, round_seed):
        ledger = run(alone(problem, "linear tree", atol=1e-4, rtol=1e-4), 300)
        other = hig_sym.solve(problem, method="hig", max_boxes=5000)
        assert ledger.unclipped_lower <= min(ledger.upper, other.upper) and other.lower <= ledger.upper
        closed += ledger.is_closed
    assert closed > 10 or round_seed > 0


def test_an_incumbent_that_is_one_step_off_does_not_hide_the_optimum():
    """At most one of x and y is 1, so the objective is 0 or -0.3."""
    bounds = {"x": (0, 1), "y": (0, 1)}
    schedule = alone(
        Problem("-0.3*(x + y)", bounds, subject_to=["2*x + 2*y <= 3"], integers=["x", "y"]), "linear tree"
    )
    assert schedule.ledger.offer([0, 0])
    ledger = run(schedule, 100)
    assert ledger.is_closed and ledger.unclipped_lower <= -0.3


def test_the_square_of_a_product_joins_a_curve_as_a_square():
    """With t = x y in [1/4, 1/2], t^2 + exp(t) rises, so it is least at 1/4."""
    ledger = run(alone(Problem("x^2*y^2 + exp(x*y)", {"x": (0.5, 1), "y": (0.5, 1)}), "linear tree"), 500)
    assert ledger.is_closed and ledger.unclipped_lower <= 1 / 16 + math.exp(1 / 4)


def test_a_convex_model_closes_at_the_root():
    """The Hessian is I + 11', so by symmetry the minimum on the simplex is at its centre."""
    n = 30
    text = " + ".join(f"2*x{i}*x{j}" for i, j in itertools.combinations_with_replacement(range(n), 2))
    bounds = {f"x{i}": (0, 1) for i in range(n)}
    schedule = alone(Problem(text, bounds, subject_to=[" + ".join(bounds) + " == 1"]), "linear tree")
    ledger = run(schedule, 2)
    assert ledger.is_closed and ledger.unclipped_lower <= 1 + 1 / n <= ledger.upper + 1e-15


def test_a_form_without_linear_terms_does_not_stall_the_solver():
    """Its relaxation starts at 0, where all duals tie. A convex function lies above its tangent plane."""
    n = 120
    factor = np.random.default_rng(1).normal(size=(n, n))
    form = np.round(factor @ factor.T / n + 0.1 * np.eye(n), 4)
    pairs = itertools.combinations_with_replacement(range(n), 2)
    text = " ".join(f"{form[i, j] * (1 + (i < j)):+.4f}*x{i}*x{j}" for i, j in pairs)
    bounds = {f"x{i}": (0, 1) for i in range(n)}
    schedule = alone(Problem(text, bounds, subject_to=[" + ".join(bounds) + " == 1"]), "linear tree")
    ledger = run(schedule, 2, most_rounds=100)
    x = ledger.point
    assert ledger.is_closed and ledger.unclipped_lower <= x @ form @ x
    assert ledger.upper >= 2 * (form @ x).min() - x @ form @ x


def test_a_spoilt_basis_is_given_up(monkeypatch):
    """From its third solve on the solver fails, until it is reset."""
    solve, reset, calls, resets = DualSimplex.solve, DualSimplex.reset, itertools.count(), []
    monkeypatch.setattr(DualSimplex, "reset", lambda self: resets.append(reset(self)))
    monkeypatch.setattr(
        DualSimplex, "solve", lambda *given: UNFINISHED if next(calls) > 1 and not resets else solve(*given)
    )
    bounds = dict.fromkeys("xyz", (0, 1))
    problem = Problem("x^2 + y^2 + z^2 - 3*x*y*z", bounds, subject_to=["x + y + z == 1"])
    ledger = run(alone(problem, "linear tree", rtol=1e-3), 1000)
    # By the means' inequality the squares are least, and the product is greatest, at the centre.
    assert resets and ledger.is_closed and ledger.unclipped_lower <= 2 / 9
