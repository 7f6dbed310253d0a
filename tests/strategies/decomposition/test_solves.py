"""Whole solves of long sums: published optima, the options, and the budgets."""

import itertools
import math
import tracemalloc

import pytest

import hig_sym
from hig_sym.strategies.decomposition import elimination

EGGHOLDER = "-({y} + 47)*sin(sqrt(abs({y} + 47 + {x}/2))) - {x}*sin(sqrt(abs({x} - {y} - 47)))"
# Vanaret, Gotteland, Durand and Alliot (2014) give these minima.
EGGHOLDER_10, MICHALEWICZ_20 = -8291.2400675, -19.6370136


def names(n):
    return [f"x{i}" for i in range(1, n + 1)]


def chain(term, n):
    return " + ".join(f"({term.format(x=x, y=y)})" for x, y in itertools.pairwise(names(n)))


def eggholder(n):
    return chain(EGGHOLDER, n), dict.fromkeys(names(n), (-512, 512))


def michalewicz(n):
    text = " ".join(f"- sin(x{i})*sin({i}*x{i}^2/pi)^20" for i in range(1, n + 1))
    return text, dict.fromkeys(names(n), (0, "pi"))


def assert_closed_at(result, value):
    assert result.success
    assert result.lower - 1e-7 <= value <= result.upper + 1e-7


def test_a_chain_closes():
    assert_closed_at(hig_sym.minimize(*eggholder(10), max_boxes=1_000_000), EGGHOLDER_10)


def test_a_separable_sum_costs_boxes_in_proportion_to_its_length():
    assert_closed_at(hig_sym.minimize(*michalewicz(20), max_boxes=4000), MICHALEWICZ_20)
    assert hig_sym.minimize(*michalewicz(200), max_boxes=40_000).success


def test_the_maximum_of_a_falling_function_with_a_parameter():
    text, bounds = eggholder(10)
    text = f"1/(2 + ({text.replace('47', 'shift')})/10000)"
    result = hig_sym.maximize(text, bounds, parameters={"shift": 47}, max_boxes=1_000_000)
    assert result.success
    assert result.lower - 1e-10 <= 1 / (2 + EGGHOLDER_10 / 10000) <= result.upper + 1e-10


def test_groups_too_large_for_a_table_are_searched_alone():
    # Each group is least where its variables are equal and their sine is -1.
    groups = [names(18)[at : at + 6] for at in (0, 6, 12)]
    terms = [f"({x} - {y})^2" for group in groups for x, y in itertools.combinations(group, 2)]
    text = " + ".join(terms + [f"sin(3*{x})" for x in names(18)])
    assert_closed_at(hig_sym.minimize(text, dict.fromkeys(names(18), (-1, 2)), max_boxes=500_000), -18)


@pytest.mark.parametrize("outer", ["{}", "exp({})"])
def test_every_optimizer_of_a_chain_gets_a_box(outer):
    # Each term is -2 where both its variables are 1 or -1, and more elsewhere.
    text = outer.format(chain("cos(pi*{x}) + cos(pi*{y}) + ({x}^2 - {y}^2)^2", 6))
    bounds = dict.fromkeys(names(6), (-2, 2.5))
    result = hig_sym.minimize(text, bounds, all_optimizers=True, max_boxes=200_000)
    assert result.success
    assert len(result.optimizers) == 64
    for point in itertools.product((-1, 1), repeat=6):
        assert any(
            all(
                each.bounds[name][0] <= x <= each.bounds[name][1]
                for name, x in zip(names(6), point, strict=True)
            )
            for each in result.optimizers
        )


@pytest.mark.parametrize("most", [5000, 20_001, 60_000])
def test_max_boxes_counts_the_entries(most):
    result = hig_sym.minimize(*eggholder(10), max_boxes=most)
    assert result.status == "limit"
    assert most <= result.stats.boxes <= most + 64
    assert result.lower <= EGGHOLDER_10 <= result.upper + 1e-7


def test_steps_stay_short_so_that_the_time_limit_is_seen():
    boxes = []
    hig_sym.minimize(*eggholder(50), max_boxes=600_000, callback=lambda now: boxes.append(now.stats.boxes))
    assert max(after - before for before, after in itertools.pairwise(boxes)) < 50_000


@pytest.mark.parametrize("most", [1, 4 * 2**20, 16 * 2**20])
def test_tables_stay_within_max_memory(most):
    problem = eggholder(20)
    hig_sym.minimize(*problem, max_memory=most, max_boxes=100_000)  # loads the code
    tracemalloc.start()
    try:
        # On a slow machine the solve would last long enough to write kernels, which are no tables.
        result = hig_sym.minimize(*problem, max_memory=most, max_boxes=200_000, engine="tape")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.status == "limit"
    assert peak <= most + 4 * 2**20  # the programs, and the least room that a search takes


@pytest.mark.parametrize("phase", ["bound", "pass_up", "pass_down", "halve"])
def test_ctrl_c_in_any_phase_leaves_proven_bounds(monkeypatch, phase):
    calls, original = itertools.count(), getattr(elimination, phase)

    def interrupted(*arguments):
        original(*arguments)
        if next(calls) == 9:
            raise KeyboardInterrupt

    monkeypatch.setattr(elimination, phase, interrupted)
    result = hig_sym.minimize(*eggholder(10))
    assert result.status == "interrupted"
    assert -math.inf < result.lower <= EGGHOLDER_10 <= result.upper + 1e-7


def test_like_terms_may_have_different_exponents():
    """On [0, 1], x^k - x is least at x = k^(-1/(k - 1)), where it is x (1/k - 1)."""
    minimum = sum(k ** (-1 / (k - 1)) * (1 / k - 1) for k in range(3, 67))
    result = hig_sym.minimize("sum(x[i]^(i + 2) - x[i], i, 1, 64)", {"x[1..64]": (0, 1)})
    assert result.success and result.lower - 1e-12 <= minimum <= result.upper + 1e-12
