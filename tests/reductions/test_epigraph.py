"""The epigraph has the optimum of the problem with kinks, and closes what that one cannot."""

import itertools
from fractions import Fraction
from random import Random

import pytest

import hig_sym
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.reading.options import Options
from hig_sym.reductions.epigraph import epigraph
from hig_sym.solver.schedule import Schedule
from tests.reductions.random_formulas import model_of

CUBE = dict.fromkeys("xyz", (-10, 10))


@pytest.mark.parametrize(
    ("formula", "minimum"),
    [
        ("abs(x - y) + abs(x - y - 1)", 1),
        ("abs(x + y - 1) + abs(x) + abs(y)", 1),
        ("-3*min(x + y, 1 - x - y)", -1.5),
        ("abs(x - 1) + abs(x + 1) + abs(y - x) + abs(z - y) + abs(z + 2)", 3),
        ("max(abs(x + y - z), abs(x + y - z - 1), x - 20)", 0.5),
    ],
)
def test_a_plateau_between_kinks_closes(formula, minimum):
    """Each minimum follows from the triangle inequality."""
    result = hig_sym.minimize(formula, CUBE, max_boxes=300_000)
    assert result.success and result.lower <= minimum <= result.upper


def test_a_fit_with_many_ties_closes():
    data = {"t": [0, 0, 1, 1], "y": [0, 1, 0, 1]}
    result = hig_sym.fit("y ~ a + b*t", data, dict.fromkeys("ab", (-99, 99)), "absolute", max_boxes=300_000)
    assert result.success and result.lower <= 2 <= result.upper


def random_kinks(random, depth):
    """Text that Python can evaluate too. A quotient leaves a hole in the domain."""
    if depth == 0:
        a, b, c = (random.randint(-3, 3) for _ in "abc")
        return random.choice([f"({a}*x + {b}*y + p)", f"(x*y + {c})", f"({a}/(x - y + {c}))", f"({c})"])
    u, v = (random_kinks(random, random.randrange(depth)) for _ in "uv")
    return random.choice([f"abs({u})", f"max({u}, {v})", f"min({u}, {v})", f"abs({u} - {v})"])


def least_on_the_grid(text):
    values = []
    for x, y in itertools.product(map(Fraction, range(-3, 4)), repeat=2):
        try:
            values += [eval(text, {"x": x, "y": y, "p": Fraction(1, 10)})] * (x + y <= 4)
        except ZeroDivisionError:
            continue
    return min(values)


def test_the_epigraph_keeps_the_optimum(round_seed):
    random, lifted = Random(round_seed), 0
    for _ in range(60):
        text = " + ".join(f"{random.randint(-2, 3)}*{random_kinks(random, 2)}" for _ in range(3))
        more = {"integers": ["x", "y"], "parameters": {"p": 0.1}, "subject_to": "x + y <= 4"}
        model = model_of(text, dict.fromkeys("xy", (-3, "pi")), **more)
        if (smooth := epigraph(model, Evaluators(model).assembler, 10**6)) is None:
            continue
        lifted += 1
        search = Schedule(smooth, Options(atol=1e-4))
        ledger = search.ledger
        while not (ledger.is_closed or ledger.is_stuck) and search.boxes < 5000:
            search.step(1000)
        assert ledger.unclipped_lower <= least_on_the_grid(text) <= ledger.upper, text
    assert lifted > 10
