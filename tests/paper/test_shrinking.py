"""Phase 2, and where its stopping rule goes wrong."""

import numpy as np
import pytest

import hig_sym
from hig_sym.paper import evolve, subdivide
from hig_sym.paper.published import LEVY


@pytest.fixture(scope="module")
def levy():
    return subdivide(LEVY.formula, LEVY.bounds)


def ends(boxes):
    return np.array([list(box.values()) for box in boxes]).transpose(2, 0, 1)


def test_the_first_population_is_the_midpoints_and_then_points_of_each_box(levy):
    population, (lo, hi) = evolve(levy).history[0].population, ends(levy.boxes)
    assert population.shape == (50, 2)
    assert population[:25] == pytest.approx((lo + hi) / 2)
    assert ((lo <= population[25:]) & (population[25:] <= hi) & (population[25:] != population[:25])).all()


def test_the_population_grows_to_the_number_of_boxes():
    start = subdivide("sin(x)*sin(y)", {"x": (-20, 20), "y": (-20, 20)}, eps=0.01, loop="printed")
    assert len(start.boxes) > 50
    assert len(evolve(start, max_generations=1).history[0].population) == len(start.boxes)


def test_the_shrinking_box_is_the_hull_of_the_best_26(levy):
    for population, box, _, _ in evolve(levy).history[:8]:
        best = population[np.argsort(levy._objective.values(population), kind="stable")[:26]]
        assert list(box.values()) == list(zip(best.min(axis=0), best.max(axis=0), strict=True))


def test_it_stops_once_the_box_and_the_bounds_are_narrow(levy):
    estimate = evolve(levy, eps_x=1e-4, eps_f=1e-2)
    narrow = [
        upper - lower < 1e-2 and max(hi - lo for lo, hi in box.values()) < 1e-4
        for _, box, lower, upper in estimate.history
    ]
    assert estimate.stopped
    assert narrow == [False] * (len(narrow) - 1) + [True]
    assert list(estimate.point.values()) == pytest.approx([-1.3068, -1.4248], abs=1e-3)


def test_as_printed_the_set_holds_only_copies_of_the_best(levy):
    estimate = evolve(levy, reading="printed", seed=1)
    boxes = [each.shrinking_box for each in estimate.history if each.shrinking_box]
    assert estimate.history[0].shrinking_box is None
    assert boxes
    assert all(hi - lo < 1e-7 for box in boxes for lo, hi in box.values())


def test_the_stop_is_wrong_on_a_needle():
    minimum = -0.04  # or a little less: the value at 0.1
    start = subdivide("x^2 - 0.05*exp(-1e8*(x - 0.1)^2)", {"x": (-1, 1)}, eps=0.1)
    assert start.lower <= minimum
    estimates = [evolve(start, seed=seed) for seed in range(10)]
    assert sum(each.stopped and each.lower > minimum + 0.03 for each in estimates) >= 8


def test_an_estimate_is_not_a_result(levy):
    estimate = evolve(levy, seed=3)
    assert not isinstance(estimate, hig_sym.Result)
    assert str(estimate).startswith("Unproven")
    assert estimate == evolve(levy, seed=3) != evolve(levy, seed=4)


def test_the_budget(levy):
    estimate = evolve(levy, max_generations=3)
    assert not estimate.stopped
    assert len(estimate.history) == 4
    assert 50 < estimate.evaluations < 200


@pytest.mark.parametrize("settings", [{"eps_x": -1}, {"mutation_rate": 2}, {"seed": -1}, {"reading": "x"}])
def test_bad_settings(levy, settings):
    with pytest.raises(hig_sym.InputError, match=next(iter(settings))):
        evolve(levy, **settings)


def test_it_needs_boxes():
    with pytest.raises(hig_sym.InputError, match="no box"):
        evolve(subdivide("x", {"x": (0, 1)}))
    with pytest.raises(hig_sym.InputError, match="subdivide"):
        evolve("x^2")
