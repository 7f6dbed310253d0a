"""Every job takes a Python function, and SciPy's habits work."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse
import sympy
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import hig_sym
from hig_sym import InputError
from hig_sym.testing import check_inclusion

SQUARE = [(-2, 2)] * 2


def holds(result, value):
    return result.success and result.lower - 1e-15 <= value <= result.upper + 1e-15


def bowl(x, a=0.0):
    return (x[0] - a) ** 2 + x[1] ** 2


def test_arguments_go_by_name():
    def cost(h, price, r, tax=1, *, count):
        return price * (r**2 + r * h) + tax + sum(range(count))

    bounds = {"r": (1, 4), "h": (1, 9)}
    assert holds(hig_sym.minimize(cost, bounds, args=(3,), parameters={"count": 3}), 10)
    assert holds(hig_sym.maximize(cost, bounds, parameters={"price": "1/52", "count": 0}), 2)
    assert holds(hig_sym.minimize(lambda r, h: r + h, bounds, subject_to=[lambda h: h >= 2, "r >= h"]), 4)
    assert holds(hig_sym.minimize(lambda w, s: s * w.sum(), {"w[1..3]": (1, 2), "s": (1, 2)}), 3)
    assert holds(hig_sym.minimize(lambda n: [3, 1, 2][n], {"n": (0, 2)}, integers=["n"]), 1)
    assert holds(hig_sym.minimize(math.cos, {"t": (0, 4)}), -1)
    with pytest.raises(InputError, match="'hh' has no bounds.*Did you mean 'h'"):
        hig_sym.minimize(lambda r, hh: r, bounds)


@pytest.mark.parametrize(
    ("constraint", "minimum"),
    [
        (lambda x: x[0] + x[1] >= 1, 0.5),
        (lambda x: x[0] + x[1] == 1, 0.5),
        (lambda x: 1 <= x[0] + x[1] <= 2, 0.5),
        (lambda x: x >= 0.5, 0.5),
        (lambda x: [x[0] >= 1, x[1] < -1], 2),
        (lambda x: all(v >= 0.5 for v in x), 0.5),
        (lambda x: x[0] >= 1 or x[1] <= -0.5, 0.25),
        (lambda x: np.any(np.abs(x) >= 1), 1),
        (lambda x: not x[0] < 1, 1),
        (lambda x: math.sqrt(x[0] - 1) > 9 or x[1] <= 0, 1),
        (lambda x: np.sqrt(x[0] - 1) > 9 or x[1] <= 0, 0),
        (LinearConstraint([[1, 1]], 1, np.inf), 0.5),
        (LinearConstraint(scipy.sparse.csr_array([[2.0, 0], [0, 1]]), [2, -np.inf], [2, -1]), 2),
        (NonlinearConstraint(lambda x: [x[0] * x[1], x[0]], [1, 0], np.inf), 2),
        ({"type": "ineq", "fun": lambda x, least: x - least, "args": (0.5,), "jac": None}, 0.5),
        ([{"type": "eq", "fun": lambda x: x[0] - 1}, "x[1] >= 1"], 2),
        (Bounds(1, 2), 2),
    ],
)
def test_constraints(constraint, minimum):
    assert holds(hig_sym.minimize(bowl, Bounds([-2, -2], 2), subject_to=constraint), minimum)


def test_bounds_may_be_numpys_floats():
    bounds = list(zip(np.full(2, -2.0), np.full(2, 2.0), strict=True))
    assert holds(hig_sym.minimize(lambda x: np.sign(x[0]) + x[1] ** 2, bounds), -1)


def test_text_takes_scipys_constraints():
    row = LinearConstraint([1, 2], lb=5)
    assert holds(hig_sym.minimize("a^2 + b^2", {"a": (0, 3), "b": (0, 3)}, subject_to=row), 5)
    assert holds(hig_sym.minimize("x[1]^2 + x[2]^2", [(0, 3)] * 2, subject_to=[row]), 5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"subject_to": [lambda x: x[0] - 1]}, "In constraint 1.*not a comparison"),
        ({"subject_to": {"type": "less", "fun": bowl}}, "'eq' or 'ineq'"),
        ({"subject_to": LinearConstraint([1, 2, 3], 0, 1)}, "3 columns"),
        ({"subject_to": NonlinearConstraint(bowl, [0, 0], 1)}, "does not fit"),
        ({"objective": lambda x: x}, "2 values"),
        ({"objective": lambda x: x[0] > 0}, "a comparison"),
        ({"objective": "x[0] + x[1]", "args": (1,)}, "parameters"),
        ({"bounds": []}, "empty"),
        ({"bounds": None}, "list of pairs"),
    ],
)
def test_mistakes(change, message):
    with pytest.raises(InputError, match=message):
        hig_sym.minimize(**{"objective": bowl, "bounds": SQUARE, **change})


def test_enclose_and_sweep():
    values = hig_sym.enclose(bowl, SQUARE, args=(1,))
    assert holds(values.minimum, 0) and holds(values.maximum, 13)
    results = hig_sym.sweep(lambda x, n: sum(x[0] + k for k in range(n)), [(1, 2)], {"n": [1, 2, 3]})
    assert all(map(holds, results, [1, 3, 6]))


def test_prove():
    assert hig_sym.prove(lambda x: math.sin(x) <= x, {"x": (0, 3)})
    assert hig_sym.prove(lambda x, a: 0 <= x[0] * x[1] <= a, SQUARE, given=lambda x: x >= 0, args=(4,))
    assert hig_sym.prove(lambda x: x <= 0 or math.log(x) < x, {"x": (-1, 3)})
    assert hig_sym.prove(lambda x: x > 0 and math.log(x) < x, {"x": (-1, 3)}).verdict == "refuted"
    assert hig_sym.prove(lambda x: np.sqrt(x) >= 0, {"x": (-1, 3)}).verdict == "refuted"


def test_compile():
    r, h, a = sympy.symbols("r h a")
    kernels = hig_sym.compile(lambda r, h, a: a * r**2 + math.sin(h), parameters=["a"])
    assert kernels.variables == ("r", "h")
    assert sympy.simplify(kernels.expression - (a * r**2 + sympy.sin(h))) == 0
    assert hig_sym.compile(bowl, 2, args=(1,)).point([3, 1]) == 5
    with pytest.raises(InputError, match=r"compile\(f, 3\)"):
        hig_sym.compile(bowl)
    assert check_inclusion(bowl, SQUARE, examples=5) > 0


def line(t, a, b):
    return a * t + b


T, Y = [0.0, 1.0, 2.0], [0.0, 2.0, 1.0]  # The best line is t/2 + 1/2, and leaves 3/2.
RANGES = {"a": (-5, 5), "b": (-5, 5)}


@pytest.mark.parametrize(
    ("model", "data", "bounds"),
    [
        (line, (T, Y), RANGES),
        (line, (np.array(T), np.array(Y)), [(-5, 5)] * 2),
        (line, {"t": T, "height": Y}, RANGES),
        (("height", line), pd.DataFrame({"t": T, "height": Y, "other": T}), Bounds(-5, 5)),
        (lambda t, a, b: math.fabs(t) * a + b if t >= 0 else 0, (T, Y), RANGES),
        (lambda t, a, b: np.array([a * v + b if v > 0.5 else b + a * v for v in t]), (T, Y), RANGES),
        (lambda t, *p: np.polyval(p, t), (T, Y), [(-5, 5)] * 2),
        (lambda x, a, b: a * x[0] + b * x[1], ([T, [1, 1, 1]], Y), RANGES),
    ],
)
def test_fit(model, data, bounds):
    result = hig_sym.fit(model, data, bounds)
    assert holds(result, 1.5)
    assert result.x == pytest.approx([0.5, 0.5], abs=1e-2)


@pytest.mark.parametrize("shift", [np.mean, lambda t: t[0], len])
def test_a_model_may_not_mix_rows(shift):
    with pytest.raises(InputError, match="other rows|recorded formula"):
        hig_sym.fit(lambda t, a, b: a * (t - shift(t)) + b, (T, Y), RANGES)


def test_results_pickle_and_show_without_the_function():
    result = pickle.loads(pickle.dumps(hig_sym.minimize(lambda x: bowl(x), SQUARE, subject_to=Bounds(1, 2))))
    assert holds(hig_sym.solve(result.problem), 2)
    assert "{x}_{0}" in result._repr_html_()
    assert result.plot().axes
    fitted = pickle.loads(pickle.dumps(hig_sym.fit(line, (T, Y), RANGES)))
    assert fitted.plot().axes[0].get_title(loc="left") + fitted.plot().axes[0].get_title() == "y ~ line"


def test_a_checkpoint_belongs_to_the_formula(tmp_path):
    path = tmp_path / "run.ckpt"
    hig_sym.minimize(bowl, SQUARE, args=(1,), checkpoint=path, max_boxes=1)
    assert holds(hig_sym.minimize(bowl, SQUARE, args=(1,), checkpoint=path), 0)
    with pytest.raises(InputError, match="another problem"):
        hig_sym.minimize(bowl, SQUARE, args=(1.5,), checkpoint=path)


def test_a_cluster_gets_the_formula():
    from distributed import Client

    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        results = hig_sym.sweep(bowl, SQUARE, {"a": [3, 4]}, client=client)
    assert holds(results[0], 1) and holds(results[1], 4)


def through_scipy(function=bowl, **arguments):
    return scipy.optimize.minimize(function, [9, 1], method=hig_sym.scipy_method, **arguments)


def test_scipy_method():
    answer = through_scipy(args=(3,), bounds=SQUARE, constraints={"type": "ineq", "fun": lambda x: x[1] - 1})
    assert isinstance(answer, scipy.optimize.OptimizeResult)
    assert holds(answer, 2) and answer.status == 0 and answer.fun == answer.upper
    assert answer.x == pytest.approx([2, 1], abs=1e-4)
    assert holds(through_scipy(args=3, jac=lambda x, a: 1 / 0, hess="2-point"), 0)
    assert holds(through_scipy(lambda x: (bowl(x) + 1, 2 * x), jac=True, bounds=Bounds(-2, 2)), 1)
    assert not through_scipy(bounds=SQUARE, constraints=LinearConstraint([1, 0], 3)).success
    scalar = scipy.optimize.minimize_scalar(math.cos, bounds=(0, 4), method=hig_sym.scipy_method)
    assert holds(scalar, -1) and scalar.x == pytest.approx(math.pi, abs=1e-2)


def rugged(x):
    return np.sin(9 * x[0] * x[1]) * np.cos(7 * x[0] + x[1] ** 2) + bowl(x) / 9


def test_scipys_options():
    tight = through_scipy(rugged, bounds=SQUARE, tol=1e-12)
    assert tight.upper - tight.lower <= 1e-12
    assert through_scipy(rugged, bounds=SQUARE, options={"maxiter": 1}).result.status == "limit"
    assert holds(through_scipy(args=(0.4,), bounds=SQUARE, options={"integers": ["x[0]"]}), 0.16)
    with pytest.warns(scipy.optimize.OptimizeWarning, match="ftol"):
        through_scipy(bounds=SQUARE, options={"ftol": 1e-3})


def test_scipys_callbacks():
    points, results = [], []

    def stop(intermediate_result):
        results.append(intermediate_result)
        raise StopIteration

    through_scipy(rugged, bounds=SQUARE, callback=points.append)
    assert points and points[-1].shape == (2,)
    through_scipy(rugged, bounds=SQUARE, callback=stop)
    assert len(results) == 1 and results[0].lower <= results[0].fun
