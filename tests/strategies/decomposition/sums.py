"""Random sums with structure, and ways to search them by parts alone or without parts."""

import math
from fractions import Fraction

import hig_sym
from tests.strategies.tables import BY_PARTS, alone, run, without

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
    "{x}**({a} + 6)/50 + {y}**{b} - {z}",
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
    """The ledger after the search by parts has had all the turns that it takes, and its boxes."""
    options = {"atol": 1e-7, "rtol": 1e-7, "all_optimizers": extras.pop("all_optimizers", False)}
    schedule = alone(hig_sym.Problem(text, bounds, **extras), *BY_PARTS, **options)
    return run(schedule, most_boxes), schedule.boxes


def general_alone(monkeypatch, text, bounds):
    with monkeypatch.context() as patch:
        without(patch, *BY_PARTS)
        return hig_sym.minimize(text, bounds, max_boxes=4000)
