"""Random sums with structure, against brute force in exact arithmetic and against the general search."""

import itertools
import random
from fractions import Fraction

import pytest

from hig_sym.strategies.decomposition import subproblems
from tests.strategies.decomposition.sums import (
    OTHERS,
    RATIONAL,
    SCOPES,
    by_parts_alone,
    exact_value,
    general_alone,
    random_sum,
)

pytestmark = pytest.mark.usefixtures("parts_go_first")


@pytest.mark.parametrize("layout", SCOPES)
@pytest.mark.parametrize("seed", range(4))
def test_integer_sums_match_brute_force(layout, seed):
    text = random_sum(random.Random(f"{layout} {seed}"), layout, 5, RATIONAL)
    values = {}
    for point in itertools.product(range(-2, 2), repeat=5):
        try:
            values[point] = exact_value(text, point)
        except ZeroDivisionError:
            continue
    least, names = min(values.values()), [f"x{i}" for i in range(5)]
    ledger, _ = by_parts_alone(text, dict.fromkeys(names, (-2, 1)), integers=names, all_optimizers=True)
    assert least - Fraction(1, 10**6) <= ledger.unclipped_lower <= least <= ledger.upper

    lo, hi, _ = ledger.cover.live_boxes()
    covered = {point for point in values if ((lo <= point) & (point <= hi)).all(axis=1).any()}
    assert covered == {point for point, value in values.items() if value == least}


@pytest.mark.parametrize("layout", SCOPES)
@pytest.mark.parametrize("seed", range(4))
def test_no_exact_sample_is_below_the_bound(layout, seed):
    rng = random.Random(f"{seed} {layout}")
    text, names = random_sum(rng, layout, 8, RATIONAL[:-1]), [f"x{i}" for i in range(8)]
    ledger, boxes = by_parts_alone(text, dict.fromkeys(names, (-2.1, 1.7)))
    assert boxes > 0
    best = [ledger.point[ledger.model.graph.variables.index(name)] for name in names]
    for scale in [0] + [10.0**-k for k in range(8)] * 5:
        point = [Fraction(x + rng.uniform(-scale, scale)) for x in best]
        point = [min(max(x, Fraction(-21, 10)), Fraction(17, 10)) for x in point]
        assert ledger.unclipped_lower <= exact_value(text, point)


@pytest.mark.parametrize("layout", SCOPES)
@pytest.mark.parametrize("seed", range(6))
def test_bounds_agree_with_the_general_search(monkeypatch, layout, seed):
    rng = random.Random(f"{seed}{layout}")
    text = random_sum(rng, layout, 4, RATIONAL + 2 * OTHERS)
    ranges = [(-2, 2), ("-pi/2", 1.1), (0.1, 3), (-3, 0.5), (-2, 2), (0.3, 0.3), (-1, "inf")]
    bounds = {f"x{i}": rng.choice(ranges) for i in range(4)}
    if seed % 2:
        monkeypatch.setattr(subproblems, "_START_WORK", 0)
    (ledger, boxes), general = by_parts_alone(text, bounds, 8000), general_alone(monkeypatch, text, bounds)
    assert boxes > 0
    assert ledger.unclipped_lower <= min(general.upper, ledger.upper)
    assert general.lower <= ledger.upper
