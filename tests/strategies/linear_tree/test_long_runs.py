"""Checkpoints, memory, threads, Dask, Ctrl-C and the callback, on a model that only the tree closes."""

import itertools
import tracemalloc
from random import Random

import numpy as np
import pytest

import hig_sym
from hig_sym import Problem
from hig_sym.strategies.linear_tree import saving
from hig_sym.strategies.linear_tree.nodes import Nodes


def knapsack(is_lifted=False):
    """Values that follow the weights make a large tree. Dynamic programming gives the optimum."""
    random, names = Random(3), [f"x{i}" for i in range(30)]
    weights = [random.randint(100, 999) for _ in names]
    values, room = [weight + random.randint(90, 110) for weight in weights], sum(weights) // 2
    best = np.zeros(room + 1)
    for weight, value in zip(weights, values, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
    load, gain = (" + ".join(map("{}*{}".format, each, names)) for each in (weights, values))
    bounds, rows = dict.fromkeys(names, (0, 1)), [f"{load} <= {room}"]
    if is_lifted:  # so that the tree runs on the presolved model
        bounds, rows, gain = bounds | {"v": (-np.inf, np.inf)}, [*rows, f"v == {gain} + x0*x0 - x0"], "v"
    return Problem(f"-({gain})", bounds, subject_to=rows, integers=names), -best[-1]


def nodes_of(result):
    return sum(each.boxes for each in result.stats.strategies if each.name in ("linear tree", "presolve"))


@pytest.mark.parametrize("is_lifted", [False, True])
def test_short_runs_from_a_checkpoint_add_up_to_a_proof(is_lifted, tmp_path):
    (problem, least), path = knapsack(is_lifted), tmp_path / "run"
    turns = itertools.count()
    hig_sym.solve(problem, callback=lambda _: next(turns) < 0)
    quarter, runs = next(turns) // 4, []
    while len(runs) < 12 and not (runs and runs[-1].success):
        turns = itertools.count()
        runs.append(
            hig_sym.solve(problem, checkpoint=path, callback=lambda _, turns=turns: next(turns) > quarter)
        )
        assert runs[-1].lower <= least <= runs[-1].upper
    assert len(runs) > 1 and runs[-1].success


def test_a_saved_table_answers_for_all_that_the_tree_left_out():
    first, columns = [[0, 0], [9, 9]], np.arange(2, dtype=np.int32)
    nodes, again = Nodes(np.array([[1.0, 0], [8, 9]])), Nodes(np.array(first, float))
    nodes.beyond, nodes.set_aside = 5.0, 4.0
    nodes.push(3.0, np.array([[1.0, 2], [8, 6]]), columns)
    saving.restore(again, saving.as_table(nodes), columns)
    boxes = {node.bound: again.box_of(node).tolist() for node in again}
    assert boxes == {5: first, 4: [[1, 0], [8, 9]], 3: [[1, 2], [8, 6]]}


def test_what_a_loose_tolerance_left_out_is_searched_on_resuming(tmp_path):
    problem, least = knapsack()
    loose = hig_sym.solve(problem, atol=150, checkpoint=tmp_path / "run")
    assert loose.success and loose.upper > least
    tight = hig_sym.solve(problem, checkpoint=tmp_path / "run")
    assert tight.success and tight.lower <= least == tight.upper


def test_ctrl_c_between_two_children_loses_neither(monkeypatch, tmp_path):
    (problem, least), push = knapsack(), Nodes.push
    for stop in (1, 2, 3, 4, 40):
        calls = itertools.count()

        def interrupted(*arguments, calls=calls, stop=stop):
            if next(calls) == stop:
                raise KeyboardInterrupt
            push(*arguments)

        monkeypatch.setattr(Nodes, "push", interrupted)
        result = hig_sym.solve(problem, checkpoint=tmp_path / "run")
        assert result.status == "interrupted" and result.lower <= least <= result.upper
    monkeypatch.undo()
    result = hig_sym.solve(problem, checkpoint=tmp_path / "run")
    assert result.success and result.lower <= least == result.upper


def test_it_closes_within_max_memory():
    problem, least = knapsack()
    hig_sym.solve(problem, max_boxes=2000)  # loads the code
    tracemalloc.start()
    try:
        result = hig_sym.solve(problem, max_memory=13_000_000)
        assert tracemalloc.get_traced_memory()[1] < 13_000_000
    finally:
        tracemalloc.stop()
    assert result.success and result.upper == least and nodes_of(result) > 100


def test_it_runs_beside_threads_and_shows_its_progress():
    (problem, least), seen = knapsack(), []
    result = hig_sym.solve(problem, workers=2, callback=lambda now: seen.append(now.lower))
    assert result.success and result.upper == least and nodes_of(result) > 100
    assert seen == sorted(seen) and len(set(seen)) > 2 and seen[-1] <= least


def test_it_runs_beside_a_cluster():
    distributed = pytest.importorskip("distributed")
    problem, least = knapsack()
    with distributed.Client(
        processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None
    ) as client:
        result = hig_sym.solve(problem, client=client)
    assert result.success and result.upper == least and nodes_of(result) > 100
