"""Programs that loop over rows of data hold what Arb finds for the same rows written out."""

from random import Random

import numpy as np
import pytest

import hig_sym
from hig_sym.formula.operations import DEFINED, SMOOTH
from hig_sym.jobs.fit import LOSSES, _with_loss
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.reading import rows as forms
from hig_sym.reading.modelling import build_model
from hig_sym.reading.table import read_table
from hig_sym.testing.oracle import Oracle

FORMULAS = ["a*exp(-b*t)", "a + b", "a*t/(b + t)", "log(a + t)*b", "where(t < a, b*t, sin(a*t))", "t^b + a"]


@pytest.fixture(autouse=True)
def always_as_data(monkeypatch):
    monkeypatch.setattr(forms, "FEW_ROWS", 0)
    monkeypatch.setattr(forms, "FEW_NODES", 0)


def model_of(formula, data, loss, subject_to=()):
    frame = build_model(hig_sym.Problem(0, {"a": (-2, 2), "b": (-2, 2)}, subject_to=subject_to))
    return _with_loss(frame, f"y ~ {formula}", read_table(data, data).columns, LOSSES[loss])


@pytest.mark.filterwarnings("ignore:Row")
@pytest.mark.parametrize("loss", LOSSES)
def test_values_and_slopes_are_enclosed(loss, round_seed, record_property):
    random, compared = Random(round_seed), 0
    for formula in FORMULAS:
        for size in (1, 31, 32, 33, 70):
            data = {name: [random.randint(1, 300) / 100 for _ in range(size)] for name in "ty"}
            model = model_of(formula, data, loss)
            whole = forms.written_out(model, model.rows)
            [objective] = whole.graph.substitute([whole.objective], whole.parameters)
            oracle, evaluators = Oracle(whole.graph, objective), Evaluators(model)
            points = np.array([[random.uniform(-1, 2) for _ in "ab"] for _ in range(9)])
            widths = np.array([[random.choice([0, 1e-9, 0.1])] for _ in points])
            lo, hi = evaluators.programs.gradient.enclose(points - widths, points + widths / 2, 0, 4)
            floats = evaluators.at_points(points)[0][:, 0]
            for k, point in enumerate(points.tolist()):
                exact = oracle.at(point, gradient=True)
                if exact.value is None:
                    assert not lo[k, 0] >= DEFINED
                    continue
                compared += 1
                assert not (exact.value < lo[k, 1] or exact.value > hi[k, 1] or np.isnan(lo[k, 1]))
                assert floats[k] == pytest.approx(float(exact.value), rel=1e-9)
                assert widths[k] or hi[k, 1] - lo[k, 1] <= 1e-9 * hi[k, 1]
                for j, slope in enumerate(exact.gradient or (), 2):
                    assert slope is None or not (slope < lo[k, j] or slope > hi[k, j])
                assert loss != "max" or not lo[k, 0] >= SMOOTH
    assert compared > 150
    record_property("points of sums over rows compared with Arb", compared)


def test_constraints_count_once_in_the_hessian_of_the_lagrangian():
    evaluators = Evaluators(model_of("a + b*t", {"t": [2] * 40, "y": [1] * 40}, "squares", "a*b + b^2 <= 1"))
    evaluators.add_hessian()
    at = np.array([[0.5, 0.5, 3]])
    for end in evaluators.programs.curvature.enclose(at, at, 0, 3):
        assert end[0] == pytest.approx([80, 160 + 3, 320 + 6])


def test_a_stopped_program_says_nothing():
    evaluators = Evaluators(model_of("a*t", {"t": [2] * 40, "y": [1] * 40}, "squares", "a <= b"))
    evaluators.assembler.stop[0] = 1
    lo, hi = evaluators.programs.gradient.enclose(np.zeros((3, 2)), np.ones((3, 2)), 0, 7)
    assert (lo == -np.inf).all() and (hi == np.inf).all()
