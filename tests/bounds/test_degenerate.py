"""Proofs of points at which constraints depend on each other. No hint may lead to a false one."""

import math
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from flint import fmpq

from hig_sym import Problem
from hig_sym.bounds import existence
from hig_sym.bounds.degenerate import DegenerateProofs
from hig_sym.bounds.dependence import Consequences, Terms
from hig_sym.exact.budget import Budget
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.reading.modelling import build_model

BOX = {"x": (-2, 2), "y": (-2, 2), "z": (0, "1.1")}
ROOT = math.sqrt(2)


def model_of(constraints, **more):
    return build_model(Problem("x", BOX, subject_to=constraints, **more))


def upper(model, point, pinned=(), tight=(), work=10**6):
    pins = {"xyz".index(name): fmpq(*Fraction(x).as_integer_ratio()) for name, x in dict(pinned).items()}
    proofs = DegenerateProofs(Evaluators(model))
    return proofs.proven_point(np.array(point, float), pins, tight, Budget(work)).upper


@pytest.mark.parametrize(
    ("constraints", "kept"),
    [
        (["x + y == 1", "(2x + 2y)/4 == 0.5"], 1),
        (["sin(x) == y", "x*y == 1", "sin(x) + y*x == y + 1"], 2),
        (["(x + y)^2 == 1", "x^2 + 2x*y + y^2 == 1"], 1),
        (["(x - y)^2 == 1", "x^2 + 2x*y + y^2 == 1"], 2),
        (["x*z + y*z == z", "x + y == 1"], 1),
        (["exp(x) == exp(y)", "x == y"], 1),
        (["exp(x) == exp(y)", "x == 2y"], 2),
        (["x/z == y/z", "x == y"], 1),
        (["x/z == x/y", "x == y"], 2),
    ],
)
def test_only_implied_equalities_are_set_aside(constraints, kept):
    model = model_of(constraints)
    assert len(Consequences(Terms(model), {}, model.functions[1:], Budget(10**6)).kept) == kept


@pytest.mark.parametrize(
    ("constraints", "point", "pinned", "tight", "value"),
    [
        (["3x <= 1", "3x >= 1"], [1 / 3, 0, 1], {}, [0], 1 / 3),
        (["x^2 <= 2", "x^2 >= 2"], [ROOT, 0, 1], {}, [1], ROOT),
        (["x^2 == 2", "x*y*z == 0", "y == log(1 + z)"], [ROOT, 0, 0], {"z": 0}, [], ROOT),
        (["x + z == 1.2", "10x == 1"], [0.1, 0, 1.1], {}, [], 0.1),
        (["x^2 + y == 2.3", "z*y == 0.33"], [ROOT, 0.3, 1.1], {"z": "1.1"}, [], ROOT),
        (["z == 1.1 - sin(1e-30)", "x^2 == 2 + y*z"], [ROOT, 0, 1.1], {"y": 0, "z": "1.1"}, [], ROOT),
        (["z + exp(y) == exp(1) + tan(1e-30)", "x == z"], [0, 1, 0], {"y": 1, "z": 0}, [], 1e-30),
    ],
)
def test_degenerate_points_are_proven(constraints, point, pinned, tight, value):
    assert value <= upper(model_of(constraints), point, pinned, tight) <= value + 1e-14


@pytest.mark.parametrize(
    ("model", "point", "pinned", "tight"),
    [
        (model_of(["x + y == 1", "x + y == 1 + 1e-30"]), [0.5, 0.5, 1], {}, []),
        (model_of(["3x <= 1", "3x >= 1 + 1e-30"]), [1 / 3, 0, 1], {}, [0, 1]),
        (model_of(["3x < 1", "3x >= 1"]), [1 / 3, 0, 1], {}, [0, 1]),
        (model_of(["x^2 < 2", "x^2 >= 2"]), [ROOT, 0, 1], {}, [0]),
        (model_of(["z == 1.1 + 1e-30"]), [0, 0, 1.1], {}, []),
        (model_of(["z == 1.1 + sin(1e-30)"]), [0, 0, 1.1], {"z": "1.1"}, []),
        (model_of(["z == sin(1e-30)", "z <= 1e-40"]), [0, 0, 0], {"z": 0}, []),
        (model_of(["z == sin(1e-30)", "z == tan(1e-30)"]), [0, 0, 0], {"z": 0}, []),
        (model_of(["z + 2*sqrt(z) == sin(1e-30)", "z >= 1e-31"]), [0, 0, 0], {"z": 0}, []),
        (model_of(["x == sin(1e-30)"], integers=["x"]), [0, 0, 0], {"x": 0}, []),
        (model_of(["z == -1e-30"]), [0, 0, 0], {}, []),
        (model_of(["x <= 1"]), [0, 0, 1], {"z": "1.2"}, []),
        (model_of(["x == 1 + 1e-400"], integers=["x"]), [1, 0, 1], {}, []),
        (model_of(["y*log(z) == 0", "z <= 0"]), [0, 0, 0], {"y": 0, "z": 0}, []),
        (model_of(["y/(3x - 1) == 0", "3x == 1"]), [1 / 3, 0, 1], {"y": 0}, []),
        (model_of(["x^2 == 2", "x^2 + z == 2 + 1e-30", "z <= 0"]), [ROOT, 0, 0], {"z": 0}, []),
        (model_of(["x == p", "x == 0.1"], parameters={"p": "0.1 + 1e-30"}), [0.1, 0, 1], {}, []),
    ],
)
def test_no_hint_proves_a_near_miss(model, point, pinned, tight):
    assert upper(model, point, pinned, tight) == math.inf


def test_the_algebra_keeps_to_its_budget():
    assert upper(model_of(["3x == 1"]), [1 / 3, 0, 1], work=5) == math.inf


def test_implied_values_hold_at_a_planted_solution():
    implied = 0
    for seed in range(150):
        random = Random(seed)
        planted = {name: Fraction(random.randint(0, 7), 7) for name in BOX}
        rows = []
        for _ in range(5):
            terms = random.sample(["x", "y", "z", "x*y", "z*z", "x*z", "y/(1+z)", "abs(x-y)"], 2)
            rows.append(" + ".join(f"{random.randint(-3, 3)}*{term}" for term in terms))
        model = model_of([f"{row} == {eval(row, dict(planted))}" for row in rows])
        pins = {i: fmpq(*planted["xyz"[i]].as_integer_ratio()) for i in random.sample(range(3), seed % 2)}
        facts = Consequences(Terms(model), pins, model.functions[1:4], Budget(10**6))
        assert all(str(x) == str(planted["xyz"[i]]) for i, x in facts.known_variables().items())
        assert all(facts.value(node) == 0 for node in model.functions[1:4])
        values = [facts.value(node) for node in model.functions[4:]]
        assert not any(values)
        implied += values.count(0)
    assert implied > 50


def test_no_choice_of_the_moving_variables_moves_an_integer(monkeypatch):
    monkeypatch.setattr(existence, "square_part", lambda matrix, least_pivot: ([0], [0]))
    assert upper(model_of(["x^3 == 1 + 1e-20"], integers=["x"]), [1, 1, 1]) == math.inf
