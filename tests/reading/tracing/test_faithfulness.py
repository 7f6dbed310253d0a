"""Nothing is proven of another function: each trap is recorded as it really behaves, or refused.

Most traps are too small or too rare for sample points to find.
"""

import collections
import dataclasses
import datetime
import functools
import itertools
import math
import queue
import random
import threading
import time
import warnings
from fractions import Fraction

import numpy as np
import pytest
import scipy.integrate
import scipy.special
import scipy.stats

import hig_sym
from hig_sym import InputError

BOX = [(-1, 1)]
SEEDED = np.random.default_rng(0)
STATE = {"calls": 0, "last": 0.0, "seen": False}
LOG, MEMO, TICKS = [], {}, itertools.count()
CALLS = 0


def in_the_sliver(value):
    return 0.3 < value < 0.3 + 1e-9


def changes_late(x):
    global CALLS
    CALLS += 1
    return x[0] if CALLS < 10**6 else -5.0


def drifts(x):
    STATE["calls"] += 1
    return x[0] + 1e-300 * STATE["calls"]


def remembers_the_last_point(x):
    step, STATE["last"] = x[0] - STATE["last"], x[0]
    return x[0] + 1e-30 * step


def remembers_a_rare_point(x):
    if in_the_sliver(x[0]):
        STATE["seen"] = True
        return x[0]
    return x[0] - STATE["seen"]


def depends_on_its_log(x):
    LOG.append(1)
    return x[0] - (len(LOG) > 10**6)


def with_a_memo(x):
    if x[0] not in MEMO:
        MEMO[x[0]] = x[0] ** 2
    return MEMO[x[0]]


def swallows_everything(x):
    try:
        return scipy.special.zeta(x[0] + 3) if in_the_sliver(x[0]) else x[0]
    except BaseException:
        return x[0]


def swallows_a_type_error(x):
    try:
        return complex(x[0]).real if in_the_sliver(x[0]) else x[0]
    except Exception:
        return x[0]


def catches_a_warning(x):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            return np.sqrt(x[0])
        except RuntimeWarning:
            return -5


def fills_integers(x):
    whole = np.zeros(1, int)
    whole[0] = x[0]
    return whole[0]


def never_ends(x):
    value = x[0]
    while value > 0:
        value = 2 * value - 1
    return value


class Drifting:
    calls = 0

    def __call__(self, x):
        type(self).calls += 1
        return x[0] + (self.calls > 10**6)


TALLY, WHOLE_TALLY, SCHEDULE = collections.Counter(), np.array([0]), {"calls": 0, "weight": 1.0}
BUFFER = np.zeros(2)
VIEW = BUFFER[:1]


def starts_its_own_counter(x):
    starts_its_own_counter.calls = getattr(starts_its_own_counter, "calls", 0) + 1
    return x[0] - (starts_its_own_counter.calls > 10**6)


def counts_in(tally):
    def counting(x):
        tally[0] += 1
        return x[0] - (tally[0] > 10**6)

    return counting


def doubles_its_weight_now_and_then(x):
    value = SCHEDULE["weight"] * x[0]
    SCHEDULE["calls"] += 1
    if SCHEDULE["calls"] % 10**6 == 0:
        SCHEDULE["weight"] *= 2
    return value


def looks_up_its_weight(x):
    SCHEDULE["calls"] += 1
    return [1, 10, 100][SCHEDULE["calls"] // 10**6] * x[0]


def reads_through_a_view(x):
    BUFFER[0] = x[0]
    return -5 if in_the_sliver(VIEW[0]) else x[0]


REFUSED = {
    "counter made on the first call": (starts_its_own_counter, "calls, which changes"),
    "Counter": (counts_in(TALLY), "tally, which changes"),
    "counter in an array": (counts_in(WHOLE_TALLY), "tally, which changes"),
    "state that a counter changes": (doubles_its_weight_now_and_then, "SCHEDULE.weight, which changes"),
    "counter as an index": (looks_up_its_weight, "index or a count that depends on SCHEDULE.calls"),
    "view": (reads_through_a_view, "BUFFER, which shares its memory with VIEW"),
    "rvs": (lambda x: x[0] - scipy.stats.bernoulli.rvs(1e-12), "random"),
    "real part": (lambda x: ((float(x[0]) + 1 - 1e-9) ** 0.5).real, "complex"),
    "random": (lambda x: x[0] + 1e-300 * random.random(), "random"),
    "rarely random": (lambda x: x[0] - (np.random.rand() < 1e-12), "random"),
    "seeded once": (lambda x: x[0] + 1e-300 * SEEDED.normal(), "random"),
    "unseeded generator": (lambda x: x[0] + 1e-300 * np.random.default_rng().normal(), "random"),
    "clock": (lambda x: x[0] + (time.time() < 0), "clock"),
    "date": (lambda x: x[0] + (datetime.datetime.now().year > 3000), "clock"),
    "iterator": (lambda x: x[0] + 1e-300 * next(TICKS), "changing state"),
    "late change": (changes_late, "CALLS, which changes"),
    "drift": (drifts, "STATE.calls, which changes"),
    "last point": (remembers_the_last_point, "STATE.last, which changes"),
    "rare point": (remembers_a_rare_point, "STATE.seen, which changes"),
    "log": (depends_on_its_log, "length of LOG"),
    "class counter": (Drifting(), "Drifting.calls, which changes"),
    "memo": (with_a_memo, "as a key"),
    "set": (lambda x: x[0] - (x[0] in {0.25}), "as a key"),
    "hash": (lambda x: hash(x[0]) * 1e-300, "as a key"),
    "text": (lambda x: float(f"{x[0]:.17g}"), "text"),
    "bytes": (lambda x: x[0] + 1e-300 * x.tobytes()[0], "bytes"),
    "bare except": (swallows_everything, "compiled code"),
    "except Exception": (swallows_a_type_error, "plain number"),
    "foreign code": (lambda x: scipy.integrate.quad(math.exp, 0, x[0])[0], "plain number|quad"),
    "integer array": (fills_integers, "cannot hold a formula"),
    "single precision": (lambda x: x.astype(np.float32)[0], "float32"),
    "complex": (lambda x: abs(x[0] + 1j), "complex"),
    "complex power": (lambda x: abs((float(x[0]) + 1 - 1e-9) ** 0.5), "complex"),
    "minus infinity": (lambda x: -math.inf if in_the_sliver(x[0]) else x[0], "infinity"),
    "infinity turned": (lambda x: np.exp(-np.where(x[0] == 0.3, np.inf, 1)), "infinity"),
    "pole tested": (lambda x: x[0] if np.isfinite(1 / x[0]) else -5, "recorded formula is undefined"),
    "wide pole": (lambda x: np.exp(-1 / np.maximum(x[0] + 0.7, 0)), "recorded formula is undefined"),
    "warning": (catches_a_warning, "floating-point errors"),
    "endless loop": (never_ends, "paths"),
    "no return": (lambda x: None, "None"),
    "error": (lambda x: x[3], "IndexError"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refused_with_the_users_line(name):
    function, cause = REFUSED[name]
    with pytest.raises(InputError, match=cause) as refusal:
        hig_sym.minimize(function, BOX)
    assert 'test_faithfulness.py", line' in str(refusal.value)


def raises_before_it_returns(x):
    unused = math.sqrt(x[0] + 1 - 1e-6)
    return x[0] if x[0] < 2 else unused


def changes_its_argument(x):
    y = x[:]
    y += 1
    return x[0]


def divides_python_floats(x):
    try:
        return 1 / (float(x[0]) - 0.25) ** 2
    except ZeroDivisionError:
        return -5


def adds_in_place_in_a_branch(x):
    total = shared = np.zeros(1)
    for edge in (-0.5, 0, 0.5, 0.7, 0.9):
        if x[0] > edge:
            total += 1
    return -shared[0]


def appends_in_a_branch(x):
    passed = []
    for edge in (-0.5, 0, 0.5, 0.7, 1 - 1e-9):
        if x[0] < edge:
            passed.append(edge)
    return len(passed)


def calls_with_an_effect_in_a_branch(x):
    passed = []

    def note():
        passed.append(1)
        return 0

    return sum(note() if x[0] < edge else 0 for edge in (-0.5, 0, 0.5, 0.7, 1 - 1e-9)) + len(passed)


def counts_to_an_index(x):
    count = 0
    for edge in (-0.5, 0, 0.3, 0.3 + 1e-9, 0.9):
        if x[0] > edge:
            count += 1
    return [1, 2, 3, -5, 4, 5][count]


def lacks_an_else(x):
    if x[0] < -1 + 1e-6:
        pass
    elif x[0] < 2:
        value = x[0]
    return value


@functools.cache
def rounded(value):
    return round(value, 1)


def steps(value):
    """Zero, by so many paths that the branches of its caller are merged."""
    return sum(0 if value > edge else 0 for edge in (-0.5, 0, 0.5, 0.7))


def uses_up_an_iterator(x):
    items, value = iter([1, 2, 3]), steps(x[0])
    if x[0] != 0.25:
        value = 0 * sum(items)
    return value - sum(items)


def writes_through_out(x):
    size, value = np.array([5.0]), steps(x[0])
    if x[0] != 0.25:
        value = np.clip(size, 0, 0, out=size)[0]
    return value - size[0]


def compares_an_unbound_name(x):
    zero = steps(x[0])
    if x[0] != 0.25:
        value = x[0]
    return value if value > -2 else zero - 5


def takes_one_root_in_two_ways(x):
    shifted = x[0] + 1 - 1e-9
    root = math.sqrt(shifted) if x[0] > 0 else steps(x[0])
    return root if np.sqrt(shifted) >= 0 else -5


NEXT_ROW, ROWS = np.array([0]), np.zeros((1000, 1))


def fills_a_log(x):
    ROWS[NEXT_ROW[0]] = x
    NEXT_ROW[0] += 1
    return x[0]


EXACT = {
    "iterator in a branch": (uses_up_an_iterator, -6),
    "out in a branch": (writes_through_out, -5),
    "unbound name compared": (compares_an_unbound_name, -1),
    "math and NumPy": (takes_one_root_in_two_ways, -5),
    "log by a counter": (fills_a_log, -1),
    "differences of bools": (lambda x: -1.0 * np.diff(np.array([x[0] == 0.25, x[0] > 7]))[0], -1),
    "sliver": (lambda x: -5 if in_the_sliver(x[0]) else x[0], -5),
    "one point": (lambda x: -5 if x[0] == 0.25 else x[0], -5),
    "in a list": (lambda x: -5 if x[0] in [0.25, 7] else x[0], -5),
    "int truncates": (lambda x: int(x[0] * 1.5), -1),
    "round to even": (lambda x: -round(2.5 * x[0]), -2),
    "cache": (lambda x: rounded(x[0] * 0.94), -0.9),
    "remainder": (lambda x: (x[0] - 1.5) % -4, -2.5),
    "isinstance": (lambda x: -5 if in_the_sliver(x[0]) and isinstance(x[0], float) else 0, -5),
    "type": (lambda x: -5 if in_the_sliver(x[0]) and type(float(x[0])) is float else 0, -5),
    "NumPy's bools add as or": (lambda x: -1.0 * ((x[0] > 0) + (x[0] > 1 - 1e-9)), -1),
    "Python's bools add as numbers": (lambda x: -((float(x[0]) > 0) + (float(x[0]) > 1 - 1e-9)), -2),
    "NaN compares false": (lambda x: 0 if np.sqrt(x[0] + 1 - 1e-9) >= 0 else -5, -5),
    "max drops a second NaN": (lambda x: max(-5, np.sqrt(x[0] + 1 - 1e-9)), -5),
    "max keeps a first NaN": (lambda x: max(np.sqrt(x[0] + 1 - 1e-9), -5), 0),
    "fmax": (lambda x: np.fmax(np.log(x[0] + 1 - 1e-9) ** 2, -5), -5),
    "where with NumPy": (lambda x: np.where(x[0] > 0, np.sqrt(x[0]), x[0]), -1),
    "where with math raises": (lambda x: np.where(x[0] > 0, math.sqrt(x[0]), x[0]), 0),
    "negative base": (lambda x: x[0] ** 3.0 + x[0] ** (1 / 3), 0),
    "whole exponent": (lambda x: (-2.0) ** np.floor(2 * x[0]), -2),
    "whole base": (lambda x: -int(2 ** -math.ceil(abs(x[0]) + 1e-9)), 0),
    "interp keeps NaN": (lambda x: np.interp(np.sqrt(x[0] + 1 - 1e-9), [0, 2, 3], [1, 1, -5]), 1),
    "atan2 at the origin": (lambda x: math.atan2(abs(x[0]), 0.0), 0),
    "unused error": (raises_before_it_returns, -1 + 1e-6),
    "aliases": (changes_its_argument, 0),
    "ZeroDivisionError": (divides_python_floats, -5),
    "in place in a branch": (adds_in_place_in_a_branch, -5),
    "append in a branch": (appends_in_a_branch, 0),
    "effect in a branch": (calls_with_an_effect_in_a_branch, 0),
    "merged index": (counts_to_an_index, -5),
    "unbound name": (lacks_an_else, -1 + 1e-6),
}


@pytest.mark.parametrize("name", EXACT)
def test_recorded_as_it_behaves(name):
    function, minimum = EXACT[name]
    result = hig_sym.minimize(function, BOX, time_limit=5)
    assert result.lower <= minimum <= result.upper
    assert result.success


def test_a_nan_that_pandas_would_skip_is_refused():
    column = pytest.importorskip("pandas").Series([1.0, 2.0])
    with pytest.raises(InputError, match="pandas would skip"):
        hig_sym.minimize(lambda x: (np.sqrt(column * (x[0] + 0.9999)) + 5).sum(), BOX)
    result = hig_sym.minimize(lambda x: np.sqrt(column * (x[0] + 3)).sum(), BOX)
    assert result.upper == pytest.approx(2 + math.sqrt(2))


def test_floats_mean_what_they_mean_elsewhere():
    def gap(x):
        return x[0] - np.pi

    assert hig_sym.prove(lambda x: gap(x) > 0, [("pi", 4)])
    assert hig_sym.prove(lambda x: x[0] <= 0.1, [(0, "1/10")])
    assert not hig_sym.prove(lambda x: x[0] >= 0.1, [("1/10", 1)], floats="exact")


def test_a_formula_serves_only_the_problem_that_it_was_recorded_for():
    problem = hig_sym.minimize(lambda x, a: a if x[0] > -2 else -5, BOX, parameters={"a": 1}).problem
    assert hig_sym.solve(dataclasses.replace(problem, bounds=[(0, 1)])).lower == 1
    for change in ({"bounds": [(-3, 1)]}, {"parameters": {"a": 2}}):
        with pytest.raises(InputError, match="recorded for other values"):
            hig_sym.solve(dataclasses.replace(problem, **change))


def test_a_formula_serves_no_other_sense_or_kind_of_number():
    def function(x):
        return int(x[0]) - x[0] + 0.1 if x[0] < 0.5 else math.inf

    problem = hig_sym.minimize(function, BOX, integers=["x[0]"]).problem
    assert hig_sym.solve(problem).success
    for change in ({"integers": ()}, {"sense": "maximize"}, {"floats": "exact"}):
        with pytest.raises(InputError, match="was recorded for"):
            hig_sym.solve(dataclasses.replace(problem, **change))


def test_a_float_and_its_fraction_differ():
    result = hig_sym.minimize(lambda x: x - 0.1 + Fraction(0.1), {"x": (0, 0)})
    assert result.lower <= Fraction(0.1) - Fraction(1, 10) <= result.upper


def test_a_parameter_does_not_pass_for_an_outer_variable():
    a = 1
    assert hig_sym.minimize(lambda x: x[0] + a, BOX, parameters={"a": 1}, subject_to=["x[0] <= a"]).lower == 0
    with pytest.raises(InputError, match="outer variable a"):
        hig_sym.sweep(lambda x: x[0] + a, BOX, {"a": [1, 2]})


@pytest.mark.parametrize(
    "constraint",
    [
        lambda x: x >= 0.1 and x >= 0.5,
        lambda x: x >= 0.5 or (x <= -0.01 and x >= 0.9),
        lambda x: np.sqrt(x - 0.1) >= 0 and x >= 0.5,
        lambda x: math.log(x) >= 0 or x >= 0.5,
        lambda x: ~(np.log(x) > 9) & (x >= 0.5),
        lambda x: x >= 0.5 if 1 / x > -5 else x >= 0.9,
    ],
)
def test_constraint_tol_loosens_each_comparison_and_waives_none(constraint):
    for tolerance, minimum in (0, Fraction(1, 2)), (0.125, Fraction(3, 8)):
        result = hig_sym.minimize("x", {"x": (0, 1)}, subject_to=[constraint], constraint_tol=tolerance)
        assert result.success and result.lower <= minimum <= result.upper


def test_a_test_that_only_constraint_tol_lets_hold_does_not_end_a_conjunction():
    box, given = {"x": (0, 1), "y": (0, 9)}, [lambda x, y: x >= 1.0625 and y >= 5]
    result = hig_sym.minimize("y", box, subject_to=given, constraint_tol=0.125)
    assert result.success and result.lower <= 4.875 <= result.upper


def test_a_model_that_treats_one_row_apart_is_refused():
    times, weights = np.arange(1.0, 201), np.where(np.arange(200) == 5, 0.0, 1.0)
    with pytest.raises(InputError, match=r"gives 0\.0 at .* t = 6\.0"):
        hig_sym.fit(lambda t, a: a * t * weights[: len(t)], (times, 2 * times * weights), {"a": (1, 9)})


def test_arguments_that_a_list_of_bounds_does_not_fill_get_a_hint():
    with pytest.raises(InputError, match="gets one array"):
        hig_sym.minimize(lambda x, y: x + y, BOX * 2)


def test_a_log_on_disk_gets_only_numbers(tmp_path):
    def function(x):
        with open(tmp_path / "log", "a") as log:
            log.write(f"{x[0]}\n")
        return x[0]

    assert hig_sym.minimize(function, BOX).success
    assert np.abs(np.loadtxt(tmp_path / "log")).max() == 1


def test_an_infinite_penalty_is_no_maximum():
    with pytest.raises(InputError, match="infinity"):
        hig_sym.maximize(lambda x: np.inf if in_the_sliver(x[0]) else x[0], BOX)


def test_a_constraint_may_not_read_what_the_objective_writes():
    shared = {"square": 0.0}

    def objective(x):
        shared["square"] = x[0] ** 2
        return x[0]

    with pytest.raises(InputError, match="In constraint 1.*shared.square"):
        hig_sym.minimize(objective, BOX, subject_to=lambda x: shared["square"] <= 0.25)


def test_the_samples_catch_what_the_stand_ins_cannot_see():
    with pytest.raises(InputError, match="where its recorded formula gives"):
        hig_sym.minimize(lambda x: x[0] + len(str(x[0])), BOX)


def test_other_threads_and_the_users_logs_see_only_real_things():
    seen, values, asked, answered = [], [], queue.Queue(), queue.Queue()

    def function(x):
        asked.put(True)
        answered.get()
        values.append(math.sin(x[0]))
        return values[-1]

    def look():
        while asked.get():
            seen.append((math.sin, np.zeros, np.zeros(1).dtype))
            answered.put(True)

    thread = threading.Thread(target=look)
    thread.start()
    try:
        assert hig_sym.minimize(function, BOX).success
    finally:
        asked.put(False)
        thread.join()
    assert set(seen) == {(math.sin, np.zeros, np.dtype(float))}
    assert {type(value) for value in values} == {float}


def test_a_function_without_source_follows_its_paths():
    namespace = {}
    exec("def f(x):\n  return sum(v if v > 0 else -2 * v for v in x - 0.5) + 1", namespace)
    result = hig_sym.minimize(namespace["f"], BOX * 6)
    assert result.success
    assert result.lower <= 1 <= result.upper


def test_an_edited_source_file_is_not_believed(tmp_path):
    path = tmp_path / "edited.py"
    source = "def f(x):\n  return sum(-5 if 0.3 < v < 0.3 + 1e-9 else 0 for v in x)\n"
    path.write_text(source.replace("-5", "-1"))
    namespace = {}
    exec(compile(source, str(path), "exec"), namespace)
    result = hig_sym.minimize(namespace["f"], BOX * 2)
    assert result.lower <= -10 <= result.upper
