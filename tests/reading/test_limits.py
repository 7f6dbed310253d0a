"""Whole solves at the stated limits: large input works, and huge constants are enclosed or refused."""

import cProfile
import itertools
import math
import tracemalloc

import pytest

import hig_sym
from hig_sym import InputError


def squares(n):
    """Over 100 operations for each of n variables. The minimum is the sum of (j - 18)^2 for each."""
    return f"sum(sum((v[i] - j)^2, j, 1, 35), i, 1, {n})", {f"v[1..{n}]": (0, 20)}


def test_a_thousand_variables_and_a_hundred_thousand_operations():
    result = hig_sym.minimize(*squares(1000), max_boxes=100_000)
    assert result.success
    assert result.lower <= 1000 * sum((j - 18) ** 2 for j in range(1, 36)) <= result.upper


def calls_and_bytes(n):
    """Python's calls stand for time, since their number does not depend on the machine."""
    tracemalloc.start()
    try:
        with cProfile.Profile() as profile:
            hig_sym.minimize(*squares(n), method="interval", max_boxes=1)
        return sum(entry.callcount for entry in profile.getstats()), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_work_and_memory_grow_in_step_with_the_input():
    hig_sym.minimize(*squares(25), method="interval", max_boxes=1)  # loads the compiled code
    for small, large in zip(calls_and_bytes(25), calls_and_bytes(100), strict=True):
        assert large < 5 * small


@pytest.mark.parametrize(
    ("text", "upper_end", "below", "above"),
    [
        # The minimum lies strictly between `below` and `above`, or equals both.
        ("9^9^9^9 + x", 1, math.nextafter(math.inf, 0), math.inf),
        ("x + 1/9^9^9^9", 1, 0, math.ulp(0)),
        ("-x^9^9^9^9", 1, -1, -1),
        ("(x - 2)^2", "9^9^9^9", 0, 0),
    ],
)
def test_a_tower_of_powers_is_enclosed(text, upper_end, below, above):
    result = hig_sym.minimize(text, {"x": (0, upper_end)}, max_boxes=1000)
    assert -math.inf < result.lower <= below and above <= result.upper
    assert result.status not in ("infeasible", "unbounded")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1e999999999", "exponent"),
        ("sum(i, i, 1, 10^12)", "sums"),
        ("(" * 10**5 + "1" + ")" * 10**5, "Brackets"),
    ],
    ids=["exponent", "sum", "brackets"],
)
@pytest.mark.parametrize("place", ["objective", "bound", "constraint"])
def test_a_refusal_names_the_limit_wherever_it_is_passed(text, cause, place):
    given = {"objective": "1", "bound": "1", "constraint": "1"} | {place: text}
    with pytest.raises(InputError, match=cause):
        hig_sym.minimize(
            f"x*{given['objective']}", {"x": (0, given["bound"])}, subject_to=f"x <= {given['constraint']}"
        )


@pytest.mark.parametrize(
    "call",
    [
        lambda box: hig_sym.minimize("x", box, subject_to=itertools.repeat("x <= 1")),
        lambda box: hig_sym.minimize("x", box, integers=itertools.repeat("x")),
        lambda box: hig_sym.minimize("x", range(10**15)),
        lambda box: hig_sym.minimize("x", box, x0=range(10**15)),
        lambda box: hig_sym.enclose("x", box, subject_to=itertools.repeat("x <= 1")),
        lambda box: hig_sym.prove("x >= 0", box, itertools.repeat("x <= 1")),
        lambda box: hig_sym.sweep("a*x", box, {"a": [1, 2]}, subject_to=itertools.repeat("x <= 1")),
        lambda box: hig_sym.compile("x", (f"x{i}" for i in itertools.count())),
        lambda box: hig_sym.compile("x", ["x"], itertools.repeat("a")),
    ],
)
def test_an_endless_list_is_refused(call):
    with pytest.raises(InputError, match=r"limit of|one finite number for each"):
        call({"x": (0, 1)})


def test_constraints_from_a_generator_are_kept_however_often_they_are_read():
    result = hig_sym.minimize("x", [(0, 3)], subject_to=(f"x >= {k}" for k in (1, 2)))
    for each in (result, hig_sym.solve(result.problem)):
        assert 1.9 < each.lower <= 2 <= each.upper
