"""The Jacobian in compressed rows is right, and memory follows its nonzeros."""

import tracemalloc
from random import Random

import numpy as np
import pytest
import sympy

import hig_sym
from hig_sym import Problem
from hig_sym.formula.derivatives import jacobian
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.space import space_of
from hig_sym.numerics import sqp
from hig_sym.numerics.polish import descend, new_descent
from hig_sym.reading.modelling import build_model

X = sympy.symbols("x0:6")


def chain(n, row="x[{i}] + x[{j}] >= 1"):
    rows = [row.format(i=i, j=i + 1) for i in range(1, n)]
    return Problem(f"sum(x[i]^2, i, 1, {n})", {f"x[1..{n}]": (-2, 3)}, subject_to=rows)


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("seed", range(5))
def test_the_slopes_are_sympys(seed):
    random = Random(seed)
    shapes = [
        lambda a, b, c: 3 * a - b,
        lambda a, b, c: a * sympy.sin(b) + c**3,
        lambda a, b, c: sympy.exp(a * b) / (2 + c**2),
        lambda a, b, c: a,
    ]
    functions = [random.choice(shapes)(*random.sample(X, 3)) for _ in range(7)]
    problem = Problem(functions[0], dict.fromkeys(X, (-1, 1)), subject_to=[f <= 0 for f in functions[1:]])
    evaluators = Evaluators(build_model(problem))
    pattern, point = evaluators.pattern, np.array([[random.uniform(-1, 1) for _ in X]])
    at = dict(zip(X, map(sympy.Rational, point[0]), strict=True))
    values = np.array([f.subs(at).evalf(30) for f in functions], float)
    slopes = np.array(sympy.Matrix(functions).jacobian(X).subs(at).evalf(30), float)

    held = [[i for i, x in enumerate(X) if f.has(x)] for f in functions[1:]]
    assert [row.tolist() for row in np.split(pattern.variables, pattern.starts[1:-1])] == [[*range(6)], *held]
    in_floats = evaluators.at_points(point)
    assert in_floats[0][0] == pytest.approx(values)
    assert pattern.dense(in_floats[1][0], range(7)) == pytest.approx(slopes)
    enclosed = evaluators.on_boxes(point - 1e-9, point + 1e-9)
    for (lo, hi), truth in (
        (enclosed.values[:, 0], values),
        (pattern.dense(enclosed.slopes[:, 0], range(7)), slopes),
    ):
        assert ((lo <= truth) & (truth <= hi) & (hi - lo < 1e-7)).all()


def test_workspace_rows_follow_the_nonzeros():
    def rows(n):
        evaluators = Evaluators(build_model(chain(n, "x[{i}]*sin(x[{j}]) <= 1")))
        evaluators.add_contractor()
        return sum(len(each.work) for each in (*evaluators.programs[:3], evaluators.point_gradient))

    assert rows(1000) <= 10.5 * rows(100)


@pytest.mark.parametrize("row", ["x[{i}] + x[{j}] >= 1", "x[{i}]^2 + x[{j}]^3 == 2"])
def test_a_solves_memory_follows_the_nonzeros(row, tmp_path):
    def solve(n):
        options = {"max_boxes": 300, "x0": [1] * n, "checkpoint": tmp_path / str(n), "time_limit": None}
        return hig_sym.solve(chain(n, row), **options)

    solve(301)  # imports and loads what it needs
    assert peak_bytes(lambda: solve(1600)) <= 5 * peak_bytes(lambda: solve(400))


def test_forward_slopes_of_a_long_sum_are_not_copied_for_each_term():
    def peak(n):
        model = build_model(chain(n))
        return peak_bytes(lambda: jacobian(model.graph, [model.objective]))

    assert peak(2000) <= 15 * peak(200)


def test_the_dense_local_solver_refuses_many_variables_and_many_constraints():
    def can_solve(n, m):
        problem = Problem("x[1]", {f"x[1..{n}]": (0, 1)}, subject_to=["x[1] + x[2] <= 1"] * m)
        return sqp.can_solve(Evaluators(build_model(problem)).pattern)

    assert [can_solve(300, 300), can_solve(301, 1), can_solve(300, 2000)] == [True, False, False]


def test_a_local_solve_in_instalments_is_the_same_solve(monkeypatch):
    evaluators = Evaluators(model := build_model(chain(6, "x[{i}]*x[{j}] >= 1")))

    def solve():
        state = sqp.new_sqp(evaluators.pattern)
        state.x[:] = np.linspace(1, 3, 6)
        relations, aim = evaluators.programs.relations, sqp.Aim(100, True)
        return sqp.solve(evaluators.point_gradient, space_of(model), relations, aim, state), state.x.tolist()

    whole = solve()
    monkeypatch.setattr(sqp, "_WORK_AT_ONCE", 0)
    assert solve() == whole
    assert whole[1] == pytest.approx([1] * 6)


def test_a_descent_finds_the_objectives_slopes_behind_the_constraints():
    evaluators, x = Evaluators(model := build_model(chain(6))), np.linspace(1, 3, 6)
    descend(evaluators.point_gradient, space_of(model), x, 50, new_descent(6, evaluators.pattern.shape[0]))
    assert x == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("relation", ["==", ">="])
def test_a_long_chain_of_constraints_does_not_crash_the_local_solves(relation):
    """Its linear programs overflow. All ones is feasible."""
    rows = [f"x[{i}]^2 + x[{i + 1}]^3 {relation} 2" for i in range(1, 10_000)]
    box = {"x[1..10000]": (-2, 3)}
    result = hig_sym.minimize("sum(x[i], i, 1, 10000)", box, subject_to=rows, max_boxes=64, time_limit=None)
    assert result.lower <= 10_000 and result.stats.boxes >= 64
