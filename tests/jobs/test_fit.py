import pickle
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas
import pytest
import sympy
from scipy.optimize import curve_fit

import hig_sym
from hig_sym.jobs.fit import LOSSES, _with_loss
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.reading.modelling import build_model
from hig_sym.reading.table import read_table

BOXBOD = Path(__file__).parents[2] / "examples" / "data" / "boxbod.csv"
LINE = {"t": [0, 1, 2], "y": [0, 1, 1]}
WIDE = {"a": (-5, 5), "b": (-5, 5)}


def test_boxbod_gives_the_values_that_nist_certifies():
    result = hig_sym.fit("demand ~ a*(1 - exp(-b*days))", BOXBOD, {"a": (0, 1000), "b": (0, 10)}, rtol=1e-11)
    assert result.success
    assert (result.lower, result.upper) == pytest.approx((1168.0088766, 1168.0088766), abs=1e-7)
    assert result.x == pytest.approx([213.80940889, 0.54723748542], rel=1e-7)


@pytest.mark.parametrize(
    ("loss", "least", "point"),
    [
        ("squares", Fraction(1, 6), [1 / 6, 1 / 2]),
        ("absolute", Fraction(1, 2), [0, 1 / 2]),
        ("max", Fraction(1, 4), [1 / 4, 1 / 2]),
    ],
)
def test_a_line_through_three_points(loss, least, point):
    result = hig_sym.fit("y ~ a + b*t", LINE, WIDE, loss)
    assert result.success
    assert result.lower <= least <= result.upper
    assert result.x == pytest.approx(point, abs=1e-3)
    assert LOSSES[loss].title in str(pickle.loads(pickle.dumps(result)))


def test_a_noisy_decay_agrees_with_scipy():
    t = np.linspace(0, 10, 200)
    y = 5 * np.exp(-0.7 * t) + 1 + np.random.default_rng(0).normal(0, 0.1, 200)
    bounds = {"a": (0, 100), "b": (0, 5), "c": (-10, 10)}
    result = hig_sym.fit("y ~ a*exp(-b*t) + c", pandas.DataFrame({"t": t, "y": y}), bounds)
    expected, _ = curve_fit(lambda t, a, b, c: a * np.exp(-b * t) + c, t, y, [5, 0.7, 1])
    assert result.success
    assert result.x == pytest.approx(expected, rel=1e-4)


def test_data_are_exact_decimals():
    # In doubles, 0.1 + 0.2 is not 0.3.
    data = {"u": [0.1], "v": [0.2], "y": [0.3]}
    assert hig_sym.fit("1e20*y ~ 1e20*(u + v) + a", data, {"a": (0, 0)}, time_limit=1).lower <= 0


def test_a_column_that_is_an_integer_exponent_admits_a_negative_base():
    result = hig_sym.fit("y ~ a^(2*n + 1)", {"n": [0, 1], "y": [-2, -8]}, {"a": (-5, 5)})
    assert result.x == pytest.approx([-2])


def test_the_model_must_be_defined_in_every_row():
    assert hig_sym.fit("y ~ a*log(t)", LINE, {"a": (0, 1)}).status == "infeasible"


DOSES = {"dose": [1, 3, 0, 9], "y": [5, 7.5, 0, 9]}
HILL = {"top": (0, 20), "ec50": (0.1, 9), "h": (0.5, 3)}


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("top/(1 + (ec50/dose)^h)", "ec50/dose divides by zero"),
        ("top/(1 + (dose/ec50)^-h)", "to a power"),
        ("1 + (top - 1)/(1 + ec50^h/dose^h)", "divides by zero"),
        ("top/(h + ec50/dose)", "divides by zero"),
        ("top/(1 + exp(h*log(ec50) - h*log(dose)))", r"log\(dose\) takes the logarithm"),
    ],
)
def test_an_undefined_row_is_named_with_a_form_that_is_defined(formula, words):
    result = hig_sym.fit(f"y ~ {formula}", DOSES, HILL)
    assert result.status == "infeasible"
    assert re.search(f"In row 3, where dose = 0, .*{words}", result.message)
    better = re.search("(?:Write|as in) (.*?), (?:which|or remove)", result.message)[1].replace("VALUE", "0")

    def value(text, dose):
        return hig_sym.minimize(
            text, {"top": (10, 10), "ec50": (2, 2), "h": (1.5, 1.5), "dose": (dose, dose)}
        )

    assert value(better, 0).success
    assert value(better, 3).upper == pytest.approx(value(formula, 3).upper)


def test_an_undefined_row_of_a_file_is_named_by_its_line(tmp_path):
    (tmp_path / "data.csv").write_text("A title\nt,y\n1,1\n\n0.1,2\n")
    result = hig_sym.fit("y ~ a/(t - 0.1)", tmp_path / "data.csv", {"a": (1, 2)})
    assert "In row 5, where t = 0.1" in result.message


def test_constraints_parameters_and_sympy():
    t, y, a, k = sympy.symbols("t y a k")
    result = hig_sym.fit(sympy.Eq(y, k * a * t), LINE, {a: (0, 5)}, subject_to=a >= 1, parameters={k: 2})
    assert result.lower <= 10 <= result.upper < 10.001


def test_generated_source_does_not_grow_with_the_rows():
    def lines(rows):
        frame = build_model(hig_sym.Problem(0, WIDE))
        columns = read_table({"t": np.arange(rows) % 7, "y": np.arange(rows) % 5}, "ty").columns
        evaluators = Evaluators(_with_loss(frame, "y ~ a*exp(-b*t)", columns, LOSSES["squares"]))
        return sum(evaluators.assembler.generate(each).source.count("\n") for each in evaluators.routines())

    assert max(lines(300), lines(3000)) <= 1.2 * lines(100)


@pytest.mark.parametrize(
    ("model", "data", "bounds", "loss", "words"),
    [
        ("a*t", LINE, WIDE, "squares", "one ~"),
        ("y ~ a*time", LINE, WIDE, "squares", "no column 'time'"),
        ("y ~ a*t", LINE, [(0, 1)], "squares", "bounds by name"),
        ("y ~ a*t", LINE, WIDE, "square", "Did you mean 'squares'"),
        ("a ~ b", LINE, WIDE, "squares", "names no column"),
        ("y ~ a*e", {"e": [1], "y": [1]}, WIDE, "squares", "both a column and a constant"),
        ("y ~ a*t", {"t": [1, 2], "y": [1, float("nan")]}, WIDE, "squares", "Row 2"),
    ],
)
def test_bad_input(model, data, bounds, loss, words):
    with pytest.raises(hig_sym.InputError, match=words):
        hig_sym.fit(model, data, bounds, loss)
