"""Likelihoods, and what `fit` shares with them: unknowns without bounds, misspelt columns and runaways."""

import math
import pickle

import numpy as np
import pytest
import sympy
from matplotlib import pyplot
from scipy import stats

import hig_sym

NORMAL = "-log(s*sqrt(2*pi)) - (x - m)^2/(2*s^2)"
GAMMA = "(k - 1)*log(x) - x/s - lgamma(k) - k*log(s)"
SAMPLE = {"x": [1, 2, 4, 5, 8]}  # Its mean is 4, and its variance 6.
BOUNDS = {"m": (-10, 10), "s": (0.1, 10)}


def normal_density(x, m, s):
    return -np.log(s * np.sqrt(2 * np.pi)) - (x - m) ** 2 / (2 * s**2)


@pytest.mark.parametrize(
    ("density", "data"),
    [
        (NORMAL, SAMPLE),
        (sympy.sympify(NORMAL), SAMPLE),
        (normal_density, SAMPLE),
        (normal_density, np.array(SAMPLE["x"])),
    ],
)
def test_a_normal_law_has_the_samples_mean_and_variance(density, data):
    result = hig_sym.mle(density, data, BOUNDS)
    assert result.success and result.lower - 1e-12 <= -2.5 * (1 + math.log(12 * math.pi)) <= result.upper
    assert result.point == pytest.approx({"m": 4, "s": 6**0.5}, abs=1e-3)
    assert "greatest log-likelihood" in str(result)


@pytest.mark.parametrize("copies", [1, 400])
@pytest.mark.parametrize("bounds", [None, {"m": (-10, 10), "s": (0, 10)}])
def test_a_scale_needs_no_bound_above_zero(copies, bounds):
    result = hig_sym.mle(NORMAL, {"x": SAMPLE["x"] * copies}, bounds, time_limit=None, max_boxes=50_000)
    assert result.success and result.point == pytest.approx({"m": 4, "s": 6**0.5}, abs=1e-3)


def test_a_likelihood_without_a_bound_gets_advice():
    """One component can shrink onto any row."""
    density = "log(exp(-((x - m)/s)^2)/s + exp(-x^2/9))"
    result = hig_sym.mle(density, SAMPLE, {"m": (-9, 9), "s": (0, 9)}, max_boxes=100)
    assert result.upper == math.inf and result.message.endswith("away from 0; look at s.")


def test_a_constraint_holds_the_mean_back():
    result = pickle.loads(pickle.dumps(hig_sym.mle(NORMAL, SAMPLE, BOUNDS, subject_to="m <= 3")))
    assert result.success and result.point == pytest.approx({"m": 3, "s": 7**0.5}, abs=1e-3)


def test_a_gamma_law_of_many_rows_agrees_with_scipy():
    x = np.random.default_rng(0).gamma(2.5, 1.5, 2000)
    shape, _, scale = stats.gamma.fit(x, floc=0)
    result = hig_sym.mle(GAMMA, {"x": x}, {"k": (0.1, 50), "s": (0.01, 50)})
    assert result.success and result.x == pytest.approx([shape, scale], rel=1e-3)
    assert result.lower - 1e-8 <= stats.gamma.logpdf(x, shape, 0, scale).sum() <= result.upper


def test_many_rows_keep_the_quadratic_bound(monkeypatch):
    """The limit on a Hessian's size is about nodes, which do not grow with the rows."""

    def boxes():
        return hig_sym.mle(NORMAL, {"x": SAMPLE["x"] * 400}, BOUNDS).stats.boxes

    unlimited = boxes()
    monkeypatch.setattr("hig_sym.strategies.branch_and_bound.strategy._LARGEST_HESSIAN", 1000)
    assert boxes() == unlimited
    monkeypatch.setattr("hig_sym.strategies.branch_and_bound.strategy._LARGEST_HESSIAN", 0)
    assert boxes() > unlimited


def test_the_higher_of_two_peaks_is_found():
    """Cauchy's likelihood has a peak at each cluster, and the median lies nearer the lower one."""
    x = np.array([-9, -8.9, -8.8, 3, 7, 11, 15])
    places = np.linspace(-20, 20, 40_001)
    heights = -np.log1p((x - places[:, None]) ** 2).sum(1)
    result = hig_sym.mle("-log(1 + (x - m)^2)", {"x": x})
    assert result.success and heights.max() <= result.upper
    assert result.point["m"] == pytest.approx(places[heights.argmax()], abs=1e-2)


def test_a_row_without_a_density_is_named():
    result = hig_sym.mle(GAMMA, {"x": [1, 2, -3]}, {"k": (0.1, 50), "s": (0.01, 50)})
    assert result.status == "infeasible" and "row 3" in result.message.lower()


def test_names_without_bounds_are_unknowns_and_are_printed():
    result = hig_sym.fit("y ~ beta + gamma*t", {"t": [0, 1, 2], "y": [0, 1, 1]})
    assert result.success and result.point == pytest.approx({"beta": 1 / 6, "gamma": 1 / 2}, abs=1e-3)
    assert str(result).startswith("Unknowns without bounds: beta, gamma\n") and not result.runaways


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("height ~ a*tiem", "Did you mean 'time'"),
        ("height ~ a*time + b*temp", "Did you mean 'temperature'"),
        ("hieght ~ a*time", "Did you mean 'height'"),
        ("y ~ a*time", "no column 'y'"),
        ("height ~ a*t", "There is no column"),
        ("height ~ time", "no unknown"),
    ],
)
def test_a_misspelt_column_does_not_become_an_unknown(model, words):
    with pytest.raises(hig_sym.InputError, match=words):
        hig_sym.fit(model, {"time": [0, 1, 2], "height": [0, 1, 1], "temperature": [3, 4, 6]})


def test_bounds_make_an_unknown_of_a_name_like_a_column():
    data = {"time": [0, 1, 2], "height": [1, 3, 5], "temperature": [3, 4, 6]}
    result = hig_sym.fit("height ~ a*time + temp", data, {"temp": (None, None)})
    assert result.point == pytest.approx({"temp": 1, "a": 2}, abs=1e-3)


def test_an_unknown_that_runs_away_is_named():
    """The data jump to their level at once, which only an infinite rate does."""
    data = {"t": [1, 2, 3, 4], "y": [5.2, 5.1, 4.9, 4.8]}
    result = hig_sym.fit("y ~ a*(1 - exp(-k*t))", data, {"a": (0, 10), "k": (0, None)})
    assert result.lower <= 0.1 <= result.upper and result.runaways == (("k", 1),)
    assert "k runs away to inf" in result.message and result.to_dict()["runaways"] == {"k": 1}


def test_the_picture_has_the_density_or_else_each_row():
    [axes] = hig_sym.mle(NORMAL, SAMPLE, BOUNDS).plot().axes
    x, y = axes.lines[0].get_data()
    assert y == pytest.approx(stats.norm.pdf(x, 4, 6**0.5), abs=1e-4)
    [axes] = hig_sym.mle("-(y - a*t)^2", {"t": [1, 1], "y": [0, 2]}).plot().axes
    assert axes.lines[0].get_ydata() == pytest.approx([-1, -1], abs=1e-3)
    pyplot.close("all")


def test_outliers_and_poles_do_not_crowd_out_the_data():
    x = np.append(np.linspace(1e-9, 2, 48), [500.5, 900.5])
    [axes] = hig_sym.mle("log(r) - r*sqrt(x) - log(2*sqrt(x))", {"x": x}, {"r": (0.1, 9)}).plot().axes
    assert axes.get_xlim()[1] < 3 and axes.get_ylim()[1] < 2
    assert sum(bar.get_width() * bar.get_height() for bar in axes.patches) == pytest.approx(48 / 50)
    assert "data (2 further out)" in axes.get_legend_handles_labels()[1]
    top, _ = hig_sym.fit("y ~ a/(t - 2.501)", {"t": [1, 2, 3, 4], "y": [-0.7, -2, 2, 0.7]}).plot().axes
    assert top.get_ylim() == (-4, 4)
    pyplot.close("all")
