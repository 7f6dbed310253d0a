import io
import re
from decimal import Decimal

import matplotlib
import numpy as np
import pytest
import sympy
from matplotlib import pyplot

import hig_sym
from hig_sym.display.text import enclosure_ends

SQUARE = {"x": (-2, 2), "y": (-2, 2)}


@pytest.fixture(autouse=True)
def without_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def drawn(answer):
    figure = answer.plot()
    figure.savefig(io.BytesIO(), dpi=20)
    return figure.axes


def test_printed_bounds_are_rounded_outward():
    random = np.random.default_rng(0)
    for _ in range(500):
        lower = random.normal() * 10.0 ** random.integers(-300, 300)
        upper = lower + abs(lower) * 10.0 ** random.integers(-18, 3)
        first, last = map(Decimal, enclosure_ends(lower, upper))
        assert first <= Decimal(lower) <= Decimal(upper) <= last


def test_the_report_lists_boxes_only_when_they_were_asked_for():
    assert "(unique)" not in str(hig_sym.minimize("(x^2 - 1)^2", {"x": (-2, 2)}))
    assert str(hig_sym.minimize("(x^2 - 1)^2", {"x": (-2, 2)}, all_optimizers=True)).count("(unique)") == 2


def test_the_curve_of_a_maximum_is_the_formula_itself():
    landscape, history = drawn(hig_sym.maximize("1 - x^2", {"x": (-1, 2)}))
    _, curve, marks = landscape.lines
    assert curve.get_ydata() == pytest.approx(1 - curve.get_xdata() ** 2)
    assert marks.get_xydata()[-1] == pytest.approx([0, 1], abs=1e-3)
    assert history.lines[0].get_ydata()[-1] == pytest.approx(1)


def test_contours_mark_every_optimizer():
    landscape = drawn(hig_sym.minimize("(x^2 - 1)^2 + (y - 0.5)^2", SQUARE, all_optimizers=True))[0]
    assert {*map(tuple, landscape.lines[-1].get_xydata().round(3))} == {(-1, 0.5), (1, 0.5)}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("formula", "bounds", "extras"),
    [
        ("3", {}, {}),
        ("3", SQUARE, {"all_optimizers": True}),
        ("sqrt(x - 5) + y", SQUARE, {}),
        ("log(x)", {"x": (0, 1)}, {}),
        ("x^2", {"x": ("-inf", "inf"), "y": (1, 1)}, {"all_optimizers": True}),
        ("x*y", SQUARE, {"subject_to": ["x^2 + y^2 == 2", "x <= y"]}),
        ("x*y + n", SQUARE | {"n": (0, 3)}, {"integers": "n"}),
        (sympy.Symbol(r"$\oops$") ** 2, {sympy.Symbol(r"$\oops$"): (0, 1)}, {}),
    ],
)
def test_awkward_results_can_be_shown(formula, bounds, extras):
    result = hig_sym.minimize(formula, bounds, **extras)
    assert drawn(result)
    assert result.status in result._repr_html_()


def test_a_range_marks_both_ends():
    landscape, _ = drawn(hig_sym.enclose("x^3", {"x": (-1, 2)}))
    assert [line.get_ydata()[-1] for line in landscape.lines[2:]] == pytest.approx([-1, 8])


@pytest.mark.parametrize("model", ["y ~ a + b*t", "y ~ a*one + b*t"])
def test_a_fit_shows_its_residuals(model):
    data = {"t": [0, 1, 2], "one": [1, 1, 1], "y": [0, 1, 1]}
    result = hig_sym.fit(model, data, {"a": (-5, 5), "b": (-5, 5)})
    assert drawn(result)[1].lines[-1].get_ydata() == pytest.approx([-1 / 6, 1 / 3, -1 / 6], abs=1e-3)
    assert model in result._repr_html_()


def test_a_sweep_runs_along_its_longest_parameter():
    top, _ = drawn(hig_sym.sweep("x^2 + a*b", {"x": (-1, 1)}, {"a": [3, "1/2", 2], "b": [1, 2]}))
    assert top.lines[1].get_xydata() == pytest.approx(np.array([[0.5, 1], [2, 4], [3, 6]]))


@pytest.mark.parametrize(
    "formula", ["-exp(x*y)", "exp(-9*x*y)", "1e9 + x*y", "max(0, 1 - 9*hypot(x - 1, y - 1))"]
)
def test_a_colour_bar_has_many_colours_with_distinct_names(formula):
    figure = hig_sym.maximize(formula, {"x": (0, 8), "y": (0, 8)}).plot()
    figure.canvas.draw()
    bar, pixels = figure.axes[-1], np.asarray(figure.canvas.buffer_rgba())[::-1]
    left, bottom, right, top = bar.bbox.extents.astype(int)
    assert len(np.unique(pixels[bottom + 3 : top - 3, (left + right) // 2], axis=0)) >= 16
    names = [name.get_text() for name in bar.get_yticklabels()]
    assert len(set(names)) == len(names) > 5


def test_an_approximation_error_is_drawn_without_rounding_noise():
    result = hig_sym.maximize("abs(exp(x) - 1 - x - x^2/2)", {"x": (0, "1e-6")}, atol=0, rtol=1e-3)
    x, y = drawn(result)[0].lines[1].get_data()
    assert y == pytest.approx(x**3 / 6, rel=1e-5, abs=1e-25)


@pytest.mark.parametrize("formula", ["exp(-1e10*(x - 0.1234)^2)", "1 - abs(x - 0.1234)^0.1"])
def test_a_sharp_peak_reaches_its_marker(formula):
    result = hig_sym.maximize(formula, {"x": (-3, 5)})
    assert np.nanmax(drawn(result)[0].lines[1].get_ydata()) == pytest.approx(result.fun, abs=0.03)


@pytest.mark.parametrize(
    ("t", "scale"),
    [([0.01, 0.1, 1, 10, 100], "log"), ([0, 0.01, 0.1, 1, 10], "symlog"), (range(1, 1000, 50), "linear")],
)
def test_data_that_span_decades_get_a_logarithmic_axis(t, scale):
    fitted = drawn(hig_sym.fit("y ~ a*t", {"t": t, "y": [2 * x for x in t]}, {"a": (0, 5)}))[0]
    swept = drawn(hig_sym.sweep("x + a", {"x": (0, 1)}, {"a": list(t)}))[0]
    assert fitted.get_xscale() == fitted.get_yscale() == swept.get_xscale() == scale


@pytest.mark.parametrize("count", [3, 11])
def test_a_sweep_tells_its_second_parameter_apart(count):
    axes = drawn(hig_sym.sweep("(x - a - b)^2", {"x": (0, 30)}, {"a": range(12), "b": range(count)}))
    for panel in axes[:2]:
        assert len({matplotlib.colors.to_hex(line.get_color()) for line in panel.lines}) == count
    names = axes[0].get_legend().get_texts() if count == 3 else axes[-1].get_yticklabels()
    assert [name.get_text() for name in names] == [f"b = {b}" for b in range(count)]


def test_a_notebook_typesets_the_formula():
    assert r"\min \; \sqrt{x}" in hig_sym.minimize("sqrt(x)", {"x": (1, 2)})._repr_html_()


def test_names_cannot_add_html():
    name = sympy.Symbol("<script>alert(1)</script>")
    html = hig_sym.minimize(name**2, {name: (0, 1)}, subject_to=name <= 1, all_optimizers=True)._repr_html_()
    assert set(re.findall(r"</?(\w+)", html)) == {"div", "p", "code", "table", "tr", "th", "td"}


def test_progress_is_silent_off_a_terminal_and_keeps_the_callback(capsys):
    seen = []
    hig_sym.minimize("x^2", {"x": (-1, 1)}, progress=True, callback=seen.append)
    assert seen
    assert capsys.readouterr() == ("", "")


def test_a_loosened_equality_is_drawn_by_its_two_edges():
    box = {"x": (-2, 2), "y": (-2, 2)}
    result = hig_sym.minimize("x^2 + y^2", box, subject_to=["x == 1"], constraint_tol=0.5)
    curves = result.plot().axes[0].collections[1:]
    assert {x for curve in curves for x in curve.get_paths()[0].vertices[:, 0].round(6)} == {0.5, 1.5}
