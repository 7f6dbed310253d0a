"""Threads, Dask workers, the memory budget and Ctrl-C. It takes about five minutes, on Linux."""

import argparse
import multiprocessing
import os
import pickle
import random
import resource
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import combinations
from pathlib import Path
from unittest import mock

from distributed import Client, LocalCluster

import hig_sym
from hig_sym.solver.cluster import crew

PROBLEMS = Path(__file__).parents[2] / "tests" / "problems"


def vectors(n: int) -> hig_sym.Problem:
    """n unit vectors that cancel. The minimizers form a surface, so the tolerance sets the work."""
    formula = " + ".join(f"cos(x{i} - x{j})" for i, j in combinations(range(n), 2))
    bounds = {f"x{i}": (0, "2*pi") for i in range(n)} | {"x0": (0, 0)}
    return hig_sym.Problem(formula, bounds, name=f"{n} vectors", options={"time_limit": None})


def seconds_to_close(problem: hig_sym.Problem, **options: object) -> float:
    start = time.perf_counter()
    result = hig_sym.solve(problem, engine="tape", **options)
    assert result.success, result
    return time.perf_counter() - start


def threads() -> None:
    """Two separate solves at once show what the machine's two cores can give."""
    with ThreadPoolExecutor(2) as pool:
        for problem, rtol in (vectors(5), 2e-5), (vectors(6), 5e-2), (vectors(6), 2e-2):
            solve, rounds = partial(seconds_to_close, problem, rtol=rtol, atol=0), []
            for _ in range(5):
                alone, shared = solve(), solve(workers=2)
                rounds.append(
                    (alone, shared, max(job.result() for job in [pool.submit(solve) for _ in "ab"]))
                )
            one, two, both = map(min, zip(*rounds, strict=True))
            print(
                f"{problem.name}, rtol {rtol}: one thread {one:.2f} s, two {two:.2f} s, {one / two:.2f}x.",
                end=" ",
            )
            print(f"Separate solves: {2 * one / both:.2f}x")


def dask() -> None:
    problem, rtol, seconds = vectors(5), 5e-7, []
    for count in 1, 2:
        local = LocalCluster(n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
        with local, Client(local) as client:
            seconds_to_close(problem, rtol=1e-2, client=client)  # each worker loads the compiled code
            sizes: list[int] = []
            with counting_answers(sizes):
                seconds.append(seconds_to_close(problem, rtol=rtol, client=client))
        traffic = f"{len(sizes)} tasks, which each send back {sum(sizes) / len(sizes) / 1e6:.1f} MB"
        print(f"{problem.name}, rtol {rtol}, Dask workers {count}: {seconds[-1]:.1f} s, {traffic}")
    print(f"Two workers are {seconds[0] / seconds[1]:.2f}x as fast as one")


def counting_answers(sizes: list[int]) -> mock._patch:
    absorb = crew.Cluster._absorb

    def counted(cluster: crew.Cluster, outcome: crew.Outcome) -> None:
        sizes.append(outcome.live.nbytes + len(pickle.dumps(outcome._replace(live=None))))
        absorb(cluster, outcome)

    return mock.patch.object(crew.Cluster, "_absorb", counted)


def growth(max_memory: int, seconds: float) -> str:
    problem = vectors(9)
    hig_sym.solve(problem, max_boxes=20_000)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    result = hig_sym.solve(problem, max_memory=max_memory, time_limit=seconds, engine="tape")
    grown = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024 / 1e6
    work = f"{result.stats.boxes:,} boxes in {result.stats.seconds:.0f} s"
    return f"{problem.name}, max_memory {max_memory / 1e6:,.0f} MB: {work}, and {grown:,.0f} MB of growth"


def memory() -> None:
    for max_memory in 10**8, 8 * 10**9:
        # A process knows only its peak size, so each run needs its own.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            print(pool.apply(growth, (max_memory, 60)))


def interrupts() -> None:
    """Ctrl-C at random moments of the hard and the constrained problems, with a gap that cannot close."""
    delays, draw = [], random.Random(0)
    for path in [*sorted(PROBLEMS.glob("hard/*.toml")), *sorted(PROBLEMS.glob("constrained/*.toml"))]:
        problem, exact = hig_sym.load(path), {"atol": 0, "rtol": 0}
        hig_sym.solve(problem, time_limit=1, **exact)  # loads the compiled code
        for moment in 10 ** draw.uniform(-2.5, -1), 10 ** draw.uniform(-1, 0):
            timer = threading.Timer(moment, os.kill, (os.getpid(), signal.SIGINT))
            start = time.perf_counter()
            try:
                timer.start()
                if hig_sym.solve(problem, time_limit=2, **exact).status == "interrupted":
                    delays.append((time.perf_counter() - start - moment, problem.name))
                timer.cancel()
                timer.join()
            except KeyboardInterrupt:  # before the search began, or after it ended
                continue
    delay, name = max(delays)
    print(f"Ctrl-C, {len(delays)} times: the slowest answer took {1000 * delay:.0f} ms, on {name}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (threads, dask, memory, interrupts)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for name in [only] if only else parts:
        parts[name]()
