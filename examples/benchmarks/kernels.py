"""How fast the kernels run and compile, and how soon the shell answers. It takes about a minute.

python examples/benchmarks/kernels.py
"""

import os
import random
import subprocess
import sys
import time
import timeit
from pathlib import Path

import numpy as np
import sympy

import hig_sym
from hig_sym.reading.modelling import build_model
from hig_sym.reading.options import Options
from hig_sym.solver.schedule import Schedule

PROBLEMS = Path(__file__).parents[2] / "tests" / "problems" / "standard"
BATCH = 10_000


def least_seconds(*jobs):
    """The jobs take turns, so that a slow spell of the machine hits them all."""
    return np.min([[min(timeit.repeat(job, number=1, repeat=5)) for job in jobs] for _ in range(100)], axis=0)


def report(what, figure, ratio=""):
    print(f"{what:<50}{figure:>12}   {ratio}")


def kernels_against_numpy():
    problem = hig_sym.load(PROBLEMS / "levy5.toml")
    kernels = hig_sym.compile(problem.objective, list(problem.bounds))
    by_numpy = sympy.lambdify(sympy.symbols(kernels.variables), kernels.expression.doit(), "numpy", cse=True)
    lo = np.random.default_rng(0).uniform(-10, 9, (BATCH, len(kernels.variables)))
    hi, columns = lo + 0.1, lo.T.copy()
    assert np.allclose(by_numpy(*columns), kernels.point(lo))
    numpy, point, interval, gradient = least_seconds(
        lambda: by_numpy(*columns),
        lambda: kernels.point(lo),
        lambda: kernels.interval(lo, hi),
        lambda: kernels.gradient(lo, hi),
    )
    report("Levy 5, a point: lambdify with NumPy", f"{numpy / BATCH * 1e9:.0f} ns")
    report("Levy 5, a point: point kernel", f"{point / BATCH * 1e9:.0f} ns", f"{numpy / point:.1f}x as fast")
    for name, seconds in ("interval", interval), ("gradient", gradient):
        what = f"Levy 5, a box: {name} kernel"
        report(what, f"{seconds / BATCH * 1e9:.0f} ns", f"{seconds / point:.1f}x a point")


def boxes_a_second():
    """A whole solve takes so few boxes that building its programs outweighs the search."""
    problem = hig_sym.load(PROBLEMS / "goldstein_price.toml")
    for engine in "tape", "generated":
        runs = [hig_sym.solve(problem, engine=engine).stats for _ in range(20)]
        rate = max(stats.boxes / stats.seconds for stats in runs)
        report(f"Goldstein-Price, {engine}: a whole solve", f"{rate:,.0f}/s", f"{runs[0].boxes:,} boxes")
        rate, boxes = max(search_alone(problem, engine) for _ in range(20))
        report(f"Goldstein-Price, {engine}: the search alone", f"{rate:,.0f}/s", f"{boxes:,} boxes")


def search_alone(problem, engine):
    """The branch and bound on the formula as typed, until the gap is closed."""
    ledger = Schedule(build_model(problem), Options()).ledger
    if engine == "generated":
        ledger.evaluators.use_generated()
    start = time.perf_counter()
    while not ledger.cover.is_done:
        ledger.branch(10**7, 10**9)
    return ledger.searched / (time.perf_counter() - start), ledger.searched


def compile_time_of_sums():
    seconds = {}
    for terms in 10, 1000:
        # Constants do not reach the generated code, but a random shape of term is not in the cache.
        shape = random.Random(os.urandom(8))
        inner = "x*i"
        for _ in range(6):
            inner = f"{shape.choice(['sin', 'cos', 'exp', 'atan', 'tanh', 'erf'])}({inner})"
        start = time.process_time()
        hig_sym.compile(f"sum({inner}/(i + y^2), i, 1, {terms})")
        seconds[terms] = time.process_time() - start
    report("Compiling a sum of 10 like terms", f"{seconds[10]:.2f} s")
    ratio = f"{seconds[1000] / seconds[10]:.1f}x as long"
    report("Compiling a sum of 1,000 like terms", f"{seconds[1000]:.2f} s", ratio)


def start_from_the_shell():
    def seconds(*arguments):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        return time.perf_counter() - start

    numba, ours = [], []
    for _ in range(5):
        numba.append(seconds("-c", "import numba"))
        formula = f"x*sin(x + {random.random()}) + (y - cos(x))^2"
        ours.append(seconds("-m", "hig_sym", "minimize", formula, "x=-10..10", "y=0..3"))
    report('Shell: python -c "import numba"', f"{min(numba):.2f} s")
    report("Shell: a new formula", f"{min(ours):.2f} s", f"{min(ours) / min(numba):.1f}x as long")


if __name__ == "__main__":
    kernels_against_numpy()
    boxes_a_second()
    compile_time_of_sums()
    start_from_the_shell()
