"""Products and quotients against exact rationals, where they underflow and overflow too."""

import math
import operator
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from hig_sym.formula.graph import Graph
from hig_sym.formula.literals import doubles_around
from hig_sym.kernels.assembler import Assembler

EXPONENTS = [-1074, -1050, -1022, -960, -600, -538, -512, -481, -480, -479, -52, 0, 113, 484, 512, 1023]


def number(random):
    digits = random.choice([1.0, 1.5, 1 + 2.0**-52, 2 - 2.0**-52, 1 + random.random()])
    return random.choice([1, 1, 1, -1, -1, -1, 0]) * math.ldexp(digits, random.choice(EXPONENTS))


@pytest.mark.parametrize(
    ("name", "exact"),
    [
        ("mul", operator.mul),
        ("scale", operator.mul),
        ("div", operator.truediv),
        ("square", lambda x, y: x * x),
    ],
)
def test_each_end_is_the_nearest_double_outside(name, exact, round_seed):
    random, graph = Random(round_seed), Graph("xy")
    assembler = Assembler(graph, {})
    result = graph.apply(name, 0) if name == "square" else graph.apply(name, 0, 1)
    program = assembler.program(assembler.routine("rounding", "interval", [result]))
    for _ in range(1500):
        # One box at a time, since an extreme neighbour would send it down the slow path.
        x, y = number(random), number(random) or 1.0
        lo, hi = (end.item() for end in program.enclose(np.array([[x, y]]), np.array([[x, y]]), 0, 1))
        value = exact(Fraction(x), Fraction(y))
        below, above = doubles_around(value)
        is_tiny = {"div": min(abs(value), abs(x)), "square": value}.get(name, 1) < 2.0**-960
        if is_tiny:
            assert math.nextafter(below, -math.inf) <= lo <= below
            assert above <= hi <= math.nextafter(above, math.inf)
            assert lo >= 0 if value >= 0 else hi <= 0
        else:
            assert (lo, hi) == (below, above), (x, y)
