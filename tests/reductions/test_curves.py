"""What is claimed of curves: where they turn, and the quadratic that lies below a sum of them."""

import math
from random import Random

import numpy as np
import pytest
from flint import arb

from hig_sym.exact.numbers import precision
from hig_sym.formula.grades import grade
from hig_sym.formula.operations import SMOOTH
from hig_sym.reductions.curvature import curvature
from hig_sym.reductions.forms import tighter_forms
from hig_sym.reductions.turns import find_turns
from hig_sym.testing import samples
from hig_sym.testing.oracle import Oracle
from tests.reductions.random_formulas import CURVES, enclosures, model_of, random_model


def turns_of(text, lo, hi):
    model = model_of(text, {"u": (lo, hi)})
    return find_turns(model.graph, model.objective, lo, hi), Oracle(model.graph, model.objective)


def test_turns_lie_where_the_slope_is_zero():
    (_, peak, valley, _) = sorted(turns_of("u^3 - 3*u", -2, 2)[0])
    for turn, place, value in ((peak, -1, 2), (valley, 1, -2)):
        assert place - 1e-6 < turn.start <= place <= turn.end < place + 1e-6
        assert value - 1e-12 < turn.least <= value <= turn.most < value + 1e-12


def test_a_curve_stays_within_its_ends_and_its_turns(round_seed):
    random, compared = Random(round_seed), 0
    for text in [*CURVES, *(samples.formula(random, ["u"], 7) for _ in range(40))]:
        turns, oracle = turns_of(text, random.choice([-20, -1, 0]), random.choice([1, 7, 1e6, math.inf]))
        # The points also lie beyond the range that was studied, and at the very edges of the turns.
        edges = [edge for turn in turns for edge in turn[:2] if math.isfinite(edge)]
        points = sorted({*edges, *(samples.number(random, -25, 25) for _ in range(40))})
        values = [oracle.at([u], gradient=False).value for u in points]
        for _ in range(100):
            first, inner, last = sorted(random.sample(range(len(points)), 3))
            if values[inner] is not None:
                met = [turn for turn in turns if turn.start <= points[last] and points[first] <= turn.end]
                heights = [arb(height) for turn in met for height in turn[2:]]
                heights += [values[end] for end in (first, last) if values[end] is not None]
                compared += 1
                assert not all(values[inner] < height for height in heights), (text, points[inner])
                assert not all(values[inner] > height for height in heights), (text, points[inner])
    assert compared > 1000


def test_the_quadratic_lies_below_a_sum_of_curves(round_seed):
    random, compared = Random(round_seed), 0
    for _ in range(120):
        model = random_model(random, "curve")
        graph, oracle = model.graph, Oracle(model.graph, model.objective)
        root = random.choice([model.objective, *tighter_forms(model, [model.objective])])
        if (entries := curvature(graph, root)) is None:
            continue
        centres = np.array([[random.randint(-64, 192) / 64 for _ in range(3)] for _ in range(8)])
        radii = 2.0 ** np.array([[-random.randint(1, 7)] for _ in centres])
        nodes = [grade(graph, [model.objective]), *entries]
        below, above = enclosures(model, nodes, centres - radii, centres + radii)
        for centre, (radius,), lo, hi in zip(centres, radii, below, above, strict=True):
            if not (lo[0] >= SMOOTH and np.isfinite([lo, hi]).all()):
                continue
            middle = oracle.at(centre.tolist())
            for _ in range(4 if middle.gradient else 0):
                step = [float(radius) * random.choice([-1, 1, random.randint(-8, 8) / 8]) for _ in range(3)]
                value = oracle.at((centre + step).tolist(), gradient=False).value
                compared += 1
                assert not value < lowest_quadratic(middle, step, lo[1:], hi[1:]), (centre, radius, step)
    assert compared > 300


def lowest_quadratic(middle, step, lo, hi):
    with precision(200):
        total = middle.value + sum(slope * d for slope, d in zip(middle.gradient, step, strict=True))
        for (i, j), least, most in zip(zip(*np.tril_indices(len(step)), strict=True), lo, hi, strict=True):
            product = step[i] * step[j] / (1 + int(i == j))
            total += arb(least if product > 0 else most) * product
        return total


def test_the_quadratic_keeps_the_square_of_a_curve():
    """For (x - y)^2, whose curvature is the same everywhere, it is the Hessian."""
    model = model_of("(x - y)^2", dict.fromkeys("xy", (0, 1)))
    below, above = enclosures(
        model, curvature(model.graph, model.objective), np.zeros((1, 2)), np.ones((1, 2))
    )
    assert below[0] == pytest.approx([2, -2, 2]) and above[0] == pytest.approx([2, -2, 2])
