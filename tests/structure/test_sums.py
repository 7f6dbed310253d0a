"""Random sums with structure, against brute force in exact arithmetic and against the general search."""

import itertools
import math
import random
from fractions import Fraction

import pytest

import hig_sym
from hig_sym.solver import floors, structured
from hig_sym.solver.hybrid import Hybrid
from hig_sym.solver.modelling import build_model
from hig_sym.solver.options import Options

SCOPES = {
    "groups": lambda n: [(i, min(i + 1, n - 1), i) for i in range(0, n, 2)],
    "chain": lambda n: [(i, i + 1, i) for i in range(n - 1)],
    "star": lambda n: [(0, i, i) for i in range(1, n)],
    "ring": lambda n: [(i, (i + 1) % n, i) for i in range(n)],
    "band": lambda n: [(i, i + 1, i + 2) for i in range(n - 2)],
    "tree": lambda n: [((i - 1) // 2, i, i) for i in range(1, n)],
}
# Python evaluates these exactly on fractions.
RATIONAL = [
    "({x} - {a}*{y})**2 + {b}*{z}",
    "{a}*{x}*{y} + {z}**4/8",
    "abs({x} - {y} + {a}) + {b}*{z}**3/4",
    "floor({x} + {a}*{y}) + {z}**2",
    "max({x}*{a}, {y} - {z}*{b})",
    "{a}/(1 + ({x} - {y})**2) + {b}*{z}",
    "({x}*{z} + {a})**2/({y} - 1)**2",
]
OTHERS = [
    "sin({a}*{x} + {y})*cos({z})",
    "sqrt({x} + {y} + {a}) + {b}*{z}",
    "log({x}**2 + {y} + 1)**2 + {a}*{z}",
    "{x}*sin(sqrt(abs({a}*{y} - {z})))",
    "where({x} < {y}, {a} + {z}**2, sqrt({z}))",
    "abs({x})**({a}**2 + 1)/9 - pi*{y}*{z}",
]


def random_sum(rng, layout, n, patterns):
    chosen, text = rng.sample(patterns, 2), str(rng.randint(-3, 3))
    for scope in SCOPES[layout](n):
        names = dict(zip("xyz", (f"x{i}" for i in scope), strict=True))
        term = rng.choice(chosen).format(**names, a=f"({rng.randint(-3, 3)})", b=f"({rng.randint(-2, 2)})")
        text = rng.choice(["{} + {}", "{} + {}", "3*({} + {})/2", "{} - (1 - ({}))"]).format(text, term)
    return text


def exact_value(text, point):
    names = {f"x{i}": Fraction(x) for i, x in enumerate(point)}
    # A whole number times a fraction stays exact, but a quotient of two whole numbers would not.
    return eval(text, {"floor": lambda x: Fraction(math.floor(x))}, names)


def by_parts_alone(text, bounds, most_boxes=20_000, **extras):
    """The state after the search by parts has had all the turns that it takes."""
    options = Options(atol=1e-7, rtol=1e-7, all_optimizers=extras.pop("all_optimizers", False))
    hybrid = Hybrid(build_model(hig_sym.Problem(text, bounds, **extras)), options)
    while hybrid.boxes < most_boxes and hybrid.structured.run(most_boxes - hybrid.boxes):
        pass
    assert hybrid.structured.boxes > 0
    return hybrid


def general_alone(monkeypatch, text, bounds):
    with monkeypatch.context() as patch:
        patch.setattr(structured.Structured, "run", lambda self, most_boxes: False)
        return hig_sym.minimize(text, bounds, max_boxes=4000)


@pytest.fixture(autouse=True)
def parts_go_first(monkeypatch):
    monkeypatch.setattr(structured, "_START_BOXES", 0)
    monkeypatch.setattr(structured, "_HEAD_START", 10**15)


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
    hybrid = by_parts_alone(text, dict.fromkeys(names, (-2, 1)), integers=names, all_optimizers=True)
    assert least - Fraction(1, 10**6) <= hybrid.structured.lower <= least <= hybrid.upper

    lo, hi, _ = hybrid.search.live_boxes()
    covered = {point for point in values if ((lo <= point) & (point <= hi)).all(axis=1).any()}
    assert covered == {point for point, value in values.items() if value == least}


@pytest.mark.parametrize("layout", SCOPES)
@pytest.mark.parametrize("seed", range(4))
def test_no_exact_sample_is_below_the_bound(layout, seed):
    rng = random.Random(f"{seed} {layout}")
    text, names = random_sum(rng, layout, 8, RATIONAL[:-1]), [f"x{i}" for i in range(8)]
    hybrid = by_parts_alone(text, dict.fromkeys(names, (-2.1, 1.7)))
    best = [hybrid.incumbent.point[hybrid.model.graph.variables.index(name)] for name in names]
    for scale in [0] + [10.0**-k for k in range(8)] * 5:
        point = [Fraction(x + rng.uniform(-scale, scale)) for x in best]
        point = [min(max(x, Fraction(-21, 10)), Fraction(17, 10)) for x in point]
        assert hybrid.structured.lower <= exact_value(text, point)


@pytest.mark.parametrize("layout", SCOPES)
@pytest.mark.parametrize("seed", range(6))
def test_bounds_agree_with_the_general_search(monkeypatch, layout, seed):
    rng = random.Random(f"{seed}{layout}")
    text = random_sum(rng, layout, 4, RATIONAL + 2 * OTHERS)
    ranges = [(-2, 2), ("-pi/2", 1.1), (0.1, 3), (-3, 0.5), (-2, 2), (0.3, 0.3), (-1, "inf")]
    bounds = {f"x{i}": rng.choice(ranges) for i in range(4)}
    if seed % 2:
        monkeypatch.setattr(floors, "_START_WORK", 0)
    hybrid, general = by_parts_alone(text, bounds, 8000), general_alone(monkeypatch, text, bounds)
    assert hybrid.structured.lower <= min(general.upper, hybrid.upper)
    assert general.lower <= hybrid.upper
