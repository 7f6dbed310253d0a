"""Systems whose roots are planted, or are counted by FLINT."""

import itertools
import math
import re
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from flint import arb, ctx, fmpz_poly

from hig_sym import Problem, roots
from hig_sym.bounds.isolation import isolate
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.reading.modelling import build_model
from hig_sym.testing import samples
from tests.jobs.test_roots import holding
from tests.soundness.random_problems import Judge, waves


def random_polynomial(random):
    """Some have roots that are multiple, close together or nearly real."""
    polynomial = fmpz_poly([*(random.randint(-20, 20) for _ in range(random.randint(1, 8))), 1])
    if random.random() < 0.5:
        factor = fmpz_poly([random.randint(-9, 9), random.randint(1, 5)]) ** 2
        polynomial *= factor * 10 ** random.randint(2, 18) + random.randint(-1, 1)
    return polynomial


def real_roots(polynomial):
    with ctx.workprec(300):
        return [root.real for root, _ in polynomial.complex_roots() if root.imag.is_zero()]


def test_polynomial_roots_are_those_of_flint(round_seed, record_property):
    random, solved = Random(round_seed), 0
    for _ in range(40):
        polynomial = random_polynomial(random)
        text = " + ".join(f"({factor})*x^{power}" for power, factor in enumerate(polynomial.coeffs()))
        found, exact = roots(text, {"x": (-50, 50)}, max_boxes=100_000), real_roots(polynomial)
        within = [[arb(lo) <= x <= arb(hi) for x in exact] for lo, hi in (b.bounds["x"] for b in found.boxes)]
        table = np.reshape(within, (len(found.boxes), len(exact)))
        unique = table[[box.unique for box in found.boxes]]
        assert table.any(axis=0).all() and (unique.sum(axis=1) == 1).all(), text
        assert (unique.sum(axis=0) <= 1).all(), text
        solved += found.success
    record_property("systems of equations", 40)
    assert solved >= 20


def test_a_lattice_of_planted_roots_is_found(round_seed):
    """Each equation is a product of planes, and triangular sums of the equations hide that."""
    random = Random(round_seed)
    for n in 2, 2, 3, 3, 4:
        names = [f"x{i}" for i in range(n)]
        shears = [[random.randint(-2, 2) for _ in range(i)] for i in range(n)]
        levels = [[Fraction(k, 6) for k in random.sample(range(-9, 10), 2)] for _ in names]
        planes = [" + ".join([names[i], *map("({})*{}".format, shears[i], names)]) for i in range(n)]
        products = [
            f"({plane} - ({a}))*({plane} - ({b}))" for plane, (a, b) in zip(planes, levels, strict=True)
        ]
        mixed = [" + ".join([products[i], *(f"sin({names[i]})*{p}" for p in products[:i])]) for i in range(n)]
        found = roots(mixed, dict.fromkeys(names, (-50, 50)), max_boxes=1_000_000)
        assert found.success and len(found.boxes) == 2**n, mixed
        for chosen in itertools.product(*levels):
            root = []
            for shear, level in zip(shears, chosen, strict=True):
                root.append(level - sum(a * x for a, x in zip(shear, root, strict=True)))
            assert len(holding(found, *root)) == 1, mixed


@pytest.mark.parametrize("is_wild", [False, True])
def test_a_planted_root_of_any_formulas_is_kept(is_wild, round_seed, record_property):
    random, tried, proven = Random(round_seed), 0, 0
    while tried < 40:
        names = list("xyz"[: random.randint(1, 3)])
        planted = {name: random.randint(-8, 8) / random.choice([1, 4, 64]) for name in names}
        sides = [samples.formula(random, names, 5) if is_wild else waves(random, names, 2) for _ in names]
        reach = [0, 0.25, 1, 3, *[math.inf] * is_wild]
        bounds = {
            name: (x - random.choice(reach), x + random.choice(reach[1:])) for name, x in planted.items()
        }
        point = np.array([*planted.values()])
        if any(Judge(Problem(side, bounds)).value(point) is None for side in sides):
            continue
        values = {name: f"({x})" for name, x in planted.items()}
        equations = [f"{side} == {substituted(side, values)}" for side in sides]
        boxes = holding(roots(equations, bounds, max_boxes=3000), *point)
        assert boxes, (equations, bounds)
        tried, proven = tried + 1, proven + any(box.unique for box in boxes)
    record_property("systems of equations", tried)
    assert proven >= (2 if is_wild else 10)


def substituted(text, values):
    return re.sub(r"\b[xyz]\b", lambda name: values[name[0]], text)


@pytest.mark.parametrize(
    ("equation", "lo", "hi", "is_one"),
    [
        ("x^2 - 2", 1.41, 1.42, True),
        ("x^3 - x/100", -0.2, 0.2, False),  # three roots, and one at the centre
        ("x^2 + 1e-6", 0.01, 0.011, False),
        ("x + 0*sqrt(x - 1e-3)", -0.01, 0.01, False),
    ],
)
def test_krawczyk_needs_exactly_one_zero(equation, lo, hi, is_one):
    programs = Evaluators(build_model(Problem(0, {"x": (-9, 9)}, subject_to=[f"{equation} == 0"]))).programs
    found = isolate(programs, np.array([[lo]]), np.array([[hi]]), np.array([1]), np.array([0]))
    assert found.is_proven[0] == is_one
