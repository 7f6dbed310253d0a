"""Vectors and matrices, in every way in."""

import json
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse
import sympy

import hig_sym
from hig_sym import InputError, Problem
from hig_sym.cli import main
from hig_sym.reading.modelling import build_model

ARRAYS = {
    "u": np.array([1.0, -2.0, 4.0]),
    "v": np.array([3.0, 0.5, -1.0]),
    "A": np.array([[1.0, 0.0, 2.0], [-1.0, 3.0, 0.25]]),
    "S": np.array([[2.0, 1.0, 0.0], [-1.0, 3.0, 0.5], [4.0, 0.0, 1.0]]),
}
u, v, A, S = ARRAYS.values()
# The point of the plane sum(w) = 1 that is nearest to the origin in this metric is (4, 2, 1)/7.
METRIC, LEAST = np.diag([1, 2, 4]), Fraction(4, 7)


def finds(result, value):
    return result.success and result.lower <= value <= result.upper


@pytest.mark.parametrize(
    "text, value",
    [
        ("u @ S @ v", u @ S @ v),
        ("2*u @ v - u @ v/4", 2 * u @ v - u @ v / 4),
        ("sum(u*v @ S)", np.sum(u * v @ S)),
        ("sum(A.T @ A @ u) + sum((A @ S).T*[1, 2])", np.sum(A.T @ A @ u) + np.sum((A @ S).T * [1, 2])),
        ("norm(A @ u - [1, 2])² + np.linalg.norm(S)", np.sum((A @ u - [1, 2]) ** 2) + np.linalg.norm(S)),
        ("prod(u) + max(v) - min(A) + np.sum(A*v)", np.prod(u) + v.max() - A.min() + np.sum(A * v)),
        ("sum(max(u, v, 2) + 2^u - u² + -3v)", np.sum(np.maximum(u, v).clip(2) + 2**u - u**2 - 3 * v)),
        ("sum(where(0 < u <= 2 or v < 0, sin(u), 7))", np.sin(1) + 7 + np.sin(4)),
        ("A[1] @ u + A[0, :] @ v + sum(A[:, 2]) + S[2, 0]", A[1] @ u + A[0] @ v + A[:, 2].sum() + 4),
        ("sum((u[1:] - u[:-1]^2)^2) + u[::-1] @ v", np.sum((u[1:] - u[:-1] ** 2) ** 2) + u[::-1] @ v),
        ("sum(S[0..1, 1..2]) + sum(u[1..0])", S[:2, 1:].sum()),
        ("sum(u[i]*v[j] for i in 0..2 for j in i + 1..2)", np.triu(np.outer(u, v), 1).sum()),
        ("max(S[i] @ u for i in range(3)) + [i^2 for i in range(1, 4)] @ u", max(S @ u) + [1, 4, 9] @ u),
        (
            "sum(i*S[i], i, 0, 2) @ v + [[1, 2], [3, 4]] @ [1, 1] @ A @ u",
            (S[1] + 2 * S[2]) @ v + [3, 7] @ A @ u,
        ),
    ],
)
@pytest.mark.parametrize("as_variables", [False, True])
def test_a_formula_has_numpys_value(text, value, as_variables):
    bounds = {name: (array, array) for name, array in ARRAYS.items()} if as_variables else {}
    result = hig_sym.minimize(text, bounds, parameters=None if as_variables else ARRAYS)
    assert result.success and result.fun == pytest.approx(value, rel=1e-12)


def test_a_portfolio_with_few_assets():
    result = hig_sym.minimize(
        "w @ S @ w",
        {"w[0..2]": (0, [0.6, 1, 1]), "z[0..2]": (0, 1)},
        integers=["z"],
        parameters={"S": METRIC},
        subject_to=["sum(w) == 1", "w <= z", "sum(z) <= 2", "w[i + 1] <= w[i] for i in 0..1"],
    )
    assert finds(result, Fraction(17, 25))
    assert list(result.point.values()) == pytest.approx([0.6, 0.4, 0, 1, 1, 0], abs=1e-5)


@pytest.mark.parametrize(
    "vectors, scalars",
    [
        ("x <= c", ["x[1] <= 5", "x[2] <= 6", "x[3] <= 7"]),
        ("0 <= y < x[1..2]", ["0 <= y < x[1]", "0 <= y < x[2]"]),
        ("y > 0 and x[2..3] != 1", ["y > 0 and x[2] != 1", "y > 0 and x[3] != 1"]),
        ("x[i] == 0 or x[i] >= y for i in 1..2", ["x[1] == 0 or x[1] >= y", "x[2] == 0 or x[2] >= y"]),
        ("x[i] != x[j] for i in 1..3 for j in i + 1..n", ["x[1] != x[2]", "x[1] != x[3]", "x[2] != x[3]"]),
        ("x[1..i] <= i for i in 1..2", ["x[1] <= 1", "x[1] <= 2", "x[2] <= 2"]),
        ("x[i] <= 0 for i in 1..0", []),
        ("[[1, 0, 0], [0, 0, 2]] @ x == y", ["x[1] == y", "2x[3] == y"]),
    ],
)
def test_relations_go_entry_by_entry(vectors, scalars):
    bounds, parameters = {"x[1..3]": (0, 9), "y": (0, 9)}, {"c": [5, 6, 7], "n": 3}
    both = build_model(Problem(0, bounds, subject_to=[vectors, *scalars], parameters=parameters))
    half = both.origins.count(0)
    assert both.constraints[:half] == both.constraints[half:] and half >= len(scalars)


def test_a_zero_does_not_hide_an_undefined_entry():
    assert finds(hig_sym.minimize("x[0] + [0, 1] @ sqrt(x)", {"x[0..1]": (-1, 1)}), 0)


@pytest.mark.parametrize(
    "kind", [np.array, np.matrix, np.ndarray.tolist, pd.DataFrame, scipy.sparse.csr_array, sympy.Matrix]
)
@pytest.mark.parametrize("key", ["S", "S[1..3, 1..3]"])
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_a_matrix_of_any_library_is_a_parameter(kind, key):
    given = {"parameters": {key: kind(METRIC)}, "subject_to": "sum(w) == 1"}
    assert finds(hig_sym.minimize("w @ S @ w", {"w[0..2]": (0, 1)}, **given), LEAST)


@pytest.mark.parametrize(
    "bounds, most",
    [
        ({"x": (0, [1, 2, "3/2"])}, 4.5),
        ({"x": (np.zeros(3), pd.Series([1, 2, 3]))}, 6),
        ({"x": (None, "2c")}, 12),
        ({"x[1..3]": ("-c", "c^2")}, 14),
        ({"x[1..2, 1..3]": (0, [1, 2, 3])}, 12),
        ({"x": (0, np.ones((2, 2)))}, 4),
        ({"x": (0, [5])}, 5),
        ([(0, 1), (0, 2), (0, 4)], 7),
    ],
)
def test_the_ends_of_bounds_may_be_arrays(bounds, most):
    assert finds(hig_sym.maximize("sum(x)", bounds, parameters={"c": range(1, 4)}), most)


def test_new_words_stay_names_where_they_have_values():
    bounds = {"norm": (2, 2), "for": (3, 3), "in": (5, 5), "i": (7, 7), "x": (11, 11), "x[1..2]": (13, 13)}
    assert finds(hig_sym.minimize("norm(x + 1) + 2 for i in + x[1]", bounds), 24 + 210 + 13)
    assert finds(hig_sym.minimize("e*e[1]", {"e[1..2]": (1, 2)}), math.e)
    assert finds(hig_sym.minimize("x + x[1]", {"x": (0.5, 1), "x[1..2]": (0.5, 1)}, integers="x"), 1.5)
    data = {"y": [3, 5], "norm": [1, 1], "in": [0, 0], "x": [1, 2]}
    assert finds(hig_sym.fit("y ~ x[1]*norm + x[2]*x + in", data, {"x[1..2]": (0, 3)}), 0)


def test_every_job_takes_vectors():
    box, given = {"w[0..2]": (0, 1)}, {"parameters": {"S": METRIC}, "subject_to": "sum(w) == 1"}
    assert finds(hig_sym.enclose("w @ S @ w", box, **given).maximum, 4)
    assert hig_sym.prove("S @ w >= w", box, parameters={"S": METRIC})
    assert hig_sym.prove("w[i] <= w[i + 1] for i in 0..1", box).verdict == "refuted"
    assert "At x0" in hig_sym.minimize("w @ S @ w", box, x0={"w": [1, 0, 0]}, **given).message
    fit = hig_sym.fit("y ~ w @ [1, t, t^2]", {"t": [0, 1, 2], "y": [1, 2, 5]}, box)
    assert finds(fit, 0) and fit.x == pytest.approx([1, 0, 1], abs=1e-4)
    assert finds(hig_sym.minimize("x @ x + x[0]", [(-1, 1)] * 2, subject_to="x >= -1/4"), -3 / 16)


def test_arrays_and_python_functions_mix():
    plane = scipy.optimize.LinearConstraint([1, 1, 1], 1, 1)
    for objective, bounds, constraint in [
        ("w @ S @ w", [(0, 1)] * 3, plane),
        (lambda w, S: w @ S @ w, {"w": (0, np.ones(3))}, "sum(w) == 1"),
    ]:
        assert finds(
            hig_sym.minimize(objective, bounds, subject_to=constraint, parameters={"S": METRIC}), LEAST
        )


def test_a_sweep_holds_an_array_whole_or_takes_one_after_another():
    box, plane = {"w[0..2]": (0, 1)}, "sum(w) == 1"
    for values, parameters in [
        ({"a": [1, 7]}, {"S": METRIC}),
        ({"a": [1, 7], "S[0..2, 0..2]": METRIC}, None),
        ({"S": [METRIC, 7 * METRIC], "a": 1}, None),
    ]:
        first, second = table = hig_sym.sweep(
            "a*w @ S @ w", box, values, parameters=parameters, subject_to=plane
        )
        assert finds(first, LEAST) and finds(second, 4)
        assert len(str(table).splitlines()) == len(table.to_csv().splitlines()) == 3
    sums = hig_sym.sweep("sum(c) + sum(w)", box, {"c": [[1, 2], [1, 2, 3]]})
    assert finds(sums[0], 3) and finds(sums[1], 6)


def test_kernels_take_arrays_of_the_declared_size():
    kernels = hig_sym.compile("c @ x", ["x[0..1]"], ["c[0..1]"])
    assert kernels.point([1, 10], {"c": np.array([2, 3])}) == 32
    assert finds(hig_sym.maximize(kernels, {"x": (0, [1, 2])}, parameters={"c": [2, 3]}), 8)
    with pytest.raises(InputError, match=r"the kernels have c\[0\] to c\[1\]"):
        hig_sym.maximize(kernels, {"x[0..1]": (0, 1)}, parameters={"c": [2, 3, 4]})


W, M = sympy.MatrixSymbol("w", 3, 1), sympy.MatrixSymbol("M", 3, 3)


@pytest.mark.parametrize(
    "objective",
    [
        W.T * M * W,
        (W.T * M * W)[0, 0],
        W.T * sympy.Matrix(METRIC) * W,
        sympy.Matrix(W).T * sympy.Matrix(METRIC) * sympy.Matrix(W),
        sympy.Trace(M * W * W.T),
        sympy.DotProduct(W, (2 * M - M.T) * sympy.Identity(3) * W),
        sympy.Trace(sympy.OneMatrix(1, 3) * M * sympy.HadamardProduct(W, W)) + sympy.Trace(M**2) - 21,
    ],
    ids=range(7),
)
@pytest.mark.parametrize("key", [W, "w[1..3]"], ids=str)
def test_sympys_matrices(objective, key):
    plane = sympy.Eq(sympy.ones(1, 3) * W, sympy.Matrix([1]))
    result = hig_sym.minimize(objective, {key: (0, 1)}, parameters={M: METRIC}, subject_to=plane)
    assert finds(result, LEAST)


def test_sympys_arrays_are_keys():
    x, pair = sympy.IndexedBase("x"), sympy.ImmutableMatrix(sympy.symbols("a b"))
    bounds = {x: (0, [1.5, 2.5]), pair: (0, sympy.Matrix([1.5, 2])), W: (0, 1.5)}
    result = hig_sym.maximize(x[0] + x[1] + sum(pair) + W[2, 0], bounds, integers=[x, pair, W[2, 0]])
    assert finds(result, 7) and list(result.point)[:5] == ["x[0]", "x[1]", "a", "b", "w[0]"]
    assert finds(hig_sym.minimize(W.T * W, [(1, 2)] * 3), 3)


def test_a_problem_file_and_the_command_line(tmp_path, capsys):
    path = tmp_path / "problem.toml"
    path.write_text("""
        minimize = "w @ S.T @ w + sum(z)"
        subject_to = ["sum(w) == 1", "w[i] <= z[i] for i in 0..2"]
        integers = ["z"]
        bounds = { w = [0, "caps"], z = [[0, 0, 0], 1] }
        parameters = { S = [[1, 0, 0], [0, 2, 0], [0, 0, 4]], caps = [0.5, 1, 1] }
    """)
    line = [
        "w @ S @ w + sum(z)",
        "w=0..[0.5,1,1]",
        "z[0..2]=0..1",
        "--integers",
        "z",
        "--x0",
        "w=[0,1,0],z=1",
    ]
    line += ["--parameter", "S=[[1,0,0],[0,2,0],[0,0,4]]", "--subject-to", "sum(w) == 1 and w <= z"]
    for words in (["solve", str(path)], ["minimize", *line]):
        assert main([*words, "--json"]) == 0
        answer = json.loads(capsys.readouterr().out)
        assert 2.74 < answer["lower"] <= 2.75 <= answer["upper"]
    assert (
        main(
            ["sweep", "a*c @ x", "x[0..1]=1..2", "--parameter", "a=1,2", "--parameter", "c=[[3,4]]", "--json"]
        )
        == 0
    )
    assert [each["upper"] for each in json.loads(capsys.readouterr().out)] == [7, 14]


@pytest.mark.parametrize(
    "text, cause",
    [
        ("x^2", "a vector of 3, where one number is needed"),
        ("sum(x + [1, 2])", "a vector of 3 and a vector of 2"),
        ("sum(x @ A)", "cannot multiply a vector of 3 by a 2 by 3 matrix"),
        ("y @ y", r"Write \* for that"),
        ("sum(A x)", "Between two arrays write @"),
        ("sum(y)", "takes one vector"),
        ("norm(x, 1)", "takes one vector"),
        ("max(x[2..1])", "empty"),
        ("sum(x[1:])", "does not count from 0"),
        ("sum(x[2..4])", "outside"),
        ("A[0, -1]", "Unknown name"),
        ("A[1][2]", "one bracket"),
        ("(2x)[1]", "Only a name takes indices"),
        ("sum([[1, 2], [3, 4, 5]])", "rows differ"),
        ("sum(x < 1)", "not a number"),
        ("sum(gap)", "gaps"),
        ("sum(e*x)", "both a constant and an array"),
        ("sum(x[i] for i in 3..1)", "reversed"),
        ("sum(x[i] for i in 1..2, j in 1..2)", "one 'for' for each index"),
        ("sum(x[i] for i in 1..y)", "known integer"),
        ("sum(y for i in 1..10^12)", "limit"),
        ("1..2", "A range stands in an index"),
    ],
)
def test_a_mistake_is_named(text, cause):
    bounds = dict.fromkeys(["x[1..3]", "y", "gap[1]", "gap[3]", "e[1..3]"], (0, 1))
    with pytest.raises(InputError, match=cause):
        hig_sym.minimize(text, bounds, parameters={"A": A})


@pytest.mark.parametrize(
    "bounds, parameters, cause",
    [
        ({"x[1..3]": (0, [1, 2])}, {}, "needs 3 values, not 2"),
        ({"x": ([0, 3], [1, 2])}, {}, r"bounds of x\[1\] are reversed"),
        ({"x": [(0, 1), (0, 2)]}, {}, "two pairs"),
        ({"x": (0, [])}, {}, "empty"),
        ({"x": (0, range(10**15))}, {}, "limit"),
        ({"x": (0, 1)}, {"x": [1, 2]}, "both a variable and a parameter"),
        ({}, {"c": [[1, 2], [3]]}, "rows differ"),
        ({}, {"c": [1, math.nan]}, r"parameter c\[1\]"),
        ({}, {"c[1..2, 1..3]": np.ones((3, 2))}, "a 2 by 3 matrix, not a 3 by 2 matrix"),
        ({}, {"c": np.broadcast_to(1.0, (10**6, 10**6))}, "limit"),
        ({}, {"e": [1, 2]}, "constant"),
    ],
)
def test_a_bad_array_is_named(bounds, parameters, cause):
    with pytest.raises(InputError, match=cause):
        hig_sym.minimize("1", bounds, parameters=parameters)


def test_a_quadratic_form_takes_a_few_nodes_for_each_entry_and_none_for_a_zero():
    def operations(matrix):
        model = build_model(Problem("w @ S @ w", {"w[0..199]": (0, 1)}, parameters={"S": matrix}))
        return len(model.graph.reachable([model.objective]))

    assert operations(np.random.default_rng(0).random((200, 200))) < 3.1 * 200**2
    assert operations(2 * np.eye(200)) < 5 * 200
