"""Large problems: how their cost grows, how far they overrun `time_limit`, and how long Ctrl-C waits.

Each solve has a process of its own. Every clock, the solver's too, is CPU time, so that other programs do not
disturb the figures. It takes about four minutes, on Linux, and fails if a target is missed.
"""

import argparse
import math
import multiprocessing
import resource
import signal
import sys
import time
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple
from unittest import mock

import hig_sym
from hig_sym import Problem
from hig_sym.formula.limits import MOST_VARIABLES


def box(n: int, lo: float = -2, hi: float = 3) -> dict[str, tuple[float, float]]:
    return {f"x[1..{n}]": (lo, hi)}


def pairs(count: int, n: int) -> list[tuple[int, int]]:
    """Different pairs of variables, neighbours first."""
    return [(k % n + 1, (k + 1 + k // n) % n + 1) for k in range(count)]


def linear_constraints(size: int) -> Problem:
    n = min(size, MOST_VARIABLES)
    rows = [f"x[{i}] + x[{j}] >= 1" for i, j in pairs(size, n)]
    return Problem(f"sum(x[i]^2, i, 1, {n})", box(n), subject_to=rows)


def nonlinear_constraints(size: int) -> Problem:
    n = min(size, MOST_VARIABLES)
    rows = [f"x[{i}]*x[{j}] + sin(x[{i}] - x[{j}]) <= 1" for i, j in pairs(size, n)]
    return Problem(f"sum(cos(3*x[i]) - x[i], i, 1, {n})", box(n), subject_to=rows)


def equalities(size: int) -> Problem:
    rows = [f"x[{i}]^2 + x[{i + 1}]^3 == 2" for i in range(1, size)]
    return Problem(f"sum(x[i], i, 1, {size})", box(size), subject_to=rows)


def constraints_on_few_variables(size: int) -> Problem:
    rows = [f"x[{k % 7 + 1}]*cos({k}) + x[{k % 3 + 8}]^2*sin({k}) <= 1" for k in range(size)]
    return Problem("sum(sin(5*x[i]) - x[i]*x[i + 1], i, 1, 9)", box(10), subject_to=rows)


def crowded(size: int) -> Problem:
    """The dense local solver's worst case: its most variables, and constraints that are hard to meet."""
    rows = [f"x[{i}]*x[{j}] + sin(5*x[{i}] - x[{j}]) <= -0.5" for i, j in pairs(size, 300)]
    return Problem("sum(cos(3*x[i]) - x[i], i, 1, 300)", box(300), subject_to=rows)


def chain(size: int) -> Problem:
    return Problem(f"sum(100*(x[i + 1] - x[i]^2)^2 + sin(9*x[i]), i, 1, {size - 1})", box(size))


def poles(size: int) -> Problem:
    return Problem(f"sum(log(x[i])*x[i + 1] + 1/(x[i] - x[i + 1])^2, i, 1, {size - 1})", box(size, 0))


def dense_quadratic(size: int) -> Problem:
    n = math.isqrt(2 * size)
    terms = (f"{i * j % 19 - 9}*x[{i}]*x[{j}]" for i in range(1, n + 1) for j in range(1, i + 1))
    return Problem(" + ".join(terms), box(n))


def long_sum(size: int) -> Problem:
    return Problem(f"sum(sin(i*x + y)*cos(z/i), i, 1, {size})", dict.fromkeys("xyz", (-2, 3)))


def idle_variables(size: int) -> Problem:
    return Problem("sum(sin(9*x[i]*x[i + 1]) * x[i + 2], i, 1, 12)", box(size))


# Each size, in constraints, terms or variables, is about the most that its limit allows.
FAMILIES: dict[Callable[[int], Problem], int] = {
    linear_constraints: 75_000,
    nonlinear_constraints: 30_000,
    equalities: 10_000,
    constraints_on_few_variables: 30_000,
    crowded: 1_350,
    chain: 10_000,
    poles: 10_000,
    dense_quadratic: 75_000,
    long_sum: 55_000,
    idle_variables: 10_000,
}


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # by which the process grew
    longest_wait: float  # of a signal, such as Ctrl-C, for its handler
    result: str


def measure(family: Callable[[int], Problem], size: int, options: dict[str, Any]) -> Cost:
    hig_sym.solve(family(40), max_boxes=8000, time_limit=1)  # loads the compiled code
    problem, before = family(size), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    ticks = [time.process_time()]
    signal.signal(signal.SIGPROF, lambda *_: ticks.append(time.process_time()))
    signal.setitimer(signal.ITIMER_PROF, 0.01, 0.01)
    with mock.patch.object(time, "perf_counter", time.process_time):
        result = hig_sym.solve(problem, **options)
    signal.setitimer(signal.ITIMER_PROF, 0)
    ticks.append(time.process_time())
    grown = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024 / 1e6
    wait = max(map(float.__sub__, ticks[1:], ticks))
    return Cost(ticks[-1] - ticks[0], grown, wait, f"{result.status}, {result.stats.boxes:,} boxes")


def cost(family: Callable[[int], Problem], size: int, **options: Any) -> Cost:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(measure, (family, size, options))


def growth(families: list[Callable[[int], Problem]]) -> Iterator[bool]:
    """Reading, setting up and 64 boxes, at the largest size and at a tenth of it."""
    print("| Family | Size | Seconds | MB | Times a tenth's seconds | Times its MB |")
    print("|---|---:|---:|---:|---:|---:|")
    for family in families:
        size = FAMILIES[family]
        small, large = (cost(family, each, max_boxes=64, time_limit=None) for each in (size // 10, size))
        # Less than 10 ms or 10 MB is lost in the steps by which these move.
        ratios = large.seconds / max(small.seconds, 0.01), large.megabytes / max(small.megabytes, 10)
        print(f"| {family.__name__} | {size:,} | {large.seconds:.2f} | {large.megabytes:.0f}", end=" ")
        print(f"| {ratios[0]:.1f} | {ratios[1]:.1f} |", flush=True)
        yield max(ratios) <= 15


def budgets(families: list[Callable[[int], Problem]], limits: list[float]) -> Iterator[bool]:
    print("| Family | Size | time_limit | Overrun, s | Longest wait of Ctrl-C, s | MB | Result |")
    print("|---|---:|---:|---:|---:|---:|---|")
    for family in families:
        for size, limit in product((FAMILIES[family] // 35, FAMILIES[family]), limits):
            seconds, megabytes, wait, result = cost(family, size, time_limit=limit)
            print(f"| {family.__name__} | {size:,} | {limit} | {max(0, seconds - limit):.2f}", end=" ")
            print(f"| {wait:.2f} | {megabytes:.0f} | {result} |", flush=True)
            yield seconds <= 1 + 1.1 * limit and wait <= 0.5


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["growth", "budgets"])
    parser.add_argument("--family", nargs="+", choices=[family.__name__ for family in FAMILIES])
    parser.add_argument("--time-limit", nargs="+", type=float, default=[1, 5])
    asked = parser.parse_args()
    chosen = [family for family in FAMILIES if not asked.family or family.__name__ in asked.family]
    met = [] if asked.only == "budgets" else list(growth(chosen))
    met += [] if asked.only == "growth" else budgets(chosen, asked.time_limit)
    if not all(met):
        sys.exit(f"{met.count(False)} of {len(met)} rows miss their target.")
