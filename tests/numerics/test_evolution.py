"""The GA on its own, and as a part of the solver."""

import math
from pathlib import Path

import numpy as np
import pytest

import hig_sym
from hig_sym.numerics.genetic.evolution import SIZE, Evolution
from hig_sym.numerics.genetic.operators import VALUE
from hig_sym.primal.local import LocalSolver
from hig_sym.strategies.genetic.strategy import Population
from tests.strategies.tables import alone

STANDARD = Path(__file__).parents[1] / "problems" / "standard"


def started(problem, boxes, seed=0):
    """A search that has examined a few boxes, and polished nothing."""
    ledger = alone(problem, "branch and bound", seed=seed).ledger
    ledger.branch(10**9, boxes)
    return ledger


def evolution(problem, seed=0):
    ledger = started(problem, 0)
    evaluators = ledger.evaluators
    lo, hi = ledger.space.outer
    ga = Evolution(lo, hi, ledger.space.integer, np.zeros(len(evaluators.model.constraints), bool), seed)
    ga.restart(evaluators.point, lo[None], hi[None])
    return ga, evaluators.point


@pytest.mark.parametrize(("name", "minimum"), [("levy5", -176.137578), ("hartmann6", -3.322368)])
def test_without_polish_it_finds_the_minimum_from_the_live_boxes(name, minimum):
    successes = 0
    for seed in range(20):
        ledger = started(hig_sym.load(STANDARD / f"{name}.toml"), 32, seed)
        assert ledger.upper > minimum + 0.1
        population = Population(ledger, polishes=False)
        while ledger.point_evaluations < 20_000:
            population.breed(8)
        assert ledger.shared(LocalSolver).polished == math.inf
        assert ledger.upper > minimum - 1e-7
        successes += ledger.upper < minimum + 1e-3
    assert successes >= 13


def test_scores_stay_true_and_the_best_survives():
    ga, program = evolution(hig_sym.Problem("x*sin(x) + y*cos(y)", {"x": (-9, 9), "y": (-9, 9)}))
    records = []
    for _ in range(30):
        ga.advance(program, 1)
        (x, y), values = ga.population.genes.T, ga.population.scores[:, VALUE]
        assert values == pytest.approx(x * np.sin(x) + y * np.cos(y))
        assert (np.diff(values[ga.population.ranking]) >= 0).all()
        records.append(values.min())
    assert records == sorted(records, reverse=True)
    assert SIZE < ga.evaluations < 31 * SIZE  # copies are not evaluated again


def test_children_and_mutants_keep_to_bounds_and_integers():
    bounds = {"x": (0, 1), "k": (-3, 7), "y": (-1e308, 1e308), "z": (5, "inf")}
    ga, program = evolution(hig_sym.Problem("k - x + sin(y) - z", bounds, integers=["k"]))
    ga.advance(program, 50)
    mutants = np.array([ga.mutant(ga.best) for _ in range(200)])
    x, k, y, z = np.vstack([ga.population.genes, mutants]).T
    assert (
        (x >= 0) & (x <= 1) & (k >= -3) & (k <= 7) & (k % 1 == 0) & np.isfinite(y) & np.isfinite(z) & (z >= 5)
    ).all()
    assert (mutants != ga.best).any(axis=1).mean() > 0.8


def test_feasible_and_defined_points_rank_first():
    problem = hig_sym.Problem("sqrt(x) + y", {"x": (-5, 5), "y": (-5, 5)}, subject_to="y >= 2 - x/100")
    ga, program = evolution(problem)
    ga.advance(program, 60)
    x, y = ga.best
    assert x >= 0 and y >= 2 - x / 100
    assert np.sqrt(x) + y < 2.1


def test_it_finds_a_cluster_that_the_search_alone_misses():
    """The least Lennard-Jones energy of seven atoms is -16.505384 (Wales and Doye, 1997)."""
    squares = [" + ".join(f"({c}[{i}] - {c}[{j}])^2" for c in "xyz") for i in range(7) for j in range(i)]
    energy = " + ".join(f"4*(1/({each})^6 - 1/({each})^3)" for each in squares)
    problem = hig_sym.Problem(
        energy, {f"{c}[0..6]": (-2, 2) for c in "xyz"}, options={"max_boxes": 40_000, "engine": "tape"}
    )
    assert hig_sym.solve(problem).upper == pytest.approx(-16.505384)
    assert hig_sym.solve(problem, method="interval").stats.generations == 0


def test_a_midpoint_is_finite_and_whole():
    bounds = {"x": (0, 1), "k": (-3, 7), "z": (5, "inf")}
    ga, _ = evolution(hig_sym.Problem("k + x + z", bounds, integers=["k"]))
    x, k, z = ga.midpoint(np.array([0.5, 1, 9]), np.array([1, 4, np.inf]))
    assert x == 0.75
    assert k in (2, 3)
    assert 9 < z < np.inf
