"""The time of a fit, a sweep and an approximation error, once the solver is loaded. The best of three."""

import math
import time
from collections.abc import Callable

import numpy as np

import hig_sym


def report(what: str, job: Callable[[], list[hig_sym.Result]]) -> None:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        assert all(result.success for result in job())
        times.append(time.perf_counter() - start)
    print(f"| {what} | {min(times):.2f} s |", flush=True)


def decay(rows: int) -> Callable[[], list[hig_sym.Result]]:
    t = np.linspace(0, 10, rows)
    data = {"t": t, "y": 5 * np.exp(-0.7 * t) + 1 + np.random.default_rng(0).normal(0, 0.1, rows)}
    return lambda: [hig_sym.fit("y ~ a*exp(-b*t) + c", data, {"a": (0, 100), "b": (0, 10), "c": (-10, 10)})]


def sweep() -> list[hig_sym.Result]:
    bounds = {"x": (-10, 10), "y": (-10, 10)}
    return hig_sym.sweep("x*sin(x) + (y - a*cos(x))^2 + a*x*y/10", bounds, {"a": np.linspace(0, 2, 1000)})


def taylor_error() -> list[hig_sym.Result]:
    polynomial = " + ".join(f"x^{k}/{math.factorial(k)}" for k in range(13))
    return [hig_sym.maximize(f"abs(exp(x) - ({polynomial}))", {"x": (-0.35, 0.35)}, atol=0)]


if __name__ == "__main__":
    print("| Job | Time |\n|---|---:|")
    for rows in 1000, 10_000:
        report(f"Fit of `a*exp(-b*t) + c` to {rows:,} noisy rows", decay(rows))
    report("Sweep of 1,000 values, in two variables", sweep)
    report("Error of exp's Taylor polynomial of degree 12 on [-0.35, 0.35], to six digits", taylor_error)
