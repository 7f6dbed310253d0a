"""The GENESIS-style GA and its operators."""

import numpy as np
import pytest

import hig_sym
from hig_sym.paper import genesis, subdivide
from hig_sym.paper.baseline import crossed, decode, encode, universal_sample
from hig_sym.paper.objective import Objective


@pytest.fixture(scope="module")
def bowl():
    return subdivide("(x - 1)^2 + (y + 2)^2", {"x": (-5, 5), "y": (-5, 5)})


def test_neighbours_on_the_grid_differ_in_one_bit():
    objective = Objective("x", {"x": (0, 2**20 - 1)})
    points = np.r_[0:600, 2**19 - 5 : 2**19 + 5, 2**20 - 1].astype(float)[:, None]
    bits = encode(points, objective)
    assert ((bits[1:] != bits[:-1]).sum(axis=1)[np.diff(points[:, 0]) == 1] == 1).all()
    assert decode(bits, objective) == pytest.approx(points)


def test_universal_sampling_gives_each_its_expected_count_rounded():
    random = np.random.default_rng(0)
    for _ in range(50):
        fitness = random.random(20) * (random.random(20) < 0.7)
        counts = np.bincount(universal_sample(fitness, random), minlength=20)
        assert (np.abs(counts - 20 * fitness / fitness.sum()) < 1).all()


def test_crossover_swaps_one_stretch_of_bits():
    parents = np.zeros((50, 40), bool)
    parents[15:30] = True
    children = crossed(parents, np.random.default_rng(0))
    assert (children[:15] != children[15:30]).all()
    assert np.diff(children[:15], prepend=False, append=False).sum(axis=1).max() == 2
    assert not children[30:].any()


@pytest.mark.parametrize("population", ["boxes", "random"])
def test_it_spends_its_trials_and_descends(bowl, population):
    found = genesis(bowl, population=population, trials=1234)
    assert found.evaluations == 1234
    assert found.value == pytest.approx((found.point["x"] - 1) ** 2 + (found.point["y"] + 2) ** 2)
    assert found.value < genesis(bowl, population=population, trials=50).value / 2


def test_it_stops_at_the_target(bowl):
    found = genesis(bowl, population="random", trials=10_000, target=0.01)
    assert found.value <= 0.01
    assert found.evaluations < 10_000


def test_a_population_that_stops_changing_ends_the_run():
    assert genesis(subdivide("x^2", {"x": (0, 0)}), trials=100, mutation_rate=0).evaluations == 50


def test_undefined_points_never_win():
    found = genesis(subdivide("(sqrt(x) - 1)^2", {"x": (-9, 4)}), population="random", trials=500)
    assert found.point["x"] == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("settings", [{"population": "HP"}, {"trials": 0}, {"target": "low"}])
def test_bad_settings(bowl, settings):
    with pytest.raises(hig_sym.InputError, match=next(iter(settings))):
        genesis(bowl, **settings)
