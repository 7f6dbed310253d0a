"""Functions of sums and long products, against brute force in exact arithmetic."""

import itertools
import random
from fractions import Fraction

import pytest

from tests.strategies.decomposition.sums import RATIONAL, by_parts_alone, exact_value, random_sum

pytestmark = pytest.mark.usefixtures("parts_go_first")

NAMES = [f"x{i}" for i in range(6)]
GRID = list(itertools.product(range(-1, 2), repeat=6))
FACTORS = ["(3 + {x}*{y})", "({x} - {y}**2 - 2)", "(1 + abs({x} - {y} + 1))", "(1/(5 + {x} - 2*{y}))"]


def values_on_the_grid(text):
    values = {}
    for point in GRID:
        try:
            values[point] = exact_value(text, point)
        except ZeroDivisionError:
            continue
    return values


def check_against_the_grid(text, *, closes):
    values = values_on_the_grid(text)
    least = min(values.values())
    ledger, _ = by_parts_alone(text, dict.fromkeys(NAMES, (-1, 1)), integers=NAMES, all_optimizers=True)
    assert ledger.unclipped_lower <= least <= ledger.upper
    if closes:
        assert least - max(1, abs(least)) * Fraction(1, 10**6) <= ledger.unclipped_lower
    lo, hi, _ = ledger.cover.live_boxes()
    covered = {point for point in values if ((lo <= point) & (point <= hi)).all(axis=1).any()}
    assert covered >= {point for point, value in values.items() if value == least}


@pytest.mark.parametrize("layout", ["chain", "star", "ring"])
@pytest.mark.parametrize(
    ("outer", "is_monotone"),
    [
        ("({})**3", True),
        ("(9999 + {})**2", True),
        ("(9999 - ({}))**2", True),
        ("1/(9999 + {})", True),
        ("2 - 3/(-9999 + {})", True),
        ("max({}, 1)", True),
        ("floor(({})/7)", False),  # its slope does not tell its direction
        ("(1 + {})**2", False),
        ("-abs({} - 4)", False),
        ("1/({})", False),
    ],
)
def test_functions_of_a_sum(outer, is_monotone, layout):
    inner = random_sum(random.Random(outer + layout), layout, 6, RATIONAL[:-1])
    check_against_the_grid(outer.format(inner), closes=is_monotone)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("outer", "is_monotone"),
    [
        ("(99 + {})*(3 + {})", True),
        ("(99 + {})/(3 + {})", True),
        ("({} - 99)*(3 - {})", True),
        ("min({}, {})", True),
        ("max({}, -9*{})", True),
        ("({})*{}", False),
    ],
)
def test_functions_of_two_sums(outer, is_monotone, seed):
    inner = random_sum(random.Random(f"{outer}{seed}"), "chain", 5, RATIONAL[:3])
    check_against_the_grid(outer.format(inner, "x5"), closes=is_monotone)


@pytest.mark.parametrize("seed", range(12))
def test_products_whose_factors_keep_their_signs(seed):
    rng = random.Random(seed)
    text = rng.choice(["2", "(-3)"])
    for x, y in itertools.pairwise(NAMES):
        text += rng.choice("**/") + rng.choice(FACTORS).format(x=x, y=y)
    check_against_the_grid(text, closes=True)


def test_a_factor_that_reaches_zero_is_not_taken_for_positive():
    # A logarithm would lose the points where x0 is -1, which are the minimizers.
    text = "*".join(["(1 + x0)", *(f"(3 + {x}*{y})" for x, y in itertools.pairwise(NAMES))])
    check_against_the_grid(text, closes=False)
