import json
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, arb_mat

import hig_sym
from hig_sym import InputError, minimax
from hig_sym.bounds.farkas import are_contradictory
from hig_sym.cli import main
from hig_sym.solver.minimax.exchange import Exchange

UNIT, LINE = {"t": (0, 1)}, {"a": (-5, 5), "b": (-5, 5)}
SLOPE = math.e - 1
BEST_LINE = (1 - SLOPE + SLOPE * math.log(SLOPE)) / 2  # for exp: its error alternates at 0, log(SLOPE) and 1


@pytest.fixture(autouse=True)
def own_bounds_never_cross(monkeypatch):
    """`lower` is clipped to `upper`, which would hide a false bound."""
    run = Exchange.run

    def checked_run(exchange, *arguments):
        try:
            run(exchange, *arguments)
        finally:
            assert exchange.unclipped_lower <= exchange.upper

    monkeypatch.setattr(Exchange, "run", checked_run)


def encloses(result, value, rounding=1e-15):
    return result.lower - rounding <= value <= result.upper + rounding


@pytest.mark.parametrize(
    ("objective", "bounds", "over", "more", "value"),
    [
        ("abs(exp(t) - a - b*t)", LINE, UNIT, {}, BEST_LINE),
        ("(exp(t) - a - b*t)^2", LINE, UNIT, {}, BEST_LINE**2),
        (lambda a, b, t: abs(np.exp(t) - a - b * t), LINE, UNIT, {}, BEST_LINE),
        (lambda x, y: abs(y[0] ** 2 - x[0]), [(-5, 5)], [(0, 2)], {}, 2),
        ("abs(t^5 - sum(c[i]*t^i, i, 0, 4))", {"c[0..4]": (None, None)}, {"t": (-1, 1)}, {}, 1 / 16),
        ("abs(t - a - b*t)", LINE, UNIT, {"subject_to": ["a + b == 2", "a <= 0.25"]}, 1),
        ("abs(1/(a - t))", {"a": (-0.5, 1.5)}, {"t": (0, 1)}, {"subject_to": ["a <= 1.25"]}, 2),
        ("abs(k/(a - k))", {"a": (1, 3)}, {"k": (0, 1)}, {"integers": ["k"], "x0": {"a": 2}}, 0),  # at a pole
        ("abs(1/(a - t))", {"a": (-4, 3)}, UNIT, {"x0": {"a": 2}}, 0.25),
        ("abs(t - 1/a)", {"a": (-5, 5)}, {"t": (-3, -1)}, {}, 1),
        ("(x - 1)^2 - (t - 2)^2 + x*t", {"x": (-5, 5)}, {"t": (-5, 5)}, {}, 1),
        ("x^2 + x*t - t^2", {"x": (1, 2)}, {"t": (-math.inf, math.inf)}, {}, 1.25),
        ("(x - t)^2", {"x": (-1, 2)}, UNIT, {}, 0.25),  # The greatest least value is 0.
        ("(n - t)^2", {"n": (0, 9)}, {"t": (2.2, 5.1)}, {"integers": ["n"]}, 3.24),
        ("x^2 - (k - 2.5)^2", {"x": (-1, 1)}, {"k": (0.5, 5.5)}, {"integers": ["k"]}, -0.25),
        ("abs(floor(t) - x)", {"x": (0, 5)}, {"t": (0, 3)}, {}, 1.5),
        ("abs(floor(10*t) - x)", {"x": (-5, 5)}, {"t": (0, "0.1 - 1e-30")}, {"rtol": 0}, 0),
        ("log(t) + x^2", {"x": (-1, 2)}, {"t": (-1, 1)}, {}, 0),
        ("(x - 1)^2 + max(t, sqrt(0.25 - t))", {"x": (0, 2)}, UNIT, {}, 0.5),
        ("x^2 + exp(-1e12*(t - 0.3172)^2)", {"x": (-1, 1)}, UNIT, {}, 1),
        ("x", {"x": (0, 9)}, {"d": (-0.1, 0.1)}, {"subject_to": ["(x + d)^2 >= 2"]}, 2**0.5 + 0.1),
        ("x", {"x": (0, 9)}, UNIT, {"subject_to": ["x > t"]}, 1),
        ("x", {"x": (0, 9)}, UNIT, {"subject_to": ["x >= t"], "constraint_tol": 0.25}, 0.75),
        ("x", {"x": (0, 9)}, UNIT, {"subject_to": ["sqrt(x - sin(3*t)) <= 9"], "rtol": 1e-3}, 1),
        ("x", {"x": (0, 9)}, UNIT, {"subject_to": ["x >= exp(-1e12*(t - 0.3172)^2)"]}, 1),
        ("(x - t)^2 + y^2", {"x": (-3, 3), "y": (-3, 3)}, UNIT, {"subject_to": ["x^2 + 2*y^2 == 3"]}, 1.625),
        ("(x - p*t)^2", {"x": (-9, 9)}, UNIT, {"parameters": {"p": 4}, "x0": {"x": 1}}, 4),
    ],
)
def test_known_values(objective, bounds, over, more, value):
    result = minimax(objective, bounds, over, **more, max_boxes=1_000_000)
    assert result.success and encloses(result, value), result


def test_the_best_polynomial_of_degree_8_for_exp():
    error = "abs(exp(t) - sum(c[i]*t^i, i, 0, 8))"
    result = minimax(error, {"c[0..8]": (-2, 2)}, {"t": (-1, 1)}, atol=0, rtol=1e-7, max_boxes=500_000)
    assert result.success

    def error_at(t):
        powers = sum(Fraction(c) * Fraction(t) ** i for i, c in enumerate(result.x.tolist()))
        return float(sum(Fraction(t) ** i / math.factorial(i) for i in range(25)) - powers)

    # By de la Vallee Poussin's theorem, the optimum is among the sizes of 10 errors of alternating sign.
    grid = np.cos(np.linspace(0, np.pi, 40_001))
    errors = np.exp(grid) - np.polyval(result.x[::-1], grid)
    runs = np.split(np.arange(len(grid)), np.flatnonzero(np.diff(errors > 0)) + 1)
    peaks = [abs(error_at(grid[run[abs(errors[run]).argmax()]])) for run in runs]
    assert len(peaks) == 10 and max(peaks) <= result.upper and result.lower <= min(peaks) * (1 + 1e-6)
    assert abs(error_at(result.worst_case["t"])) == pytest.approx(result.upper, rel=1e-6)


def test_the_best_rational_approximation_alternates():
    bounds = dict.fromkeys("abcdf", (-2, 2))
    result = minimax("abs(exp(t) - (a + b*t + c*t^2)/(1 + d*t + f*t^2))", bounds, {"t": (-1, 1)}, atol=0)
    (a, b, c, d, f), t = result.x, np.linspace(-1, 1, 20_001)
    errors = np.exp(t) - (a + b * t + c * t**2) / (1 + d * t + f * t**2)
    peaks = [abs(run).max() for run in np.split(errors, np.flatnonzero(np.diff(errors > 0)) + 1)]
    assert result.success and peaks == pytest.approx([result.lower] * 6, rel=1e-5)


@pytest.mark.parametrize("rule", ["x >= 2*t", "x^2 >= 2*t", "t <= 0.5", "log(t + x - 1) <= 9"])
def test_a_constraint_must_hold_for_all_values(rule):
    result = minimax("x", {"x": (0, 1)}, UNIT, [rule])
    assert result.status == "infeasible" and result.point is result.worst_case is None


def test_the_worst_case_of_a_certain_objective_strains_a_constraint():
    result = minimax("d", {"d": (0, 9)}, UNIT, ["d >= -t", "d >= 2 - (t - 0.25)^2"])
    assert encloses(result, 2) and result.worst_case["t"] == pytest.approx(0.25, abs=1e-4)
    assert result.plot().axes[0].lines[-1].get_xydata().ravel() == pytest.approx([0.25, 0], abs=1e-4)


def test_a_function_of_the_design_alone():
    assert encloses(minimax(lambda x: x[0], [(0, 9)], [(0, 2)], [lambda x, y: x[0] >= y[0]]), 2)


def test_the_picture_keeps_a_fixed_variable_fixed():
    axes = minimax("(x - t)^2 + v", {"x": (0, 3)}, {"v": (2, 2)} | UNIT).plot().axes[0]
    assert axes.get_xlabel() == "t" and axes.lines[0].get_ydata().max() == pytest.approx(2.25)


@pytest.mark.parametrize(
    ("objective", "bounds", "over", "rules", "value"),
    [
        ("x/t - 2*abs(t)", (-2, 1), (-1, 2), [], 0),
        ("x", (None, None), (0, 1), ["x >= 1e308*t*(2 - t)"], 10**308),
        ("x*t", ("1e400", None), (0, 1), [], 10**400),
        ("exp(t)", (0, 1), (None, 1e308), ["log(t) <= (t - 0.3)^2"], math.inf),
        ("abs(t)", (-1, None), (-1, None), ["t + 1e300*(x - 1) <= 0"], math.inf),
    ],
    ids=range(5),
)
def test_a_guess_that_overflows_does_no_harm(objective, bounds, over, rules, value):
    result = minimax(objective, {"x": bounds}, {"t": over}, rules, max_boxes=1500)
    assert result.lower <= value <= result.upper


def test_an_infinite_worst_case_gets_no_upper_bound():
    result = minimax("x + 1/(t - 1/3)", {"x": (0, 1)}, UNIT, max_boxes=3000)
    assert result.upper == math.inf and not result.success


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("budget", [{"time_limit": 0}, *({"max_boxes": n} for n in (0, 3, 40))], ids=str)
def test_a_budget_leaves_true_bounds(power, budget):
    result = minimax(f"abs(exp(t) - a - b*t)^{power}", LINE, UNIT, **budget)
    assert result.status == "limit" and encloses(result, BEST_LINE**power)


def test_a_gap_of_zero_ends_at_the_rounding():
    result = minimax("abs(exp(t) - a - b*t)", LINE, UNIT, atol=0, rtol=0, max_boxes=100_000)
    assert result.status == "precision" and encloses(result, BEST_LINE)
    assert result.upper - result.lower < 1e-14


def test_a_callback_sees_each_round_and_may_stop():
    seen = []
    result = minimax("abs(exp(t) - a - b*t)", LINE, UNIT, callback=lambda now: seen.append(now) or True)
    assert result.status == "interrupted" and len(seen) == 1
    assert 0 < seen[0].lower <= BEST_LINE <= seen[0].upper < 1


@pytest.mark.parametrize(
    ("rows", "box", "expected"),
    [
        ([[1, -1], [-1, 2]], (-math.inf, math.inf), True),  # x <= 1 and x >= 2
        ([[3, -1], [-7, 3]], (-math.inf, math.inf), True),
        ([[1, -1], [-1, 1]], (-9, 9), False),
        ([[1, 1], [2, 3]], (-9, 9), False),  # Only a negative weight would cancel x.
        ([[1, 1]], (0, 9), True),
        ([[1, 1]], (-9, 9), False),
    ],
)
def test_farkas_does_not_trust_the_weights(rows, box, expected):
    exact = [arb_mat([list(map(arb, row))]) for row in rows]
    assert are_contradictory(exact, np.arange(1.0, len(rows) + 1), np.array([box], float).T) == expected


@pytest.mark.parametrize(
    ("over", "more", "words"),
    [
        ({}, {}, "over names no variable"),
        ("t", {}, "over must map names to pairs"),
        ({"t": (0, 1), "a": (0, 1)}, {}, "'a' is in both"),
        ({"t": (0.2, 0.8)}, {"integers": ["t"]}, "no whole number"),
        (UNIT, {"all_optimizers": True}, "cannot honour the option all_optimizers"),
    ],
)
def test_bad_input_is_named(over, more, words):
    with pytest.raises(InputError, match=words):
        minimax("a*t + b", LINE, over, **more)


def test_the_answer_prints_pickles_and_plots():
    result = minimax("(x - 1)^2 + t", {"x": (0, 3)}, UNIT)
    assert "Its worst case: t = 1" in str(result) and "its worst case" in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)).worst_case == {"t": 1}
    assert result.plot().axes[0].lines[-1].get_xydata().ravel() == pytest.approx([1, 1])


def test_the_command_and_a_file(capsys, tmp_path):
    assert main(["minimax", "(x - t)^2 + t", "x=0..3", "--over", "t=0..1", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["lower"] <= 1 <= answer["upper"] and list(answer["worst_case"]) == ["t"]
    file = tmp_path / "maximin.toml"
    file.write_text('maximize = "-(x - t)^2"\n[bounds]\nx = [0, 3]\n[over]\nt = [0, 2]')
    result = hig_sym.solve(hig_sym.load(file))
    assert result.success and encloses(result, -1) and "greatest worst case" in str(result)
