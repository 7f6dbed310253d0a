"""Searches and sweeps on a cluster of processes on this machine."""

import contextlib
import json
import os
import signal
import socket
import sys
import time

import pytest
from distributed import Client, Event, LocalCluster, get_task_stream

import hig_sym
from hig_sym import InputError
from hig_sym.cli import main
from hig_sym.solver.cluster import connection, crew, dispatcher, shipping
from tests.solver.long_runs.known import read_checkpoint, ring, spins

pytestmark = pytest.mark.filterwarnings("error:The Dask cluster failed")

RING = ring(4)


def local_cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
    )


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, Client(cluster, set_as_default=False) as client:
        client.run(hig_sym.solve, RING.problem, max_boxes=5000)  # loads the solver
        yield client


@pytest.fixture(autouse=True)
def short_tasks(monkeypatch):
    """A small search then goes through many tasks."""
    monkeypatch.setattr(crew, "_WORK_ALONE", 100_000)
    monkeypatch.setattr(crew, "_TASK_WORK", 2_000_000)
    # However loaded this machine is, the workers get their turn.
    monkeypatch.setattr(crew, "_PROBE_WAIT", 60)
    monkeypatch.setattr(dispatcher, "_LONGEST_SILENCE", 60)
    monkeypatch.setattr(dispatcher, "_CENSUS_PATIENCE", 60)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(crew, "_PROBE_WAIT", 0.2)
    monkeypatch.setattr(dispatcher, "_LONGEST_SILENCE", 0.2)


@contextlib.contextmanager
def others_at_work(client):
    """Gives a function that takes up every worker, until the block ends or a minute is over."""
    over, futures = Event(client=client), []

    def hold(begun, over):
        begun.set()
        return over.wait(60)

    def occupy():
        for worker in client.nthreads():
            begun = Event(client=client)
            futures.append(client.submit(hold, begun, over, workers=[worker], priority=9, pure=False))
            assert begun.wait(60)

    try:
        yield occupy
    finally:
        over.set()
    assert all(client.gather(futures)), "the job waited for the others"


def sweep_of(count, **options):
    return hig_sym.sweep("(x - a)^2 + a", {"x": (-999, 999)}, {"a": range(count)}, **options)


def assert_solved(results):
    assert all(each.success and each.lower <= a <= each.upper for a, each in enumerate(results))


def once(action, after_boxes):
    waiting = [action]

    def callback(result):
        if waiting and result.stats.boxes > after_boxes:
            waiting.pop()()

    return callback


@pytest.mark.parametrize(
    ("known", "options"),
    [
        (RING, {"rtol": 1e-2}),
        (RING, {"rtol": 1e-2, "max_memory": 5_000_000}),
        (ring(4, subject_to=["x0 + x1*x2 <= 100*cos(x3/100)"]), {"rtol": 0.03}),
        (ring(3), {"rtol": 1e-6, "engine": "generated"}),
    ],
    ids=["plain", "little memory", "constrained", "generated"],
)
def test_workers_close_the_gap_and_lose_no_box(client, known, options, tmp_path):
    with get_task_stream(client) as tasks:
        result = hig_sym.solve(known.problem, client=client, checkpoint=tmp_path / "run", **options)
    assert result.success and known.is_enclosed_by(result)
    assert sum(task["key"].startswith("search_boxes") for task in tasks.data) > 1
    assert read_checkpoint(tmp_path / "run").covers(known)


def test_workers_find_the_incumbent_and_all_optimizers(client):
    known = spins(12)
    result = hig_sym.solve(known.problem, client=client, method="interval", all_optimizers=True)
    assert result.success and known.is_enclosed_by(result)
    assert len(result.optimizers) == len(known.minimizers)


def test_a_stop_saves_the_boxes_that_are_with_the_workers(client, tmp_path):
    known, path = ring(5), tmp_path / "run"
    interrupt = once(lambda: signal.raise_signal(signal.SIGINT), 30_000)
    result = hig_sym.solve(known.problem, client=client, checkpoint=path, callback=interrupt)
    assert result.status == "interrupted" and known.is_enclosed_by(result)
    assert read_checkpoint(path).covers(known)


def test_workers_keep_to_the_budget_of_boxes(client):
    result = hig_sym.solve(RING.problem, client=client, max_boxes=50_000)
    assert result.status == "limit" and 50_000 <= result.stats.boxes < 50_100


def test_a_sweep_comes_back_in_order(client):
    with get_task_stream(client) as tasks:
        results = hig_sym.sweep(
            "(x - a)^2 + a*b", {"x": (-9, 9)}, {"a": [1, 2, 3], "b": [1, 10]}, client=client
        )
    assert len(tasks.data) == 6
    for result, minimum in zip(results, [1, 10, 2, 20, 3, 30], strict=True):
        assert result.success and result.lower <= minimum <= result.upper
    with pytest.raises(InputError, match="y"):
        hig_sym.sweep("a*y", {"x": (0, 1)}, {"a": [1, 2]}, client=client)


def test_a_sweep_tells_its_callback_and_its_progress(client, monkeypatch):
    seen, counted = [], []
    display = contextlib.nullcontext(lambda: counted.append(None))
    monkeypatch.setattr("hig_sym.display.progress.counting", lambda _: display)
    results = sweep_of(5, client=client, callback=seen.append, progress=True)
    assert sorted(seen, key=lambda each: each.upper) == results and len(counted) == 5
    stopped = sweep_of(5, client=client, callback=lambda _: True)
    assert sorted(each.status for each in stopped) == ["interrupted"] * 4 + ["optimal"]


def test_a_sweep_keeps_its_results_and_goes_on_when_its_client_is_closed(client):
    own, seen = Client(client.scheduler.address, set_as_default=False), []

    def close_soon(result):
        seen.append(result)
        if len(seen) == 3:
            own.close()

    with pytest.warns(RuntimeWarning, match="sweep goes on without it"):
        results = sweep_of(300, client=own, callback=close_soon)
    assert_solved(results)
    assert sorted(map(id, seen)) == sorted(map(id, results))


def test_a_sweep_does_not_wait_for_other_peoples_tasks(client, impatient):
    with others_at_work(client) as occupy:
        occupy()
        assert_solved(sweep_of(4, client=client))


@pytest.mark.parametrize("after_boxes", [0, 30_000])
def test_a_search_does_not_wait_for_other_peoples_tasks(client, impatient, after_boxes, tmp_path):
    with others_at_work(client) as occupy:
        options = {"rtol": 1e-2, "callback": once(occupy, after_boxes), "time_limit": 30}
        result = hig_sym.solve(RING.problem, client=client, checkpoint=tmp_path / "run", **options)
    assert result.success and RING.is_enclosed_by(result)
    assert read_checkpoint(tmp_path / "run").covers(RING)


def test_the_command_line_uses_a_scheduler(client, capsys):
    words = ["minimize", RING.problem.objective, "x0=0..7", "x1=0..7", "x2=0..7", "x3=0..7", "--json"]
    with get_task_stream(client) as tasks:
        assert main([*words, "--rtol", "0.05", "--scheduler", client.scheduler.address]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert tasks.data and printed["lower"] <= RING.minimum <= printed["upper"]


def test_a_worker_of_another_version_is_not_trusted(client, monkeypatch):
    monkeypatch.setattr(shipping, "_fingerprint", lambda: bytes(32))
    with pytest.warns(RuntimeWarning, match="goes on without it.*another version"):
        result = hig_sym.solve(RING.problem, client=client, rtol=0.05)
    assert result.success and RING.is_enclosed_by(result)
    with pytest.warns(RuntimeWarning, match="sweep goes on without it.*another version"):
        assert_solved(sweep_of(3, client=client))


def test_killing_a_worker_changes_only_the_time(client, tmp_path):
    victim = min(client.run(os.getpid).values())
    kill = once(lambda: os.kill(victim, signal.SIGKILL), 30_000)
    result = hig_sym.solve(RING.problem, client=client, rtol=1e-2, checkpoint=tmp_path / "run", callback=kill)
    assert result.success and RING.is_enclosed_by(result)
    assert read_checkpoint(tmp_path / "run").covers(RING)
    assert victim not in client.run(os.getpid).values()


def test_the_search_goes_on_when_its_client_is_closed(client, tmp_path):
    own = Client(client.scheduler.address, set_as_default=False)
    options = {"rtol": 1e-2, "checkpoint": tmp_path / "run", "callback": once(own.close, 30_000)}
    with pytest.warns(RuntimeWarning, match="goes on without it"):
        result = hig_sym.solve(RING.problem, client=own, **options)
    assert result.success and read_checkpoint(tmp_path / "run").covers(RING)


def test_a_cluster_without_workers_leaves_the_work_to_the_client():
    with local_cluster(0) as cluster, Client(cluster, set_as_default=False) as client:
        result = hig_sym.solve(RING.problem, client=client, rtol=0.05)
        with pytest.warns(RuntimeWarning, match="has no workers"):
            assert_solved(sweep_of(3, client=client))
    assert result.success and RING.is_enclosed_by(result)


def test_a_search_wakes_an_adaptive_cluster():
    def has_been_helped(_):
        time.sleep(0.05)  # leaves the processor to the worker that is starting
        return any(prefix.startswith("search_boxes") for prefix in list(cluster.scheduler.task_prefixes))

    with local_cluster(0) as cluster, Client(cluster, set_as_default=False) as client:
        cluster.adapt(minimum=0, maximum=1, interval="100ms", wait_count=100)
        result = hig_sym.solve(ring(6).problem, client=client, callback=has_been_helped)
    assert result.status == "interrupted"


def test_a_scheduler_that_cannot_be_used_is_bad_input(monkeypatch, capsys):
    def complaint(address):
        assert main(["minimize", "x", "x=0..1", "--scheduler", address]) == 2
        return capsys.readouterr().err

    monkeypatch.setattr(connection, "_PATIENCE", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))  # the port is ours, and nothing listens on it
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert "Cannot reach a Dask scheduler" in complaint(address)
        assert "address is empty" in complaint(" ")
        with pytest.raises(InputError, match="must be a Dask client"):
            hig_sym.solve(RING.problem, client=address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "pip install" in complaint(address)
