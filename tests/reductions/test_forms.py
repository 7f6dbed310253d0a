"""A rewritten formula has the typed one's values, domain and slopes, and encloses them more tightly."""

import math
from random import Random

import numpy as np
import pytest

from hig_sym.formula.derivatives import gradient
from hig_sym.formula.walks import rebuild
from hig_sym.reductions.algebra import tighten_sums
from hig_sym.reductions.forms import tighter_forms
from hig_sym.reductions.hints import Hint, find_hint
from hig_sym.testing.oracle import Oracle, excludes
from tests.reductions.random_formulas import (
    KINDS,
    enclosures,
    model_of,
    random_boxes,
    random_model,
    random_point,
)

# Zeros, poles and the edges of domains lie on this grid.
GRID = [-2.0, -1.0, 0.0, 0.0, 0.5, 1.0, 1.0, 2.0, 3.25]


def one_side(graph, root, side):
    """The plain formula in which each pair of forms is replaced by its first, or by its second."""

    def choose(old, node, new):
        return graph.operands[node][side] if graph.ops[old] == "tighten" else node

    return rebuild(graph, [root], graph.reachable([root]), choose)[0]


@pytest.mark.parametrize("kind", KINDS)
def test_sums_keep_their_values_and_their_domains(kind, round_seed):
    random, defined, undefined = Random(f"{kind} {round_seed}"), 0, 0
    for _ in range(150):
        model = random_model(random, kind)
        graph, (root,) = model.graph, tighten_sums(model.graph, [model.objective])
        typed = Oracle(graph, model.objective)
        for form in {one_side(graph, root, side) for side in (0, 1)} - {model.objective}:
            rewritten = Oracle(graph, form)
            for point in (random.choices(GRID, k=3) for _ in range(12)):
                old, new = typed.at(point, gradient=False), rewritten.at(point, gradient=False)
                assert not (old.is_undefined and new.value is not None), point
                assert not (new.is_undefined and old.value is not None), point
                undefined += old.is_undefined and new.is_undefined
                if old.value is not None and new.value is not None:
                    defined += 1
                    assert old.value.overlaps(new.value), point
    assert defined > 50 and undefined > 10


@pytest.mark.parametrize("kind", KINDS)
def test_enclosures_hold_the_typed_values_and_slopes(kind, round_seed, record_property):
    random, compared = Random(f"{kind} {round_seed}"), 0
    for _ in range(60):
        model = random_model(random, kind)
        (root,) = tighter_forms(model, [model.objective])
        if root == model.objective:
            continue
        lo, hi = random_boxes(random, model, 16)
        below, above = enclosures(model, [root, *gradient(model.graph, root)], lo, hi)
        typed = Oracle(model.graph, model.objective)
        for k in [*range(len(lo))] * 2:
            truth = typed.at(point := random_point(random, lo[k], hi[k]))
            if truth.value is not None:
                compared += 1
                for j, ball in enumerate([truth.value, *(truth.gradient or [])]):
                    # An empty slope claims nothing: whatever reads it takes it as unknown.
                    if j == 0 or not math.isnan(below[k, j]):
                        assert not excludes(below[k, j], above[k, j], ball), (j, point, lo[k], hi[k])
    record_property("points compared with rewritten forms", compared)
    assert compared > 100


@pytest.mark.parametrize(
    ("text", "side", "least", "most"),
    [
        ("x*y + x*z - 2*x", (1, 2), 0, 4),  # x (y + z - 2)
        ("x^2 - 2*x", (0, 3), -1, 3),
        ("x^2 - 2*x*y + y^2", (-1, 1), 0, 4),
        ("2*x*y - x^2 - y^2 + 1", (-1, 1), -3, 1),
        ("1/(x + y)^12 - 2/(x + y)^6", (0.5, 1), -1, 2**-12 - 2**-5),
        ("x*y - 2*sqrt(x*y)", (0, 3), -1, 3),
        ("x^3 - 3*x", (-1.5, 1.5), -2, 2),
        ("(x + y)*exp(-(x + y))", (0, 4), 0, 1 / math.e),
        ("sin(x*y) + cos(x*y)", (-3, 3), -math.sqrt(2), math.sqrt(2)),
    ],
)
def test_ranges_are_almost_exact(text, side, least, most):
    model = model_of(text, dict.fromkeys("xyz", side))
    nodes = [model.objective, *tighter_forms(model, [model.objective])]
    (typed_lo, lo), (typed_hi, hi) = np.vstack(enclosures(model, nodes, *np.repeat(side, 3).reshape(2, 1, 3)))
    assert typed_hi - typed_lo > most - least + 0.01
    assert least - 1e-7 <= lo <= least and most <= hi <= most + 1e-7


@pytest.mark.parametrize("text", ["x*y + sin(z)", "x^2 + y^2", "exp(x + y)/z"])
def test_a_formula_without_repeats_is_left_alone(text):
    model = model_of(text, dict.fromkeys("xyz", (1, 2)))
    assert tighter_forms(model, [model.objective]) == [model.objective]


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("x^2 + y^2 - x*y", Hint.QUADRATIC),
        ("sin(x^2 + y^2)/(1 + (x^2 + y^2))", Hint.RADIAL),
        ("x*sin(x) + y^2", None),
        ("sin(x*y) + y", None),
    ],
)
def test_hints(text, hint):
    model = model_of(text, dict.fromkeys("xy", (1, 2)))
    assert find_hint(model.graph, model.objective) is hint
