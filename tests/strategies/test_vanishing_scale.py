import math

import pytest

from hig_sym import Kernels, Problem
from hig_sym.reading.modelling import build_model
from hig_sym.strategies.vanishing_scale.powers import powers_of
from tests.soundness.random_problems import SCALED
from tests.strategies.tables import alone, run


@pytest.mark.parametrize("term", [*SCALED, "(x - log(abs(y)))^2/sqrt(x*y^4) - (x + y)*(1/y - 3)"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_powers_add_up_to_the_formula(term, sign):
    model = build_model(Problem(term.format(t=0.7), {"x": (0, 9), "y": (-9, 9)}))

    def value(node, y):
        return Kernels(model.graph, node, generated=False).point([[1.3, y]])[0]

    powers = powers_of(model.graph, model.objective, 1, sign)
    total = sum(value(c, 0) * 0.4 ** float(p) * math.log(0.4) ** q for (p, q), c in powers.items())
    assert total == pytest.approx(value(model.objective, sign * 0.4), nan_ok=True)


@pytest.mark.parametrize(
    ("text", "low", "deep"),
    [
        ("log(y) + 1e-100/y", 0, -229),  # at y = 1e-100
        ("log(y^2) + 1/y", -1e-90, -1e90),
        ("log(y) + (x - 0.5)^2/y", 0, -300),
        ("log(y) + 1/y - 1e100*sqrt(y)^-1", 0, -1e199),
    ],
)
def test_a_sliver_that_holds_low_values_stays(text, low, deep):
    problem = Problem(text, {"x": (0, 1), "y": (low, 1e-80)})
    assert run(alone(problem, "vanishing scale"), 500, 50).unclipped_lower <= deep


def test_a_strong_pole_lifts_the_whole_sliver():
    problem = Problem("log(y) + ((x - 1)^2 + x^2)/y", {"x": (-9, 9), "y": (0, 1e-80)})
    assert 1e70 < run(alone(problem, "vanishing scale"), 500, 50).unclipped_lower <= 0.49e80
