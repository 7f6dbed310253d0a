"""The solver's own threads, and solves within other people's threads and processes."""

import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import hig_sym
from hig_sym import Problem
from tests.solver.long_runs.known import read_checkpoint, ring, spins

# Between them, these reach the plain search, constraints, high precision, sums and least squares.
PROBLEMS = [
    replace(ring(4).problem, options={"rtol": 0.05}),
    spins(12).problem,
    Problem("x + y", {"x": (-2, 2), "y": (-2, 2)}, subject_to=["x^2 + y^2 == 2"]),
    Problem("sin(x)/x", {"x": (-1, 2)}, "maximize"),
    Problem("(1 - cos(x))/x^2", {"x": (-1, 2)}, "maximize", options={"rtol": 1e-12}),
    Problem("sum(x[i]^4 - 2*x[i]^2, i, 1, 30)", {"x[1..30]": (-2, 3)}),
    Problem("sum((a*exp(-b*i) - 1/i)^2, i, 1, 8)", {"a": (0, 9), "b": (0, 9)}),
]


def essence(result):
    return result.status, result.lower, result.upper, result.point, result.stats.boxes


@pytest.fixture(scope="module")
def alone():
    return [essence(hig_sym.solve(problem)) for problem in PROBLEMS]


def test_solves_in_many_threads_give_what_each_gives_alone(alone):
    with ThreadPoolExecutor(6) as pool:
        assert list(map(essence, pool.map(hig_sym.solve, PROBLEMS * 3))) == alone * 3


def test_threads_share_one_set_of_kernels_and_keep_their_own_checkpoints(tmp_path):
    kernels = hig_sym.compile("(x - a)^2 + a", ["x"], parameters=["a"])

    def solve(a):
        return hig_sym.minimize(kernels, {"x": (-20, 20)}, parameters={"a": a}, checkpoint=tmp_path / str(a))

    with ThreadPoolExecutor(4) as pool:
        for a, result in enumerate(pool.map(solve, range(16))):
            assert result.success and result.lower <= a <= result.upper
            assert float(read_checkpoint(tmp_path / str(a)).header["upper"]) == result.upper


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_solves_in_a_pool_of_processes_give_what_each_gives_alone(method, alone):
    known = ring(4)
    hig_sym.solve(known.problem, rtol=0.05, workers=2)  # a fork must not inherit a pool without its threads
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert list(map(essence, pool.map_async(hig_sym.solve, PROBLEMS).get(120))) == alone
        result = pool.apply_async(hig_sym.solve, [known.problem], {"rtol": 0.05, "workers": 2}).get(120)
    assert result.success and known.is_enclosed_by(result)


@pytest.mark.parametrize("workers", [2, 3, 5])
@pytest.mark.parametrize(
    "known", [ring(4), ring(4, subject_to=["x0 + x1*x2 <= 100*cos(x3/100)"])], ids=["plain", "constrained"]
)
def test_workers_share_the_search_and_lose_no_box(known, workers, tmp_path, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    before, during = threading.active_count(), []
    options = {
        "rtol": 0.03,
        "workers": workers,
        "callback": lambda _: during.append(threading.active_count()),
    }
    result = hig_sym.solve(known.problem, checkpoint=tmp_path / "run", **options)
    assert result.success and known.is_enclosed_by(result)
    assert read_checkpoint(tmp_path / "run").covers(known)
    assert max(during) > before >= threading.active_count()
    assert essence(hig_sym.solve(known.problem, **options)) == essence(result)


def test_workers_share_the_incumbent():
    known = spins(16)
    one, two = (hig_sym.solve(known.problem, workers=workers, method="interval") for workers in (1, 2))
    assert two.success and known.is_enclosed_by(two)
    assert two.stats.boxes < 1.5 * one.stats.boxes
