"""The simplex method and the projection decide no bound's truth, so only these tests see their faults."""

import numpy as np
import pytest
import scipy.optimize

from hig_sym.jit import Floats
from hig_sym.jit.functions import Entry
from hig_sym.kernels.programs import Simplex, new_simplex
from hig_sym.numerics import simplex
from hig_sym.numerics.projection import Polyhedron, new_polyhedron, project


@Entry
def run_simplex(lp: Simplex, rows: int, multipliers: Floats) -> None:
    simplex.solve(lp, rows, multipliers)


@Entry
def run_projection(polyhedron: Polyhedron, point: Floats) -> bool:
    return project(polyhedron, point)


@pytest.mark.parametrize("seed", range(30))
def test_the_simplex_multipliers_give_the_optimum(seed):
    random = np.random.default_rng(seed)
    n, m = random.integers(1, 9, 2).tolist()
    matrix, most = random.normal(size=(1 + m, n)), random.normal(size=m)
    lp, multipliers = new_simplex(n, 1 + m), np.zeros(1 + m)
    lp.tableau[:], lp.row_labels[:] = matrix, n + np.arange(1 + m)
    lp.limits[n + 1 :, simplex.LEAST], lp.limits[n + 1 :, simplex.MOST] = -np.inf, most

    run_simplex(lp, 1 + m, multipliers)

    bound = -abs(multipliers @ matrix).sum() - multipliers[1:] @ most
    expected = scipy.optimize.linprog(matrix[0], matrix[1:], most, bounds=(-1, 1))
    assert (multipliers > -1e-9).all()
    if expected.success:
        assert (multipliers[0], bound) == (1, pytest.approx(expected.fun, abs=1e-8))
    else:
        assert multipliers[0] == 0 and bound > 0


@pytest.mark.parametrize("seed", range(30))
def test_the_projection_meets_the_optimality_conditions(seed):
    random = np.random.default_rng(seed)
    n, m = random.integers(1, 9, 2).tolist()
    polyhedron, normals = new_polyhedron(m, n), random.normal(size=(m, n))
    polyhedron.normals[:] = normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    inside = normals @ random.normal(size=n)
    polyhedron.least[:], polyhedron.most[:] = inside - random.random(m), inside + random.random(m)
    start = 5 * random.normal(size=n)
    point = start.copy()

    assert run_projection(polyhedron, point)

    levels, multipliers = normals @ point, polyhedron.multipliers
    assert ((polyhedron.least - 1e-9 <= levels) & (levels <= polyhedron.most + 1e-9)).all()
    assert start - point == pytest.approx(multipliers @ normals, abs=1e-8)
    assert levels[multipliers > 0] == pytest.approx(polyhedron.most[multipliers > 0])
    assert levels[multipliers < 0] == pytest.approx(polyhedron.least[multipliers < 0])
