"""Minimax problems with a planted saddle point, and others that are small enough to play out."""

from fractions import Fraction
from random import Random

import hig_sym
from tests.jobs.test_minimax import own_bounds_never_cross  # noqa: F401
from tests.soundness.random_problems import wave

BUDGET = {"atol": 1e-4, "rtol": 1e-4, "max_boxes": 5000, "time_limit": None}


def test_a_planted_saddle_point_gives_the_value(round_seed, record_property):
    """At u = 0 the formula is at most the value, and at v = 0 it is at least that."""
    random, closed = Random(round_seed), 0
    for _ in range(12):
        value, u, v = (
            Fraction(random.randint(-99, 99), 7),
            *(f"({x} - {random.randint(-9, 9)}/7)" for x in "xt"),
        )
        bowl, cap = (random.choice(["{0}^2", "abs{0}", "{0}^2*(2 + sin(9*{0}))"]).format(x) for x in (u, v))
        text = f"{value} + {bowl} - {cap} + {u}*{v}*({wave(random, 'x', 't')})"
        result = hig_sym.minimax(text, {"x": (-2, 2)}, {"t": (-2, 2)}, **BUDGET)
        assert result.lower <= value <= result.upper, text
        closed += result.success
    record_property("minimax problems", 12)
    assert closed >= 8


def random_formula(random, size):
    """In Python's syntax too. It has kinks, and gaps where it divides by 0."""
    if size == 0:
        return random.choice(["x", "x", "k", "k", f"({random.randint(-3, 3)})"])
    shape = random.choice(
        ["({} + {})", "({} - {})", "({}*{})", "({}/{})", "abs({} - {})", "max({}, {})", "min({}, {})"]
    )
    left = random.randrange(size)
    return shape.format(random_formula(random, left), random_formula(random, size - 1 - left))


def value_at(text, x, k):
    try:
        return eval(text.replace("/", "*one/"), {"x": Fraction(x), "k": Fraction(k), "one": Fraction(1)})
    except ZeroDivisionError:
        return None


def worst_case(objective, rule, x):
    """None if the design is not allowed."""
    sides = [value_at(rule, x, k) for k in range(-2, 4)]
    values = [value for k in range(-2, 4) if (value := value_at(objective, x, k)) is not None]
    return max(values) if values and all(side is not None and side <= 4 for side in sides) else None


def test_games_of_integers_are_played_out(round_seed, record_property):
    random, closed = Random(round_seed), 0
    for _ in range(40):
        objective, rule = (
            random_formula(random, random.randint(2, 5)),
            random_formula(random, random.randint(0, 2)),
        )
        cases = [worst_case(objective, rule, x) for x in range(-3, 4)]
        value = min((each for each in cases if each is not None), default=float("inf"))
        ranges = {"x": (-3, 3)}, {"k": (-2, 3)}
        result = hig_sym.minimax(objective, *ranges, [f"{rule} <= 4"], integers=["x", "k"], **BUDGET)
        assert result.lower <= value <= result.upper, (objective, rule)
        closed += result.status in ("optimal", "infeasible")
    record_property("minimax problems", 40)
    assert closed >= 30


def test_no_design_on_a_grid_beats_the_bound_of_a_ratio(round_seed):
    """The denominator may change its sign, and may vanish in a scenario."""
    random = Random(round_seed)
    for _ in range(20):
        a, b, c, d, e, f = (f"({random.randint(-2, 2)})" for _ in range(6))
        ratio = f"({a}*x + {b}*k + 1)/({c}*x*k + x + {d}*k + {e}) - {f}*k"
        objective, rule = random.choice([f"abs({ratio})", ratio]), random.choice(["0", "x*k", f"2*({ratio})"])
        result = hig_sym.minimax(
            objective, {"x": (-3, 3)}, {"k": (-2, 3)}, [f"{rule} <= 4"], integers=["k"], **BUDGET
        )
        cases = [worst_case(objective, rule, Fraction(x, 12)) for x in range(-36, 37)]
        assert all(each is None or result.lower <= each for each in cases), (objective, rule)
        if result.point and (reached := worst_case(objective, rule, result.point["x"])) is not None:
            assert result.lower <= reached <= result.upper + 1e-9 * abs(result.upper), (objective, rule)
