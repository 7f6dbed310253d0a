"""Profile intervals against those that are known in closed form."""

import math
from fractions import Fraction

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import optimize, stats

import hig_sym
from hig_sym.exact.quantiles import chi_squared, fisher

LINE = {"t": np.arange(1.0, 8), "y": np.array([3.1, 8.3, 11.8, 16.4, 19.5, 24.6, 27.7])}


def holds_tightly(pair, low, high):
    slack = 1e-3 * (high - low)
    return low - slack <= pair[0] <= low and high <= pair[1] <= high + slack


def slope_through_zero():
    """Student's interval for the slope of LINE."""
    t, y = LINE.values()
    slope = t @ y / (t @ t)
    reach = stats.t.ppf(0.975, 6) * np.sqrt(((y - slope * t) ** 2).sum() / 6 / (t @ t))
    return slope - reach, slope + reach


@pytest.mark.parametrize("level", ["0.5", "0.95", "0.999999"])
def test_quantiles_are_just_above_scipys(level):
    found = [chi_squared(Fraction(level)), *(fisher(Fraction(level), n) for n in (1, 7, 100_000))]
    known = [stats.chi2.ppf(float(level), 1), *(stats.f.ppf(float(level), 1, n) for n in (1, 7, 100_000))]
    assert found == pytest.approx(known, rel=1e-8)


def test_a_line_has_students_intervals():
    line, quantile = stats.linregress(*LINE.values()), stats.t.ppf(0.95, 5)
    intervals = hig_sym.fit("y ~ a + b*t", LINE).confidence(0.9)
    for name, centre, error in ("a", line.intercept, line.intercept_stderr), ("b", line.slope, line.stderr):
        assert holds_tightly(intervals[name], centre - quantile * error, centre + quantile * error)
    assert not intervals.loose and not intervals.split and "90%" in str(intervals)


@pytest.mark.parametrize("rows", [12, 2000])
def test_a_normal_law_has_the_intervals_of_the_likelihood_ratio(rows):
    x = np.random.default_rng(0).normal(5, 2, rows)
    result = hig_sym.mle("-log(s) - (x - m)^2/(2*s^2)", {"x": x}, {"m": (-20, 20), "s": (0.1, 20)})
    intervals, drop = result.confidence(), stats.chi2.ppf(0.95, 1) / rows
    reach = x.std() * math.sqrt(math.expm1(drop))
    assert holds_tightly(intervals["m"], x.mean() - reach, x.mean() + reach)
    ratios = [optimize.brentq(lambda r: 2 * np.log(r) + r**-2 - 1 - drop, 1, end) for end in (0.1, 10)]
    assert holds_tightly(intervals["s"], *x.std() * np.array(ratios))


def test_absolute_residuals_have_laplaces_interval():
    """The loss is 2 + |c - 2| between 1 and 3, and 3 |c - 2| beyond."""
    reach = 2 * math.exp(stats.chi2.ppf(0.95, 1) / 6) / 3
    intervals = hig_sym.fit("y ~ c", {"y": [1, 2, 3]}, loss="absolute").confidence()
    assert holds_tightly(intervals["c"], 2 - reach, 2 + reach)


def test_a_far_piece_that_local_solves_miss_is_held_too():
    end = math.sqrt(slope_through_zero()[1])
    intervals = hig_sym.fit("y ~ a^2*t", LINE, {"a": (-50, 50)}).confidence()
    assert holds_tightly(intervals["a"], -end, end)
    assert intervals.split == ["a"] and "in several pieces" in str(intervals)


def test_an_interval_can_be_unbounded():
    """A saturation curve tends to a line as b grows. With any b, the best a follows from a linear fit."""
    t, y = LINE.values()

    def profile(b):
        return np.linalg.lstsq((t / (1 + t / b))[:, None], y)[1][0]

    threshold = profile(math.inf) * (1 + stats.f.ppf(0.95, 1, 5) / 5)
    low = optimize.brentq(lambda b: profile(b) - threshold, 1, 1000)
    intervals = hig_sym.fit("y ~ a*t/(1 + t/b)", LINE, {"a": (0, 10), "b": (1, None)}).confidence()
    assert 0.999 * low < intervals["b"][0] <= low and intervals["b"][1] == math.inf and not intervals.loose


def test_bounds_and_constraints_cut_an_interval():
    low, high = slope_through_zero()
    for extras in {"bounds": {"b": (0, 4.05)}}, {"subject_to": "b <= 4.05"}:
        assert high > 4.05
        assert holds_tightly(hig_sym.fit("y ~ b*t", LINE, **extras).confidence()["b"], low, 4.05)


@pytest.mark.parametrize("last", [99, 41.5, 39.5])
def test_a_whole_unknown_has_whole_ends(last):
    losses = np.array([((LINE["y"] - n / 10 * LINE["t"]) ** 2).sum() for n in range(int(last) + 1)])
    [inside] = np.nonzero(losses <= losses.min() * (1 + stats.f.ppf(0.99, 1, 6) / 6))
    result = hig_sym.fit("y ~ n/10*t", LINE, {"n": (0, last)}, integers="n")
    assert result.confidence(0.99)["n"] == (inside[0], inside[-1])


def test_without_time_the_ends_stay_at_the_bounds():
    intervals = hig_sym.fit("y ~ b*t", LINE, {"b": (0, 9)}).confidence(time_limit=0)
    assert intervals["b"] == (0, 9) and intervals.loose == ["b"] and "not settled" in str(intervals)


@pytest.mark.parametrize(
    ("rows", "loss", "level", "words"),
    [
        (7, "squares", 95, "between 0 and 1"),
        (7, "squares", "high", "between 0 and 1"),
        (7, "max", 0.95, "no confidence intervals"),
        (2, "squares", 0.95, "more rows than unknowns"),
    ],
)
def test_what_has_no_intervals_says_why(rows, loss, level, words):
    data = {name: column[:rows] for name, column in LINE.items()}
    result = hig_sym.fit("y ~ a + b*t", data, dict.fromkeys("ab", (-9, 9)), loss)
    with pytest.raises(hig_sym.InputError, match=words):
        result.confidence(level)


def test_the_picture_shows_the_profile():
    [axes] = hig_sym.fit("y ~ b*t", LINE).confidence().plot().axes
    slopes, losses = axes.lines[0].get_data()
    assert losses == pytest.approx(((LINE["y"] - slopes[:, None] * LINE["t"]) ** 2).sum(1))
    pyplot.close("all")


def test_the_picture_has_the_neighbours_of_an_integer():
    result = hig_sym.fit("y ~ n*t", LINE, {"n": (0, 9)}, integers=["n"])
    [axes] = result.confidence().plot().axes
    assert set(axes.lines[0].get_xdata()) == {3, 4, 5} and axes.lines[0].get_marker() == "o"
    pyplot.close("all")


def test_later_changes_to_the_arguments_do_not_reach_the_intervals():
    bounds, constraints, parameters = {"b": [0, 9]}, ["b <= 8"], {"g": 1, "v": np.ones(2)}
    result = hig_sym.fit("y ~ b*g*v[0]*t", LINE, bounds, subject_to=constraints, parameters=parameters)
    bounds["b"][1], constraints[0], parameters["g"], parameters["v"][0] = 4.01, "b <= 4.02", 2, 3
    assert holds_tightly(result.confidence()["b"], *slope_through_zero())


@pytest.mark.parametrize("unit", [1e-6, 1e-12])
def test_small_data_are_fitted_as_closely_as_any(unit):
    t, y = LINE["t"], LINE["y"]
    result = hig_sym.fit("y ~ b*t", {"t": t, "y": unit * y})
    least = unit**2 * (y @ y - (t @ y) ** 2 / (t @ t))
    assert result.lower == pytest.approx(least, rel=1e-4, abs=0)
    assert holds_tightly(np.array(result.confidence()["b"]) / unit, *slope_through_zero())


def test_a_loose_tolerance_makes_nothing_run_away():
    assert hig_sym.fit("y ~ b*t", LINE, atol=1e12).runaways == ()


def test_a_second_piece_may_reach_infinity():
    # As a falls to -inf, with a*b fixed, the model becomes a straight line, which is within the threshold.
    data = {"t": [1, 2, 3, 5, 7, 10], "y": [109, 149, 149, 191, 213, 224]}
    intervals = hig_sym.fit("y ~ a*(1 - exp(-b*t))", data).confidence(0.9999)
    assert intervals["a"] == (-math.inf, math.inf) and intervals.split == ["a"] and not intervals.loose
