"""Presolve keeps each feasible point, and adds none. All values here are exact."""

import itertools
import math
import threading
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest

import hig_sym
from hig_sym import Problem
from hig_sym.formula.folding import fold
from hig_sym.ledger.ledger import Ledger
from hig_sym.reading.modelling import build_model
from hig_sym.reductions.presolve.reduced import in_reduced_space, presolved, reduced
from hig_sym.reductions.presolve.table import Infeasible
from tests.soundness.random_problems import reducible
from tests.strategies.tables import alone, first, run

FREE = ("-inf", "inf")


def values_at(graph, roots, point):
    """None stands for undefined."""
    values = dict(enumerate(point)) | graph.numbers
    for node in graph.reachable(roots):
        if node not in values:
            operands = [values[each] for each in graph.operands[node]]
            values[node] = None if None in operands else fold(graph.ops[node], *operands)
    return [values[root] for root in roots]


def value_if_feasible(model, point):
    for i, x in enumerate(point):
        least, most = (model.graph.numbers.get(end.node, x) for end in (model.lower[i], model.upper[i]))
        if x is None or not least <= x <= most or (i in model.integers and x % 1):
            return None
    objective, *sides = values_at(model.graph, model.functions, point)
    for x, (_, relation) in zip(sides, model.constraints, strict=True):
        if x is None or not {"<": x < 0, "<=": x <= 0, "==": x == 0}[relation]:
            return None
    return objective


def grid(model):
    halves = [Fraction(-1, 2), Fraction(1, 2)]
    return itertools.product(*([-1, 0, 1, 2, *halves * (i not in model.integers)] for i in range(4)))


def with_a_definition(random):
    problem = reducible(random)
    definition = random.choice(["x == y*w", "z == x - y", "2*y == w + z*z", "x == z/(y + w)", "x == x*y"])
    return replace(problem, subject_to=[*problem.subject_to[:2], definition], integers=problem.integers[:1])


@pytest.mark.parametrize(
    ("kind", "reduction", "count"), [(reducible, presolved, 120), (with_a_definition, in_reduced_space, 60)]
)
def test_feasible_points_carry_over_both_ways(kind, reduction, count, round_seed):
    seen = Counter()
    for number in range(count):
        problem = kind(Random(f"{number} {round_seed}"))
        model = build_model(problem)
        feasible = {x: value for x in grid(model) if (value := value_if_feasible(model, x)) is not None}
        try:
            table = reduction(model) or presolved(model)
        except Infeasible:
            assert not feasible, problem
            seen["infeasible"] += 1
            continue
        smaller, kept, originals = reduced(table)
        seen += table.changes + Counter(feasible=bool(feasible))
        values = {y: value_if_feasible(smaller, y) for y in {tuple(x[i] for i in kept) for x in grid(model)}}
        for x, value in feasible.items():
            reached = values[tuple(x[i] for i in kept)]
            assert reached is not None and reached <= value, (problem, x)
        for y, value in values.items():
            if value is not None:
                assert value_if_feasible(model, values_at(smaller.graph, originals, y)) == value, (problem, y)
    changes = ["formulas", "coefficients"] if reduction is presolved else []
    assert min(seen[each] for each in ["feasible", "infeasible", "variables", *changes]) >= 3, seen


@pytest.mark.parametrize(
    ("objective", "constraints", "left", "rows"),
    [
        ("v", ["v >= x*y + b"], "xy", 0),
        ("-v", ["2v + x*y*b <= 3"], "xyb", 0),
        ("v + x*y", ["v == x^2 - b", "x + y - b >= 1"], "xyb", 1),
        ("x*y + v^2", ["x == y", "v <= 3", "v >= 3"], "y", 0),
        ("x*y*b + v^2", ["x + y <= 1", "2x + 2y >= 2", "3x + 3y <= 4"], "xybv", 1),
        ("x*y + v^2", ["2b <= 1.9", "b*x + y >= 2"], "xv", 0),
        ("x*y + v^2", ["log(v) - log(v) + x <= 5"], "xyv", 1),
    ],
)
def test_what_is_left(objective, constraints, left, rows):
    bounds = {"x": (-1, 2), "y": (-1, 2), "b": (0, 1), "v": FREE}
    model = reduced(
        presolved(build_model(Problem(objective, bounds, subject_to=constraints, integers=["b"])))
    )[0]
    assert (set(model.graph.variables), len(model.constraints)) == (set(left), rows)


@pytest.mark.parametrize(
    "constraints", [["0 < x - y < 1"], ["1 <= 3x - 3y <= 2"], ["x - y == v", "1 <= 4v <= 3"]]
)
def test_a_strip_between_the_integers_is_empty(constraints):
    problem = Problem("-x", dict.fromkeys("xyv", FREE), subject_to=constraints, integers=["x", "y"])
    with pytest.raises(Infeasible):
        in_reduced_space(model := build_model(problem)) or presolved(model)


def test_coefficients_stay_short_along_a_chain():
    links = [f"x{i + 1} == 0.{10**15 - 2 * i - 1}*x{i} + 1" for i in range(150)]
    bounds = {f"x{i}": FREE for i in range(151)}
    table = presolved(build_model(Problem("x0^2 + x150", bounds, subject_to=links)))
    assert len(table.bounds) < 10
    assert max(a.height_bits() for row in [table.objective, *table.rows] for a in row.terms.values()) < 2500


def test_a_big_m_shrinks_to_the_bound_that_it_switches():
    problem = Problem("b - x^2", {"x": (0, 3), "b": (0, 1)}, subject_to=["x <= 1e6*b"], integers=["b"])
    model = reduced(presolved(build_model(problem))).model
    point = [{"x": 3, "b": Fraction(1, 2)}[name] for name in model.graph.variables]
    assert values_at(model.graph, model.functions[1:], point) == [Fraction(3, 2)]


@pytest.mark.parametrize(
    ("objective", "constraints", "optimum"),
    [
        ("x + y + v", ["v == 1/3"], 1 / 3 - math.pi),
        ("v", ["v >= exp(x) - p*x", "y == x/7"], 2 - 2 * math.log(2)),
        ("v", ["v > x^2", "3y == 1"], 0),
        ("v", ["v == y", "sqrt(y - 1) >= 0"], 1),
    ],
)
def test_points_are_proven_on_the_problem_as_typed(objective, constraints, optimum):
    bounds = {"x": ("-pi", 2), "y": (0, 2), "v": FREE}
    problem = Problem(objective, bounds, subject_to=constraints, parameters={"p": 2})
    ledger = run(alone(problem, "presolve"), 20_000)
    assert ledger.is_closed and ledger.unclipped_lower - 1e-15 <= optimum <= ledger.upper + 1e-15


def test_a_wrong_way_back_gives_no_false_point(monkeypatch):
    def wrong(table):
        smaller = reduced(table)
        return smaller._replace(originals=[smaller.model.graph.number(-5)] * table.n)

    monkeypatch.setattr("hig_sym.strategies.presolve.strategy.reduced", wrong)
    first(monkeypatch, "presolve")
    result = hig_sym.minimize("v", {"x": (-9, 9), "v": FREE}, subject_to=["v >= x^4 - 2x^2"])
    assert result.success and result.lower <= -1 <= result.upper


def test_every_optimizer_is_still_found(monkeypatch):
    first(monkeypatch, "presolve")
    bounds = {"x": (-2, 2), "b": (0, 1), "v": FREE}
    result = hig_sym.minimize(
        "v", bounds, subject_to=["v >= (x^2 - 1)^2"], integers=["b"], all_optimizers=True
    )
    boxes = [each.bounds for each in result.optimizers]
    assert result.success
    for x, b in itertools.product((-1, 1), (0, 1)):
        assert any(box["x"][0] <= x <= box["x"][1] and box["b"][0] <= b <= box["b"][1] for box in boxes)


def test_threads_search_the_presolved_model(monkeypatch):
    first(monkeypatch, "presolve")
    monkeypatch.setattr("hig_sym.search.threads.usable_cores", lambda: 2)
    shared, use_threads = [], Ledger.use_threads
    monkeypatch.setattr(Ledger, "use_threads", lambda it, n: (shared.append(it.model), use_threads(it, n)))
    before = threading.active_count()
    result = hig_sym.minimize("v", {"x": (-9, 9), "v": FREE}, subject_to=["v >= x^4 - 2x^2"], workers=2)
    assert result.success and result.lower <= -1 <= result.upper
    assert [model.is_presolved for model in shared] == [False, True]
    assert threading.active_count() == before
