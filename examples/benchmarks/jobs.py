"""The time of a fit, a sweep and an approximation error, once the solver is loaded. The best of three.

With --rows: how a fit's cost grows with its rows, and how it keeps its budgets. Each of those fits has a
process of its own, and every clock is CPU time, so that other programs do not disturb it. That needs Linux.
"""

import contextlib
import math
import multiprocessing
import resource
import runpy
import signal
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import hig_sym
from hig_sym.formula.limits import MOST_ROWS

DECAY, BOUNDS = "y ~ a*exp(-b*t) + c", {"a": (0, 100), "b": (0, 10), "c": (-10, 10)}


def report(what: str, job: Callable[[], list[hig_sym.Result]]) -> None:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        assert all(result.success for result in job())
        times.append(time.perf_counter() - start)
    print(f"| {what} | {min(times):.2f} s |", flush=True)


def noisy_decay(rows: int) -> dict[str, np.ndarray]:
    t = np.linspace(0, 10, rows)
    return {"t": t, "y": 5 * np.exp(-0.7 * t) + 1 + np.random.default_rng(0).normal(0, 0.1, rows)}


def decay(rows: int) -> Callable[[], list[hig_sym.Result]]:
    data = noisy_decay(rows)
    return lambda: [hig_sym.fit(DECAY, data, BOUNDS)]


def sweep() -> list[hig_sym.Result]:
    bounds = {"x": (-10, 10), "y": (-10, 10)}
    return hig_sym.sweep("x*sin(x) + (y - a*cos(x))^2 + a*x*y/10", bounds, {"a": np.linspace(0, 2, 1000)})


def taylor_error() -> list[hig_sym.Result]:
    polynomial = " + ".join(f"x^{k}/{math.factorial(k)}" for k in range(13))
    return [hig_sym.maximize(f"abs(exp(x) - ({polynomial}))", {"x": (-0.35, 0.35)}, atol=0)]


def best_polynomial() -> list[hig_sym.Result]:
    error = "abs(exp(t) - sum(c[i]*t^i, i, 0, 8))"
    return [hig_sym.minimax(error, {"c[0..8]": (-2, 2)}, {"t": (-1, 1)}, atol=0)]


def arm_poses() -> list[Any]:
    with contextlib.redirect_stdout(None):
        return [runpy.run_path(str(Path(__file__).parents[1] / "arm_poses.py"))["poses"]]


def measure(path: Path, loss: str, ctrl_c_at: float, options: dict[str, Any]) -> tuple[float, float, str]:
    """The seconds of a fit, the megabytes by which the process grew, and the status."""
    hig_sym.fit(DECAY, noisy_decay(500), BOUNDS, loss)  # loads the compiled code
    start, before = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    signal.signal(signal.SIGPROF, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_PROF, ctrl_c_at)
    with mock.patch.object(time, "perf_counter", time.process_time):
        try:
            status = str(hig_sym.fit(DECAY, path, BOUNDS, loss, **options).status)
        except KeyboardInterrupt:
            status = "interrupted"
    signal.setitimer(signal.ITIMER_PROF, 0)
    grown = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024 / 1e6
    return time.process_time() - start, grown, status


def many_rows(folder: Path) -> None:
    def cost(rows: int, loss: str, ctrl_c_at: float = 0, **options: Any) -> tuple[float, float, str]:
        path = folder / f"{rows}.csv"
        if not path.exists():
            np.savetxt(
                path, np.column_stack([*noisy_decay(rows).values()]), "%.8g", ",", header="t,y", comments=""
            )
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            return pool.apply(measure, (path, loss, ctrl_c_at, options))

    print("| Loss | Rows | Seconds | MB | Times a tenth's seconds | Times its MB |")
    print("|---|---:|---:|---:|---:|---:|")
    for loss, rows in ("squares", 120_000), ("absolute", 50_000), ("max", 120_000):
        small, large = (cost(each, loss, time_limit=None) for each in (rows // 10, rows))
        assert small[2] == large[2] == "optimal"
        # A process's size moves in steps, so less than 10 MB is not measured.
        ratios = large[0] / small[0], large[1] / max(small[1], 10)
        print(
            f"| {loss} | {rows:,} | {large[0]:.2f} | {large[1]:.0f}",
            f"| {ratios[0]:.1f} | {ratios[1]:.1f} |",
            flush=True,
        )
    print(f"\n| Loss, with {MOST_ROWS:,} rows | Overrun, s | Wait of Ctrl-C, s | MB |\n|---|---:|---:|---:|")
    for loss, moments in ("squares", (1, 9)), ("absolute", (5,)), ("max", (3,)):
        limited = [cost(MOST_ROWS, loss, time_limit=limit) for limit in moments]
        overrun = max(0, *(each[0] - limit for each, limit in zip(limited, moments, strict=True)))
        wait = max(0, *(cost(MOST_ROWS, loss, moment)[0] - moment for moment in moments))
        print(f"| {loss} | {overrun:.2f} | {wait:.2f} | {limited[-1][1]:.0f} |", flush=True)


if __name__ == "__main__" and "--rows" in sys.argv:
    with tempfile.TemporaryDirectory() as name:
        many_rows(Path(name))
elif __name__ == "__main__":
    print("| Job | Time |\n|---|---:|")
    for rows in 1000, 10_000:
        report(f"Fit of `a*exp(-b*t) + c` to {rows:,} noisy rows", decay(rows))
    report("Sweep of 1,000 values, in two variables", sweep)
    report("Error of exp's Taylor polynomial of degree 12 on [-0.35, 0.35], to six digits", taylor_error)
    report("The best polynomial of degree 8 for exp on [-1, 1], to six digits of its error", best_polynomial)
    report("All 8 poses of a six-axis arm", arm_poses)
