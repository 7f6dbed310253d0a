"""The formulation, the envelopes and the cuts hold at feasible points, whose values Arb finds."""

import math
from random import Random

import numpy as np
import pytest
from flint import arb

from hig_sym import Problem
from hig_sym.bounds.linear.relaxation import Relaxation
from hig_sym.exact.numbers import precision
from hig_sym.reductions.extended.formulation import formulate
from hig_sym.strategies.linear_tree.nodes import Nodes
from hig_sym.strategies.linear_tree.tree import Tree
from tests.soundness.random_problems import Judge
from tests.strategies.linear_tree import models
from tests.strategies.linear_tree.models import column_values, examples, feasible, grid, total
from tests.strategies.tables import alone


@pytest.fixture(autouse=True)
def many_digits():
    with precision(300):
        yield


def check_formulation(problem, random, count=12):
    judge = Judge(problem)
    formulation, points = formulate(judge.model), feasible(judge, grid(judge, random, count))
    for point, objective in points:
        values = column_values(judge.model, formulation, point)
        relaxed = total(formulation.objective.items(), values)
        assert not relaxed > objective and not relaxed < objective - 1e-9
        for terms, is_equation in formulation.rows:
            activity = total(terms.items(), values)
            assert not activity > 0 and not (is_equation and activity < 0)
        assert all(values[each].contains_integer() for each in formulation.integers.intersection(values))
    return len(points)


@pytest.mark.parametrize("shape", models.SHAPES)
def test_each_shape_keeps_its_value(shape):
    text = shape.format(**{name: name for name in "xyzpq"})
    bounds = dict.fromkeys("xyz", (-1, 2)) | dict.fromkeys("pq", (0.5, 3))
    assert check_formulation(Problem(text, bounds), Random(0))


def test_a_cone_holds_on_both_of_its_halves():
    problem = Problem("x", dict.fromkeys("xyz", (-2, 2)), subject_to=["x^2 + 0.1 <= y*z"])
    assert check_formulation(problem, Random(0), 100) > 5


@pytest.mark.parametrize("kind", [models.mixed, models.integral])
def test_the_formulation_holds_at_feasible_points(kind, round_seed):
    assert sum(check_formulation(*each) for each in examples(kind, 20, round_seed)) > 20


def check_rows(relaxation, values):
    """Returns how many rows had a say at the point."""
    rows, matrix, count = relaxation.rows, relaxation.rows.matrix, 0
    for row in np.flatnonzero(np.isfinite(matrix.sides[: matrix.used[0]]).any(axis=1)):
        conditions = zip(rows.given[row], rows.ranges[row].tolist(), strict=True)
        if all(lo <= values[j] <= hi for j, (lo, hi) in conditions):
            entries = range(matrix.starts[row], matrix.starts[row + 1])
            terms = (arb(matrix.values[k]).union(rows.above[k]) * values[matrix.columns[k]] for k in entries)
            activity, (lo, hi) = sum(terms, arb(0)), matrix.sides[row].tolist()
            assert not activity < lo and not activity > hi, row
            count += 1
    return count


def is_outside(values, box):
    return any(value < lo or value > hi for value, lo, hi in zip(values, *box.tolist(), strict=True))


@pytest.mark.parametrize("kind", [models.mixed, models.integral])
def test_no_row_cut_or_split_loses_a_feasible_point(kind, round_seed, monkeypatch):
    """With no incumbent there is no cutoff, so every feasible point must stay."""
    checked = 0
    for problem, random in examples(kind, 12, round_seed):
        judge, ledger = Judge(problem), alone(problem, "linear tree").ledger
        monkeypatch.setattr(type(ledger), "upper", math.inf)
        relaxation, points = Relaxation(ledger.model), []
        for point, objective in feasible(judge, grid(judge, random, 30))[:6]:
            points.append(
                (list(column_values(ledger.model, relaxation.formulation, point).values()), objective)
            )
        whole = relaxation.box.copy()
        if not relaxation.propagate(whole, relaxation.all_columns):
            assert not points
            continue
        nodes, seen = Nodes(whole), set()
        nodes.push(-math.inf, whole, relaxation.all_columns)
        tree = Tree(ledger, relaxation, nodes, 10**8)
        for _ in tree.search():
            if tree.searched in (0, 1, 4, 20) and (tree.searched, relaxation.rows.matrix.used[0]) not in seen:
                seen.add((tree.searched, relaxation.rows.matrix.used[0]))
                checked += sum(check_rows(relaxation, values) for values, _ in points)
            if tree.searched >= 20:
                break
        for values, objective in points:
            boxes = [(node.bound, nodes.box_of(node)) for node in nodes]
            bounds = [bound for bound, box in boxes if box is not None and not is_outside(values, box)]
            assert not is_outside(values, whole)
            assert not objective < max(nodes.floor, min([nodes.set_aside, *bounds]))
    assert checked > 1000
