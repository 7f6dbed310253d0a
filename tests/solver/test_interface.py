"""What `minimize` promises of its arguments and its result."""

import itertools
import math
import pickle

import pytest
import sympy

import hig_sym

CAMEL = "(4 - 2.1x^2 + x^4/3)*x^2 + x*y + (4y^2 - 4)*y^2"
CAMEL_MINIMUM = -1.0316284534898774
BOUNDS = {"x": (-3, 3), "y": (-2, 2)}
RUGGED = "sin(a*b + c)*cos(c*d - a*e) + sin(b*d*e)*cos(a + b*c) + sin(a*d)^2*cos(b*e)^2"
RUGGED_BOUNDS = dict.fromkeys("abcde", (-9, 9))


def test_text_sympy_and_kernels_prove_the_same():
    kernels = hig_sym.compile(CAMEL, ["x", "y"])
    for objective in (CAMEL, sympy.expand(kernels.expression), kernels):
        result = hig_sym.minimize(objective, BOUNDS)
        assert result.success and result.lower <= CAMEL_MINIMUM <= result.upper


def test_the_engines_take_the_same_path():
    tape, generated = (hig_sym.minimize(CAMEL, BOUNDS, engine=engine) for engine in ("tape", "generated"))
    assert (tape.stats.engine, generated.stats.engine) == ("tape", "generated")
    assert (tape.lower, tape.point, tape.stats.boxes) == (
        generated.lower,
        generated.point,
        generated.stats.boxes,
    )


def test_scipy_names_follow_the_order_of_the_bounds():
    result = hig_sym.maximize("3 - (x - 1)^2 - (y - 2)^2", {"y": (0, 5), "x": (0, 5)})
    assert result.x == pytest.approx([2, 1])
    assert result.fun == result.lower <= 3 <= result.upper
    assert result.success and result.nfev > 0


@pytest.mark.parametrize(("atol", "rtol"), [(1e-2, 0), (0, 1e-3), (1e-12, 0), (0, 1e-12)])
def test_the_tolerances_are_met(atol, rtol):
    result = hig_sym.minimize(CAMEL, BOUNDS, atol=atol, rtol=rtol)
    assert result.success and result.upper - result.lower <= max(atol, rtol * -result.upper)


def test_a_seed_repeats_and_the_bounds_only_close():
    first, second = (hig_sym.minimize(RUGGED, RUGGED_BOUNDS, seed=7, max_boxes=60_000) for _ in range(2))
    assert (first.lower, first.upper, first.point) == (second.lower, second.upper, second.point)
    assert first.history[-1][1:] == (first.lower, first.upper)
    for before, after in itertools.pairwise(first.history):
        assert before[0] <= after[0] and before[1] <= after[1] and before[2] >= after[2]


@pytest.mark.parametrize(("option", "value"), [("max_boxes", 10), ("time_limit", 0)])
def test_a_spent_budget_is_named(option, value):
    result = hig_sym.minimize(CAMEL, BOUNDS, **{option: value})
    assert result.status == "limit" and option in result.message
    assert result.lower <= CAMEL_MINIMUM <= result.upper


def press_ctrl_c(result):
    raise KeyboardInterrupt


@pytest.mark.parametrize("callback", [lambda result: True, press_ctrl_c])
def test_an_interruption_returns_what_is_proven(callback):
    result = hig_sym.minimize(CAMEL, BOUNDS, callback=callback)
    assert result.status == "interrupted"
    assert -math.inf < result.lower <= CAMEL_MINIMUM <= result.upper < math.inf


def test_a_result_pickles():
    result = hig_sym.minimize(CAMEL, BOUNDS)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"time_limt": 1}, "time_limit"),
        ({"tol": 1}, "atol"),
        ({"rtol": -1}, "0 or more"),
        ({"method": "de"}, "hig"),
    ],
)
def test_a_bad_option_gets_advice(options, advice):
    with pytest.raises(hig_sym.InputError, match=advice):
        hig_sym.minimize(CAMEL, BOUNDS, **options)


def test_a_large_convex_problem_closes():
    """By symmetry and convexity the minimum is at x = 0, where it is 40."""
    text = "sum(exp(x[i]) + exp(-x[i]), i, 1, 20) + sum(x[i], i, 1, 20)^2"
    result = hig_sym.minimize(text, {"x[1..20]": (-2, 3)}, max_boxes=200_000)
    assert result.success and result.lower <= 40 <= result.upper
