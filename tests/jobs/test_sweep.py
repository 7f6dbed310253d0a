import _thread
import csv
import io
import itertools
import pickle
import threading
import time

import numpy as np
import pytest

import hig_sym
from tests.solver.long_runs.known import ring

X = {"x": (-10, 10)}


def assert_optima(results, optima):
    assert all(result.success for result in results)
    assert all(each.lower <= value <= each.upper for each, value in zip(results, optima, strict=True))


@pytest.mark.parametrize("workers", [1, 3])
def test_every_combination_with_the_last_varying_fastest(workers):
    parameters = {"a": np.arange(4), "k": 2, "b": range(3)}
    results = hig_sym.sweep("x^2 - k*a*x + b", X, parameters, workers=workers)
    assert isinstance(results, list)
    assert_optima(results, [b - a * a for a, b in itertools.product(range(4), range(3))])
    assert results[4].problem.parameters == {"a": 1, "k": 2, "b": 1}
    assert str(pickle.loads(pickle.dumps(results))) == str(results)


def test_a_warm_start_does_not_hide_a_jump():
    results = hig_sym.sweep("(x^2 - 1)^2 + a*x", X, {"a": [-0.01, 0.01]})
    assert [round(result.point["x"]) for result in results] == [1, -1]


def test_parameters_in_bounds_limits_and_exponents():
    assert_optima(hig_sym.sweep("x", {"x": ("a", "a + 1")}, {"a": [0, 5, -5]}), [0, 5, -5])
    assert_optima(hig_sym.sweep("x^2 + sum(i, i, 1, n)", X, {"n": [1, 4]}), [1, 10])
    assert_optima(hig_sym.sweep("x^(1/a)", X, {"a": [1, 2, "1/3"]}), [-10, 0, -1000])


def test_a_family_of_parameters():
    formula = "x^2 + c[1] - c[2]"
    assert_optima(hig_sym.sweep(formula, X, {"c[1..2]": [5, 1]}), [4])
    assert_optima(hig_sym.sweep(formula, X, {"c[1..2]": [[5, 1], [1, 5]]}), [4, -4])


def test_a_maximum_with_a_constraint():
    assert_optima(hig_sym.sweep("x", X, {"a": [1, 4]}, sense="maximize", subject_to="x^2 <= a"), [1, 2])


def test_after_ctrl_c_each_value_still_has_a_true_result():
    def interrupt(result):
        if result.problem.parameters["a"] == 2:
            raise KeyboardInterrupt

    results = hig_sym.sweep("x^2 + a", X, {"a": [1, 2, 3]}, callback=interrupt)
    assert [result.status for result in results] == ["optimal", "interrupted", "interrupted"]
    assert all(each.lower <= a <= each.upper for a, each in enumerate(results, 1))


def test_csv_reads_back_exactly_and_holds_no_formula(tmp_path):
    results = hig_sym.sweep("x^2 + a", X, {"a": [-0.5, "-pi", "+1+1"]})
    results.to_csv(tmp_path / "out.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text())))
    assert [row["a"] for row in rows] == ["-0.5", "'-pi", "'+1+1"]
    assert [float(row["lower"]) for row in rows] == [result.lower for result in results]


@pytest.mark.parametrize(
    ("parameters", "options", "words"),
    [
        ({}, {}, "needs parameters"),
        (None, {}, "needs parameters"),
        ({"a": [1, 2]}, {"parameters": {"a": 1}}, "a is given twice"),
        ({"a": [1, 2]}, {"parameters": [1]}, "needs parameters"),
        ({"a": []}, {}, "no values"),
        ({"a": itertools.count()}, {}, "limit"),
        ({"b": [1]}, {}, "'a'|for a"),
        ({"a": [1, "1/0"]}, {"workers": 2}, "parameter a"),
        ({"a": [1]}, {"checkpoint": "run"}, "checkpoint"),
    ],
)
def test_bad_input(parameters, options, words):
    with pytest.raises(hig_sym.InputError, match=words):
        hig_sym.sweep("a*x", X, parameters, **options)


def test_parameters_may_be_named_and_may_stand_beside_the_values():
    formula = "x^2 + a + 10*b"
    assert_optima(hig_sym.sweep(formula, X, parameters={"a": [1, 2], "b": 1}), [11, 12])
    assert_optima(hig_sym.sweep(formula, X, {"a": [1, 2]}, parameters={"b": 1}), [11, 12])
    assert_optima(hig_sym.sweep(formula, X, {"a": [1, 2]}, parameters={"b": [1, 2]}), [11, 21, 12, 22])
    assert_optima(hig_sym.sweep(formula, X, {"a": [1, 2], "b": 1}, parameters={}), [11, 12])


@pytest.mark.parametrize("workers", [2, -1])
def test_ctrl_c_reaches_a_sweep_whose_waits_it_cannot_break(workers, monkeypatch):
    """As on Windows, `interrupt_main` only leaves a note, which a waiting thread does not see."""
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(2), raising=False)
    calls = itertools.count()

    def interrupt(_):
        if next(calls) == 30:
            _thread.interrupt_main()

    endless = ring(6).problem
    options = {"workers": workers, "callback": interrupt, "time_limit": 5}
    results = hig_sym.sweep(f"{endless.objective} + a", endless.bounds, {"a": [0, 1]}, **options)
    assert [result.status for result in results] == ["interrupted"] * 2


def test_all_cores_means_those_that_the_process_may_use(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(1), raising=False)
    monkeypatch.setattr("os.cpu_count", lambda: 64)
    threads = set()

    def note(_):
        threads.add(threading.get_ident())
        time.sleep(0.01)  # A pool reuses a thread that has finished.

    hig_sym.sweep("x^2 + a", X, {"a": range(4)}, workers=-1, callback=note)
    assert len(threads) == 1
