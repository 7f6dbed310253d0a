"""Fits whose rows stay data."""

import itertools
import math
import pickle
import signal
import threading
from fractions import Fraction

import numpy as np
import pytest

import hig_sym
from hig_sym import deadline
from hig_sym.formula.graph import Graph
from hig_sym.reading import rows as forms
from hig_sym.solver import clock

ROWS = 1000
WIDE = {"a": (-10, 10), "b": (-5, 5)}
DECAY = "y ~ a*exp(-b*t) + c", {"a": (0, 100), "b": (0, 10), "c": (-10, 10)}


def in_pairs(function, rows=ROWS):
    """Each t has the residuals 1/4 and -1/4. So the function is a best fit under every loss."""
    t = [Fraction(row // 2 % 50, 10) for row in range(rows)]
    return {"t": t, "y": [function(x) + Fraction((-1) ** row, 4) for row, x in enumerate(t)]}


def noisy_decay(rows):
    t = np.linspace(0, 10, rows)
    return {"t": t, "y": 5 * np.exp(-0.7 * t) + 1 + np.random.default_rng(0).normal(0, 0.1, rows)}


@pytest.mark.parametrize(("loss", "least"), [("squares", ROWS / 16), ("absolute", ROWS / 4), ("max", 1 / 4)])
@pytest.mark.parametrize(
    "extras", [{}, {"integers": "b"}, {"subject_to": "a*b == 6"}, {"subject_to": "a + b <= 5"}]
)
def test_each_loss_reaches_its_known_least_value(loss, least, extras):
    data = in_pairs(lambda t: 3 * t / (2 + t))
    result = hig_sym.fit("y ~ a*t/(b + t)", data, {"a": (0, 10), "b": (0.5, 5)}, loss, rtol=1e-3, **extras)
    assert result.stats.strategies[0].name == "sample of rows"
    assert result.success and result.lower <= least <= result.upper


@pytest.mark.parametrize(
    ("loss", "extras"),
    [
        *itertools.product(["squares", "absolute", "max"], [{}, {"subject_to": "a + c <= 5.5"}]),
        ("squares", {"x0": [4, 1, 1], "method": "interval"}),
        ("absolute", {"engine": "generated", "workers": 2}),
    ],
)
def test_rows_as_data_agree_with_rows_as_nodes(loss, extras, monkeypatch):
    model, bounds = DECAY
    nodes = hig_sym.fit(model, noisy_decay(70), bounds, loss, subject_to=extras.get("subject_to", ()))
    monkeypatch.setattr(forms, "FEW_ROWS", 0)
    monkeypatch.setattr(forms, "FEW_NODES", 0)
    data = hig_sym.fit(model, noisy_decay(70), bounds, loss, **extras)
    assert data.success and data.lower <= nodes.upper and nodes.lower <= data.upper


def test_no_graph_grows_with_the_rows(monkeypatch):
    sizes, append = [0], Graph._append
    monkeypatch.setattr(
        Graph, "_append", lambda graph, *node: (sizes.append(len(graph)), append(graph, *node))[1]
    )
    result = hig_sym.fit("y ~ a + b*t", in_pairs(lambda t: 1 + 2 * t, 20_000), WIDE)
    assert result.success and result.lower <= 20_000 / 16 <= result.upper
    assert max(sizes) < 20_000


def test_least_squares_keeps_every_box_when_it_takes_them_one_by_one(monkeypatch):
    monkeypatch.setattr("hig_sym.strategies.least_squares.form._BYTES_AT_ONCE", 0)
    result = hig_sym.fit(
        "y ~ a*t/(b + t)", in_pairs(lambda t: 3 * t / (2 + t)), {"a": (0, 10), "b": (0.5, 5)}
    )
    assert result.stats.strategies[-1].name == "least squares"
    assert result.success and result.lower <= ROWS / 16 <= result.upper


def test_a_python_function_is_fitted_to_rows_as_data():
    result = hig_sym.fit(lambda t, a, b: a + b * t, in_pairs(lambda t: 1 + 2 * t), WIDE)
    assert result.stats.strategies[0].name == "sample of rows"
    assert result.success and result.lower <= ROWS / 16 <= result.upper


def test_all_optimizers():
    result = hig_sym.fit("y ~ a^2 + b*t", in_pairs(lambda t: 4 + t), WIDE, all_optimizers=True)
    assert [box.unique for box in result.optimizers] == [True, True]
    for box, a in zip(result.optimizers, (-2, 2), strict=True):
        assert box.bounds["a"][0] <= a <= box.bounds["a"][1]


def test_a_zero_under_a_power_suits_least_squares():
    result = hig_sym.fit(
        "y ~ a*t^b", in_pairs(lambda t: 3 * t * t), {"a": (0, 9), "b": (0.5, 4)}, max_boxes=3000
    )
    assert result.success and result.lower <= ROWS / 16 <= result.upper


@pytest.mark.parametrize("formula", ["a/(t - 0.3)", "a*log(t)"])
def test_one_undefined_row_makes_the_fit_infeasible(formula):
    result = hig_sym.fit(f"y ~ {formula} + b", in_pairs(lambda t: t), WIDE, subject_to="a <= b")
    assert result.status == "infeasible" and "In row" in result.message


def test_a_row_on_the_edge_of_the_domain_gets_high_precision():
    t = [0.1, 1.1, 4.1] * 300
    result = hig_sym.fit("y ~ a*sqrt(t - 0.1)", {"t": t, "y": [1, 3, 6] * 300}, {"a": (0, 9)}, rtol=1e-3)
    assert result.success and result.lower <= 300 <= result.upper


def test_an_exponent_that_is_whole_in_each_row_admits_a_negative_base():
    data = {"k": [1, 2] * 400, "y": [-8, 64] * 400}
    result = hig_sym.fit("y ~ a^(n*k)", data, {"a": (-3, 3), "n": (1, 3)}, integers="n")
    assert result.point == pytest.approx({"a": -2, "n": 3}, abs=1e-4)


def test_a_pickle_keeps_the_exact_columns():
    data = in_pairs(lambda t: t) | {"t": [row / 10 for row in range(ROWS)]}
    again = pickle.loads(pickle.dumps(hig_sym.fit("y ~ a + b*t", data, WIDE)))
    assert again.columns == {"y": data["y"], "t": [Fraction(row, 10) for row in range(ROWS)]}
    assert len(again.plot().axes[0].lines[0].get_xdata()) == ROWS


def test_a_checkpoint_belongs_to_its_exact_data(tmp_path):
    data, options = in_pairs(lambda t: t * t), {"checkpoint": tmp_path / "fit", "loss": "absolute"}
    first = hig_sym.fit("y ~ a*t^2 + b", data, WIDE, max_boxes=10, **options)
    resumed = hig_sym.fit("y ~ a*t^2 + b", data, WIDE, rtol=1e-3, **options)
    assert resumed.stats.boxes > first.stats.boxes and resumed.lower <= ROWS / 4 <= resumed.upper
    data["t"][7] += Fraction(1, 10**40)
    with pytest.raises(hig_sym.InputError, match="differ in the rows"):
        hig_sym.fit("y ~ a*t^2 + b", data, WIDE, **options)


def test_reading_counts_towards_the_time_limit(monkeypatch):
    monkeypatch.setattr(clock.Clock, "seconds", 60.0)
    result = hig_sym.fit(DECAY[0], noisy_decay(ROWS), DECAY[1], time_limit=1)
    assert (result.status, result.upper) == ("limit", math.inf) and "reading" in result.message


@pytest.mark.parametrize("with_checkpoint", [False, True])
def test_ctrl_c_stops_a_loop_over_rows_and_leaves_true_bounds(with_checkpoint, tmp_path, monkeypatch):
    """The signal comes as the search begins a slice, which then has to find its programs stopped."""
    from hig_sym.search.searcher import Searcher

    advance, stopped = Searcher.advance, threading.Event()

    def interrupted(searcher, programs, *limits):
        if programs.interval.cost > 4 * ROWS:
            signal.raise_signal(signal.SIGINT)
            with pytest.raises(deadline.OutOfTime):
                while not stopped.wait(0.001):
                    deadline.check()
            stopped.set()
        return advance(searcher, programs, *limits)

    def solve():
        options = {"checkpoint": tmp_path / "fit"} if with_checkpoint else {}
        return hig_sym.fit("y ~ a + b*t", in_pairs(lambda t: t), WIDE, "absolute", rtol=1e-3, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Searcher, "advance", interrupted)
        result = solve()
    assert stopped.is_set() and result.status == "interrupted"
    assert result.lower <= ROWS / 4 <= result.upper < math.inf
    finished = solve()
    assert finished.success and finished.lower <= ROWS / 4 <= finished.upper
